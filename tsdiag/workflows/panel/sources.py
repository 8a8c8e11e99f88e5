"""From wide and mapped input to batches of series."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.adapters import is_plain
from tsdiag.core.inputs.dates.timeline import timeline_of
from tsdiag.core.inputs.frames import indexed_by_time, without_empty_ends
from tsdiag.core.inputs.stacked import refuse_long
from tsdiag.core.inputs.table import Table, read_table, with_gaps
from tsdiag.core.inputs.values import as_float_array
from tsdiag.core.notes import Notes
from tsdiag.core.typing import Array
from tsdiag.workflows.panel.transposed import warn_if_transposed

# Rules of thumb that bound the memory in use and keep threads evenly loaded.
BATCH_ELEMENTS = 2**20  # values in a batch: 8 MB
_MODELS_PER_TASK = 8
_COPIED = 2**24  # a frame with fewer values is converted to one array at once


class Piece(NamedTuple):
    """Series by position: a 2-D array of rows, one object to adapt, or the error they share."""

    positions: Array
    content: Any
    calendar: tuple[float, ...] = ()  # the periods of the rows' dates
    stacked: bool = True
    horizon: int = 0  # of the forecasts whose errors these are, if not that of the call
    notes: Notes = ()  # on how the times were read


Task = Callable[[], list[Piece]]  # loads some of the series


class Source(NamedTuple):
    """The names of the series, and tasks that each load some of them. Loading is deferred."""

    names: pd.Index
    tasks: list[Task]


def chunks(positions: Array, length: int) -> Iterator[Array]:
    """Split series of one length into batches of bounded memory."""
    size = max(1, BATCH_ELEMENTS // max(length, 1))
    for start in range(0, len(positions), size):
        yield positions[start : start + size]


def from_wide(data: Any) -> Source:
    """Read a frame or a 2-D array with a series per column."""
    if not isinstance(data, pd.DataFrame):
        # A table is converted a batch at a time, to avoid a second copy of it.
        table = np.asarray(data) if type(data) in (np.ndarray, list, tuple) else None
        ready = table is not None and table.dtype.kind in "fiubOU" and table.ndim == 2
        data = pd.DataFrame(table if ready else as_float_array(data, "data"), copy=False)
    if data.empty:
        raise ValueError("data is empty; pass a frame with a series in each column.")
    if not warn_if_transposed(data):
        refuse_long(data, "data")
        data = indexed_by_time(data)
    data = without_empty_ends(data)[0]
    timeline = timeline_of(data.index)
    calendar, places, notes = timeline.periods, timeline.places, timeline.notes
    dtypes = data.dtypes.to_numpy()
    uniform = dtypes[0] == np.dtype(float) and len(set(map(id, dtypes))) == 1
    numeric = np.full(len(dtypes), uniform or [d.kind in "fiub" for d in dtypes], dtype=bool)
    matrix = data.to_numpy() if uniform and data.size < _COPIED else None

    def load(positions: Array) -> list[Piece]:
        first, last = positions[0], positions[-1] + 1
        chosen = slice(first, last) if last - first == len(positions) else positions
        if matrix is not None:
            values = matrix[:, chosen]
        else:
            values = data.iloc[:, chosen].to_numpy(float, na_value=np.nan)
        values = values if places is None else with_gaps(values, places)
        return [Piece(positions, values.T, calendar, notes=notes)]

    def load_other(position: int) -> list[Piece]:
        column = data.iloc[:, position].reset_index(drop=True)
        if places is not None:
            column = column.set_axis(places).reindex(range(places[-1] + 1))
        return [Piece(np.array([position]), column, calendar, stacked=False, notes=notes)]

    batches = chunks(np.flatnonzero(numeric), len(data))
    tasks: list[Task] = [partial(load, batch) for batch in batches]
    tasks += [partial(load_other, int(i)) for i in np.flatnonzero(~numeric)]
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
        pieces, alike = [], defaultdict(list)
        for position in positions:
            if (table := _plain_table(items[position])) is None:
                pieces.append(Piece(np.array([position]), items[position], stacked=False))
            else:
                alike[table.timeline.periods, len(table.values)].append((position, table.values))
        for (calendar, _), members in alike.items():
            places, rows = zip(*members, strict=True)
            pieces.append(Piece(np.array(places), np.array(rows), calendar))
        return pieces

    tasks: list[Task] = []
    for length, positions in by_length.items():
        size = length if length > 0 else BATCH_ELEMENTS // _MODELS_PER_TASK
        tasks += [partial(load, batch) for batch in chunks(np.array(positions), size)]
    return Source(pd.Index(list(data), tupleize_cols=False), tasks)


def _plain_table(item: Any) -> Table | None:
    """Read an unfitted series with a regular index; return None for anything else."""
    index = getattr(item, "index", None)
    is_positional = not isinstance(index, pd.Index) or isinstance(index, pd.RangeIndex)
    regular = is_positional or getattr(index, "freq", None)
    if not (is_plain(item) and regular) or isinstance(item, pd.DataFrame):
        return None
    try:
        table = read_table(item, "data")
    except (TypeError, ValueError):
        return None
    return table if table.values.ndim == 1 else None
