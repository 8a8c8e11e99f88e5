"""From anything array-like to float64, with NaN for missing values."""

import numbers
import re
import reprlib
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.typing import Array

MIN_OBSERVATIONS = 4
_ROUNDING = 16 * np.finfo(float).eps  # rule of thumb: the relative error of a few operations
_LISTS = pd.Index, list
_FLOAT = np.dtype(float)
_KINDS = {
    "c": "complex values; pass the real part or the modulus",
    "M": "dates; pass the column of measurements instead",
    "m": "time differences; divide them by a unit such as one second",
}
_NUMBERS = numbers.Real | Decimal | np.bool_
_NUMBER = r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)"
_MISSING = ("", "nan", "<na>")  # what a missing value becomes as text
_CORRECT = "Correct it, or mark it as missing with read_csv(..., na_values=[...])."
# Advice for a cell of text that is no number, from the first pattern that it matches.
_ADVICE = {
    r"[-+]?[1-9]\d{0,2},\d{3}": (
        "Read the file with thousands=',', or with decimal=',' if that is a decimal comma."
    ),
    r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?": "Read the file with thousands=','.",
    r"[-+]?\d*,\d+([eE][-+]?\d+)?": "Read the file with decimal=','.",
    r"[-+]?\d{1,3}(\.\d{3})+(,\d*)?": "Read the file with thousands='.' and decimal=','.",
    r"[-+]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?": "Read the file with its separator as thousands=.",
    r".*[;\t|].*": "It holds several fields: read the file with the right sep=.",
    r"\d{4}-\d\d.*|\d+/\d+/\d+.*": "These are dates; pass the column of measurements instead.",
    r"\D?\(\D{0,2}[\d.,]+%?\)|[\d.,]+-": (
        "That is a negative number, as accounts write it. Keep its sign: "
        r".str.replace(r'^\((.*)\)$|^(.*)-$', r'-\1\2', regex=True), and then pandas.to_numeric."
    ),
    r"\D{0,3}\d[\d.,]*\s?\D{0,3}": "Strip its unit, and convert it with pandas.to_numeric.",
}


def as_float_array(data: Any, argument: str) -> Array:
    """Return `data` as a 1-D or 2-D float64 array, which may share its memory."""
    own = data.values if type(data) is pd.Series else data
    if type(own) is np.ndarray and own.dtype is _FLOAT and 0 < own.ndim < 3 and own.size:
        return own
    try:
        values = as_array(data)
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
    if values.dtype.kind in "OUST":
        values = _from_objects(values.astype(object), data, argument)
    elif values.dtype.kind not in "fiub":
        raise TypeError(
            f"{argument} must hold real numbers, but {values.flat[0]} in row 0 shows that it "
            f"holds {_KINDS.get(values.dtype.kind, 'other values')}."
        )
    values = values.astype(float, copy=False)
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, values)
    return values


def as_array(data: Any) -> Array:
    # np.asarray looks for attributes that a Series lacks, which is slow on one.
    values = data.values if type(data) is pd.Series else None
    return values if type(values) is np.ndarray and values.dtype.kind == "f" else np.asarray(data)


def read_cells(cells: Array) -> tuple[Array, Array]:
    """Return objects as floats, and which of them are neither numbers nor missing."""
    missing = pd.isna(cells)
    kinds = set(map(type, cells[~missing]))
    if all(issubclass(kind, _NUMBERS) for kind in kinds):
        return np.where(missing, np.nan, cells).astype(float), np.zeros(cells.shape, dtype=bool)
    text = pd.Series(np.where(missing, "", cells).ravel(), dtype=object).astype(str).astype(object)
    text = text.str.strip().str.replace("−", "-").replace({"True": "1", "False": "0"})
    blank = text.str.lower().isin(_MISSING).to_numpy()
    good = text.str.fullmatch(_NUMBER, case=False).to_numpy(bool)
    values = np.where(good, text.to_numpy(), np.nan).astype(float)
    return values.reshape(cells.shape), ~(good | blank).reshape(cells.shape)


def not_a_number(argument: str, cell: Any, where: str, otherwise: str = _CORRECT) -> str:
    """Return the error message for a cell that is not a number, with advice on reading it."""
    if not isinstance(cell, str):
        return (
            f"{argument} must hold real numbers; got {type(cell).__name__} values, first "
            f"{reprlib.repr(cell)} in {where}. Pass a numeric column."
        )
    fix = next(
        (advice for pattern, advice in _ADVICE.items() if re.fullmatch(pattern, cell.strip())),
        otherwise,
    )
    return f"{argument} must hold numbers, but has the text {reprlib.repr(cell)} in {where}. {fix}"


def _from_objects(cells: Array, data: Any, argument: str) -> Array:
    values, bad = read_cells(cells)
    if not bad.any():
        return values
    place = tuple(np.argwhere(bad)[0])
    where = f"row {place[0]}"
    if isinstance(data, pd.Series | pd.DataFrame) and not isinstance(data.index, pd.RangeIndex):
        where += f" ({data.index[place[0]]})"
    if isinstance(data, pd.DataFrame):
        where += f" of the column {data.columns[place[1]]!r}"
    own, advice = bad.reshape(len(bad), -1), _CORRECT
    if own[:, place[-1] * (bad.ndim - 1)].mean() > 0.5:
        advice = "The column is text; pass one of numbers."
        if isinstance(data, pd.DataFrame) and (numeric := ~own.any(axis=0)).any():
            advice = f"The column is text; pass one column, as in [{data.columns[numeric][0]!r}]."
    raise TypeError(not_a_number(argument, cells[place], where, advice))


def name_of(data: Any) -> str | None:
    """Return the name of a Series or of a one-column frame."""
    if type(data) is not pd.Series and isinstance(
        columns := getattr(data, "columns", None), _LISTS
    ):
        name = columns[0] if len(columns) == 1 else None
    else:
        name = getattr(data, "name", None)
    return None if name is None else str(name) or None


def extremes(values: Array) -> tuple[Any, Any]:
    """Return the least and the greatest value of each column; NaN if it has one."""
    return values.min(axis=0), values.max(axis=0)


def observed_extremes(values: Array) -> tuple[Any, Any]:
    """Return `extremes`, leaving out NaN."""
    return np.fmin.reduce(values), np.fmax.reduce(values)


def is_constant(low: Any, high: Any) -> Any:
    """Tell from their extremes whether values differ by no more than rounding."""
    return high * 0.5 - low * 0.5 <= _ROUNDING * 0.5 * np.maximum(high, -low)  # halved: no overflow


def safe_factor(size: Any) -> Any:
    """Return the power of two that brings a size beyond 2**±60 near 1, and otherwise 1."""
    exponent = np.frexp(size)[1]
    return np.ldexp(1.0, np.maximum(exponent, -1000) * -1 * (abs(exponent) > 60))
