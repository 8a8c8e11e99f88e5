"""Whether a panel is long or wide, and which columns hold what."""

from typing import Any, NamedTuple

import pandas as pd

from tsdiag.adapters import is_plain
from tsdiag.core.inputs.dates.times import has_time_name, read_times
from tsdiag.core.inputs.frames import (
    as_pandas,
    calendar_parts,
    is_time,
)
from tsdiag.core.inputs.stacked import PROBE


class LongColumns(NamedTuple):
    ids: list[Any]
    time: Any
    value: Any

    @property
    def all(self) -> list[Any]:
        return [*self.ids, self.time, self.value]


def long_columns(columns: pd.Index, id_col: Any, time_col: Any, value_col: Any) -> LongColumns:
    if isinstance(time_col, list):
        raise TypeError(
            "time_col must be one column of a Dask frame; combine the parts into dates."
        )
    ids = id_col if isinstance(id_col, list) else ["unique_id" if id_col is None else id_col]
    time, value = "ds" if time_col is None else time_col, "y" if value_col is None else value_col
    arguments = [*(("id_col", name) for name in ids), ("time_col", time), ("value_col", value)]
    for argument, name in arguments:
        if name not in columns:
            raise ValueError(
                f"A long frame needs the column {name!r}; data has {list(columns)[:12]}. "
                f"Name the right one with {argument}."
            )
    return LongColumns(ids, time, value)


def as_long(
    data: Any, id_col: Any, time_col: Any, value_col: Any
) -> tuple[Any, LongColumns | None]:
    """Return the data as pandas holds them, and their columns if they are long."""
    data = as_pandas(data)
    named = any(label is not None for label in (id_col, time_col, value_col))
    if isinstance(data, pd.Series):
        unnamed_long = data.name is None and data.index.nlevels > 1
        data = data.to_frame("y" if unnamed_long else data.name or 0)
    if not isinstance(data, pd.DataFrame):
        if named:
            raise TypeError(
                f"id_col, time_col and value_col need a long DataFrame; got {type(data).__name__}."
            )
        return _as_mapping(data), None
    if id_col is None and time_col is None and (levels := _id_and_time(data.index)):
        if value_col is None and data.shape[1] == 1:
            value_col = data.columns[0]
        names = [f"level {name or i}" for i, name in enumerate(data.index.names)]
        id_col, time_col = ([names[i] for i in places] for places in levels)
        data = data.rename_axis(names).reset_index()
    else:
        ids = id_col if isinstance(id_col, list) else [id_col or "unique_id"]
        wanted = ids + (time_col if isinstance(time_col, list) else [time_col or "ds"])
        held = [name for name in wanted if name in data.index.names and name not in data.columns]
        if held and (wanted[0] in held or wanted[0] in data.columns):
            data = data.reset_index(held)
        if not (named or "unique_id" in data.columns):
            return data, None
    if isinstance(time_col, list):
        data, time_col = _with_one_time(data, time_col), time_col[0]
    return data, long_columns(data.columns, id_col, time_col, value_col)


def _with_one_time(data: pd.DataFrame, parts: list[Any]) -> pd.DataFrame:
    """Combine columns such as year and month into dates, stored in the first of them."""
    if absent := [name for name in parts if name not in data.columns]:
        raise ValueError(f"time_col has {absent[0]!r}; data has {list(data.columns)[:12]}.")
    if len(parts) == 1:
        return data
    codes, distinct = pd.factorize(pd.MultiIndex.from_frame(data[parts]), sort=True)
    if (dates := read_times(distinct.set_names(parts))) is None:
        raise ValueError(
            f"The columns {parts} do not make dates. Give a year and its month, quarter or week, "
            "or one column of dates."
        )
    data = data.copy(deep=False)
    data[parts[0]] = dates[codes]
    return data


def fits_of_statsforecast(data: Any) -> dict[tuple[Any, str], Any] | None:
    """Return the fits inside a StatsForecast object by series and model; None for other data."""
    if not (type(data).__module__.startswith("statsforecast") and hasattr(data, "models")):
        return None
    if getattr(data, "fitted_", None) is None:
        raise ValueError("data is a StatsForecast that holds no fits. Call .fit(df) first.")
    return {
        (series, str(model)): fit
        for series, fits in zip(data.uids, data.fitted_, strict=True)
        for model, fit in zip(data.models, fits, strict=True)
    }


def fits_of_sktime(data: Any) -> Any:
    """Return by series the fits of an sktime forecaster of several; other data as they are."""
    fits = getattr(data, "__dict__", {}).get("forecasters_")
    if not isinstance(fits, pd.DataFrame):
        return data
    return (fits.squeeze() if 1 in fits.shape and fits.size > 1 else fits.stack()).to_dict()


def _id_and_time(index: pd.Index) -> tuple[list[int], list[int]] | None:
    """Return the levels of an (id, time) index; None if it has one level, or is a calendar."""
    if index.nlevels < 2:
        return None
    head = index[:PROBE]
    levels = [pd.Series(head.get_level_values(i), name=head.names[i]) for i in range(index.nlevels)]
    dated = [i for i, x in enumerate(levels) if x.dtype.kind not in "iuf" and is_time(x)]
    if not dated and (dates := read_times(head)) is not None and dates.is_unique:
        return None
    timed = dated or [i for i, x in enumerate(levels) if has_time_name(x.name) or is_time(x)]
    time = timed[-1:] or [index.nlevels - 1]
    if not dated and 0 < len(parts := calendar_parts(index.names)) < index.nlevels:
        time = [list(index.names).index(name) for name in parts]
    return [i for i in range(index.nlevels) if i not in time], time


def _as_mapping(data: Any) -> Any:
    """Turn a list of Series, models or arrays of unequal lengths into a mapping of its items."""
    if not isinstance(data, list | tuple) or not data:
        return data
    data = [as_pandas(item) for item in data]
    data = [x.iloc[:, 0] if isinstance(x, pd.DataFrame) and x.shape[1] == 1 else x for x in data]
    separate = any(hasattr(item, "name") or not is_plain(item) for item in data)
    if not (separate or len({len(item) for item in data if hasattr(item, "__len__")}) > 1):
        return data
    names = [getattr(item, "name", None) if is_plain(item) else None for item in data]
    distinct = len(set(names) - {None, ""}) == len(data)
    return dict(zip(names if distinct else range(len(data)), data, strict=True))
