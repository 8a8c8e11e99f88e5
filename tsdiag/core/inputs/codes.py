"""Numbers such as -99.99 and -9999, by which files mark a missing value."""

from typing import Any

import numpy as np

from tsdiag.core.errors import warn
from tsdiag.core.inputs.values import observed_extremes
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array

_NINES = [float(f"{'9' * whole}.{'9' * part}") for whole in range(2, 10) for part in range(5)]
# With the limits of integer types, and the fill values of NetCDF and CMIP.
_OTHERS = [-32767, -32768, 32767, 65535, -2147483648, 2147483647, 1e20]
_OTHERS += [9.969209968386869e36, 9.96921e36]
_EXACT = [*_NINES, *(-code for code in _NINES), *_OTHERS]
CODES = frozenset([*_EXACT, *np.array(_EXACT, np.float32).tolist()])
# Rules of thumb for the distance from the other values, in their ranges. Prices end in nines too.
_BELOW, _ABOVE = 0.25, 2.0


def _missing_code(values: Array, low: float, high: float) -> float | None:
    """Return the lowest or the highest value if it is such a code, far from the rest."""
    ordered = np.unique(values[~np.isnan(values)])
    # A file may have two codes, such as -99.99 and -9999.
    below = sum(value in CODES and value < 0 for value in ordered[:2].tolist()) or low in CODES
    rest = ordered[int(below) : len(ordered) - (high in CODES)]
    if len(rest) < 2:
        return None
    if low in CODES and rest[0] - low > (_BELOW if low < 0 else _ABOVE) * np.ptp(rest):
        return float(low)
    return float(high) if high in CODES and high - rest[-1] > _ABOVE * np.ptp(rest) else None


def check_codes(values: Array, subject: str, low: Any = None, high: Any = None) -> Notes:
    """Warn of a code in any column, and return the warning as a note."""
    if low is None:
        low, high = observed_extremes(values)
    if values.ndim > 1:
        columns = zip(values.T, low, high, strict=True)
        return next(filter(None, (check_codes(x, subject, *ends) for x, *ends in columns)), ())
    if low not in CODES and high not in CODES:
        return ()
    if (code := _missing_code(values, low, high)) is None:
        return ()
    count = int((values == code).sum())
    note = Code.MISSING_CODE(
        f"{subject} has {code:.7g} {'once' if count == 1 else f'{count} times'}, far from its "
        "other values. If that is a code for a missing value, it distorts every result. Use "
        f".replace({code!r}, np.nan), or read_csv(..., na_values=[{code:.9g}])."
    )
    warn(note)
    return (note,)
