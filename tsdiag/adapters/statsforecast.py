"""statsforecast's ARIMA, ETS and MSTL models, which keep their fit in the shape of R's."""

import warnings
from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np
from statsmodels.tsa.seasonal import STL
from statsmodels.tsa.statespace.sarimax import SARIMAX

from tsdiag.adapters import arma, smoothing
from tsdiag.adapters.accessor import Fit, refuse_exact_fit
from tsdiag.adapters.convergence import (
    UNCONVERGED,
    after_a_step,
    is_at_optimum,
    with_convergence_note,
)
from tsdiag.adapters.innovations import clean_innovations
from tsdiag.adapters.stl import with_stl
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import Estimation, Mean, ZeroMean
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.roots import root_notes, whitening_filter
from tsdiag.core.fit.source import Source, Terms
from tsdiag.core.inputs.values import observed_extremes
from tsdiag.core.typing import Array

# statsforecast's diffuse prior has a standard deviation of 1000 innovations, so it biases the first
# residuals of a series whose level is higher than that.
_HIGH_LEVEL = 1000
# Its simplex search stops short of a seasonal constant of zero. As a rule of thumb, a constant
# below this, divided by the number of cycles, is taken as zero.
_STALLED = 1.5


def adapt(model: Any, adapt_inner: Callable[[Any], Record]) -> Record | None:
    """Return the residuals of an ARIMA, an ETS or an MSTL model, and None for any other."""
    fit = getattr(model, "model_", None)
    if fit is None:
        raise TypeError(
            f"data is a statsforecast {type(model).__name__} that is not a fitted ARIMA, "
            "AutoETS or MSTL. Pass one after .fit(), one of StatsForecast.fitted_[i, j], or the "
            "StatsForecast object to test_panel."
        )
    if hasattr(model, "stl_kwargs") and hasattr(model, "trend_forecaster"):
        return _mstl(model, adapt_inner)
    if isinstance(fit, dict) and "components" in fit and "par" in fit:
        return _ets(fit, fixed_damping=getattr(model, "phi", None) is not None)
    return _arima(fit) if isinstance(fit, dict) and "arma" in fit else None


def _ets(fit: dict[str, Any], fixed_damping: bool) -> Record:
    error, trend, season, damped = fit["components"]
    present = (True, trend != "N", season != "N", damped == "D")
    params = dict(zip(smoothing.NAMES, map(float, fit["par"]), strict=False))
    values = {name: params[name] for name in compress(params, present)}
    free = values.keys() - {"damping_trend"} if fixed_damping else set(values)
    period = int(fit["m"]) if season != "N" else 1
    residuals, fitted = (np.array(fit[key], dtype=float) for key in ("residuals", "fitted"))
    unit = fitted if error == "M" else 1.0
    refuse_exact_fit(residuals * unit, fitted)
    if period > 1 and values["smoothing_seasonal"] * len(fitted) / period < _STALLED:
        values["smoothing_seasonal"] = 0.0
    estimation, whitening = smoothing.describe(values, free, period, len(residuals), True)
    kind = "relative errors" if error == "M" else "residuals"
    name = f"ETS({error}{trend}{'d' * (damped == 'D')}{season})"
    record = Record.read(
        residuals,
        estimation,
        Description(name, kind, "free smoothing parameters not at a bound"),
        Source(*whitening, fitted + residuals * unit, unit, is_relative=error == "M"),
        period=period if period > 1 else None,
    )
    record = smoothing.with_lost_constant(record, values, free, smoothing.SHARE_IF_STUCK)
    if period == 1:
        return record
    # The simplex search seldom converges in the seasonal initial states: add a Gauss-Newton step.
    restored = smoothing.with_level_restored(record, values, free)
    return record._replace(notes=restored.notes).with_representation(after_a_step(restored))


def _mstl(model: Any, adapt_inner: Callable[[Any], Record]) -> Record:
    inner, data = model.trend_forecaster, model.model_["data"].to_numpy(float)
    record = adapt_inner(getattr(inner, "estimator", inner))
    periods = sorted(np.ravel(model.season_length).tolist())
    if periods[0] < 2:
        return record
    options = {"seasonal_deg": 0, **model.stl_kwargs}
    configs = [STL(data, s, 11 + 4 * i, **options).config for i, s in enumerate(periods)]
    return with_stl(record, configs, bool(options.get("robust")), data, "MSTL")


def _arima(fit: dict[str, Any]) -> Record:
    # After leading NaN, or with `truncate`, the fit covers only the end of the series.
    count = len(fit["residuals"])
    skipped, xreg = len(fit["x"]) - count, fit.get("xreg")
    fit = fit | {"x": fit["x"][skipped:], "xreg": None if xreg is None else xreg[-count:]}
    # The check of the optimum takes the likelihood to be the normal one.
    fit["code"] = fit.get("code") and fit.get("distribution", "normal") == "normal"
    p, q, seasonal_p, seasonal_q, period, d, seasonal_d = map(int, fit["arma"])
    coefs, mask = np.array(list(fit["coef"].values()), dtype=float), np.asarray(fit["mask"])
    orders = p, q, seasonal_p, seasonal_q
    lags = [range(1, order + 1) for order in orders]
    dynamics = arma.seasonal_arma(lags, period, coefs.tolist(), mask.astype(bool).tolist())
    factors, differences = dynamics.factors, [1] * d + [period] * seasonal_d

    values, conditioned = np.array(fit["residuals"], dtype=float), int(fit.get("n_cond") or 0)
    dropped = max(sum(differences), conditioned)
    by_css = conditioned > 0 and not np.any(values[:conditioned])
    values[np.flatnonzero(~np.isnan(values))[:dropped]] = np.nan
    regressors = rows = None
    if fit.get("xreg") is not None:
        rows = np.asarray(fit["xreg"], dtype=float).reshape(len(values), -1).T
        regressors = arma.filtered_regressors(rows, factors, differences)
    notes, unit = root_notes(factors), np.nanmedian(np.abs(values))
    start_is_biased = differences and np.nanmax(np.abs(fit["x"])) > _HIGH_LEVEL * unit
    if not by_css and unit > 0 and (start_is_biased or fit.get("code")):
        equivalent = _in_statsmodels(fit, coefs, mask, sum(orders), unit)
        if start_is_biased:
            sigma = np.sqrt(equivalent.results.params[-1])
            values = clean_innovations(equivalent).values * unit * sigma
        if fit.get("code") and not is_at_optimum(equivalent.parameters()):
            notes += (UNCONVERGED,)
    label = arma.label((p, d, q), (seasonal_p, seasonal_d, seasonal_q, period))
    whitening = whitening_filter(factors, differences)
    mean = Mean(regressors) if len(coefs) > sum(orders) else ZeroMean()
    record = Record.read(
        values,
        Estimation(dynamics, mean),
        Description(label, "residuals", "free ARMA parameters"),
        Source(*whitening, np.array(fit["x"], dtype=float), skipped=skipped, dropped=dropped),
        period=period if period > 1 else None,
        notes=notes,
    )
    names = list(fit["coef"])[sum(orders) :]
    trend = tuple(power for power, name in enumerate(("intercept", "drift")) if name in names)
    y, own = np.array(fit["x"], dtype=float), len(names) - len(trend)
    exog = np.empty((0, len(y))) if rows is None else rows[len(rows) - own :]
    y, exog = np.r_[np.full(skipped, np.nan), y], np.pad(exog, [(0, 0), (skipped, 0)])
    record = record.with_source(terms=Terms(y, exog, factors, differences, trend))
    return with_convergence_note(record) if by_css and fit.get("code") else record


def _in_statsmodels(fit: dict[str, Any], coefs: Array, mask: Array, order: int, unit: float) -> Fit:
    """Return the equivalent model in statsmodels, on the regression's errors at unit scale."""
    p, q, seasonal_p, seasonal_q, period, d, seasonal_d = map(int, fit["arma"])
    errors, slopes = np.array(fit["x"], dtype=float), coefs[order:]
    if fit.get("xreg") is not None:
        columns = np.asarray(fit["xreg"], dtype=float).reshape(len(errors), -1)
        slopes, errors = slopes[: -columns.shape[1]], errors - columns @ slopes[-columns.shape[1] :]
    errors -= errors[~np.isnan(errors)][0] if d + seasonal_d else slopes.sum()
    seasonal = (seasonal_p, seasonal_d, seasonal_q)
    with warnings.catch_warnings(action="ignore"):
        model = SARIMAX(
            errors / unit,
            order=(p, d, q),
            seasonal_order=(*seasonal, period * any(seasonal)),
            enforce_invertibility=False,
        )
        ends = observed_extremes(model.endog.ravel())
        trial = model.filter(np.r_[coefs[:order], 1], cov_type="none")
        variance = np.nanmean(clean_innovations(Fit(trial, model, ends)).values ** 2)
        results = model.filter(np.r_[coefs[:order], variance], cov_type="none")
    results.fixed_params = list(compress(model.param_names[:order], np.logical_not(mask)))
    return Fit(results, model, ends)
