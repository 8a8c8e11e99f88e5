"""statsmodels' ARIMA and SARIMAX."""

from typing import Any

import numpy as np

from tsdiag._typing import Array
from tsdiag.adapters import arma
from tsdiag.adapters.fit import Fit
from tsdiag.adapters.innovations import clean_innovations
from tsdiag.data.estimation import Estimation
from tsdiag.data.record import Origin, Record
from tsdiag.data.roots import Factor, root_notes, whitening_filter


def adapt(fit: Fit) -> Record:
    """Test the clean standardised innovations, counting the free ARMA coefficients."""
    model, innovations = fit.model, clean_innovations(fit)
    polynomials = _polynomials(fit)
    factors = [polynomial.factor for polynomial in polynomials]
    estimation = Estimation()
    if not innovations.out_of_sample:
        has_mean = model.exog is not None or model.k_trend > 0
        estimation = Estimation(
            arma.terms(polynomials), _regressors(fit, factors), has_mean=has_mean
        )
    origin = Origin(
        arma.label(model.order, model.seasonal_order),
        "standardised innovations",
        "free ARMA parameters",
        innovations.dropped,
        innovations.notes + root_notes(factors),
    )
    return fit.residuals(
        innovations.values,
        origin,
        estimation,
        period=model.seasonal_periods,
        misfit=innovations.misfit,
        whitening=whitening_filter(factors, _differences(model)),
        unit=innovations.unit,
    )


def _polynomials(fit: Fit) -> list[arma.Polynomial]:
    # The results' own polynomials share memory with the model, and a regressor may be named
    # like an ARMA term: so read the parameters, by position.
    names, params = fit.model.model_names, np.asarray(fit.results.params)
    fixed = set(fit.results.fixed_params)
    polynomials, start = [], 0
    for block in fit.model.param_terms:
        stop = start + len(names[block])
        if block in ("ar", "ma", "seasonal_ar", "seasonal_ma"):
            stride = fit.model.seasonal_periods if block.startswith("seasonal") else 1
            powers = [int(name.rpartition("L")[2]) // stride for name in names[block]]
            is_free = [name not in fixed for name in names[block]]
            kind = block[-2:].upper()
            polynomials.append(
                arma.Polynomial.of(kind, powers, params[start:stop], is_free, stride)
            )
        start = stop
    return polynomials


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
