"""statsmodels' ARIMA and SARIMAX."""

from typing import Any

import numpy as np

from tsdiag._typing import Array
from tsdiag.adapters import arma
from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.innovations import Arima, clean_innovations
from tsdiag.fit.estimation import Estimation
from tsdiag.fit.record import Origin, Record
from tsdiag.fit.roots import Factor, root_notes, whitening_filter
from tsdiag.kernels.filters import spread

_VARIANCES = ("sigma2", "var.")


def adapt(fit: Fit) -> Record:
    """Test the clean standardised innovations, counting the free ARMA coefficients."""
    model, polynomials = fit.model, _polynomials(fit)
    factors = [polynomial.factor for polynomial in polynomials]
    innovations = clean_innovations(fit, _as_arima(model, factors))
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
    model, params = fit.model, np.asarray(fit.results.params)
    names = [str(name).removesuffix(" (fixed)") for name in fit.results.param_names]
    fixed = set(fit.results.fixed_params)
    blocks = ("ar", "ma", "seasonal_ar", "seasonal_ma")
    counts = [getattr(model, f"k_{block}_params") for block in blocks]
    # Only variances come after them.
    last = next(i for i, name in enumerate([*names[::-1], ""]) if not name.startswith(_VARIANCES))
    polynomials, start = [], len(names) - last - sum(counts)
    for block, count in zip(blocks, counts, strict=True):
        own = slice(start, start := start + count)
        if names[own]:
            stride = model.seasonal_periods if block.startswith("seasonal") else 1
            powers = [int(name.rpartition("L")[2]) // stride for name in names[own]]
            is_free = [name not in fixed for name in names[own]]
            kind = block[-2:].upper()
            polynomials.append(arma.Polynomial.of(kind, powers, params[own], is_free, stride))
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
