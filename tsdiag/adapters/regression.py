"""OLS, WLS, GLS and GLSAR."""

from dataclasses import replace
from typing import Any

import numpy as np
from statsmodels.regression.linear_model import GLSAR

from tsdiag._typing import Array
from tsdiag.adapters import arma
from tsdiag.adapters.fit import Fit
from tsdiag.data.estimation import Estimation, Term
from tsdiag.data.record import Origin, Record
from tsdiag.kernels.regression import orthonormal_rows, project_out


def adapt(fit: Fit) -> Record:
    """Test the whitened residuals, with Breusch-Godfrey as the verdict."""
    model, name = fit.model, type(fit.model).__name__
    if np.ndim(model.endog) > 1:
        raise ValueError(f"data is an {name} fit of several responses; fit one at a time.")
    design, params = np.asarray(model.wexog, dtype=float), np.asarray(fit.results.params)
    values = np.asarray(model.wendog) - design @ params
    misfit = model.endog - model.exog @ params
    if np.abs(misfit).max() < 1e-6 * np.abs(model.endog).max():
        # An ill-conditioned design leaves far more than rounding of an exact fit.
        misfit = project_out(misfit, orthonormal_rows(model.exog.T))
    polynomials, notes = [], []
    if isinstance(model, GLSAR):
        # iterative_fit(1) stops before it has estimated anything.
        estimated = len(getattr(fit.results, "history", {}).get("rho", ())) > 1
        rho = np.atleast_1d(np.asarray(model.rho, dtype=float))
        polynomials = [
            arma.Polynomial.of("AR", range(1, len(rho) + 1), rho, [estimated] * len(rho))
        ]
        if not estimated:
            notes.append(
                f"rho was given ({rho.round(3).tolist()}) and not estimated, so model_df is 0. "
                "iterative_fit(), with maxiter of 2 or more, estimates it."
            )
    if own_lags := own_lag_terms(model, params):
        notes.append(
            "A regressor is a lag of the dependent variable, which invalidates Ljung-Box and its "
            "kin. The verdict, Breusch-Godfrey, allows for it."
        )
    origin = Origin(
        name,
        "residuals" if name == "OLS" else "whitened residuals",
        "estimated AR coefficients" if polynomials else "regressors are not counted",
        len(model.endog) - len(values),
        tuple(notes),
        verdict="breusch_godfrey",
    )
    estimation = Estimation(arma.terms(polynomials), design.T.copy())
    if name == "OLS":
        estimation = replace(estimation, own_lags=own_lags)
    weights = np.asarray(getattr(model, "weights", 1.0), dtype=float)
    unit = 1 / np.sqrt(np.where(weights > 0, weights, np.nan))
    whitening = tuple(polynomial.factor.polynomial for polynomial in polynomials)
    return fit.residuals(values, origin, estimation, misfit=misfit, whitening=whitening, unit=unit)


def own_lag_terms(model: Any, params: Array) -> tuple[list[int], tuple[Term, ...]] | None:
    """Return the regressors that are lags of the response, and their autoregression."""
    if not (lags := _own_lags(np.asarray(model.endog), np.asarray(model.exog))):
        return None
    rows = list(lags.values())
    return rows, arma.terms(
        [arma.Polynomial.of("AR", list(lags), params[rows], [True] * len(rows))]
    )


def _own_lags(endog: Array, exog: Array) -> dict[int, int]:
    """Find, by lag, the columns that repeat the last values of `endog` from some steps before."""
    probe = min(20, len(endog) // 2)
    recent = endog[-probe - min(400, len(endog) // 2) : -1]
    if probe < 5 or np.ptp(endog[-probe:]) == 0:
        return {}
    windows = np.lib.stride_tricks.sliding_window_view(recent, probe)[::-1]
    matches = (windows[:, :, None] == exog[-probe:]).all(axis=1)
    columns = np.flatnonzero(matches.any(axis=0)).tolist()
    return dict(sorted((int(matches[:, column].argmax()) + 1, column) for column in columns))
