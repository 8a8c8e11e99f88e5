"""Frames as they come from a file or from Polars: times move from their columns to the index."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.data.grid import regular_grid
from tsdiag.data.times import read_times

TIME_NAMES = re.compile(
    r"(.*[_ ])?(ds|t|time|timestamp|datetime|date|day|week|month|quarter|period|year|yr|yyyy\w*)"
)
_CALENDAR = ("year", "quarter", "month", "week", "day")


def from_polars(data: Any) -> Any:
    """Return a Polars frame as a pandas one, with its time zones; anything else as it is."""
    if not (type(data).__module__.startswith("polars") and type(data).__name__.endswith("Frame")):
        return data
    columns = {}
    for column in data.lazy().collect().get_columns():
        values = column.to_numpy()
        if zone := getattr(column.dtype, "time_zone", None):
            values = pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(zone)
        columns[column.name] = values
    return pd.DataFrame(columns)


def without_empty_ends(data: pd.DataFrame | pd.Series) -> tuple[Any, int]:
    """Drop the rows at the ends that have no time; return how many went from the start."""
    index = data.index
    if isinstance(index, pd.RangeIndex) or len(index) == 0:
        return data, 0
    timeless = np.all([index.get_level_values(i).isna() for i in range(index.nlevels)], axis=0)
    if not (timeless[0] or timeless[-1]):
        return data, 0
    kept = np.flatnonzero(~timeless | data.notna().to_numpy().reshape(len(data), -1).any(axis=1))
    return (data.iloc[kept[0] : kept[-1] + 1], int(kept[0])) if len(kept) else (data, 0)


def indexed_by_time(frame: pd.DataFrame) -> pd.DataFrame:
    """Move a frame's times to its index, and drop the columns that a file's layout left."""
    if frame.shape[1] < 2 or frame.empty or isinstance(frame.columns, pd.RangeIndex):
        return frame
    unnamed = [c for c in frame.columns if isinstance(c, str) and c.startswith("Unnamed: ")]
    frame = frame.drop(columns=[c for c in unnamed if _is_filler(frame[c])]) if unnamed else frame
    if frame.shape[1] < 2 or frame.index.dtype.kind not in "iu" or not frame.columns.is_unique:
        return frame
    names = {str(c).strip().lower(): c for c in frame.columns}
    parts = [names[part] for part in _CALENDAR if part in names]
    if "year" in names and 1 < len(parts) < frame.shape[1]:
        return frame.set_index(parts)
    dtypes = frame.dtypes
    # Wide panels have thousands of columns, so numbers are looked at only if they come first.
    likely = [
        c
        for i, (c, kind) in enumerate(zip(frame.columns, (d.kind for d in dtypes), strict=True))
        if kind not in "fiub" or i == 0 or (isinstance(c, str) and has_time_name(c))
    ]
    time = next((c for c in likely[:20] if is_time(frame[c])), None)
    return frame if time is None else frame.set_index(time)


def has_time_name(name: Any) -> bool:
    """Tell whether a column is called as times are."""
    return bool(TIME_NAMES.fullmatch(str(name).strip().lower()))


def is_time(column: pd.Series) -> bool:
    """Tell whether a column holds times. Numbers must be called so, or be a calendar's codes."""
    head = pd.Index(column.iloc[:5000].dropna())
    if head.empty:
        return False
    if head.dtype.kind in "fiu":
        steps = np.diff(head.to_numpy(float))
        ordered = bool((steps > 0).all() or (steps < 0).all())
        if has_time_name(column.name) and len(steps) and steps[0] and np.allclose(steps, steps[0]):
            return True
        if not (ordered or has_time_name(column.name)):
            return False
    with warnings.catch_warnings(action="ignore"):
        try:
            dates = read_times(head.unique(), in_order=False)
        except ValueError:
            return True  # the full reading will say what is wrong with them
    if dates is None or has_time_name(column.name):
        return dates is not None
    # Measurements can rise through values that look like years, but not evenly.
    is_number = pd.to_numeric(head[:5], errors="coerce").notna().all() and head.dtype.kind != "M"
    return not is_number or (len(dates) > 3 and _is_complete(dates))


def _is_complete(dates: pd.Index) -> bool:
    grid = regular_grid(dates.dropna().unique().sort_values())
    return grid is not None and grid.absent == 0


def _is_filler(column: pd.Series) -> bool:
    """Recognise an empty column, or the row numbers that `to_csv` writes."""
    values = column.dropna().to_numpy()
    return not len(values) or (
        values.dtype.kind in "iuf" and np.array_equal(values, np.arange(len(values)))
    )
