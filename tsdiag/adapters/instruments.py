"""Two-stage least squares."""

import numpy as np

from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.regression import own_lags, with_coefficients
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import Estimation, RegressionMean
from tsdiag.core.fit.record import Record
from tsdiag.core.kernels.correlation import lagged
from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.core.notes import Code
from tsdiag.core.typing import Array

_LAGS, _CLEAR = 3, 3.5  # of past errors, and their t statistic; set against benchmarks.family_grid
_FEEDBACK = Code.REGRESSORS(
    "A regressor depends on past errors. So the residuals are those of the fit with past errors as "
    "further instruments, which they are if there is no autocorrelation."
)


def adapt(fit: Fit) -> Record:
    """The residuals are orthogonal to the projected regressors, which a refit therefore removes."""
    model, params = fit.model, np.asarray(fit.results.params)
    x, instruments = (
        model.exog.T,
        np.asarray(model.instrument, dtype=float).reshape(len(model.exog), -1).T,
    )
    values = model.endog - params @ x
    unexplained = project_out(x, orthonormal_rows(instruments))
    is_endogenous = np.abs(unexplained).max(axis=1) > 1e-8 * np.abs(x).max(axis=1)
    lags = [lag for lag, column in own_lags(model).items() if is_endogenous[column]]
    lags = sorted({*lags, *_feedback(unexplained[is_endogenous], values)})
    for _ in range(2 * bool(lags)):
        # Godfrey's (1976) test. Otherwise the error of the estimates would add to the correlations.
        past = lagged(values, lags[-1])[lags]
        unexplained = project_out(x, orthonormal_rows(np.vstack([instruments, past])))
        values = values - np.linalg.lstsq((x - unexplained).T, values, rcond=None)[0] @ x
    description = Description("IV2SLS", "residuals", "regressors are not counted")
    estimation = Estimation(mean=RegressionMean(x - unexplained))
    record = fit.residuals(values, description, estimation, notes=(_FEEDBACK,) * bool(lags))
    return record if lags else with_coefficients(record, fit)


def _feedback(unexplained: Array, residuals: Array) -> list[int]:
    """Return the lags of the residuals that predict a regressor, beyond the residual itself."""
    rows = lagged(residuals / np.abs(residuals).max(), min(_LAGS, len(residuals) // 8))
    weights = np.linalg.pinv(rows.T)
    coefs = unexplained @ weights.T
    errors = np.sqrt(np.square(unexplained - coefs @ rows) @ np.square(weights.T))
    return (1 + np.flatnonzero((np.abs(coefs) > _CLEAR * errors)[:, 1:].any(axis=0))).tolist()
