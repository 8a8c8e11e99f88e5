"""Wide frames that have a row for each series, and so the times as their column labels."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from tsdiag.core.errors import warn
from tsdiag.core.inputs.dates.grid import absent_dates
from tsdiag.core.inputs.dates.spellings import YEARS
from tsdiag.core.inputs.dates.times import has_time_name, read_times, times_if_any
from tsdiag.core.inputs.frames import indexed_by_time
from tsdiag.core.typing import Array

_OF_YEARS = ("", "x", "y", "yr", "f", "fy", "cy")
_FEWEST = 4  # columns


def counters(labels: pd.Index) -> tuple[str, Array] | None:
    """Return the prefix and the numbers of labels such as "d_1", "V2" or "1960 [YR1960]"."""
    parts = labels.astype(str).str.strip().str.extract(r"^(\D*)(\d+)(?: \[\w+\])?$")
    if parts.isna().any(axis=None) or parts[0].nunique() != 1:
        return None
    return parts[0].iloc[0], parts[1].to_numpy(float)


def warn_if_transposed(data: pd.DataFrame) -> bool:
    """Tell whether the columns look like times, and warn if so."""
    if isinstance(data.columns, pd.RangeIndex) and data.columns[0] < YEARS[0]:
        return False
    labels = data.columns[[dtype.kind in "fiu" for dtype in data.dtypes]]
    # Some numeric columns, such as codes or coordinates, may come before the times.
    labels = labels[-max(_FEWEST, len(labels) * 3 // 4) :][:500]
    if len(labels) < _FEWEST or not _are_times(labels, data):
        return False
    if times_if_any(indexed_by_time(data.head(100)).index) is not None:
        return False
    warn(
        f"The columns of data, such as {labels[-1]!r}, look like times, but each column is tested "
        "as one series. If the rows are the series, set their names as the index, keep only the "
        "columns of times, and pass its transpose, .T."
    )
    return True


def _are_times(labels: pd.Index, data: pd.DataFrame) -> bool:
    labels = pd.Index(list(labels), tupleize_cols=False)
    if labels.astype(str).str.fullmatch(r"X\d{4}\.\d\d(\.\d\d)?").all():  # as R rewrites dates
        labels = labels.str[1:].str.replace(".", "-")
    with suppress(ValueError, TypeError), warnings.catch_warnings(action="ignore"):
        if (dates := read_times(labels)) is not None:
            return bool(dates.is_unique and absent_dates(dates) < len(dates) / 5)
    if (counted := counters(labels)) is None or (np.diff(counted[1]) != 1).any():
        return False
    prefix, numbers = counted[0].strip("_ .-").lower(), counted[1]
    # R numbers the columns of any matrix V1, V2...; they are times if V1 holds the names.
    has_names = data.index.name == "V1" or (
        "V1" in data.columns and data["V1"].dtype.kind not in "fiu"
    )
    is_years = YEARS[0] < numbers[0] < numbers[-1] < YEARS[1] and prefix in _OF_YEARS
    return bool(
        is_years
        or prefix in ("d", "w", "wk")
        or has_time_name(prefix)
        or (prefix == "v" and has_names)
    )
