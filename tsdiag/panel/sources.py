"""From wide, long and mapped input to batches of series of one length."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag._typing import Array
from tsdiag.adapters import is_plain
from tsdiag.data.timeline import check_index, date_index, disorder, regular_grid
from tsdiag.data.values import as_float_array

_BATCH_ELEMENTS = 2**17
_MODELS_PER_TASK = 8


class Piece(NamedTuple):
    """Series by position: a 2-D array of rows, one object to adapt, or the error they share."""

    positions: Array
    content: Any
    stacked: bool = True


Task = Callable[[], list[Piece]]


class Source(NamedTuple):
    """The names of the series, and tasks that each load some of them. Loading is deferred."""

    names: pd.Index
    tasks: list[tuple[int, Task]]


class LongColumns(NamedTuple):
    id: Any
    time: Any
    value: Any


def as_frame(data: Any, id_col: Any, time_col: Any) -> Any:
    """Bring a Polars frame, a Series or ids held in the index into a plain DataFrame."""
    if type(data).__module__.startswith("polars") and type(data).__name__.endswith("Frame"):
        frame = data.lazy().collect()
        return pd.DataFrame({name: frame[name].to_numpy() for name in frame.columns})
    if isinstance(data, pd.Series):
        data = data.to_frame()
    if not isinstance(data, pd.DataFrame):
        return data
    ids, times = "unique_id" if id_col is None else id_col, "ds" if time_col is None else time_col
    held = [name for name in (ids, times) if name in data.index.names and name not in data.columns]
    return data.reset_index(held) if held and (ids in held or ids in data.columns) else data


def long_columns(columns: pd.Index, id_col: Any, time_col: Any, value_col: Any) -> LongColumns:
    """Return the three columns of a long frame."""
    given = {"id_col": id_col, "time_col": time_col, "value_col": value_col}
    names = []
    for (argument, name), default in zip(given.items(), ("unique_id", "ds", "y"), strict=True):
        names.append(default if name is None else name)
        if names[-1] not in columns:
            raise ValueError(
                f"A long frame needs the column {names[-1]!r}; data has {list(columns)[:12]}. "
                f"Name the right one with {argument}."
            )
    return LongColumns(*names)


def _chunks(positions: Array, length: int) -> Iterator[Array]:
    size = max(1, _BATCH_ELEMENTS // max(length, 1))
    for start in range(0, len(positions), size):
        yield positions[start : start + size]


def from_wide(data: Any) -> Source:
    """A series per column."""
    if not isinstance(data, pd.DataFrame):
        # A numeric table is converted a batch at a time, to avoid a second copy of it.
        ready = type(data) is np.ndarray and data.dtype.kind in "fiub" and data.ndim == 2
        data = pd.DataFrame(data if ready else as_float_array(data, "data"), copy=False)
    if data.empty:
        raise ValueError("data is empty; pass a frame with a series in each column.")
    dated = [c for c, dtype in data.dtypes.items() if dtype.kind == "M" or c == "ds"]
    if dated or data.index.nlevels > 1:
        cause = f"a time column, {dated[0]!r}" if dated else "a MultiIndex"
        raise ValueError(
            f"data has {cause}, so it is not plainly wide. If it is long, name its columns with "
            "id_col, time_col and value_col; if it is wide, make time its only index."
        )
    check_index(date_index(data))
    numeric = np.array([dtype.kind in "fiub" for dtype in data.dtypes])

    def load(positions: Array) -> list[Piece]:
        first, last = positions[0], positions[-1] + 1
        part = data.iloc[:, slice(first, last) if last - first == len(positions) else positions]
        return [Piece(positions, part.to_numpy(dtype=float, na_value=np.nan).T)]

    def load_other(position: int) -> list[Piece]:
        return [Piece(np.array([position]), data.iloc[:, position].reset_index(drop=True), False)]

    tasks: list[tuple[int, Task]] = [
        (len(c), partial(load, c)) for c in _chunks(np.flatnonzero(numeric), len(data))
    ]
    tasks += [(1, partial(load_other, int(i))) for i in np.flatnonzero(~numeric)]
    return Source(data.columns.to_flat_index(), tasks)


def from_mapping(data: Mapping[Any, Any]) -> Source:
    """Arrays of one length are stacked; fitted models go one by one."""
    items = list(data.values())
    if not items:
        raise ValueError("data is empty; pass a mapping of names to series or fitted models.")
    by_length = defaultdict(list)
    for position, item in enumerate(items):
        sized = is_plain(item) and hasattr(item, "__len__") and getattr(item, "ndim", 1) > 0
        by_length[len(item) if sized else -1].append(position)

    def load(positions: Array) -> list[Piece]:
        rows = {position: _plain_row(items[position]) for position in positions}
        stacked = [position for position, row in rows.items() if row is not None]
        pieces = [Piece(np.array([p]), items[p], False) for p, row in rows.items() if row is None]
        if stacked:
            pieces.append(Piece(np.array(stacked), np.array([rows[p] for p in stacked])))
        return pieces

    tasks: list[tuple[int, Task]] = [
        (len(chunk), partial(load, chunk))
        for length, positions in by_length.items()
        for chunk in _chunks(
            np.array(positions), length if length > 0 else _BATCH_ELEMENTS // _MODELS_PER_TASK
        )
    ]
    return Source(pd.Index(list(data), tupleize_cols=False), tasks)


def _plain_row(item: Any) -> Array | None:
    """Return the values of a series that needs no closer look."""
    if not is_plain(item):
        return None
    dates = date_index(item)
    if dates is not None and (getattr(dates, "freq", None) is None or disorder(dates)):
        return None
    try:
        values = as_float_array(item, "data")
    except (TypeError, ValueError):
        return None
    return values if values.ndim == 1 else None


def from_long(data: pd.DataFrame, columns: LongColumns) -> Source:
    """A row per series and time, in any order. Absent times become gaps."""
    if data.empty:
        raise ValueError("data is empty; pass a frame with a row for each series and time.")
    codes, names = _codes(data[columns.id], columns.id)
    values = _values(data[columns.value])
    times = _time_index(data[columns.time], columns.time)
    ticks = times.asi8 if hasattr(times, "asi8") and times.asi8 is not None else times.to_numpy()
    lengths = np.zeros(len(names), dtype=np.intp)
    np.add.at(lengths, codes, 1)
    starts = lengths.cumsum() - lengths
    order = None if (codes[1:] >= codes[:-1]).all() else np.argsort(codes, kind="stable")

    def load(positions: Array) -> list[Piece]:
        rows = starts[positions, None] + np.arange(lengths[positions[0]])
        rows = rows if order is None else order[rows]
        stamps = ticks[rows]
        if not (stamps[:, 1:] > stamps[:, :-1]).all():
            rows = np.take_along_axis(rows, stamps.argsort(axis=1), axis=1)
            stamps = ticks[rows]
        return [
            _on_grid(positions[same], values[rows[same]], times[rows[same[0]]])
            for same in _same_calendar(stamps, pd.isna(times[rows[:, 0]]))
        ]

    tasks: list[tuple[int, Task]] = [
        (len(chunk), partial(load, chunk))
        for length in np.unique(lengths)
        for chunk in _chunks(np.flatnonzero(lengths == length), length)
    ]
    return Source(names, tasks)


def _values(column: pd.Series) -> Array:
    try:
        return as_float_array(column, f"The column {column.name!r}")
    except TypeError:
        if not pd.api.types.infer_dtype(column).startswith("mixed"):
            raise
        # Stray text spoils only its own series.
        return column.to_numpy(dtype=object)


def _codes(ids: pd.Series, column: Any) -> tuple[Array, pd.Index]:
    """Number the series in sorted order, a slice at a time to bound the memory."""
    step = 2**21
    codes, seen = np.empty(len(ids), dtype=np.int32), []
    for start in range(0, len(ids), step):
        codes[start : start + step], uniques = pd.factorize(ids.iloc[start : start + step])
        seen.append(pd.Index(np.asarray(uniques), tupleize_cols=False))
    if codes.min() < 0:
        raise ValueError(f"The column {column!r} has missing ids; drop those rows or name them.")
    merged, names = pd.factorize(seen[0].append(seen[1:]), sort=True)
    renumbered = np.split(merged.astype(np.int32), np.cumsum([len(s) for s in seen])[:-1])
    for start, mapping in zip(range(0, len(ids), step), renumbered, strict=True):
        codes[start : start + step] = mapping[codes[start : start + step]]
    return codes, names


def _time_index(column: pd.Series, name: Any) -> pd.Index:
    index = pd.Index(column, copy=False)
    if (dates := date_index(index)) is not None:
        return dates
    if index.dtype.kind == "M":
        return pd.DatetimeIndex(index)
    if index.dtype.kind not in "fiu":
        raise TypeError(
            f"The column {name!r} must hold dates or numbers, but holds {index.inferred_type} "
            f"values such as {index[0]!r}. Convert it with pandas.to_datetime."
        )
    return index if isinstance(index.dtype, np.dtype) else pd.Index(as_float_array(column, name))


def _same_calendar(stamps: Array, undated: Array) -> list[Array]:
    """Group rows that need one look at their times: those evenly spaced, and exact twins."""
    steps = np.diff(stamps, axis=1)
    even = (steps == steps[:, :1]).all(axis=1) & (steps[:, :1] > 0).all(axis=1) & ~undated
    groups = defaultdict(list)
    for row in np.flatnonzero(~even):
        groups[stamps[row].tobytes()].append(row)
    return [rows for rows in (np.flatnonzero(even), *map(np.array, groups.values())) if len(rows)]


def _on_grid(positions: Array, values: Array, times: pd.Index) -> Piece:
    if times.hasnans or not times.is_unique:
        problem = "missing" if times.hasnans else "repeated"
        return Piece(
            positions, ValueError(f"The series has {problem} times; drop or aggregate those rows.")
        )
    grid = regular_grid(times)
    if grid is None:
        return Piece(
            positions,
            ValueError("The times are uneven or mostly absent; put the series on a regular grid."),
        )
    if grid.positions[-1] + 1 == len(times):
        return Piece(positions, values)
    placed = np.full((len(values), grid.positions[-1] + 1), np.nan, dtype=values.dtype)
    placed[:, grid.positions] = values
    return Piece(positions, placed)
