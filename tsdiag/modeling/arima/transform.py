"""The Box-Cox transform, and whether a series calls for one."""

import numbers
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from tsdiag.core.inputs.options import check_choice
from tsdiag.core.typing import Array
from tsdiag.modeling.arima.differencing import choose_differences
from tsdiag.modeling.arima.fourier import Fourier
from tsdiag.modeling.arima.regression import Differences, Pilot, Regression
from tsdiag.modeling.decomposition.growth import over_wide_range

# Negative powers are left out: their range is bounded, so forecasts of a growing series explode.
_POWERS = (0.0, 0.25, 0.5, 0.75)
# Set against the forecasts in benchmarks.m3. A transform pays by evening a season, and otherwise
# mostly bends the trend, so it needs more evidence there.
_LEAST_Z, _LEAST_Z_IF_SEASONAL = 3.0, 2.0
_SHORT, _SLOWING = 60, -1.5  # values, and the t statistic of a fall in growth between their halves
_EXPLOSIVE = 1e-8  # the p-value from which a series' range alone shows a growing spread
_MIN_GAIN = 6.0  # the fall in -2 log-likelihood that justifies a transform: a rule of thumb
_AS_GOOD = 3.84  # a log is preferred within this of the best: the 5% point of chi-square(1)


def check_transform(transform: Any) -> float | str | None:
    """Return None, "auto" or a power."""
    if isinstance(transform, numbers.Real) and not isinstance(transform, bool):
        if not -3 <= float(transform) <= 3:
            raise ValueError(f"transform must be a Box-Cox power from -3 to 3; got {transform}.")
        return float(transform)
    transform = check_choice(transform, "transform (or a number)", (None, "auto", "log"))
    return 0.0 if transform == "log" else transform


def transformed(y: Array, power: float | None, first_row: int) -> Array:
    """Return the Box-Cox transform of `y`."""
    if power is None:
        return y
    if (bad := y <= 0 if power <= 0 else y < 0).any():
        raise ValueError(
            f"transform needs positive values, but y has {y[bad][0]:g} in row "
            f"{first_row + bad.argmax()}. Add a constant to y, or use transform='auto'."
        )
    return special.boxcox(y, power)


def restored(z: Array, power: float | None) -> Array:
    """Invert `transformed`; beyond the range of the transform lie zero and infinity."""
    if power is None:
        return z
    with np.errstate(all="ignore"):
        return np.exp(z) if power == 0 else np.maximum(power * z + 1, 0) ** (1 / power)


def transform_name(power: float) -> str:
    return {0: "the log", 0.5: "the square root"}.get(power, f"the Box-Cox power {power:g}")


class Growth(NamedTuple):
    """The power that evens a spread, and the p-value of its growth with the level."""

    power: float
    pvalue: float


def choose_power(
    regression: Regression,
    periods: tuple[int, tuple[float, ...]],
    d: int | None = None,
    seasonal_d: int | None = None,
) -> float | None:
    return found.power if (found := find_growth(regression, periods, d, seasonal_d)) else None


def find_growth(
    regression: Regression,
    periods: tuple[int, tuple[float, ...]],
    d: int | None = None,
    seasonal_d: int | None = None,
) -> Growth | None:
    """Return None unless a transform is called for. Every part of the package asks here.

    `periods` has that of the seasonal terms, or 1, and those of the Fourier terms.
    """
    y, (short, long) = regression.y, periods
    if np.nanmin(y) <= 0 or np.nanmax(y) < 1.2 * np.nanmin(y):
        return None
    is_plain = not len(regression.x)
    regression = Fourier.richest(long, short, len(y) // 4).added_to(regression)
    differences = choose_differences(regression._replace(y=np.log(y)), short, d, seasonal_d)[0]
    # Dividing by the geometric mean of the modelled values makes the transform's Jacobian 1.
    y = y / np.exp(np.nanmean(np.log(y[sum(differences.lags) :])))

    def pilot(power: float) -> Pilot:
        return regression._replace(y=special.boxcox(y, power)).pilot(differences)

    plain = pilot(1.0)
    # The likelihood also rewards a transform that only straightens the trend.
    least = _LEAST_Z_IF_SEASONAL if differences.seasonal or long else _LEAST_Z
    pvalue = float(special.ndtr(-(z := _growth_of_spread(y, plain.innovations))))
    if not z >= least:
        if not (is_plain and (wide := over_wide_range(y)) and wide.pvalue < _EXPLOSIVE):
            return None
        pvalue = wide.pvalue
    if pilot(0.75).deviance > plain.deviance:
        return None
    deviances = {power: pilot(power).deviance for power in _POWERS}
    best = min(deviances, key=deviances.__getitem__)
    if not plain.deviance - deviances[best] > _MIN_GAIN:
        return None
    power = 0.0 if deviances[0.0] < deviances[best] + _AS_GOOD else best
    is_slowing = len(y) < _SHORT and _slows(special.boxcox(y, power), differences)
    return None if is_slowing else Growth(power, max(pvalue, 1e-300))


def _slows(z: Array, differences: Differences) -> bool:
    """Tell whether a drift would carry early growth forward, which the transform compounds."""
    changes = z[differences.period :] - z[: -differences.period]
    early, late = np.array_split(changes[~np.isnan(changes)], 2)
    if not differences.lags or len(late) < 2 or early.mean() <= 0:
        return False
    error = np.sqrt((early.var() / len(early) + late.var() / len(late)) * differences.period)
    return bool(late.mean() - early.mean() < _SLOWING * error)


def _growth_of_spread(y: Array, innovations: Array) -> float:
    """Return the z-score of Spearman's correlation of the errors' sizes with the fitted values."""
    fitted = y[-len(innovations) :] - innovations
    observed = ~np.isnan(fitted)
    ranks = stats.rankdata([fitted[observed], np.abs(innovations[observed])], axis=1)
    ranks -= ranks.mean(axis=1, keepdims=True)
    return float(ranks[0] @ ranks[1] / (ranks[0] @ ranks[0] + 1) * np.sqrt(observed.sum() - 1))
