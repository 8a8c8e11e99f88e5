"""Panels in a Dask DataFrame."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.panel.combine import combined
from tsdiag.panel.layout import LongColumns, long_columns
from tsdiag.panel.long import from_long
from tsdiag.panel.runner import Part, run_panel
from tsdiag.panel.settings import Settings


def lazy_panel(data: Any, labels: tuple[Any, Any, Any], settings: Settings) -> Any:
    """Gather each series in one partition, test the partitions, and adjust across them all."""
    import dask
    import dask.dataframe as dd

    key = data.index.name
    # Known divisions mean that no id of the index spans two partitions.
    gathered = key is not None and key == (labels[0] or "unique_id") and data.known_divisions
    if key is not None and key not in data.columns:
        data = data.reset_index()
    columns = long_columns(data.columns, *labels)
    data = data[columns.all]
    if not gathered:
        # A shuffle by tasks runs on whichever scheduler computes the result.
        data = data.shuffle(on=columns.ids, ignore_index=True, shuffle_method="tasks")
    meta = _empty_table(data.dtypes[columns.ids[0]] if len(columns.ids) == 1 else object, settings)
    test = dask.delayed(partial(_partition, columns, settings, meta))
    table = combined([test(part) for part in data.to_delayed()], settings, dask.delayed)
    return dd.from_delayed([dask.delayed(partial(_sorted, meta))(table)], meta)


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
    columns: LongColumns, settings: Settings, empty: pd.DataFrame, part: pd.DataFrame
) -> Part:
    return Part(empty, []) if part.empty else run_panel(from_long(part, columns), settings)


def _sorted(empty: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    order = np.argsort(pd.factorize(frame.series, sort=True)[0], kind="stable")
    return frame.take(order).reset_index(drop=True).astype(empty.dtypes.to_dict())
