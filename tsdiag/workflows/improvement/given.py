"""How the user gave a fit its series and its regressors."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.adapters.accessor import regressor_names
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import Terms
from tsdiag.modeling.export.fitted import Fitted
from tsdiag.modeling.export.given import (
    Given,
    exog_expression,
    for_statsmodels,
    gaps_by_position,
    row_selection,
)
from tsdiag.modeling.start import kept_regressors


class Columns(NamedTuple):
    """The user's regressors: their `labels` in the user's object, and their `names` in the fit."""

    labels: tuple[Any, ...]
    names: tuple[str, ...]


def columns_of(native: Any, terms: Terms) -> Columns:
    count = len(terms.exog)
    if not count or native is None:
        return Columns(tuple(range(count)), tuple(f"x{i + 1}" for i in range(count)))
    exog = native.model.data.orig_exog
    if isinstance(exog, pd.Series | pd.DataFrame):
        labels = tuple(pd.DataFrame(exog).columns[-count:])
        return Columns(labels, tuple(map(str, labels)))
    return Columns(tuple(range(count)), tuple(regressor_names(native.model)[-count:]))


def given_by(native: Any, record: Record, fitted: Fitted, columns: Columns) -> Given:
    terms, data = record.source.terms, fitted.fit.data
    assert terms is not None
    index, rows = _index(native, record, len(terms.y)), data.first + np.arange(len(data.y))
    kept, labels = tuple(np.flatnonzero(kept_regressors(terms))[list(fitted.kept)].tolist()), None
    if index is not None:
        shown = record.source.labels if len(record.source.labels) == len(index) else index
        is_dated = index.dtype.kind in "iufM" or isinstance(index, pd.PeriodIndex)
        labels = for_statsmodels((index if is_dated else shown)[rows[0] : rows[-1] + 1], None)
    count, y = len(terms.y), "pd.Series(np.ravel(y), dtype=float)"
    if index is not None:
        y = "pd.DataFrame(y).iloc[:, 0].astype(float)" if _is_frame(native) else "y.astype(float)"
    is_formula = native is not None and hasattr(native.model, "formula")
    gaps = _reopened(native, index, is_formula)
    return Given(
        labels,
        record.name,
        index is not None,
        pd.RangeIndex(count) if index is None else index,
        data.first,
        columns.labels,
        kept,
        y + gaps + row_selection(rows, count),
        exog_expression(
            range(count), columns.labels, [columns.labels[i] for i in kept], rows, data, gaps
        ),
        native.model if is_formula and kept else None,
    )


def _reopened(native: Any, index: pd.Index | None, is_formula: bool) -> str:
    """Return source that puts back as gaps the incomplete rows that the fit dropped."""
    removed = () if native is None else getattr(native.model.data, "missing_row_idx", ())
    if index is None or not len(removed):
        return ""
    count, own = len(index), getattr(native.model.data.orig_endog, "index", None)
    if own is not None and len(own) < count and index.delete(removed).equals(own):
        if isinstance(index, pd.PeriodIndex):
            return (
                f'.reindex(pd.period_range("{index[0]}", periods={count}, freq="{index.freqstr}"))'
            )
        if isinstance(index, pd.DatetimeIndex) and index.freq:
            zone = f', tz="{index.tz}"' * bool(index.tz)
            start = f'"{index[0].tz_localize(None)}", periods={count}, freq="{index.freqstr}"{zone}'
            return f".reindex(pd.date_range({start}))"
        if index.dtype.kind in "iu":
            return f".reindex(range({index[0]}, {index[0] + count}))"
    return gaps_by_position(count, removed) * is_formula


def _is_frame(native: Any) -> bool:
    return native is not None and isinstance(native.model.data.orig_endog, pd.DataFrame)


def _index(native: Any, record: Record, count: int) -> pd.Index | None:
    """Return the labels of all rows, those that missing="drop" removed included."""
    if native is None or record.source.labels is None:
        return None if record.source.skipped else record.source.labels
    data = native.model.data
    index = getattr(data.orig_endog, "index", record.source.labels)
    if len(index) == count:
        return index
    kept = np.delete(np.arange(count), data.missing_row_idx)
    options: list[pd.Index] = [pd.RangeIndex(count)]
    if index.dtype.kind in "iu" or isinstance(index, pd.PeriodIndex):
        options.insert(0, pd.Index([index[0] - int(kept[0])]).repeat(count) + np.arange(count))
    elif isinstance(index, pd.DatetimeIndex):
        longest = max(
            np.split(np.arange(len(kept)), 1 + np.flatnonzero(np.diff(kept) > 1)), key=len
        )
        if len(longest) > 2 and (freq := pd.DatetimeIndex(index[longest], freq="infer").freq):
            first = pd.date_range(end=index[0], periods=kept[0] + 1, freq=freq)[0]
            options.insert(0, pd.date_range(first, periods=count, freq=freq, name=index.name))
    return options[0] if options[0][kept].equals(index) else options[-1]
