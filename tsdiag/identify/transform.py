"""The Box-Cox transform, and whether a series calls for one."""

import numbers
from typing import Any

import numpy as np
from scipy import special

from tsdiag._typing import Array
from tsdiag.identify.regression import Differences, Regression
from tsdiag.inputs.options import check_choice

# Negative powers are left out: their range is bounded, so forecasts of a growing series explode.
_POWERS = (0.0, 0.25, 0.5, 0.75)
MIN_GAIN = 6.0  # the fall in -2 log-likelihood that justifies a transform: a rule of thumb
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


def best_power(regression: Regression, differences: Differences, needed: float) -> float | None:
    """Return the power of greatest likelihood under an autoregression, if it is clearly better."""
    y = regression.y
    if np.nanmin(y) <= 0 or np.nanmax(y) < 1.2 * np.nanmin(y):
        return None
    # Dividing by the geometric mean of the modelled values makes the transform's Jacobian 1.
    y = y / np.exp(np.nanmean(np.log(y[sum(differences.lags) :])))

    def deviance(power: float) -> float:
        return regression._replace(y=special.boxcox(y, power)).pilot(differences).deviance

    plain = deviance(1.0)
    if deviance(0.75) > plain:
        return None
    deviances = {power: deviance(power) for power in _POWERS}
    best = min(deviances, key=deviances.__getitem__)
    if not plain - deviances[best] > needed:
        return None
    return 0.0 if deviances[0.0] < deviances[best] + _AS_GOOD else best
