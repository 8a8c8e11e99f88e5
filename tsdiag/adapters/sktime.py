"""sktime's forecasters, by the fitted model inside them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from statsmodels.tsa.seasonal import STL

from tsdiag.adapters.seasonal_means import with_seasonal_means
from tsdiag.adapters.stl import with_stl
from tsdiag.adapters.wrapped import with_index
from tsdiag.core.errors import warn
from tsdiag.core.fit.record import Record
from tsdiag.core.notes import Code

_INSIDE = ("best_forecaster_", "_fitted_forecaster", "_forecaster")
_STL = ("seasonal", "trend", "low_pass", "seasonal_deg", "trend_deg", "low_pass_deg")
# Transformers that estimate nothing about the order of the values.
_POINTWISE = {
    *("BoxCoxTransformer", "CosineTransformer", "Differencer", "ExponentTransformer"),
    *(
        "LogTransformer",
        "ScaledAsinhTransformer",
        "ScaledLogitTransformer",
        "TabularToSeriesAdaptor",
    ),
}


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
    index = getattr(own.get("_cur_y", own.get("_y")), "index", None)
    record, before = with_index(adapt_inner(inner), index), list(_flattened(before))
    record = record.with_source(terms=None) if before else record
    for step in before:
        if getattr(step, "na_handling", None) == "fill_zero":
            record = _without_zeros(record, int(np.sum(step.lags)))
    for step in before:
        record = _with_transformer(record, step)
    for step in before:
        record = _with_differences(record, step) if hasattr(step, "na_handling") else record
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
    # Some keep an unfitted template there, and fit copies of it.
    inner = inner if getattr(inner, "is_fitted", True) else None
    return inner, [step for step in [own.get("deseasonalizer_")] if step is not None]


def _flattened(steps: list[Any]) -> Iterator[Any]:
    """Yield the transformers that act, inside any optional step or inner pipeline."""
    for step in steps:
        if (name := type(step).__name__) == "TransformerPipeline":
            yield from _flattened([inner for _, inner in step.steps_])
        elif name in ("OptionalPassthrough", "MultiplexTransformer"):
            yield from _flattened([step.transformer_])
        elif name != "Id":
            yield step


def _with_transformer(record: Record, step: Any) -> Record:
    """Allow for what a transformer has estimated, or warn if that is not known."""
    names = {cls.__name__ for cls in type(step).__mro__}
    if "Deseasonalizer" in names:
        return (
            with_seasonal_means(record, step.sp) if getattr(step, "is_seasonal_", True) else record
        )
    if "STLTransformer" in names and record.source.data is not None:
        data, settings = np.ravel(step.stl_.observed), {name: getattr(step, name) for name in _STL}
        config = STL(data, step.sp, **settings).config
        return with_stl(record, [config], step.robust, data[-len(record.source.data) :], "STL")
    if "Detrender" in names and (degree := _degree(step.forecaster_)) is not None:
        rows = np.linspace(-1, 1, len(record.values)) ** np.arange(1, degree + 1)[:, None]
        known = record.estimation.regressors
        rows = rows if known is None else np.vstack([known, rows])
        return record._replace(estimation=record.estimation.with_regressors(rows))
    if names & _POINTWISE:
        return record
    note = Code.UNKNOWN_TRANSFORMER(
        f"The pipeline's {type(step).__name__} is not allowed for. If it smooths or filters the "
        "series, it correlates the residuals, and a correct model is rejected too often. Test the "
        "errors of a back-test instead."
    )
    warn(note)
    return record._replace(notes=(*record.notes, note))


def _with_differences(record: Record, step: Any) -> Record:
    """Let the filter start from the user's series, of which the model has seen only differences."""
    numerator = record.source.numerator
    for lag in np.ravel(step.lags):
        numerator = np.convolve(numerator, np.r_[1, np.zeros(lag - 1), -1])
    return record.with_source(numerator=numerator, data=None)


def _degree(trend: Any) -> int | None:
    name = type(trend).__name__
    return (
        getattr(trend, "degree", 1)
        if name in ("PolynomialTrendForecaster", "TrendForecaster")
        else None
    )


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
    return rest._replace(
        all_dates=dates, calendar=record.calendar, model_periods=record.model_periods
    )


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
