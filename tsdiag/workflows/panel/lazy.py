"""Panels in a Dask DataFrame."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.workflows.panel.back_test import BackTest, from_back_test, with_keys
from tsdiag.workflows.panel.combine import combined
from tsdiag.workflows.panel.forecasts import warn_of_other_columns
from tsdiag.workflows.panel.layout import LongColumns, long_columns
from tsdiag.workflows.panel.long import from_long
from tsdiag.workflows.panel.runner import Part, run_panel
from tsdiag.workflows.panel.settings import Settings


def lazy_panel(
    data: Any, labels: tuple[Any, Any, Any], back_test: BackTest | None, settings: Settings
) -> Any:
    """Gather each series in one partition, test the partitions, and adjust across them all."""
    import dask
    import dask.dataframe as dd

    key = data.index.name
    is_sorted = key is not None and key == (labels[0] or "unique_id") and data.known_divisions
    indexed = data
    if key is not None and key not in data.columns:
        data = data.reset_index()
    columns = back_test.columns if back_test else long_columns(data.columns, *labels)
    if not back_test and labels[2] is None:
        warn_of_other_columns(data, columns)
    data = data[(back_test or columns).all]
    if is_sorted:
        # Optimising may merge partitions, so the divisions are read afterwards.
        indexed = indexed[[name for name in data.columns if name != key]].optimize()
        parts = [dask.delayed(pd.DataFrame.reset_index)(p) for p in indexed.to_delayed(False)]
        parts = _with_whole_series(parts, indexed.divisions, key, dask.delayed)
    elif columns.ids:
        # A shuffle by tasks runs on whichever scheduler computes the result.
        parts = data.shuffle(on=columns.ids, ignore_index=True, shuffle_method="tasks").to_delayed()
    else:
        parts = data.repartition(npartitions=1).to_delayed()
    meta = _empty_table(data.dtypes[columns.ids[0]] if len(columns.ids) == 1 else object, settings)
    test = dask.delayed(partial(_partition, back_test or columns, settings, meta))
    table = combined([test(part) for part in parts], settings, dask.delayed)
    if back_test:
        meta = meta.copy()
        meta.insert(1, "model", pd.Series(dtype="string"))
        meta.insert(2, "horizon", pd.Series(dtype=int))
    return dd.from_delayed([dask.delayed(partial(_sorted, meta))(table)], meta)


def _with_whole_series(parts: list[Any], divisions: Any, key: Any, defer: Any) -> list[Any]:
    """An id that is a division may lie on both sides of it; the later side takes all its rows."""
    whole, last = [], len(parts) - 1
    for i, part in enumerate(parts):
        low, high = divisions[i : i + 2]
        if i == last or low != high:
            earlier = [parts[j] for j in range(i) if divisions[j + 1] == low]
            pieces = [defer(partial(_rows, key, low, True))(other) for other in earlier]
            pieces.append(part if i == last else defer(partial(_rows, key, high, False))(part))
            whole.append(defer(pd.concat)(pieces))
    return whole


def _rows(key: Any, value: Any, is_equal: bool, part: pd.DataFrame) -> pd.DataFrame:
    return part[(part[key] == value) == is_equal]


def _empty_table(ids: Any, settings: Settings) -> pd.DataFrame:
    """Return the result's columns, with a type for each that Parquet can store."""
    if isinstance(ids, pd.CategoricalDtype):
        ids = ids.categories.dtype
    ids = "string" if ids == np.dtype(object) else ids
    dtypes = {"series": ids, "test": "string", "lags": int, "nobs": int}
    dtypes |= dict.fromkeys(["statistic", "df", "pvalue", "pvalue_adjusted"], float)
    dtypes |= dict.fromkeys(settings.text_columns, "string")
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in dtypes.items()})


def _partition(
    columns: LongColumns | BackTest, settings: Settings, empty: pd.DataFrame, part: pd.DataFrame
) -> Part:
    if part.empty:
        return Part(empty, [], [])
    is_long = isinstance(columns, LongColumns)
    read: Any = from_long if is_long else from_back_test
    return run_panel(read(part, columns), settings)


def _sorted(empty: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    if "horizon" in empty:
        frame = with_keys(frame, ["model", "horizon"])
    order = np.argsort(pd.factorize(frame.series, sort=True)[0], kind="stable")
    return frame.take(order).reset_index(drop=True).astype(empty.dtypes.to_dict())
