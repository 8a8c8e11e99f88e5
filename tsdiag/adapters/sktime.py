"""sktime's forecasters, by the fitted model inside them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tsdiag._notes import Code
from tsdiag.adapters.seasonal_means import with_seasonal_means
from tsdiag.fit.record import Record
from tsdiag.inputs.dates.timeline import timeline_of

_INSIDE = ("best_forecaster_", "_fitted_forecaster", "_forecaster")


def adapt(forecaster: Any, adapt_inner: Callable[[Any], Record]) -> Record | None:
    """Return the residuals of the wrapped model, or None if it is of no known family."""
    name = type(forecaster).__name__
    if not getattr(forecaster, "is_fitted", True):
        raise TypeError(f"data is an sktime {name} that is not fitted. Call its .fit(y) first.")
    own = vars(forecaster)
    if own.get("_is_vectorized"):
        raise ValueError(
            f"data is an sktime {name} fitted to several series. Pass one of its .forecasters_, "
            "or the forecaster itself to test_panel."
        )
    inner, before = inside(forecaster)
    if inner is None:
        return None
    record = _with_index(adapt_inner(inner), own.get("_cur_y", own.get("_y")))
    record = record.with_source(terms=None) if before else record
    for step in before:
        if getattr(step, "na_handling", None) == "fill_zero":
            record = _without_zeros(record, int(np.sum(step.lags)))
    for step in before:
        if hasattr(step, "seasonal_") and getattr(step, "is_seasonal_", True):
            record = with_seasonal_means(record, step.sp)
    return _with_note_if_stale(record, forecaster.cutoff[-1])


def inside(forecaster: Any) -> tuple[Any, list[Any]]:
    """Return the wrapped model or None, and the transformers that its series went through."""
    own = vars(forecaster)
    if (
        own.get("steps_") and hasattr(type(forecaster), "forecaster_")
    ) or "selected_forecaster" in own:
        # Only a pipeline on the target transforms it, and only before the forecaster.
        before = [step for _, step in getattr(forecaster, "transformers_pre_", ())]
        return forecaster.forecaster_, before
    inner = next((own[key] for key in _INSIDE if own.get(key) is not None), None)
    return inner, [step for step in [own.get("deseasonalizer_")] if step is not None]


def _with_index(record: Record, y: Any) -> Record:
    """Restore the index of `y`, if the wrapped model was given only an array."""
    source = record.source
    if source.labels is not None or source.data is None or np.shape(y)[:1] != source.data.shape[:1]:
        return record
    if not isinstance(index := getattr(y, "index", None), pd.Index):
        return record
    dates = timeline_of(index, fitted=True).dates
    dates = None if dates is None else dates[source.start :][: len(record.values)]
    return record._replace(source=source._replace(labels=index), dates=dates)


def _without_zeros(record: Record, count: int) -> Record:
    note = Code.START_UP(
        f"The Differencer put {count} zeros before the differences. Their residuals are dropped, "
        "but they bias the estimates: give it na_handling='drop_na'."
    )
    keep, source = slice(count, None), record.source
    values = record.values[keep]
    rest = Record.read(
        values,
        record.estimation.at(keep, ~np.isnan(values)),
        record.description,
        source._replace(start=source.start + count, dropped=source.dropped + count),
        notes=(*record.fit_notes, note),
        model_df=record.model_df,
        period=record.period,
        name=record.name,
    )
    dates = None if record.dates is None else record.dates[keep][-len(rest.values) :]
    return rest._replace(dates=dates, calendar=record.calendar, model_periods=record.model_periods)


def _with_note_if_stale(record: Record, cutoff: Any) -> Record:
    """After `update`, most forecasters leave the model inside them as it was."""
    labels = record.source.labels
    comparable = labels is not None and np.asarray(labels[-1]).dtype == np.asarray(cutoff).dtype
    if not (comparable and labels[-1] < cutoff):
        return record
    note = Code.OTHER_DATA(
        f"The forecaster was updated to {cutoff}, but the model inside it ends at {labels[-1]}, "
        "and the later values are not tested. Fit it to the whole series."
    )
    return record if note in record.notes else record._replace(notes=(*record.notes, note))
