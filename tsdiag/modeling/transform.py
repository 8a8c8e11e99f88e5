"""The Box-Cox transform."""

import numbers
from typing import Any

import numpy as np
from scipy import special

from tsdiag.core.inputs.options import check_choice
from tsdiag.core.typing import Array

# Negative powers are left out: their range is bounded, so forecasts of a growing series explode.
POWERS = (0.0, 0.25, 0.5)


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
