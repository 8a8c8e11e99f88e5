"""The user's regressors, for the search and for a forecast."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import user_rows
from tsdiag.core.inputs.codes import check_codes
from tsdiag.core.inputs.dates.times import read_times
from tsdiag.core.inputs.frames import as_pandas, indexed_by_time, is_time
from tsdiag.core.inputs.table import read_table
from tsdiag.core.inputs.values import as_float_array
from tsdiag.core.typing import Array

_INTEGER_DATES = ("%Y%m", "%G%V", "%Y%m%d", "%Y%m%d%H")  # such as 202001


def past_exog(exog: Any, series: Record) -> tuple[Array, tuple[Any, ...], Array]:
    """Return the regressors over the span of the series, their names, and their rows in `exog`."""
    n, source = len(series.values), series.source
    if exog is None:
        return np.empty((0, n)), (), np.arange(n)
    order, labels, count = None, source.labels, source.rows
    if source.places is not None:
        labels, count = labels[source.places], len(source.places)
    if _is_reordered(getattr(exog, "index", None), labels):
        exog = exog.iloc[order := exog.index.get_indexer(labels)]
    values, names, dates = _read(exog)
    if dates is not None and series.dates is not None:
        rows = dates.get_indexer(series.dates)
        if (absent := (rows < 0) & ~np.isnan(series.values)).any():
            raise ValueError(
                f"exog has no row for {series.dates[absent][0]}, or for {absent.sum()} dates of y "
                "in all. Give it every date of y, in the same kind of index."
            )
    elif len(values) == source.rows:
        rows = source.start + np.arange(n)
    elif len(values) != count:
        raise ValueError(
            f"exog has {len(values)} rows, but y has {count}. Pass one for each value."
        )
    else:
        rows = user_rows(source, source.start + np.arange(n))
    values = values[rows]
    check_codes(values, "exog")
    # What the regressors were when y is missing does not matter.
    values = np.where(np.isnan(series.values)[:, None] & np.isnan(values), 0, values)
    return _finite(values, names, source.start), names, rows if order is None else order[rows]


def on_dates(exog: Any, dates: pd.Index) -> Any:
    """Return the rows of dated regressors that belong to a forecast's dates."""
    dated = isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex)
    if not (dated and isinstance(exog := as_pandas(exog), pd.Series | pd.DataFrame)):
        return exog
    if isinstance(exog, pd.DataFrame) and any(d.kind not in "fiub" for d in exog.dtypes):
        exog = indexed_by_time(exog)
    if (own := _as_dates_like(exog.index, dates)) is None:
        return exog
    exog = exog.set_axis(own)
    if len(absent := dates.difference(exog.index)):
        raise ValueError(
            f"exog has no row for {absent[0]}. The forecast needs {dates[0]} to {dates[-1]}."
        )
    return exog.loc[dates]


def _as_dates_like(index: pd.Index, dates: pd.Index) -> pd.Index | None:
    """Read an index as dates of the same type as `dates`, which settle an ambiguous format."""
    if index.dtype.kind in "iuf":
        coded = {int(d.strftime(layout)): d for layout in _INTEGER_DATES for d in dates[::-1]}
        return pd.Index(index.map(coded)) if index.isin(list(coded)).all() else None
    with warnings.catch_warnings(action="ignore"):
        own = read_times(index, in_order=False)
    if isinstance(own, pd.DatetimeIndex) and isinstance(dates, pd.PeriodIndex):
        return own.to_period(dates.freq)
    if isinstance(own, pd.PeriodIndex) and isinstance(dates, pd.DatetimeIndex):
        return own.map(dict(zip(dates.to_period(own.freq), dates, strict=True)))
    if isinstance(own, pd.DatetimeIndex) and not own.isin(dates).any():
        # Of one or two dates, the day and the month may have been read the other way round.
        swapped = pd.to_datetime(own.strftime("%Y-%d-%m %H:%M"), format="ISO8601", errors="coerce")
        return swapped if index.dtype.kind != "M" and swapped.isin(dates).all() else own
    return own


def _is_reordered(index: Any, labels: pd.Index | None) -> bool:
    if not isinstance(index, pd.Index) or labels is None or len(index) != len(labels):
        return False
    if (index.dtype.kind == "M") != (labels.dtype.kind == "M"):
        return False
    return index.is_unique and not index.equals(labels) and bool(labels.isin(index).all())


def future_exog(exog: Any, names: tuple[Any, ...], kept: tuple[int, ...], steps: int) -> Array:
    """Return a row for each of the `kept` among `names`. The user may leave the others out."""
    own = tuple(names[i] for i in kept)
    if own != names:
        with suppress(ValueError):
            return _future(exog, own, steps)
    return _future(exog, names, steps)[list(kept)]


def _future(exog: Any, names: tuple[Any, ...], steps: int) -> Array:
    if exog is None and not names:
        return np.empty((0, steps))
    ahead = f"exog for the {steps} steps ahead"
    if exog is None:
        raise ValueError(f"The model has the regressors {list(names)}, so it needs {ahead}.")
    if not names:
        raise ValueError(f"The model has no regressors of yours, so it takes no {ahead}.")
    exog = as_pandas(exog)
    if steps == 1 and isinstance(exog, pd.Series) and set(map(str, names)) <= set(exog.index):
        exog = exog.to_frame().T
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
    exog = as_pandas(exog)
    # A numeric column that counts time is a trend regressor, so hide its name from read_table.
    if isinstance(exog, pd.DataFrame) and all(dtype.kind in "fiub" for dtype in exog.dtypes):
        names = tuple(exog.columns)
        table = read_table(exog.set_axis(pd.RangeIndex(len(names)), axis=1), "exog")
    else:
        _refuse_categories(exog)
        table = read_table(exog, "exog")
        count = table.values.size // len(table.values)
        unnamed = (table.name,) if table.name else range(count)
        names = tuple(unnamed if table.columns is None else table.columns)
    values, dates = table.values.reshape(len(table.values), -1), table.timeline.dates
    if (given := table.timeline.places) is None:
        return values, names, dates
    return values[given], names, None if dates is None else dates[given]


def _refuse_categories(exog: Any) -> None:
    frame = exog.to_frame() if isinstance(exog, pd.Series) else exog
    for name, column in frame.items() if isinstance(frame, pd.DataFrame) else ():
        words = column.dropna().head(100).astype(str).str.contains(r"^\D+$")
        if column.dtype.kind == "O" and words.all() and not is_time(column):
            if set(column.dropna().astype(str)) <= {"True", "False"}:
                continue
            raise TypeError(
                f"The exog column {name!r} holds categories. Turn it into numbers with "
                "pandas.get_dummies(..., drop_first=True)."
            )


def _finite(values: Array, names: tuple[Any, ...], first: int) -> Array:
    if not (finite := np.isfinite(values)).all():
        row, column = np.argwhere(~finite)[0]
        raise ValueError(
            f"exog has {values[row, column]} in row {row + first} of the column {names[column]!r}. "
            "Fill it in, or set y to NaN there."
        )
    return np.ascontiguousarray(values.T)
