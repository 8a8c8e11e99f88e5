"""From anything array-like to float64, with NaN for missing values."""

import numbers
import reprlib
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from tsdiag._typing import Array

MIN_OBSERVATIONS = 4
_ROUNDING = 16 * np.finfo(float).eps
_KINDS = {
    "c": "complex values; pass the real part or the modulus",
    "M": "dates; pass the column of measurements instead",
    "m": "time differences; divide them by a unit such as one second",
}
_TEXT = "text; convert it with pandas.to_numeric, or pass a numeric column"


def as_float_array(data: Any, argument: str) -> Array:
    """Return `data` as a 1-D or 2-D float64 array, which may share its memory."""
    try:
        values = np.asarray(data)
    except ValueError as error:
        raise ValueError(
            f"{argument} has rows of different lengths; pass one series, or use test_panel."
        ) from error
    if values.ndim == 0:
        model = " or a supported fitted model" if argument == "data" else ""
        raise TypeError(
            f"{argument} must be a series of numbers (a list, array or Series){model}; got "
            f"{type(data).__name__}: {reprlib.repr(data)}."
        )
    if values.ndim > 2:
        raise ValueError(f"{argument} must have 1 or 2 dimensions; got shape {values.shape}.")
    if values.size == 0:
        raise ValueError(f"{argument} is empty; pass at least {MIN_OBSERVATIONS} values.")
    if values.dtype.kind == "O":
        values = _from_objects(values, argument)
    elif values.dtype.kind not in "fiub":
        raise TypeError(
            f"{argument} must hold real numbers, but {reprlib.repr(values.flat[0])} shows that "
            f"it holds {_KINDS.get(values.dtype.kind, _TEXT)}."
        )
    values = values.astype(float, copy=False)
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, values)
    return values


def _from_objects(values: Array, argument: str) -> Array:
    missing = pd.isna(values)
    present = values[~missing]
    for kind in set(map(type, present)):
        if not issubclass(kind, numbers.Real | Decimal | np.bool_):
            example = next(value for value in present if type(value) is kind)
            raise TypeError(
                f"{argument} must hold real numbers; got {kind.__name__} values such as "
                f"{reprlib.repr(example)}. Pass a numeric column, or convert text with "
                "pandas.to_numeric."
            )
    return np.where(missing, np.nan, values)


def name_of(data: Any) -> str | None:
    """Return the name of a Series or of a one-column frame."""
    columns = getattr(data, "columns", None)
    if isinstance(columns, pd.Index | list):
        name = columns[0] if len(columns) == 1 else None
    else:
        name = getattr(data, "name", None)
    return None if name is None else str(name) or None


def is_constant(low: Any, high: Any) -> Any:
    """Tell from their extremes whether values differ by no more than rounding."""
    return high * 0.5 - low * 0.5 <= _ROUNDING * 0.5 * np.maximum(high, -low)


def safe_factor(size: Any) -> Any:
    """Return the power of two that brings an extreme magnitude near 1, and 1 for the rest."""
    exponent = np.frexp(size)[1]
    return np.ldexp(1.0, np.maximum(exponent, -1000) * -1 * (abs(exponent) > 60))
