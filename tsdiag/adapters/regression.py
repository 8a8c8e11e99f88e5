"""OLS, WLS, GLS and GLSAR."""

from typing import Any

import numpy as np
from statsmodels.regression.linear_model import GLSAR, OLS

from tsdiag._notes import Code
from tsdiag._typing import Array
from tsdiag.adapters import arma
from tsdiag.adapters.accessor import Fit
from tsdiag.fit.description import Description
from tsdiag.fit.dynamics import Arma
from tsdiag.fit.estimation import Estimation, RegressionMean
from tsdiag.fit.record import Record
from tsdiag.kernels.regression import orthonormal_rows, project_out

_OWN_LAG = Code.REGRESSORS(
    "A regressor is a lag of the dependent variable, which invalidates Ljung-Box and its kin. The "
    "verdict, Breusch-Godfrey, allows for it."
)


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
            note = Code.MODEL_DF(
                f"rho was given ({rho.round(3).tolist()}) and not estimated, so model_df is 0. "
                "iterative_fit(), with maxiter of 2 or more, estimates it."
            )
            notes.append(note)
    is_ols = type(model) is OLS
    description = Description(
        name,
        "residuals" if is_ols else "whitened residuals",
        "estimated AR coefficients" if polynomials else "regressors are not counted",
    )
    weights = np.asarray(getattr(model, "weights", 1.0), dtype=float)
    record = fit.residuals(
        values,
        description,
        Estimation(Arma(arma.terms(polynomials)), RegressionMean(design.T.copy())),
        dropped=len(model.endog) - len(values),
        notes=(*notes, *[_OWN_LAG] * bool(_own_lags(model))),
        misfit=misfit,
        whitening=tuple(polynomial.factor.polynomial for polynomial in polynomials),
        unit=1 / np.sqrt(np.where(weights > 0, weights, np.nan)),
    )
    return with_own_lags(record, model, params) if is_ols else record


def with_own_lags(record: Record, model: Any, params: Array) -> Record:
    """Let a regression on lags of its response be resampled as an autoregression."""
    if not (lags := _own_lags(model)) or (regressors := record.estimation.regressors) is None:
        return record
    rows = list(lags.values())
    own = arma.Polynomial.of("AR", list(lags), params[rows], [True] * len(rows))
    others = np.delete(regressors, rows, axis=0)
    dynamics = Arma(arma.terms([own]), lagged=regressors[rows], counted=0)
    estimation = Estimation(dynamics, RegressionMean(others if len(others) else None))
    return record.with_representation(record._replace(estimation=estimation))


def _own_lags(model: Any) -> dict[int, int]:
    """Find, by lag, the columns that repeat the last values of the response from earlier."""
    endog, exog = np.ravel(model.endog), np.asarray(model.exog)
    probe = min(20, len(endog) // 2)
    recent = endog[-probe - min(400, len(endog) // 2) : -1]
    if probe < 5 or np.ptp(endog[-probe:]) == 0:
        return {}
    windows = np.lib.stride_tricks.sliding_window_view(recent, probe)[::-1]
    matches = (windows[:, :, None] == exog[-probe:]).all(axis=1)
    columns = np.flatnonzero(matches.any(axis=0)).tolist()
    return dict(sorted((int(matches[:, column].argmax()) + 1, column) for column in columns))
