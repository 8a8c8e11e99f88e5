"""OLS, WLS, GLS and GLSAR."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special
from statsmodels.regression.linear_model import GLSAR, OLS

from tsdiag.adapters import arma
from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.convergence import stopped_short
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.dynamics import Arma, arma_term
from tsdiag.core.fit.empirical import from_derivatives
from tsdiag.core.fit.estimation import Estimation, RegressionMean, StaticMean
from tsdiag.core.fit.record import Record
from tsdiag.core.kernels.correlation import lagged
from tsdiag.core.kernels.filters import ONE
from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array

_UNFITTED = 0.01  # the level from which a penalty has clearly left something; a rule of thumb
_NEAR = 24  # lags that may be combined in a regressor; two years of months
_VARIED = 5  # distinct values, from which the last rows cannot match a lag by chance
_COMPARED, _FEWER = 5000, 10  # rows, and the factor by which a lag matches better than none


def adapt(fit: Fit) -> Record:
    """Test the whitened residuals, with Breusch-Godfrey as the verdict."""
    model, name = fit.model, type(fit.model).__name__
    if np.ndim(model.endog) > 1:
        raise ValueError(f"data is an {name} fit of several responses; fit one at a time.")
    design, params = np.asarray(model.wexog, dtype=float), np.asarray(fit.results.params)
    values = np.asarray(model.wendog) - design @ params
    raw_errors = model.endog - model.exog @ params
    if np.abs(raw_errors).max() < 1e-6 * np.abs(model.endog).max():
        # With an ill-conditioned design, error in `params` can hide an exact fit; project again.
        raw_errors = project_out(raw_errors, orthonormal_rows(model.exog.T))
    notes: Notes = ()
    ar, free_lags, counted = np.ones(1), range(0), "regressors are not counted"
    if isinstance(model, GLSAR):
        rho = np.atleast_1d(np.asarray(model.rho, dtype=float))
        ar, counted = np.r_[1, -rho], "estimated AR coefficients"
        # iterative_fit(1) stops before it has estimated anything.
        if len(getattr(fit.results, "history", {}).get("rho", ())) > 1:
            free_lags = range(1, len(ar))
        else:
            note = Code.MODEL_DF(
                f"rho was given ({rho.round(3).tolist()}) and not estimated, so model_df is 0. "
                "iterative_fit(), with maxiter of 2 or more, estimates it."
            )
            notes = (note,)
    mean = mean_of(model, fitted_rows(fit, design.T.copy(), values), free_lags)
    is_ols = type(model) is OLS
    weights = np.asarray(getattr(model, "weights", 1.0), dtype=float)
    record = fit.residuals(
        np.where(weights > 0, values, np.nan),  # a row without weight was not fitted, and is a gap
        Description(name, "residuals" if is_ols else "whitened residuals", counted),
        Estimation(Arma(arma_term(ar, free_lags)), mean),
        dropped=len(model.endog) - len(values),
        notes=notes,
        raw_errors=raw_errors,
        whitening=(ar, ONE),
        unit=1 / np.sqrt(np.where(weights > 0, weights, np.nan)),
    )
    record = with_coefficients(record, fit)
    if not is_ols:
        return with_feedback(record, model)
    return with_own_lags(record.with_source(terms=fit.terms(model.exog)), model, params)


def mean_of(model: Any, regressors: Array, has_dynamics: Any = False) -> RegressionMean:
    return (RegressionMean if has_dynamics or is_dynamic(model) else StaticMean)(regressors)


def with_coefficients(record: Record, fit: Fit, scores: Array | None = None) -> Record:
    """Beside a lagged response, autocorrelation biases the estimates, which no error can mend."""
    if not record.estimation.mean.is_static and is_dynamic(fit.model):
        return record
    coefficients = fit.coefficients(scores)
    if reason := why_no_errors(fit):
        return without_errors(record, reason)
    if coefficients and not np.isfinite(coefficients.reported).any():
        return without_errors(record, "the fit has no finite standard errors of its own")
    return record.with_source(coefficients=coefficients)


def why_no_errors(fit: Fit) -> str:
    """Say why no standard error describes the estimates; empty if one does."""
    if stopped_short(fit.results):
        return "the fit did not converge"
    if getattr(fit.results, "regularized", False):
        return "a penalty chose the regressors from these same data"
    return ""


def without_errors(record: Record, reason: str) -> Record:
    return record.with_source(coefficients=None, without_errors=reason)


def fitted_rows(fit: Fit, regressors: Array, values: Array) -> Array:
    """Return what was fitted of the regressors (r, n), to which `values` should be orthogonal."""
    if getattr(fit.results, "regularized", False):
        return regressors * (np.asarray(fit.results.params) != 0)[:, None]
    is_penalised = hasattr(fit.model, "penal") or hasattr(fit.model, "r_matrix")
    return without_unfitted(regressors, values) if is_penalised else regressors


def without_unfitted(regressors: Array, values: Array) -> Array:
    """Take from a penalised fit's regressors what the penalty has left in its residuals.

    Tests take the residuals to be orthogonal to the regressors, and would not see that pattern.
    """
    observed = ~np.isnan(values)
    centred = np.where(observed, values - np.nanmean(values), 0) / np.nanmax(np.abs(values))
    scores = centred / np.linalg.norm(centred) * np.sqrt(observed.sum())
    rows = np.nan_to_num(regressors) * observed
    shapes = project_out(rows, orthonormal_rows(observed[None] * 1.0))
    z = (
        shapes
        @ scores
        / (np.linalg.norm(shapes, axis=1) + 1e-8 * np.abs(rows).max(axis=1) + 1e-300)
    )
    rows = rows * (special.chdtrc(1, z**2) > _UNFITTED / len(rows))[:, None]
    # Regressors that overlap, as splines do, can leave a pattern that none of them shows alone.
    basis = orthonormal_rows(np.vstack([observed, rows]))
    pattern = scores @ basis.T @ basis
    if special.chdtrc(max(len(basis) - 1, 1), pattern @ pattern) < _UNFITTED:
        return project_out(rows, pattern[None] / np.linalg.norm(pattern))
    return rows


def with_own_lags(record: Record, model: Any, params: Array) -> Record:
    """Let a regression on lags of its response be resampled as an autoregression."""
    regressors = record.estimation.regressors
    if record.estimation.mean.is_static or regressors is None or not (lags := own_lags(model)):
        return with_feedback(record, model)
    rows = list(lags.values())
    ar = arma.lag_polynomial(list(lags), -params[rows])
    others = np.delete(regressors, rows, axis=0)
    dynamics = Arma(arma_term(ar, list(lags)), lagged=regressors[rows], counted=0, miscounted=True)
    estimation = Estimation(dynamics, RegressionMean(others if len(others) else None))
    return record.with_representation(record._replace(estimation=estimation))


def with_feedback(record: Record, model: Any) -> Record:
    """Estimate how the regressors follow past residuals, if they are any function of the past."""
    own = record.estimation
    if own.mean.is_static or own.regressors is None or not is_dynamic(model):
        return record
    residuals = record.standardised()
    gradient = own.dynamics.gradient(residuals[None]) * ~np.isnan(record.values)
    found = from_derivatives(residuals, np.vstack([own.regressors, gradient]))
    # `standardised` has changed the residuals' scale, on which their lags must be.
    spread = record.magnitude * np.nanstd(record.values / record.magnitude)
    dynamics = replace(found.dynamics, counted=record.model_df, miscounted=True)
    estimation = Estimation(dynamics.rescaled(np.array([spread])), RegressionMean(found.regressors))
    return record.with_representation(record._replace(estimation=estimation))


def is_dynamic(model: Any) -> bool:
    """Tell whether a regressor, or its change, is a linear function of the response's past.

    That covers rescaled lags, moving averages of them, and the level in an error correction model.
    """
    if own_lags(model):
        return True
    endog, exog = np.ravel(model.endog)[-4 * _NEAR :] * 1.0, np.asarray(model.exog)[-4 * _NEAR :]
    if (count := min(_NEAR, len(endog) // 4)) < 1 or np.count_nonzero(np.diff(endog)) < _VARIED:
        return False
    rows = np.vstack([exog[count:].T, np.diff(exog[count - 1 :] * 1.0, axis=0).T])
    past = lagged(endog - endog.mean(), count)[1:, count:]
    rows, sizes = rows - rows.mean(axis=1, keepdims=True), np.abs(rows).max(axis=1)
    rows = rows[np.abs(rows).max(axis=1) > 1e-9 * sizes]
    basis = orthonormal_rows(past - past.mean(axis=1, keepdims=True))
    left = np.abs(project_out(rows, basis)).max(axis=1, initial=0)
    return len(basis) == count and bool((left < 1e-7 * np.abs(rows).max(axis=1, initial=0)).any())


def own_lags(model: Any) -> dict[int, int]:
    """Map each lag of the response, up to 400, to the column of exog whose last rows match it."""
    endog, exog = np.ravel(model.endog) * 1.0, np.asarray(model.exog)
    width = min(20, len(endog) // 2)
    recent = endog[-width - min(400, len(endog) // 2) : -1]
    if width < 5:
        return {}
    if not (recent[:, None] == exog[-1]).any():
        return {}
    windows = np.lib.stride_tricks.sliding_window_view(recent, width)[::-1]
    matches, lags = (windows[:, :, None] == exog[-width:]).all(axis=1), {}
    is_varied = len(np.unique(endog[-width:])) >= _VARIED
    for column in np.flatnonzero(matches.any(axis=0)).tolist():
        own, values = 1 + np.flatnonzero(matches[:, column]), exog[:, column]
        if (
            lag := int(own[0])
            if is_varied and np.ptp(values[-width:])
            else _lag_of(values, endog, own)
        ):
            lags[lag] = column
    return dict(sorted(lags.items()))


def _lag_of(column: Array, endog: Array, lags: Array) -> int:
    """Return the lag that the whole column is, or 0. Runs of zeros or ones match by chance."""
    column, endog = column[-_COMPARED:], endog[-_COMPARED:]
    for lag in lags.tolist():
        differs, at_once = column[lag:] != endog[:-lag], column[lag:] != endog[lag:]
        # A dropped row leaves a few mismatches.
        if np.ptp(column[lag:]) and _FEWER * differs.sum() + 3 < at_once.sum():
            return lag
    return 0
