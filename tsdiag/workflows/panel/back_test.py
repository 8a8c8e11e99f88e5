"""Back-tests: frames with a row for each series, cutoff and time, and a column for each model."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.core.fit.overlap import fewest_errors
from tsdiag.core.inputs.codes import CODES, check_codes
from tsdiag.core.inputs.values import as_float_array
from tsdiag.core.typing import Array
from tsdiag.workflows.panel.forecasts import candidate_models, forecasts_among
from tsdiag.workflows.panel.layout import LongColumns, long_columns
from tsdiag.workflows.panel.long import read_ids
from tsdiag.workflows.panel.sources import Piece, Source, Task, chunks
from tsdiag.workflows.panel.windows import windows

_MOST_SUSPECTS = 100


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
    others = [name for name in names if name not in (*columns.all, cutoff)]
    return BackTest(columns, cutoff, candidate_models(others))


def from_back_test(data: pd.DataFrame, layout: BackTest) -> Source:
    """Return the errors by cutoff, for each series, model and horizon."""
    if data.empty:
        raise ValueError("data is empty; pass a frame with a row for each cutoff and time.")
    ids, time, value = layout.columns
    series, names = read_ids(data, ids) if ids else (np.zeros(len(data), int), pd.Index([value]))
    horizons, places, overlaps = windows(data[time], data[layout.cutoff], series)
    actual = as_float_array(data[value], f"The column {value!r}")
    models, forecasts = forecasts_among(data[layout.models], actual)
    if not (count := len(models)):
        raise ValueError(
            f"data has the column {layout.cutoff!r} of a back-test, but no numeric column of "
            f"forecasts. If {value!r} holds the errors, drop {layout.cutoff!r}."
        )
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
    index = pd.Index([(s, models[m], h) for s, m, h in labels], tupleize_cols=False)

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
            tasks.append(partial(load, part, *map(int, kind)))
    return Source(index, tasks)


def _check_codes(columns: Array, series: Array, names: pd.Index) -> None:
    """Warn of the first series with a code for missing values, which its errors would not show."""
    suspects = np.unique(series[np.isin(columns, list(CODES)).any(axis=1)])
    for code in suspects[:_MOST_SUSPECTS]:
        if check_codes(columns[series == code], f"The series {names[code]!r}"):
            return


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
