"""Back-tests: frames with a row for each series, cutoff and time, and a column for each model."""

import re
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag._typing import Array
from tsdiag.fit.overlap import fewest_errors
from tsdiag.inputs.codes import CODES, check_codes
from tsdiag.inputs.dates.grid import regular_grid
from tsdiag.inputs.values import as_float_array
from tsdiag.panel.layout import LongColumns, long_columns
from tsdiag.panel.long import read_ids, read_time_column
from tsdiag.panel.sources import Piece, Source, Task, chunks

# Limits of intervals and quantiles, and what numbers the rows or the folds.
_MOST_SUSPECTS = 100
_NO_FORECAST = re.compile(
    r"(?i).*[-_](lo|hi|q|ql)[-_]?[\d.]+|(.*[-_])?(lower|upper)([-_].*)?|"
    r"index|level_\d|unnamed: \d+|fold|horizon|h|step|window|"
    r"(.*[-_])?(errors?|resid|residuals?)([-_].*)?"
)


class BackTest(NamedTuple):
    """The columns of a back-test. Prophet's has no ids."""

    columns: LongColumns
    cutoff: Any
    models: list[Any]

    @property
    def all(self) -> list[Any]:
        return [*self.columns.all, self.cutoff, *self.models]


def back_test_of(data: Any, labels: tuple[Any, Any, Any], cutoff_col: Any) -> BackTest | None:
    """Return the columns of a pandas or Dask frame that is a back-test, and otherwise None."""
    names, (id_col, time_col, value_col) = getattr(data, "columns", ()), labels
    if cutoff_col is None:
        # A column that is named beside "y" holds errors that the user has computed.
        has_errors = value_col not in (None, "y") and "y" in names
        if (
            has_errors
            or isinstance(time_col, list)
            or not {"cutoff", time_col or "ds"} <= set(names)
        ):
            return None
    elif cutoff_col not in names:
        raise ValueError(f"cutoff_col is {cutoff_col!r}, but data has {list(names)[:12]}.")
    has_ids = id_col is not None or "unique_id" in names
    columns = long_columns(names, id_col if has_ids else [], time_col, value_col)
    cutoff = "cutoff" if cutoff_col is None else cutoff_col
    models = [
        name
        for name, dtype in data.dtypes.items()
        if dtype.kind in "fiu"
        and name not in (*columns.all, cutoff)
        and not _NO_FORECAST.fullmatch(str(name))
    ]
    if not models:
        raise ValueError(
            f"data has the column {cutoff!r} of a back-test, but no numeric column of forecasts. "
            f"If {columns.value!r} holds the errors, drop {cutoff!r}."
        )
    return BackTest(columns, cutoff, models)


def from_back_test(data: pd.DataFrame, layout: BackTest) -> Source:
    """Return the errors by cutoff, for each series, model and horizon."""
    if data.empty:
        raise ValueError("data is empty; pass a frame with a row for each cutoff and time.")
    (ids, _, value), count = layout.columns, len(layout.models)
    series, names = read_ids(data, ids) if ids else (np.zeros(len(data), int), pd.Index([value]))
    horizons, places, overlaps = _windows(data, layout, series)
    actual = as_float_array(data[value], f"The column {value!r}")
    forecasts = as_float_array(data[layout.models], "The forecasts")
    _check_codes(np.column_stack([actual, forecasts]), series, names)
    errors = actual[:, None] - forecasts
    # A track is the forecasts of one series at one horizon.
    keys, tracks = np.unique(
        series * (longest := horizons.max() + 1) + horizons, return_inverse=True
    )
    lengths, reach = np.zeros((2, len(keys)), int)
    np.maximum.at(lengths, tracks, places + 1)
    np.maximum.at(reach, tracks, overlaps + 1)
    starts = lengths.cumsum() - lengths
    flat = np.full((count, lengths.sum()), np.nan)
    flat[:, starts[tracks] + places] = errors.T
    repeated = np.add.reduceat(
        np.bincount(starts[tracks] + places, minlength=lengths.sum()) > 1, starts
    )
    cutoffs = np.add.reduceat(~np.isnan(flat), starts, axis=1)

    model, track = np.divmod(np.arange(count * len(keys)), len(keys))
    order = np.lexsort((track, model, keys[track] // longest))
    model, track = model[order], track[order]
    labels = zip(
        names[keys[track] // longest], model, (keys[track] % longest).tolist(), strict=True
    )
    index = pd.Index([(s, layout.models[m], h) for s, m, h in labels], tupleize_cols=False)

    def load(
        members: Array, length: int, horizon: int, found: int, is_repeated: int
    ) -> list[Piece]:
        if is_repeated or found < fewest_errors(horizon):
            return [Piece(members, ValueError(_refusal(horizon, found, bool(is_repeated))))]
        rows = flat[model[members, None], starts[track[members], None] + np.arange(length)]
        return [Piece(members, rows, horizon=horizon)]

    kinds = np.c_[lengths[track], reach[track], cutoffs[model, track], repeated[track] > 0]
    tasks: list[Task] = []
    for kind, members in pd.DataFrame(kinds).groupby([0, 1, 2, 3]).indices.items():
        for part in chunks(members, kind[0] if kind[1] == 1 else 2**16):
            tasks.append((len(part), partial(load, part, *map(int, kind))))
    return Source(index, tasks)


def _check_codes(columns: Array, series: Array, names: pd.Index) -> None:
    """Warn of the first series with a code for missing values, which its errors would not show."""
    suspects = np.unique(series[np.isin(columns, list(CODES)).any(axis=1)])
    for code in suspects[:_MOST_SUSPECTS]:
        if check_codes(columns[series == code], f"The series {names[code]!r}"):
            return


def _windows(data: pd.DataFrame, layout: BackTest, series: Array) -> tuple[Array, Array, Array]:
    """Return each row's horizon, the place of its cutoff, and the later cutoffs that it spans."""
    both = pd.concat([data[layout.columns.time], data[layout.cutoff]], ignore_index=True)
    codes, distinct = read_time_column(both.rename(layout.columns.time))
    times, cutoffs = np.split(codes, 2)
    if (bad := (series < 0) | (cutoffs < 0) | (times <= cutoffs)).any():
        raise ValueError(
            f"In row {bad.argmax()} of the back-test, an id or a time is missing, or "
            f"{layout.columns.time!r} is not after {layout.cutoff!r}. If data is no back-test, "
            f"drop the column {layout.cutoff!r}."
        )
    offsets = series.astype(np.int64) * len(distinct)
    times, cutoffs = times + offsets, cutoffs + offsets
    targets, origins = np.unique(times), np.unique(cutoffs)
    horizons = targets.searchsorted(times) - targets.searchsorted(cutoffs, "right") + 1
    if grid := regular_grid(distinct):
        horizons += _unlisted(grid.positions, targets, cutoffs)
    own = origins.searchsorted(cutoffs)
    return horizons, own - origins.searchsorted(offsets), origins.searchsorted(times) - own - 1


def _unlisted(positions: Array, targets: Array, cutoffs: Array) -> Array:
    """Count the steps between each cutoff and the first time that its series lists, if later."""
    owners, places = np.divmod(targets, len(positions))
    places, is_next = positions[places], np.diff(owners) == 0
    steps = np.full(owners[-1] + 1, np.inf)
    np.minimum.at(steps, owners[1:][is_next], np.diff(places)[is_next])
    series, own = np.divmod(cutoffs, len(positions))
    ahead = (places[owners.searchsorted(series)] - positions[own]) / steps[series]
    # Months differ in length, so a little over a step is still one.
    return np.maximum(np.ceil(ahead - 1.25), 0).astype(int)


def _refusal(horizon: int, found: int, is_repeated: bool) -> str:
    if is_repeated:
        return "The back-test has several rows for one cutoff and time. Name its ids with id_col."
    overlap = f", as each forecast overlaps the next {horizon - 1}" * (horizon > 1)
    return (
        f"Too few cutoffs, {found}: at least {fewest_errors(horizon)} are needed{overlap}, and "
        "it takes 50 or more to find much. Raise the number of windows."
    )


def with_keys(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Split the tuples in `series` into that column and one for each of the further `keys`."""
    parts = pd.DataFrame(list(table.series), table.index, ["series", *keys])
    return pd.concat([parts, table.drop(columns="series")], axis=1)
