"""statsmodels' ARIMA and SARIMAX."""

from typing import Any

import numpy as np

from tsdiag._typing import Array
from tsdiag.adapters import arma
from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.innovations import Arima, clean_innovations
from tsdiag.fit.description import Description
from tsdiag.fit.dynamics import Arma
from tsdiag.fit.estimation import Estimation, Mean, ZeroMean
from tsdiag.fit.record import Record
from tsdiag.fit.roots import Factor, root_notes, whitening_filter
from tsdiag.kernels.filters import spread


def adapt(fit: Fit) -> Record:
    """Test the clean standardised innovations, counting the free ARMA coefficients."""
    model, polynomials = fit.model, _polynomials(fit)
    factors = [polynomial.factor for polynomial in polynomials]
    innovations = clean_innovations(fit, _as_arima(model, factors))
    estimation = Estimation()
    if not innovations.out_of_sample:
        has_mean = model.exog is not None or model.k_trend > 0
        mean = Mean(_regressors(fit, factors)) if has_mean else ZeroMean()
        estimation = Estimation(Arma(arma.terms(polynomials)), mean)
    label = arma.label(model.order, model.seasonal_order)
    return fit.residuals(
        innovations.values,
        Description(label, "standardised innovations", "free ARMA parameters"),
        estimation,
        dropped=innovations.dropped,
        notes=innovations.notes + root_notes(factors),
        period=model.seasonal_periods,
        misfit=innovations.misfit,
        whitening=whitening_filter(factors, _differences(model)),
        unit=innovations.unit,
    )


def _polynomials(fit: Fit) -> list[arma.Polynomial]:
    # The results' own polynomials share memory with the model, and a regressor may be named
    # like an ARMA term: so read the parameters, by position.
    model, params = fit.model, np.asarray(fit.results.params)
    spec, is_free = model._spec, fit.is_free  # noqa: SLF001 - the lags are not public
    blocks = [
        ("AR", spec.ar_lags, 1),
        ("MA", spec.ma_lags, 1),
        ("AR", spec.seasonal_ar_lags, model.seasonal_periods),
        ("MA", spec.seasonal_ma_lags, model.seasonal_periods),
    ]
    # Only variances come after the ARMA coefficients.
    variances = model.k_exog * (model.state_regression and model.time_varying_regression)
    variances += model.measurement_error + (model.state_error and not model.concentrate_scale)
    polynomials, start = [], len(params) - variances - sum(len(lags) for _, lags, _ in blocks)
    for kind, powers, stride in blocks:
        own = slice(start, start := start + len(powers))
        if powers:
            polynomials.append(arma.Polynomial.of(kind, powers, params[own], is_free[own], stride))
    return polynomials


def _as_arima(model: Any, factors: list[Factor]) -> Arima | None:
    differences = _differences(model)
    special = model.measurement_error or model.state_regression or model.simple_differencing
    if special or not (differences and model.enforce_stationarity):
        return None
    sides = {"AR": np.ones(1), "MA": np.ones(1)}
    for kind, polynomial, stride in factors:
        sides[kind] = np.convolve(sides[kind], spread(polynomial, stride))
    return Arima(sides["AR"], sides["MA"], differences)


def _differences(model: Any) -> list[int]:
    return [1] * model.k_diff + [model.seasonal_periods] * model.k_seasonal_diff


def _regressors(fit: Fit, factors: list[Factor]) -> Array | None:
    model, parts = fit.model, []
    if model.exog is not None and model.mle_regression:
        differences = [] if model.simple_differencing else _differences(model)
        parts.append(
            arma.filtered_regressors(np.asarray(model.exog, float).T, factors, differences)
        )
    if model._k_trend:  # noqa: SLF001 - k_trend also counts the trend that ARIMA puts in exog
        # SARIMAX's own trend enters the differenced equation, so only the MA part filters it.
        moving = [factor for factor in factors if factor.kind == "MA"]
        trend = model._trend_data.T  # noqa: SLF001 - the trend's columns are not public
        parts.append(arma.filtered_regressors(trend, moving, ()))
    return np.vstack(parts) if any(map(len, parts)) else None
