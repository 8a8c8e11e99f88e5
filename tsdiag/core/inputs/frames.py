"""Frames as they come from a file or another library: times move from a column to the index."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.inputs.dates.grid import absent_dates
from tsdiag.core.inputs.dates.spellings import YEARS
from tsdiag.core.inputs.dates.times import has_time_name, read_times, times_if_any
from tsdiag.core.typing import Array

_LARGEST = {"year": YEARS[1], "quarter": 4, "month": 12, "week": 53, "day": 366}
_CALENDAR = tuple(_LARGEST)
_PROBED = 5000  # rows from which a column is judged
_CLOCK = {"time": "h", "hour": "h", "hr": "h", "minute": "min"}


def as_pandas(data: Any) -> Any:
    """Return a Polars frame, a darts series or a DataArray as pandas holds it."""
    package, name = type(data).__module__.partition(".")[0], type(data).__name__
    if (package, name) == ("darts", "TimeSeries"):
        if data.n_samples > 1:
            raise ValueError(
                f"data is a TimeSeries with {data.n_samples} samples at each time. Pass one value "
                "for each, such as its .median()."
            )
        return pd.DataFrame(data.values(), data.time_index, data.components)
    if (package, name) == ("xarray", "DataArray") and (data := data.squeeze(drop=True)).ndim in (
        1,
        2,
    ):
        dated = [dim for dim in data.dims if data[dim].dtype.kind == "M" or has_time_name(dim)]
        return data.transpose(*dated[:1], ...).to_pandas()
    return _from_polars(data) if package == "polars" and name.endswith("Frame") else data


def _from_polars(data: Any) -> pd.DataFrame:
    columns = {}
    for column in data.lazy().collect().get_columns():
        values = column.to_list() if column.dtype.is_nested() else column.to_numpy()
        if zone := getattr(column.dtype, "time_zone", None):
            values = pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(zone)
        columns[column.name] = values
    return pd.DataFrame(columns)


def refuse_back_test(data: Any) -> None:
    if isinstance(data, pd.DataFrame) and {"ds", "cutoff", "y"} <= set(data.columns):
        raise ValueError(
            "data is a back-test, with forecasts from each cutoff. Pass it to test_panel, which "
            "tests the errors of each model and horizon."
        )


def without_empty_ends(data: pd.DataFrame | pd.Series) -> tuple[Any, int]:
    """Drop the rows at the ends that have no time; return how many went from the start."""
    index = data.index
    if len(index) == 0 or not (isinstance(index, pd.MultiIndex) or index.hasnans):
        return data, 0
    timeless = np.all([index.get_level_values(i).isna() for i in range(index.nlevels)], axis=0)
    if not (timeless[0] or timeless[-1]):
        return data, 0
    kept = np.flatnonzero(~timeless | data.notna().to_numpy().reshape(len(data), -1).any(axis=1))
    return (data.iloc[kept[0] : kept[-1] + 1], int(kept[0])) if len(kept) else (data, 0)


def indexed_by_time(frame: pd.DataFrame) -> pd.DataFrame:
    """Move a frame's times to its index, and drop unnamed empty or row-number columns."""
    if frame.shape[1] < 2 or frame.empty or isinstance(frame.columns, pd.RangeIndex):
        return frame
    unnamed = [c for c in frame.columns if isinstance(c, str) and c.startswith("Unnamed: ")]
    frame = frame.drop(columns=[c for c in unnamed if _is_filler(frame[c])]) if unnamed else frame
    if frame.shape[1] < 2 or frame.index.dtype.kind not in "iu" or not frame.columns.is_unique:
        return frame
    names = {str(c).strip().lower(): c for c in frame.columns}
    named = [names[part] for part in _CALENDAR if part in names]
    parts = calendar_parts([name for name in named if _could_be_part(frame[name])])
    # Wide panels have thousands of columns, so a numeric one must be first or named as a time.
    likely = [
        c
        for i, (c, dtype) in enumerate(zip(frame.columns, frame.dtypes, strict=True))
        if dtype.kind not in "fiub" or i == 0 or (isinstance(c, str) and has_time_name(c))
    ]
    likely = sorted(likely[:20], key=lambda c: frame[c].dtype.kind in "fiub")
    time = next((c for c in likely if c not in parts and is_time(frame[c])), None)
    if parts and (time is None or frame[time].dtype.kind in "fiu") and len(parts) < frame.shape[1]:
        frame = frame.set_index(parts)
    elif time is not None:
        frame = frame.set_index(time)
        spare = [name for name in named if name != time and _repeats_times(frame[name])]
        frame = frame.drop(columns=spare) if len(spare) < frame.shape[1] else frame
    else:
        return frame
    clock = [name for name in _CLOCK if name in names and names[name] in frame.columns]
    if 0 < len(clock) < frame.shape[1] and not frame.index.is_unique:
        return _with_clock(frame, {names[name]: _CLOCK[name] for name in clock})
    return frame


def calendar_parts(names: Any) -> list[Any]:
    """Return the names of a year and its parts, in order; none unless there are both."""
    known = {str(name).strip().lower(): name for name in names}
    if "month" in known:
        # Beside a month, a quarter or a week adds nothing.
        known = {key: name for key, name in known.items() if key not in ("quarter", "week")}
    parts = [known[part] for part in _CALENDAR if part in known]
    return parts if "year" in known and len(parts) > 1 else []


def _could_be_part(column: pd.Series) -> bool:
    """Tell whether a column named after a part of the calendar has the values of that part."""
    numbers = pd.to_numeric(column, errors="coerce").dropna().astype(float)
    if len(numbers) < column.count() / 2:
        return True  # text, such as the names of months
    part = str(column.name).strip().lower()
    if (numbers % 1 != 0).any() or not numbers.between(0, _LARGEST[part]).all():
        return False
    return part != "year" or numbers.min() >= YEARS[0] or numbers.is_monotonic_increasing


def _repeats_times(column: pd.Series) -> bool:
    """Tell whether a column only says again what its index of times says."""
    column = column.iloc[:_PROBED]
    column = column[column.notna() & column.index.notna()]
    if column.empty:
        return False
    dates = times_if_any(column.index)
    parts = [] if dates is None or isinstance(dates, pd.TimedeltaIndex) else _parts_of(dates)
    if column.dtype.kind not in "fiu":
        # Each month or weekday has one name, and each name one month or weekday.
        count = column.nunique()
        pairs = (pd.DataFrame({"name": column.to_numpy(), "part": part}) for part in parts)
        return any(len(p.drop_duplicates()) == p.part.nunique() == count for p in pairs)
    values = column.to_numpy(float)
    if any(np.ptp(values - part) == 0 and np.ptp(part) + (values[0] == part[0]) for part in parts):
        return True
    # Weeks of the year have several numberings, and running counts any start.
    steps = np.diff(values[np.argsort(column.index if dates is None else dates)])
    starts_again = steps < -np.ptp(values) / 2
    is_count = np.isin(steps, [0, 1]) | starts_again
    return bool(is_count.all() and (steps == 1).sum() > 2 * starts_again.sum())


def _parts_of(dates: Any) -> list[Array]:
    parts = dates.year, dates.quarter, dates.month, dates.day, dates.day_of_week, dates.day_of_year
    return [np.asarray(part, dtype=float) for part in parts]


def _with_clock(frame: pd.DataFrame, units: dict[Any, str]) -> pd.DataFrame:
    """Add the columns that hold a time of day to an index of dates."""
    codes, days = pd.factorize(frame.index, use_na_sentinel=False)
    if (dates := read_times(days, in_order=False)) is None:
        return frame
    dates = dates[codes]
    for name, unit in units.items():
        column = frame[name]
        if column.dtype.kind in "iuf":
            dates = dates + pd.to_timedelta(column.to_numpy(float), unit)
            continue
        text = column.astype(str).str.strip().str.replace(".", ":")
        clock = read_times(pd.Index("2000-01-01 " + text, dtype=object), in_order=False)
        if clock is None:
            return frame
        dates = dates + (clock - clock.normalize())
    return frame.drop(columns=list(units)).set_axis(dates)


def is_time(column: pd.Series) -> bool:
    """Tell whether a column holds times. Numbers need a name like "t", or to be date codes."""
    head = pd.Index(column.iloc[:_PROBED].dropna())
    if head.empty:
        return False
    if head.dtype.kind in "fiu":
        steps = np.diff(head.to_numpy(float))
        ordered = bool((steps > 0).all() or (steps < 0).all())
        if has_time_name(column.name) and ordered and len(steps):
            counts = steps / np.abs(steps).min()
            if np.allclose(counts, np.rint(counts)) and np.median(np.abs(counts)) < 1.5:
                return True
        # Measurements near 2000 are no years, unless the name says years.
        is_part = str(column.name).strip().lower() in _CALENDAR[1:] and head.max() <= YEARS[1]
        if not ordered and (is_part or not has_time_name(column.name)):
            return False
    with warnings.catch_warnings(action="ignore"):
        try:
            dates = read_times(head.unique(), in_order=False)
        except ValueError:
            return True  # malformed dates, which `timeline_of` will report
    if dates is None or has_time_name(column.name):
        return dates is not None
    # Measurements can rise through values that look like years, but not evenly.
    is_number = pd.to_numeric(head[:5], errors="coerce").notna().all() and head.dtype.kind != "M"
    return not is_number or (len(dates) > 3 and absent_dates(dates) == 0)


def _is_filler(column: pd.Series) -> bool:
    """Recognise an empty column, or the row numbers that `to_csv` and R write."""
    values = column.dropna().to_numpy()
    if not len(values) or values.dtype.kind not in "iuf":
        return not len(values)
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())
