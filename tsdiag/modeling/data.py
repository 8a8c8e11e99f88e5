"""`Data`: the series that is modelled, and the user's regressors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from tsdiag.core.cache import cached_per_object
from tsdiag.core.kernels.filters import apply_filter
from tsdiag.core.typing import Array
from tsdiag.modeling.calendar import Calendar
from tsdiag.modeling.constants import MOST_EVENTS, NEGLIGIBLE_NOISE

_MOST_CELLS = 10_000_000  # values times events, which bounds the memory of a fit
_ROUNDING = 1e-14  # of float64, relative to the largest value


class Response(NamedTuple):
    """The series, or its Box-Cox transform, is `offset + size * values`. Gaps are interpolated."""

    values: Array
    size: float
    offset: float
    floor: float  # the variance, in `values`, below which errors are rounding


class Residualised(NamedTuple):
    """How a model of another family turns its series into the residuals that are searched."""

    numerator: Array
    denominator: Array
    units: Array  # one residual in the units of the series, at each time
    levels: Array  # the fitted values
    series: Array | None  # that of the user, unless the model lets it wander


@dataclass(frozen=True, eq=False)
class Data:
    """`y` is NaN at its gaps, has none at its ends, and starts at the user's row `first`.

    `x` has a row for each of the regressors `names`. `periods` are the known seasonal ones.
    """

    y: Array
    x: Array
    names: tuple[str, ...] = ()
    first: int = 0
    periods: tuple[float, ...] = ()
    residualised: Residualised | None = None
    calendar: Calendar | None = None

    def __len__(self) -> int:
        return len(self.y)

    @cached_property
    def observed(self) -> Array:
        return ~np.isnan(self.y)

    @cached_property
    def missing(self) -> Array:
        return np.flatnonzero(np.isnan(self.y))

    @property
    def nobs(self) -> int:
        return len(self.y) - len(self.missing)

    @property
    def most_events(self) -> int:
        return max(min(MOST_EVENTS, self.nobs // 8, _MOST_CELLS // len(self)), 1)

    def last(self, count: int) -> "Data":
        """Return the end of the series that has so many observed values."""
        start, before = int(np.flatnonzero(self.observed)[-count]), self.residualised
        if before is not None:
            units, levels = before.units[start:], before.levels[start:]
            before = before._replace(units=units, levels=levels, series=None)
        y, x = self.y[start:], self.x[:, start:]
        first = self.first + start
        return replace(self, y=y, x=x, first=first, residualised=before, calendar=None)

    def as_searched(self, effects: Array) -> Array:
        """Return what some effects on the user's series do to `y`, which may be its residuals."""
        if (before := self.residualised) is None:
            return effects
        return apply_filter(before.numerator, before.denominator, effects) / before.units

    @cached_per_object
    def response(self, power: float | None) -> Response:
        """Return the series at a scale near 1, in which a transform has a Jacobian of 1."""
        y = self.y[self.observed]
        unit = float(np.exp(np.log(y).mean()) if y.min() > 0 else np.abs(y).max())
        values, size, offset = y / unit, unit, 0.0
        if power is not None:
            values = special.boxcox(values, power)
            size, offset = unit**power, float(special.boxcox(unit, power))
        smallest = max(
            NEGLIGIBLE_NOISE * np.median(np.abs(np.diff(values))),
            _ROUNDING * np.abs(values).max(),
        )
        # A series that seldom changes is not as noisy as its steps are coarse.
        rounding = min((_resolution(y) / unit) ** 2 / 12, np.mean(np.square(np.diff(values))) / 2)
        floor = smallest**2 + rounding
        filled = np.interp(np.arange(len(self)), np.flatnonzero(self.observed), values)
        return Response(filled, size, offset, float(floor))


def _resolution(y: Array) -> float:
    """Return the step between the values of counts or rounded data, and 0 for other data.

    A density says nothing finer than that step, and would otherwise reward ties without bound.
    """
    distinct = np.unique(y)
    return float(np.diff(distinct).min()) if 1 < len(distinct) < len(y) / 2 else 0.0
