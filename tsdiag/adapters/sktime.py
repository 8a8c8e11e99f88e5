"""sktime's forecasters, by the fitted model inside them."""

from collections.abc import Callable
from typing import Any

from tsdiag.adapters.seasonal_means import with_seasonal_means
from tsdiag.data.record import Record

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
            "or a dict of them to test_panel."
        )
    steps = [step for _, step in own.get("steps_") or ()]
    if steps and hasattr(type(forecaster), "forecaster_"):
        inner = forecaster.forecaster_
        # Only a pipeline on the target transforms it, and only before the forecaster.
        before = [step for _, step in getattr(forecaster, "transformers_pre_", ())]
    else:
        inner = next((own[key] for key in _INSIDE if own.get(key) is not None), None)
        before = [own.get("deseasonalizer_")]
    if inner is None:
        return None
    record = adapt_inner(inner)
    for step in before:
        if hasattr(step, "seasonal_") and getattr(step, "is_seasonal_", True):
            record = with_seasonal_means(record, step.sp)
    return record
