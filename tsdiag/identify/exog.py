"""The user's regressors, for the search and for a forecast."""

from typing import Any

import numpy as np
import pandas as pd

from tsdiag._typing import Array
from tsdiag.data.frames import from_polars
from tsdiag.data.record import Record
from tsdiag.data.table import read_table
from tsdiag.data.values import as_float_array


def past_exog(exog: Any, series: Record) -> tuple[Array, tuple[Any, ...]]:
    """Return a row for each regressor over the span of the series, and their names."""
    n, source = len(series.values), series.source
    if exog is None:
        return np.empty((0, n)), ()
    values, names, dates = _read(exog)
    if dates is not None and series.dates is not None:
        rows = dates.get_indexer(series.dates)
        if (absent := (rows < 0) & ~np.isnan(series.values)).any():
            raise ValueError(
                f"exog has no row for {series.dates[absent][0]}, or for {absent.sum()} dates of y "
                "in all. Give it every date of y, in the same kind of index."
            )
        values = values[rows]
    elif len(values) != source.rows:
        raise ValueError(
            f"exog has {len(values)} rows, but y has {source.rows}. Pass one for each value."
        )
    else:
        values = values[source.start : source.start + n]
    # What the regressors were when y is missing does not matter.
    values = np.where(np.isnan(series.values)[:, None] & np.isnan(values), 0, values)
    return _finite(values, names, source.start), names


def on_dates(exog: Any, dates: pd.Index) -> Any:
    """Return the rows of dated regressors that belong to a forecast's dates."""
    dated = isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex)
    if not (dated and isinstance(getattr(exog, "index", None), type(dates))):
        return exog
    if len(absent := dates.difference(exog.index)):
        raise ValueError(
            f"exog has no row for {absent[0]}. The forecast needs {dates[0]} to {dates[-1]}."
        )
    return exog.loc[dates]


def future_exog(exog: Any, names: tuple[Any, ...], steps: int) -> Array:
    """Return a row for each of the regressors `names`, over the steps ahead."""
    if exog is None and not names:
        return np.empty((0, steps))
    if exog is None or not names:
        has = (
            f"the regressors {list(names)}, so it needs"
            if names
            else "no regressors of yours, so it takes no"
        )
        raise ValueError(f"The model has {has} exog for the {steps} steps ahead.")
    exog = from_polars(exog)
    if isinstance(exog, pd.DataFrame) and set(names) <= set(exog.columns):
        exog = exog[list(names)]
    elif isinstance(exog, pd.DataFrame) and all(isinstance(name, str) for name in names):
        raise ValueError(f"exog needs the columns {list(names)}; it has {list(exog.columns)}.")
    values = as_float_array(exog, "exog")
    if values.ndim == 1 and values.size == steps * len(names) and 1 in (steps, len(names)):
        values = values.reshape(steps, -1)
    if values.shape != (steps, len(names)):
        raise ValueError(
            f"exog must have {steps} rows and {len(names)} columns; got {values.shape}."
        )
    return _finite(values, names, 0)


def _read(exog: Any) -> tuple[Array, tuple[Any, ...], pd.Index | None]:
    exog = from_polars(exog)
    # Here a column that counts time is a trend, so only dates are taken for the times.
    if isinstance(exog, pd.DataFrame) and all(dtype.kind in "fiub" for dtype in exog.dtypes):
        names = tuple(exog.columns)
        table = read_table(exog.set_axis(pd.RangeIndex(len(names)), axis=1), "exog")
    else:
        table = read_table(exog, "exog")
        count = table.values.size // len(table.values)
        unnamed = (table.name,) if table.name else range(count)
        names = tuple(unnamed if table.columns is None else table.columns)
    return table.values.reshape(len(table.values), -1), names, table.timeline.dates


def _finite(values: Array, names: tuple[Any, ...], first: int) -> Array:
    if not (finite := np.isfinite(values)).all():
        row, column = np.argwhere(~finite)[0]
        raise ValueError(
            f"exog has {values[row, column]} in row {row + first} of the column {names[column]!r}. "
            "Fill it in, or set y to NaN there."
        )
    return np.ascontiguousarray(values.T)
