"""`Source`: the user's series behind some residuals, and the way from one to the other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.core.fit.roots import Factor
from tsdiag.core.kernels.filters import ONE
from tsdiag.core.typing import Array


class Terms(NamedTuple):
    """A fit as a regression with ARIMA errors, from which a search can start.

    `y` and the user's own `exog` (r, rows) have every row, and `y` is NaN at the gaps.
    """

    y: Array
    exog: Array
    factors: Sequence[Factor] = ()
    differences: Sequence[int] = ()
    trend: tuple[int, ...] = ()  # the powers of time, before differencing
    dummies: int = 0  # the period of any seasonal dummies
    is_dynamic: bool = False  # the regressors stand beside lags of y, and not in its mean
    is_equivalent: bool = False  # the fit is of another family, which equals this model


class Clustered(NamedTuple):
    """A regression on rows that its working model has whitened, sorted by group and time."""

    residuals: Array
    design: Array  # (rows, coefficients)
    clusters: tuple[Array, ...]  # codes from 0: the groups, and any other way that errors cluster
    at_least_reported: bool = False  # the fit allows for more than clusters do


class Coefficients(NamedTuple):
    """A regression's estimates. Their errors are those of regressing `scores` on its regressors."""

    names: Sequence[Any]
    estimates: Array
    reported: Array  # the standard errors
    cov_type: str
    scores: Array | None = None  # at the observed times; None if they are the residuals
    clustered: Clustered | None = None  # if the rows come in groups
    factors: Array | float = 1.0  # by which the errors exceed those of that regression


@dataclass(frozen=True, eq=False)
class SharedTimes:
    """The time of each value, as a code. Replicates give all values of one time the same sign."""

    codes: Array


class Groups(NamedTuple):
    """Short series, laid end to end with gaps of `longest_lag` so that no pair spans two."""

    usual_lag: int
    longest_lag: int
    shared_times: SharedTimes | None = None


class Source(NamedTuple):
    # The filter from the series to its residuals, differences included.
    numerator: Array = ONE
    denominator: Array = ONE
    data: Array | None = None  # all of the user's rows, if the residuals are not the series itself
    unit: Any = 1.0  # one residual in the units of the data: a number, or one for each row
    labels: Any = None  # the user's index, if there is one
    start: int = 0  # the row of the first residual
    skipped: int = 0  # empty rows before the first that was read
    rows: int = 0  # how many rows were read
    dropped: int = 0  # start-up values whose residuals are left out
    terms: Terms | None = None
    without_terms: str = ""  # the option that keeps an ARIMA fit from having `terms`
    coefficients: Coefficients | None = None
    groups: Groups | None = None
    is_relative: bool = False  # the model's errors are multiplicative already
    assumes_normal: bool = True  # whether the model's intervals do
    places: Array | None = None  # of the user's rows, if absent times were put between them
    without_errors: str = ""  # why a regression has no `coefficients`
    blends_errors: bool = False  # each residual mixes several errors, which later ones share


def user_rows(source: Source, places: Array) -> Array:
    """Return the user's rows at these places. An absent time has that of the next."""
    return places if source.places is None else source.places.searchsorted(places)


def units_at(source: Source, rows: Array) -> Array:
    """Return `unit` in some rows. The start-up has no residuals, and takes that of the next."""
    if not np.ndim(source.unit):
        return np.full(len(rows), source.unit)
    return pd.Series(source.unit).bfill().ffill().to_numpy()[rows]


def is_integrated(source: Source) -> bool:
    """Tell whether the filter to the residuals removes a constant, as a difference does."""
    return bool(abs(source.numerator.sum()) < 1e-3 * abs(source.denominator.sum()) + 1e-12)
