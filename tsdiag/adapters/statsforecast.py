"""statsforecast's ARIMA, ETS and MSTL models, which keep their fit in the shape of R's."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from statsmodels.tsa.seasonal import STL
from statsmodels.tsa.statespace.sarimax import SARIMAX

from tsdiag._typing import Array
from tsdiag.adapters import arma
from tsdiag.adapters.accessor import Fit, refuse_exact_fit
from tsdiag.adapters.convergence import UNCONVERGED, is_at_optimum, judged_by_residuals
from tsdiag.adapters.innovations import clean_innovations
from tsdiag.adapters.smoothing import (
    NAMES,
    SHARE_IF_STUCK,
    describe,
    with_level_restored,
    with_lost_constant,
)
from tsdiag.adapters.stl import with_stl
from tsdiag.engine.batch import batch_of
from tsdiag.fit.description import Description
from tsdiag.fit.dynamics import Arma
from tsdiag.fit.estimation import Estimation, Mean, ZeroMean
from tsdiag.fit.record import Record
from tsdiag.fit.roots import root_notes, whitening_filter
from tsdiag.fit.source import Source

_HIGH_LEVEL = 1000
# Its simplex search stops on the way to a seasonal constant of zero: below this, per cycle seen.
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
    """Test the errors, which are relative if they are multiplicative."""
    error, trend, season, damped = fit["components"]
    present = (True, trend != "N", season != "N", damped == "D")
    values = {name: float(v) for name, v, on in zip(NAMES, fit["par"], present, strict=False) if on}
    free, period = NAMES[: 3 if fixed_damping else 4], int(fit["m"]) if season != "N" else 1
    residuals, fitted = (np.array(fit[key], dtype=float) for key in ("residuals", "fitted"))
    unit = fitted if error == "M" else 1.0
    refuse_exact_fit(residuals * unit, fitted)
    if period > 1 and values[NAMES[2]] * len(fitted) / period < _STALLED:
        values[NAMES[2]] = 0.0
    estimation, whitening = describe(values, free & values.keys(), period, len(residuals), True)
    kind = "relative errors" if error == "M" else "residuals"
    name = f"ETS({error}{trend}{'d' * (damped == 'D')}{season})"
    record = Record.read(
        residuals,
        estimation,
        Description(name, kind, "free smoothing parameters not at a bound"),
        Source(*whitening, fitted + residuals * unit, unit),
        period=period if period > 1 else None,
    )
    record = with_lost_constant(record, values, values, SHARE_IF_STUCK)
    if period == 1:
        return record
    # The simplex search seldom finishes with a season's initial states; one step does the rest.
    restored = with_level_restored(record, values, free & values.keys(), SHARE_IF_STUCK)
    sample = batch_of(restored)
    assert sample.model is not None
    finished = restored.with_values(sample.model.step(sample.centred_rows)[0], restored.estimation)
    description = record.description._replace(residuals=f"{kind} after one more optimiser step")
    finished = finished._replace(description=description)
    return record._replace(notes=restored.notes).with_representation(finished)


def _mstl(model: Any, adapt_inner: Callable[[Any], Record]) -> Record:
    """Add the seasonal smoothing to what the model of the adjusted series estimated."""
    inner, data = model.trend_forecaster, model.model_["data"].to_numpy(float)
    record = adapt_inner(getattr(inner, "estimator", inner))
    periods = sorted(np.ravel(model.season_length).tolist())
    if periods[0] < 2:
        return record
    options = {"seasonal_deg": 0, **model.stl_kwargs}
    configs = [STL(data, s, 11 + 4 * i, **options).config for i, s in enumerate(periods)]
    return with_stl(record, configs, bool(options.get("robust")), data, "MSTL")


def _arima(fit: dict[str, Any]) -> Record:
    """Test the residuals after the start-up, counting the free ARMA coefficients."""
    p, q, seasonal_p, seasonal_q, period, d, seasonal_d = map(int, fit["arma"])
    coefs, mask = np.array(list(fit["coef"].values()), dtype=float), np.asarray(fit["mask"])
    polynomials, start = [], 0
    for kind, order, stride in [
        ("AR", p, 1),
        ("MA", q, 1),
        ("AR", seasonal_p, period),
        ("MA", seasonal_q, period),
    ]:
        part = slice(start, start + order)
        polynomials.append(
            arma.Polynomial.of(kind, range(1, order + 1), coefs[part], list(mask[part]), stride)
        )
        start += order
    factors = [polynomial.factor for polynomial in polynomials]

    values = np.array(fit["residuals"], dtype=float)
    differences, conditioned = d + period * seasonal_d, int(fit.get("n_cond") or 0)
    dropped = max(differences, conditioned)
    by_css = conditioned > 0 and not np.any(values[:conditioned])
    values[np.flatnonzero(~np.isnan(values))[:dropped]] = np.nan
    regressors = None
    if fit.get("xreg") is not None:
        rows = np.asarray(fit["xreg"], dtype=float).reshape(len(values), -1).T
        regressors = arma.filtered_regressors(rows, factors, [1] * d + [period] * seasonal_d)
    notes, unit = root_notes(factors), np.nanmedian(np.abs(values))
    # Its start-up has a variance of 1e6 innovations, which a far higher level outlasts.
    leaks = differences and np.nanmax(np.abs(fit["x"])) > _HIGH_LEVEL * unit
    if not by_css and unit > 0 and (leaks or fit.get("code")):
        same = _in_statsmodels(fit, coefs, mask, start, unit)
        if leaks:
            values = clean_innovations(same).values * unit * np.sqrt(same.results.params[-1])
        if fit.get("code") and not is_at_optimum(same.parameters()):
            notes += (UNCONVERGED,)
    label = arma.label((p, d, q), (seasonal_p, seasonal_d, seasonal_q, period))
    whitening = whitening_filter(factors, [1] * d + [period] * seasonal_d)
    mean = Mean(regressors) if len(coefs) > start else ZeroMean()
    record = Record.read(
        values,
        Estimation(Arma(arma.terms(polynomials)), mean),
        Description(label, "residuals", "free ARMA parameters"),
        Source(*whitening, np.array(fit["x"], dtype=float), dropped=dropped),
        period=period if period > 1 else None,
        notes=notes,
    )
    return judged_by_residuals(record) if by_css and fit.get("code") else record


def _in_statsmodels(fit: dict[str, Any], coefs: Array, mask: Array, order: int, unit: float) -> Fit:
    """Return the same model in statsmodels, on the regression's errors at unit scale."""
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
        trial = model.filter(np.r_[coefs[:order], 1], cov_type="none")
        variance = np.nanmean(clean_innovations(Fit(trial, trial, model)).values ** 2)
        results = model.filter(np.r_[coefs[:order], variance], cov_type="none")
    results.fixed_params = [
        name for name, free in zip(model.param_names[:order], mask, strict=False) if not free
    ]
    return Fit(results, results, model)
