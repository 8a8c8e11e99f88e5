"""From a fitted model of any supported family, or an array, to a `Record`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.discrete.discrete_model import (
    CountResults,
    LogitResults,
    NegativeBinomialPResults,
    NegativeBinomialResults,
    PoissonResults,
    ProbitResults,
)
from statsmodels.gam.generalized_additive_model import GLMGamResults
from statsmodels.genmod.generalized_estimating_equations import GEEResults
from statsmodels.genmod.generalized_linear_model import GLMResults, GLMResultsWrapper
from statsmodels.regression.linear_model import RegressionResults, RegressionResultsWrapper
from statsmodels.regression.mixed_linear_model import MixedLMResults, MixedLMResultsWrapper
from statsmodels.regression.quantile_regression import QuantRegResults
from statsmodels.regression.recursive_ls import RecursiveLSResults
from statsmodels.robust.robust_linear_model import RLMResults, RLMResultsWrapper
from statsmodels.sandbox.regression.gmm import IVRegressionResults
from statsmodels.tsa.ar_model import AutoRegResults, AutoRegResultsWrapper
from statsmodels.tsa.ardl.model import ARDLResultsWrapper, UECMResultsWrapper
from statsmodels.tsa.exponential_smoothing.ets import ETSResults, ETSResultsWrapper
from statsmodels.tsa.forecasting.stl import STLForecastResults
from statsmodels.tsa.forecasting.theta import ThetaModelResults
from statsmodels.tsa.holtwinters.results import HoltWintersResults, HoltWintersResultsWrapper
from statsmodels.tsa.regime_switching.markov_regression import (
    MarkovRegressionResults,
    MarkovRegressionResultsWrapper,
)
from statsmodels.tsa.seasonal import DecomposeResult
from statsmodels.tsa.statespace.exponential_smoothing import ExponentialSmoothingResults
from statsmodels.tsa.statespace.mlemodel import MLEResults, MLEResultsWrapper
from statsmodels.tsa.statespace.sarimax import SARIMAXResults
from statsmodels.tsa.statespace.structural import UnobservedComponentsResults
from statsmodels.tsa.statespace.varmax import VARMAXResults
from statsmodels.tsa.vector_ar.var_model import VARResults, VARResultsWrapper
from statsmodels.tsa.vector_ar.vecm import VECMResults

from tsdiag.adapters import (
    arch,
    autoreg,
    decomposition,
    generalised,
    grouped,
    instruments,
    learners,
    markov,
    membership,
    prophet,
    quantile,
    recursive,
    regression,
    sarimax,
    sktime,
    smoothing,
    statespace,
    statsforecast,
    stl,
    theta,
    vector,
)
from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.routes import route_for
from tsdiag.adapters.wrapped import with_index
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.residuals import Residuals, record_behind
from tsdiag.core.fit.start_up import with_start_up_note
from tsdiag.core.typing import Period

_ARRAYS, _FITS = (np.ndarray, pd.Series, list, tuple), (ResultsWrapper, Residuals, DecomposeResult)
_DISCRETE = (
    PoissonResults,
    NegativeBinomialPResults,
    NegativeBinomialResults,
    LogitResults,
    ProbitResults,
    CountResults,  # as a geometric NegativeBinomial gives
)
# The results class, its adapter and any wrappers. Subclasses come before their bases.
_STATSMODELS: tuple[tuple[Any, ...], ...] = (
    (SARIMAXResults, sarimax.adapt),
    (UnobservedComponentsResults, statespace.adapt_components),
    (VARMAXResults, vector.adapt_varmax),
    (ExponentialSmoothingResults, smoothing.adapt_state_space),
    (RecursiveLSResults, recursive.adapt),
    (MLEResults, statespace.adapt_other, MLEResultsWrapper),
    (AutoRegResults, autoreg.adapt, AutoRegResultsWrapper, ARDLResultsWrapper, UECMResultsWrapper),
    (ETSResults, smoothing.adapt_ets, ETSResultsWrapper),
    (HoltWintersResults, smoothing.adapt_holt_winters, HoltWintersResultsWrapper),
    (VARResults, vector.adapt_var, VARResultsWrapper),
    (VECMResults, vector.adapt_vecm),
    (GEEResults, grouped.adapt_gee),
    (GLMGamResults, generalised.adapt_gam),
    (GLMResults, generalised.adapt_glm, GLMResultsWrapper),
    (RLMResults, generalised.adapt_rlm, RLMResultsWrapper),
    (MarkovRegressionResults, markov.adapt, MarkovRegressionResultsWrapper),
    (IVRegressionResults, instruments.adapt),
    (QuantRegResults, quantile.adapt),
    (RegressionResults, regression.adapt, RegressionResultsWrapper),
    (MixedLMResults, grouped.adapt_mixed, MixedLMResultsWrapper),
    *((results, generalised.adapt_discrete) for results in _DISCRETE),
)
# The subclasses in statsmodels that their base's adapter suits, each with its measured size. Any
# other is refused, as it may share only the layout of its base.
_AS_THEIR_BASE = {
    *("ARDLResults", "ARIMAResults", "DynamicFactorResults", "DynamicFactorMQResults"),
    *("MarkovAutoregressionResults", "OLSResults", "SVARResults", "TheilRegressionResults"),
    "UECMResults",
}


def attach(method: Callable[..., Any]) -> None:
    """Add `method` to every supported results class.

    Wrappers get it because only they hold some of the optimiser's output, and inner classes so
    that ``dir`` lists it. As a class attribute it stays out of pickles.
    """
    classes = [cls for inner, _, *wrappers in _STATSMODELS for cls in (inner, *wrappers)]
    for cls in (*classes, DecomposeResult, STLForecastResults, ThetaModelResults):
        setattr(cls, method.__name__, method)


def to_residuals(data: Any, model_df: int | None = None, period: Period = None) -> Record:
    """Return the residuals to test, with the caller's `model_df` and `period` applied."""
    if is_plain(data):
        record = with_start_up_note(Record.read(data))
    elif type(data) is Record:
        record = data
    elif issubclass(type(data), Residuals):
        record = record_behind(data)
    else:
        record = _from_model(data)
    return record.overridden(model_df, period)


def is_plain(data: Any) -> bool:
    """Tell whether `data` is array-like and not a model, without importing any model library."""
    # A failed isinstance asks a wrapper for its __class__, which statsmodels answers slowly.
    if issubclass(kind := type(data), _FITS):
        return False
    if issubclass(kind, _ARRAYS):
        return kind is not Record
    return hasattr(kind, "__array__") or not any(
        hasattr(kind, attribute) for attribute in ("fit", "summary", "forecast")
    )


def _from_model(model: Any) -> Record:
    inner = model
    if isinstance(model, ResultsWrapper):
        inner = model._results  # noqa: SLF001 - statsmodels has no other way to unwrap
    for cls, adapt, *_ in _STATSMODELS:
        if isinstance(inner, cls):
            if not _is_known_subclass(type(inner), cls):
                raise _unsupported(inner, may_be_unfitted=False)
            fit = Fit.of(model, inner)
            members = membership.of_covariance(inner)
            return adapt(fit) if members is None else grouped.adapt_clustered(fit, members, adapt)
    if isinstance(model, STLForecastResults):
        return stl.adapt(model, _from_model(model.model_result))
    if isinstance(model, ThetaModelResults):
        return theta.adapt(model)
    if isinstance(model, DecomposeResult):
        return decomposition.adapt(model)
    packages, record = _packages(model), None
    if "pmdarima" in packages and (fitted := _inside_pmdarima(model)) is not None:
        record = _from_model(fitted)
        record = record.with_source(terms=None) if len(getattr(model, "steps_", ())) > 1 else record
    elif "sktime" in packages:
        record = sktime.adapt(model, _from_model)
    elif "statsforecast" in packages:
        record = statsforecast.adapt(model, _from_model)
    elif "prophet" in packages:
        record = prophet.adapt(model)
    elif "darts" in packages and (fitted := learners.inside_darts(model)) is not None:
        record = with_index(_from_model(fitted), model.training_series.time_index)
    elif "arch" in packages and hasattr(type(model), "std_resid"):
        record = arch.adapt(model)
    if record is None:
        raise _unsupported(inner, may_be_unfitted=True)
    return record


def _is_known_subclass(kind: type, base: type) -> bool:
    """A user's own subclass counts as the nearest class of statsmodels."""
    if kind.__module__.startswith("statsmodels."):
        return kind is base or kind.__name__ in _AS_THEIR_BASE
    return _is_known_subclass(next(c for c in kind.__mro__[1:] if issubclass(c, base)), base)


def _packages(model: Any) -> set[str]:
    return {cls.__module__.partition(".")[0] for cls in type(model).__mro__}


def statsmodels_fit(model: Any) -> Any:
    """Return the statsmodels results that a supported model is or wraps; None if it has none."""
    packages = _packages(model)
    if "pmdarima" in packages:
        return _inside_pmdarima(model)
    if "sktime" in packages:
        return statsmodels_fit(sktime.inside(model)[0])
    if "darts" in packages:
        return statsmodels_fit(learners.inside_darts(model))
    return model if "statsmodels" in packages else None


def _unsupported(model: Any, may_be_unfitted: bool) -> TypeError:
    name, problem = type(model).__name__, "which is not a supported kind of fit."
    if may_be_unfitted and hasattr(type(model), "fit"):
        problem = "not fitted or not of a supported family. Pass the results of its .fit()."
    if route := route_for(model) or learners.back_test_for(_packages(model)):
        return TypeError(f"data is a {name}, which is not a supported kind of fit. {route}")
    return TypeError(
        f"data is a {name}, {problem} For any other model, pass its one-step residuals without "
        "those of the start-up, which are far too large in a differenced model and would hide all "
        "autocorrelation: test_autocorr(resid[d + D * period:], model_df=p + q + P + Q). With the "
        "coefficients, tsdiag.Residuals(resid[d + D * period:], ar=..., ma=...) is more accurate."
    )


def _inside_pmdarima(model: Any) -> Any:
    """Return the statsmodels results inside a Pipeline, an AutoARIMA or an ARIMA."""
    if hasattr(model, "steps_"):
        model = model.steps_[-1][1]
    return getattr(getattr(model, "model_", model), "arima_res_", None)
