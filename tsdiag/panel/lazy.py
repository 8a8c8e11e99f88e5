"""Panels in a Dask DataFrame. Only its methods are used, so Dask is never imported."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.panel import sources
from tsdiag.panel.runner import Settings, adjusted, run_panel


def lazy_panel(
    data: Any, columns: sources.LongColumns, settings: Settings, adjust: str | None
) -> Any:
    """Gather each series in one partition, test the partitions, and adjust across them all."""
    ids = data.dtypes[columns.id]
    ids = object if isinstance(ids, pd.CategoricalDtype) else ids
    numbers = {"lags": int, "nobs": int} | dict.fromkeys(
        ["statistic", "df", "pvalue", "pvalue_adjusted"], float
    )
    dtypes = {"series": ids, "test": object, **numbers, "method": object, "error": object}
    meta = pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in dtypes.items()})
    gathered = data[list(columns)].shuffle(on=columns.id, ignore_index=True)
    # Wrapped in a partial, the settings are not searched for Dask collections and rebuilt.
    tested = gathered.map_partitions(
        partial(_partition, columns=columns, settings=settings, empty=meta), meta=meta
    )
    return tested.repartition(npartitions=1).map_partitions(_sorted_and_adjusted, adjust, meta=meta)


def _partition(
    part: pd.DataFrame, columns: sources.LongColumns, settings: Settings, empty: pd.DataFrame
) -> pd.DataFrame:
    if part.empty:
        return empty
    return run_panel(sources.from_long(part, columns), settings).astype(
        {"series": empty.series.dtype}
    )


def _sorted_and_adjusted(frame: pd.DataFrame, adjust: str | None) -> pd.DataFrame:
    order = np.argsort(pd.factorize(frame.series, sort=True)[0], kind="stable")
    return adjusted(frame.take(order).reset_index(drop=True), adjust)
