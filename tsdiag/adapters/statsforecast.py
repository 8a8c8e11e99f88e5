"""statsforecast's ARIMA and AutoARIMA, which keep their fit in a dict shaped like R's."""

from typing import Any

import numpy as np

from tsdiag.adapters import arma
from tsdiag.data.estimation import Estimation
from tsdiag.data.record import Origin, Record
from tsdiag.data.roots import root_notes


def adapt(model: Any) -> Record:
    """Test the residuals after the start-up, counting the free ARMA coefficients."""
    fit = getattr(model, "model_", None)
    if not isinstance(fit, dict) or "arma" not in fit:
        raise TypeError(
            f"data is a statsforecast {type(model).__name__} that is not a fitted ARIMA. Pass an "
            "ARIMA or AutoARIMA after .fit(), one of StatsForecast.fitted_[i, j], or residuals."
        )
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
    dropped = max(d + period * seasonal_d, int(fit.get("n_cond") or 0))
    values[np.flatnonzero(~np.isnan(values))[:dropped]] = np.nan
    regressors = None
    if fit.get("xreg") is not None:
        rows = np.asarray(fit["xreg"], dtype=float).reshape(len(values), -1).T
        regressors = arma.filtered_regressors(rows, factors, [1] * d + [period] * seasonal_d)
    notes = root_notes(factors)
    if fit.get("code"):
        notes += (
            f"The optimiser ended with code {fit['code']}, so the fit may not have converged.",
        )
    label = arma.label((p, d, q), (seasonal_p, seasonal_d, seasonal_q, period))
    origin = Origin(label, "residuals", "free ARMA parameters", dropped, notes)
    estimation = Estimation(arma.terms(polynomials), regressors, has_mean=len(coefs) > start)
    return Record.read(values, estimation, origin, period=period if period > 1 else None)
