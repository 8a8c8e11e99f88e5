"""From a long frame to series on their grid. Rows come in any order; absent times are gaps."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.core.errors import warn
from tsdiag.core.inputs.dates.grid import LEAST_FILLED, Grid, regular_grid, without_clock_changes
from tsdiag.core.inputs.dates.timeline import NIGHTS_CLOSED
from tsdiag.core.inputs.dates.times import read_times
from tsdiag.core.inputs.values import as_float_array, not_a_number, read_cells
from tsdiag.core.typing import Array
from tsdiag.workflows.panel.layout import LongColumns
from tsdiag.workflows.panel.sources import Piece, Source, Task, chunks
from tsdiag.workflows.panel.transposed import counters

_SLICE = 2**20  # rows handled at a time, to bound temporary arrays
# A rule of thumb: a series that lacks more of the panel's times may have a calendar of its own,
# such as working days, which lack 2/7.
_MOST_ABSENT = 0.2


class Rows(NamedTuple):
    """Each row's series and time as numbers into `names` and `times`; -1 is a missing time."""

    series: Array
    names: pd.Index
    time_codes: Array
    times: pd.Index
    values: Array
    errors: dict[int, str]


def read_rows(data: pd.DataFrame, columns: LongColumns) -> Rows:
    """Read the three columns. A bad cell is an error of its own series."""
    series, names = read_ids(data, columns.ids)
    if len(series) and series.min() < 0:
        unnamed = series < 0
        if data.loc[unnamed, columns.all].notna().any(axis=None):
            raise ValueError(
                f"The column {columns.ids[0]!r} has missing ids, first in row {unnamed.argmax()}; "
                "drop those rows or name them."
            )
        data, series = data[~unnamed], series[~unnamed]
        if names.dtype.kind == "f" and (names % 1 == 0).all():
            names = names.astype(int)  # it was the empty rows that made them floats
    if data.empty:
        raise ValueError("data is empty; pass a frame with a row for each series and time.")
    time_codes, times = read_time_column(data[columns.time])
    column, errors = data[columns.value], {}
    if column.dtype.kind in "fiubcMm":
        values = as_float_array(column, f"The column {column.name!r}")
    else:
        cells = column.to_numpy(dtype=object)
        values, bad = read_cells(cells)
        for code, row in _first_rows(series, bad):
            errors[code] = not_a_number(f"The column {column.name!r}", cells[row], f"row {row}")
        if len(errors) == len(names) and bad.mean() > 0.5:
            raise TypeError(errors[int(series[bad.argmax()])])
    for code, row in _first_rows(series, time_codes < 0):
        label = data[columns.time].iloc[row]
        errors[code] = (
            f"The series has missing times: {label!r} in row {row} is not a time. Fix or drop it."
        )
    return Rows(series, names, time_codes, times, values, errors)


def _first_rows(series: Array, flagged: Array) -> Iterator[tuple[int, int]]:
    """Pair each series that has a flagged row with the first such row."""
    rows = np.flatnonzero(flagged)
    codes, first = np.unique(series[rows], return_index=True)
    return zip(codes.tolist(), rows[first].tolist(), strict=True)


def read_ids(data: pd.DataFrame, columns: list[Any]) -> tuple[Array, pd.Index]:
    if len(columns) == 1:
        return _numbered(data[columns[0]])
    parts = [_numbered(data[column]) for column in columns]
    shape = [len(labels) + 1 for _, labels in parts]
    joint = np.ravel_multi_index([codes + 1 for codes, _ in parts], shape)
    complete = np.all([codes >= 0 for codes, _ in parts], axis=0)
    series, distinct = _numbered(pd.Series(joint, dtype="Int64").where(complete))
    places = np.unravel_index(distinct.to_numpy(np.int64), shape)
    levels = [labels[place - 1] for (_, labels), place in zip(parts, places, strict=True)]
    return series, pd.MultiIndex.from_arrays(levels).to_flat_index()


def _numbered(column: pd.Series) -> tuple[Array, pd.Index]:
    """Number the distinct values in sorted order, a slice at a time to bound the memory."""
    codes, seen = np.empty(len(column), dtype=np.int32), []
    for part in _slices(max(len(column), 1)):
        codes[part], distinct = pd.factorize(column.iloc[part])
        plain = np.asarray(distinct) if isinstance(column.dtype, pd.CategoricalDtype) else distinct
        seen.append(pd.Index(plain, tupleize_cols=False))
    merged, labels = pd.factorize(seen[0].append(seen[1:]), sort=True)
    renumbered = np.split(merged.astype(np.int32), np.cumsum([len(s) for s in seen])[:-1])
    for part, mapping in zip(_slices(len(column)), renumbered, strict=False):
        codes[part] = np.append(mapping, np.int32(-1))[codes[part]]
    return codes, labels


def _slices(count: int) -> Iterator[slice]:
    return (slice(start, start + _SLICE) for start in range(0, count, _SLICE))


def read_time_column(column: pd.Series) -> tuple[Array, pd.Index]:
    codes, labels = _numbered(column)
    if 0 < len(labels) <= 12 and str(labels[0]).isalpha():
        # Months without a year keep the order in which they come.
        codes, labels = pd.factorize(column.astype(object))
    times = read_times(labels.rename(column.name), in_order=False)
    if times is None:
        counted = counters(labels)
        numbers, bad = read_cells(labels.to_numpy(dtype=object) if counted is None else counted[1])
        if bad.mean() > 0.5:
            raise TypeError(
                f"The column {column.name!r} must hold dates or numbers, but holds values such as "
                f"{labels[bad][0]!r}. Convert it with pandas.to_datetime(..., format=...)."
            )
        times = pd.Index(labels.to_numpy() if labels.dtype.kind in "iu" else numbers)
    ranks, distinct = pd.factorize(times, sort=True)
    if not np.array_equal(ranks, np.arange(len(ranks))):
        codes = np.append(ranks, -1).astype(np.int32)[codes]
    return codes, distinct


def from_long(data: pd.DataFrame, columns: LongColumns) -> Source:
    """Put the series on the panel's common grid; those that do not fit it get their own."""
    rows = read_rows(data, columns)
    count = len(rows.names)
    pending = np.ones(count, dtype=bool)
    pending[list(rows.errors)] = False
    refused = [Piece(np.array([code]), ValueError(reason)) for code, reason in rows.errors.items()]
    tasks: list[Task] = [lambda: refused]
    grid = regular_grid(without_clock_changes(rows.times)) if len(rows.times) else None
    if grid:
        flat, starts, spans, placed = _scatter(rows, grid.positions.astype(np.int32), pending)
        if len(grid.periods) > 1 and np.isnan(flat[:-1]).any():
            placed &= ~_skips_a_phase(rows, grid, spans)
        pending &= ~placed
        if grid.closes_nights and (pending.any() or np.isnan(flat[:-1]).any()):
            warn(f"In every series, absent times of day are gaps. {NIGHTS_CLOSED}")
        order = np.flatnonzero(placed)[np.argsort(spans[placed], kind="stable")]
        # Series of about one length share a batch, padded with gaps.
        bands = np.log(np.maximum(spans[order], 1)) // np.log(1.25)
        for band in filter(len, np.split(order, np.flatnonzero(np.diff(bands)) + 1)):
            for members in chunks(band, spans[band[-1]]):
                tasks.append(partial(_gather, flat, members, starts, spans, grid))
    if pending.any():
        chosen = np.flatnonzero(pending[rows.series])
        chosen = chosen[np.lexsort((rows.time_codes[chosen], rows.series[chosen]))]
        own = np.split(chosen, np.flatnonzero(np.diff(rows.series[chosen])) + 1)
        calendars: dict[bytes, list[Array]] = {}
        for places in own:
            calendars.setdefault(rows.time_codes[places].tobytes(), []).append(places)
        for alike in calendars.values():
            tasks.append(partial(_on_own_grid, rows, np.array(alike), grid))
    return Source(rows.names, tasks)


def _scatter(rows: Rows, positions: Array, usable: Array) -> tuple[Array, Array, Array, Array]:
    """Lay the series end to end; return the values, their starts and spans, and which are in it."""
    count = len(rows.names)
    first, last = np.full(count, positions[-1], dtype=np.int32), np.zeros(count, dtype=np.int32)
    lengths = np.zeros(count, dtype=np.intp)
    for part in _slices(len(rows.series)):
        places = positions[rows.time_codes[part]]
        np.minimum.at(first, rows.series[part], places)
        np.maximum.at(last, rows.series[part], places)
        lengths += np.bincount(rows.series[part], minlength=count)
    spans = (last - first + 1).astype(np.intp)
    usable = usable & (lengths >= (1 - _MOST_ABSENT) * spans)
    spans *= usable
    starts, total = spans.cumsum() - spans, int(spans.sum())
    flat, filled = np.full(total + 1, np.nan), np.zeros(total + 1, dtype=bool)
    offsets = starts - first
    for part in _slices(len(rows.series)):
        series = rows.series[part]
        places = offsets[series] + positions[rows.time_codes[part]]
        if not usable.all():
            places[~usable[series]] = total
        flat[places], filled[places] = rows.values[part], True
    flat[total] = np.nan
    if filled[:total].sum() < lengths[usable].sum():
        # Repeated times overwrote one another.
        usable[usable] = np.add.reduceat(filled[:total], starts[usable]) == lengths[usable]
    return flat, starts, spans, usable


def _skips_a_phase(rows: Rows, grid: Grid, spans: Array) -> Array:
    """Find the series that never have some weekday or hour, and so may have their own calendar.

    On the common grid they would get gaps, and so a result that depends on the other series.
    """
    is_daily = grid.periods[0] <= 7 and grid.periods[1] > 200
    skips = np.zeros(len(spans), dtype=bool)
    for cycle in map(round, grid.periods[: 1 if is_daily else 2]):
        if cycle * len(spans) <= 4 * len(rows.values):
            seen, phases = np.zeros((len(spans), cycle), dtype=bool), grid.positions % cycle
            for part in _slices(len(rows.series)):
                seen[rows.series[part], phases[rows.time_codes[part]]] = True
            skips |= seen.sum(axis=1) < np.minimum(cycle, spans)
    return skips


def _gather(flat: Array, members: Array, starts: Array, spans: Array, grid: Grid) -> list[Piece]:
    starts, spans = starts[members], spans[members]
    steps = np.arange(spans.max())
    places = np.where(steps < spans[:, None], starts[:, None] + steps, -1)
    return [_piece(members, flat[places], grid)]


def _piece(members: Array, values: Array, grid: Grid) -> Piece:
    return Piece(members, values, grid.periods, notes=(NIGHTS_CLOSED,) * grid.closes_nights)


def _on_own_grid(rows: Rows, places: Array, common: Grid | None) -> list[Piece]:
    """Place series that have the same times, a row of `places` each."""
    members = rows.series[places[:, 0]]
    codes = rows.time_codes[places[0]]
    times = without_clock_changes(rows.times[codes])
    if not times.is_unique:
        repeated = times[times.duplicated()][0]
        reason = (
            f"The series has repeated times, as {repeated}; aggregate them. For a back-test, "
            "keep its ids and times in columns, and name its cutoff_col."
        )
    elif (grid := _grid_of(times, codes, common)) is None:
        reason = "The times are uneven or mostly absent; put the series on a regular grid."
    else:
        placed = np.full((len(places), grid.positions[-1] + 1), np.nan)
        placed[:, grid.positions] = rows.values[places]
        return [_piece(members, placed, grid)]
    return [Piece(members, ValueError(reason))]


def _grid_of(times: pd.Index, codes: Array, common: Grid | None) -> Grid | None:
    """Return a series' grid. That of a diary is the panel's, however many times it has missed."""
    own = regular_grid(times)
    if common is None or not common.closes_nights:
        return own
    shared = common._replace(positions=common.positions[codes] - common.positions[codes[0]])
    # Hours of its own, or a longer step, would account for most of what the series lacks.
    has_own_calendar = own is not None and own.absent < shared.absent / 2
    return own if has_own_calendar or len(times) < LEAST_FILLED * shared.positions[-1] else shared
