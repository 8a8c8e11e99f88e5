"""Reads the long frame of a diary study, or one series with regressors or uneven times."""

import numbers
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.core.inputs.dates.grid import regular_grid, without_clock_changes
from tsdiag.core.inputs.dates.times import read_times
from tsdiag.core.inputs.frames import as_pandas
from tsdiag.core.inputs.table import read_table
from tsdiag.core.inputs.values import as_float_array
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array
from tsdiag.workflows.ar1.sequences import Sequences
from tsdiag.workflows.panel.layout import LongColumns, as_long
from tsdiag.workflows.panel.long import read_ids, read_rows

_NIGHTS = Code.NIGHTS(
    "The first value of each day is taken to follow the last of the day before. To keep days "
    "apart, pass block_col."
)
_CLOCK = r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?"
_LEAST_SINGLE_STEPS = 0.2  # their share, below which the smallest step is taken for an accident
_REACH = 10  # the factor by which the median step may differ from `spacing`


class Layout(NamedTuple):
    """The arguments of `estimate_ar1` that say what the columns and the times mean."""

    exog: Any
    id_col: Any
    time_col: Any
    value_col: Any
    block_col: Any
    spacing: Any

    @property
    def options(self) -> list[str]:
        """Those given that only the likelihood on a grid can take."""
        return [
            name for name in ("exog", "block_col", "spacing") if getattr(self, name) is not None
        ]


class Study(NamedTuple):
    table: Array  # a series in each row
    sequences: Sequences | None  # None if the table says it all
    names: list[Any]
    notes: Notes


def read_study(y: Any, layout: Layout) -> Study:
    y = as_pandas(y)
    is_named = any(name is not None for name in layout[1:])
    has_named_exog = isinstance(y, pd.DataFrame) and _are_columns(layout.exog, y)
    if not (is_named or has_named_exog) and isinstance(y, pd.Series | pd.DataFrame):
        frame, columns = as_long(y, None, None, None)
        if columns is not None:
            ids, time, value = columns
            return _read_long(frame, layout._replace(id_col=ids, time_col=time, value_col=value))
    return _read_long(_as_frame(y), layout) if is_named or has_named_exog else _read_wide(y, layout)


def _read_wide(y: Any, layout: Layout) -> Study:
    read = read_table(y, "y")
    table = read.values.reshape(len(read.values), -1).T
    names = list(range(len(table)) if read.columns is None else read.columns)
    names = [read.name or "y"] if len(table) == 1 else names
    if layout.exog is None:
        return Study(table, None, names, read.timeline.notes)
    given = _regressors(layout.exog, len(y), getattr(y, "index", None))[:, read.skipped :]
    places = np.arange(table.shape[1]) if read.timeline.places is None else read.timeline.places
    regressors = np.full((len(given), table.shape[1]), np.nan)
    regressors[:, places] = given[:, : len(places)]
    regressors = _finite(regressors[:, np.nonzero(~np.isnan(table))[1]])
    sequences = Sequences.of_table(table)._replace(regressors=regressors)
    return Study(table, sequences, names, read.timeline.notes)


def _as_frame(y: Any) -> pd.DataFrame:
    if isinstance(y, pd.Series):
        return y.to_frame("y" if y.name is None else y.name)
    if not isinstance(y, pd.DataFrame):
        raise TypeError(
            "id_col, time_col, value_col, block_col and spacing need a DataFrame, or a Series with "
            f"its times in the index; got {type(y).__name__}."
        )
    return y


def _listed(names: Any) -> list[Any]:
    return [] if names is None else list(names) if isinstance(names, list | tuple) else [names]


def _are_columns(exog: Any, frame: pd.DataFrame) -> bool:
    """Tell names from values. A list of labels as long as the frame, as of phases, is values."""
    names = _listed(exog)
    return 0 < len(names) < len(frame) and all(isinstance(name, str) for name in names)


def _read_long(frame: pd.DataFrame, layout: Layout) -> Study:
    index, exog_names = frame.index, _listed(layout.exog) * _are_columns(layout.exog, frame)
    ids, times, blocks = map(_listed, (layout.id_col, layout.time_col, layout.block_col))
    used = [*ids, *times, *blocks, *exog_names]
    frame = frame.reset_index([n for n in frame.index.names if n in used and n not in frame] or [])
    value = _value_column(frame, layout.value_col, used)

    timing, notes = _timing(frame, index, ids, times, layout)
    time = times[0] if len(times) == 1 else " and ".join(map(str, times)) or "the times"
    keys = ids or [f"the id of {value}"]
    own = frame[ids].assign(**({} if ids else {keys[0]: 0}))
    own[time], own[value] = timing, frame[value].array
    rows = read_rows(own, LongColumns(keys, time, value))
    names = list(rows.names) if ids else [value]
    if rows.errors:
        code, reason = next(iter(rows.errors.items()))
        raise ValueError(f"In the series {names[code]!r}: {reason}")

    is_named = own[keys].notna().all(axis=1).to_numpy()
    block_codes = read_ids(frame, blocks)[0][is_named] if blocks else np.zeros(len(rows.values))
    exog = frame[exog_names] if exog_names else layout.exog
    regressors = _regressors(exog, len(frame), None if exog_names else index)[:, is_named]
    # Beeps may be numbered anew in each block, so sort by block before time.
    order = np.lexsort((rows.time_codes, block_codes, rows.series))
    is_first = np.diff(rows.series[order], prepend=-1) != 0
    is_first |= np.diff(block_codes[order], prepend=-1) != 0
    codes = rows.time_codes[order]
    if (is_repeated := ~is_first & (np.diff(codes, prepend=-1) == 0)).any():
        row = is_repeated.argmax()
        raise ValueError(
            f"The series {names[rows.series[order][row]]!r} has repeated times, such as "
            f"{rows.times[codes[row]]}. Drop or average them, or name all the columns of time in "
            "time_col."
        )
    positions, closes_nights = _positions(rows.times, codes, is_first, layout.spacing)
    notes += (_NIGHTS,) * (closes_nights and not blocks)

    seen = ~np.isnan(rows.values[order])
    if (block_codes[order][seen] < 0).any():
        raise ValueError(f"block_col {layout.block_col!r} is missing beside a value. Fill it in.")
    runs, kept = is_first.cumsum()[seen], order[seen]
    steps = np.where(np.diff(runs, prepend=0), np.inf, np.diff(positions[seen], prepend=0))
    observed = rows.series[kept], rows.values[kept], steps, _finite(regressors[:, kept])
    sequences = Sequences(len(rows.names), *observed)
    return Study(sequences.table(), sequences, names, notes)


def _value_column(frame: pd.DataFrame, named: Any, used: list[Any]) -> Any:
    if absent := [name for name in [*used, *_listed(named)] if name not in frame]:
        raise ValueError(f"y has no column {absent[0]!r}; it has {list(frame.columns)[:12]}.")
    others = [name for name in frame if name not in used]
    if isinstance(named, list) or (named is None and len(others) != 1 and "y" not in others):
        raise ValueError(f"value_col must name the one column of values, among {others[:12]}.")
    return named if named is not None else "y" if "y" in others else others[0]


def _timing(
    frame: pd.DataFrame, index: pd.Index, ids: list[Any], times: list[Any], layout: Layout
) -> tuple[Any, Notes]:
    """Return one time for each row. Without a column of times it is the index, or the row order."""
    if len(times) == 1:
        column = _plain(frame[times[0]])
        return (column + pd.Timestamp(0) if column.dtype.kind == "m" else column).array, ()
    if not times:
        if layout.spacing is not None or isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
            return index.get_level_values(-1).array, ()
        return (
            frame.groupby(ids, dropna=False).cumcount().array if ids else np.arange(len(frame))
        ), ()
    parts = frame[times].apply(_plain)
    if parts.isna().any(axis=None):
        raise ValueError(f"The columns {times} have missing times. Fill them in, or drop the rows.")
    first, last = parts.iloc[:, 0], parts.iloc[:, -1]
    if len(times) == 2 and last.dtype.kind == "m":
        days = pd.to_datetime(_counter(first), unit="D")
        return (days + last.to_numpy()).array, ()
    codes, distinct = pd.factorize(pd.MultiIndex.from_frame(parts), sort=True)
    if (dates := read_times(distinct.set_names(times))) is not None and dates.is_unique:
        return dates[codes].array, ()
    counters = [_counter(parts[name]) for name in times]
    combined = np.ravel_multi_index(counters, [counter.max() + 1 for counter in counters])
    return combined, (_NIGHTS,) * (layout.block_col is None)


def _plain(column: pd.Series) -> pd.Series:
    """Return categories as their values, and times of day as the time since midnight."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).infer_objects()
    if column.dtype.kind != "O" or not column.dropna().astype(str).str.fullmatch(_CLOCK).all():
        return column
    text = column.astype(str).str.replace(r"^(\d+:\d+)$", r"\1:00", regex=True)
    return pd.to_timedelta(text.where(column.notna()))


def _counter(column: pd.Series) -> Array:
    """Count days or beeps from 0, so that one which nobody has still takes its place."""
    if (
        column.dtype.kind not in "iuf"
        and (dates := read_times(pd.Index(column), in_order=False)) is not None
    ):
        stamps = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
        return (stamps - stamps.min()).days.to_numpy()
    if column.dtype.kind not in "iuf" or (column % 1).any():
        raise TypeError(
            f"Of several time columns each must count, as day and beep do; {column.name!r} has "
            f"{column.tolist()[0]!r}. Otherwise combine them into one column of times."
        )
    return (column - column.min()).to_numpy(int)


def _positions(times: pd.Index, codes: Array, is_first: Array, spacing: Any) -> tuple[Array, bool]:
    """Return each row's time in steps, and whether nights count as no time."""
    if spacing is None and (grid := regular_grid(without_clock_changes(times))) is not None:
        steps = np.diff(grid.positions[codes])[~is_first[1:]]
        # People who answer at their own hours fill a grid that is finer than the steps of any.
        if not len(steps) or np.mean(steps == 1) >= _LEAST_SINGLE_STEPS:
            return grid.positions[codes], grid.closes_nights
    stamps = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
    is_dated = isinstance(stamps, pd.DatetimeIndex)
    elapsed = (stamps - stamps[0]) / pd.Timedelta(seconds=1) if is_dated else stamps - stamps[0]
    elapsed = np.asarray(elapsed, dtype=float)[codes]
    if not len(steps := np.diff(elapsed)[~is_first[1:]]):
        return elapsed, False
    usual = float(f"{np.median(steps):.2g}")
    advice = repr(f"{max(round(usual / 60), 1)}min") if is_dated else f"{usual:g}"
    if spacing is None:
        multiples = steps / (unit := steps.min())
        if (
            np.abs(multiples - multiples.round()).max() > 1e-6
            or np.mean(multiples < 1.5) < _LEAST_SINGLE_STEPS
        ):
            raise ValueError(
                "The times are uneven, so there is no one step for phi to refer to. Name one, such "
                f"as spacing={advice}."
            )
        return (elapsed / unit).round(6), False
    unit = _check_spacing(spacing, is_dated, advice)
    if not unit / _REACH <= usual <= unit * _REACH:
        raise ValueError(f"spacing={spacing!r} is far from the usual step. Try spacing={advice}.")
    return elapsed / unit, False


def _check_spacing(spacing: Any, is_dated: bool, advice: str) -> float:
    is_number = isinstance(spacing, numbers.Real) and not isinstance(spacing, np.timedelta64)
    wrong = f"spacing must be a positive {'duration' if is_dated else 'number'}, such as {advice}"
    if is_number == is_dated:
        raise TypeError(f"{wrong}, for these times; got {spacing!r}.")
    try:
        unit = float(spacing) if is_number else pd.Timedelta(spacing).total_seconds()
    except ValueError as error:
        raise ValueError(f"{wrong}; got {spacing!r}.") from error
    if not unit > 0:
        raise ValueError(f"{wrong}; got {spacing!r}.")
    return unit


def _regressors(exog: Any, count: int, index: pd.Index | None) -> Array:
    """Return a row for each regressor. Categories, such as phases, become dummies."""
    if exog is None:
        return np.empty((0, count))
    if isinstance(exog, str):
        raise TypeError(f"exog={exog!r} names a column, which needs y to be a DataFrame.")
    frame = pd.DataFrame(exog := as_pandas(exog)).infer_objects()
    if len(frame) != count:
        raise ValueError(f"exog has {len(frame)} rows, but y has {count}. Pass one for each.")
    is_labelled = isinstance(exog, pd.Series | pd.DataFrame) and isinstance(index, pd.Index)
    if is_labelled and frame.index.is_unique and index.isin(frame.index).all():  # type: ignore[union-attr]
        frame = frame.loc[index]
    rows = []
    for name, column in frame.items():
        if column.dtype.kind == "O":
            numeric = pd.to_numeric(column.astype(object), errors="coerce")
            if (
                isinstance(column.dtype, pd.CategoricalDtype)
                or numeric.isna().sum() > column.isna().sum()
            ):
                dummies = pd.get_dummies(column, drop_first=True).to_numpy(float).T
                rows += list(np.where(column.isna(), np.nan, dummies))
                continue
        rows.append(as_float_array(column, f"The exog column {name!r}"))
    return np.reshape(rows, (-1, count))


def _finite(regressors: Array) -> Array:
    if not np.isfinite(regressors).all():
        raise ValueError(
            "exog is missing or infinite beside a value. Fill it in, or drop that value."
        )
    return regressors
