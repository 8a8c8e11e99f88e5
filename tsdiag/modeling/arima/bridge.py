"""Hands a `Model` to statsmodels' ARIMA, whose start and tolerances assume data of unit scale."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.arima.model import ARIMA

from tsdiag.adapters.convergence import UNCONVERGED, is_at_optimum, reported_failure
from tsdiag.adapters.parameters import Parameters
from tsdiag.core.errors import warn
from tsdiag.core.kernels.filters import inverse_roots
from tsdiag.core.typing import Array
from tsdiag.modeling.arima.model import Model

_INSIDE = 0.999  # the largest inverse root, as statsmodels cannot start on the unit circle
_ILL_SCALED = 1e5  # the ratio of the parameters' units; its square nears the pseudo-inverse's cut
_FLAT = 0.03  # a score of so many standard errors, at unit scale, is not worth a line search


def parameters(model: Model, shrinkage: float | None = None) -> Array:
    """Return the estimates in statsmodels' order and signs; `shrinkage` scales inverse roots."""
    lags, coefs, arma = model.differences.lags, model.gls.coefs.copy(), []
    # Differencing t ** k k times leaves k! times the lags.
    coefs[: model.constant] /= math.factorial(len(lags)) * math.prod(lags)
    for kind, polynomial, _ in model.factors:
        factor = shrinkage or _INSIDE / np.abs(inverse_roots(polynomial)).max(initial=_INSIDE)
        shrunk = polynomial * factor ** np.arange(len(polynomial))
        arma.append(shrunk[1:] * (1 if kind == "MA" else -1))
    return np.concatenate([coefs, *arma, [model.gls.sd * model.gls.sd]])


def scaling(y: Any, sd: float) -> tuple[float, float]:
    """Return the factors for the diffuse prior's variance and for the filter's tolerance."""
    return sd * sd * max(1, np.nanmax(np.abs(y)) / sd / 100), min(sd * sd, 1) ** 2


def _arima(model: Model, y: Any, exog: Any, trend: Any, sd: float) -> ARIMA:
    arima = ARIMA(y, exog, model.order, model.seasonal_order, trend)
    prior, tolerance = scaling(y, sd)
    arima.ssm.initial_variance *= prior
    arima.ssm.tolerance *= tolerance
    arima.initialize_default()
    return arima


def forecast(model: Model, rows: Array) -> tuple[Array, Array]:
    """Return the means and standard errors for the steps that the regressors' `rows` span."""
    regression, sd, count = model.regression, model.gls.sd, len(model.differences.lags)
    # statsmodels' filter is accurate only near unit scale, so it gets the standardised errors.
    errors, start = regression.y - model.slopes[0] @ regression.x, parameters(model, _INSIDE)
    level = np.nanmean(errors) if count else start[: model.constant].sum()
    drift = start[: model.constant and count > 0] / sd
    trend = [0] * count + [1] if len(drift) else "n"
    arima = _arima(model, (errors - level) / sd, None, trend, 1.0)
    results = arima.filter(np.r_[drift, start[len(model.gls.coefs) : -1], 1], cov_type="none")
    ahead = results.get_forecast(rows.shape[1])
    return level + sd * ahead.predicted_mean + model.slopes[0] @ rows, sd * ahead.se_mean


def fit(model: Model, y: Any, exog: Any, trend: Any, names: Sequence[str]) -> Any:
    """Return ARIMA results, starting at the estimates: statsmodels' own start can end worse."""
    sd, start = model.gls.sd, parameters(model)
    arima = _arima(model, y, exog, trend, sd)
    if names:
        arima.data.xnames = list(names)
    if sd * sd < 1e-10:
        warn(
            f"The innovations are of size {sd:.1g}, where statsmodels' filter loses accuracy. "
            "The estimates are right, but use tsdiag's own forecast(), or rescale y."
        )
    # The optimiser's step sizes are fixed, so far from unit scale it would spoil the estimates.
    results = _optimised(arima, start) if _is_near_unit_scale(sd) else arima.smooth(start)
    if is_ill_scaled(model):
        # Its covariance is a pseudo-inverse, which would drop the parameters in small units.
        x = None if exog is None else np.asarray(exog) / np.abs(np.asarray(exog)).max(axis=0)
        plain, units = _arima(model, np.asarray(y) / sd, x, trend, 1), _units(model, exog)
        covariance = plain.filter(np.asarray(results.params) / units).cov_params()
        inner = results._results  # noqa: SLF001 - the wrapper does not pass on what is set
        inner.cov_params_default = np.asarray(covariance) * np.outer(units, units)
    return results


def is_ill_scaled(model: Model) -> bool:
    units = _units(model, model.regression.x.T)
    return bool(units.max() > _ILL_SCALED * units.min() or not _is_near_unit_scale(model.gls.sd))


def _is_near_unit_scale(sd: float) -> bool:
    return 1e-6 < sd * sd < 1e6


def _units(model: Model, exog: Any) -> Array:
    """Return the size of each parameter if the innovations and `exog` were of size 1."""
    sd, sizes = model.gls.sd, np.ones(0) if exog is None else np.abs(np.asarray(exog)).max(axis=0)
    trends = np.ones(len(model.gls.coefs) - len(sizes))
    arma = np.ones(sum(len(factor.polynomial) - 1 for factor in model.factors))
    return np.r_[sd * trends, sd / sizes, arma, sd * sd]


def _optimised(arima: ARIMA, start: Array) -> Any:
    # With many regressors the optimiser would spend minutes to gain nothing.
    rounds = 500 if len(start) < 10 else 3
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        options = {"maxiter": rounds, "pgtol": _FLAT / np.sqrt(arima.nobs)}
        results = arima.fit(start_params=start, method_kwargs=options)
    if reported_failure(results):
        # Started at the optimum, the line search finds nothing and calls that a failure.
        if is_at_optimum(Parameters(arima, results.params)):
            results.mle_retvals.update(converged=True, warnflag=0)
        elif rounds < 500:
            return arima.fit(start_params=results.params, method_kwargs={"maxiter": 500})
        else:
            warnings.warn(UNCONVERGED, ConvergenceWarning, stacklevel=4)
    return results
