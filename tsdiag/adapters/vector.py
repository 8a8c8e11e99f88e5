"""VAR, VECM and VARMAX."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsdiag._typing import Array
from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.innovations import clean_innovations
from tsdiag.adapters.sensitivity import sensitivity_of
from tsdiag.fit.estimation import Estimation
from tsdiag.fit.record import Origin, Record


def adapt_var(fit: Fit) -> Record:
    """Test the least-squares residuals; the design matrix is the gradient."""
    results, order = fit.results, fit.results.k_ar
    design = np.asarray(results.endog_lagged, dtype=float).T.copy()
    others, lagged = np.split(design, [len(design) - order * results.neqs])
    estimation = Estimation(
        regressors=others if len(others) else None,
        lagged=lagged if order else None,
        var_coefs=np.array(results.coefs) if order else None,
    )
    origin = Origin(f"VAR({order})", "residuals", "the lag order", order)
    return fit.residuals(np.asarray(results.resid), origin, estimation)


def adapt_vecm(fit: Fit) -> Record:
    """Test the residuals. The cointegrating vectors converge so fast that they count as known."""
    results = fit.results
    g, rank, order = results.neqs, results.coint_rank, results.k_ar
    levels, others = results._y_lag1, results._delta_x  # noqa: SLF001 - the design is not public
    changes, fixed = np.split(np.asarray(others, dtype=float), [g * (order - 1)])
    relations = np.vstack([results.beta, results.det_coef_coint]).T.real
    differences = np.kron(np.eye(order - 1, order) - np.eye(order - 1, order, 1), np.eye(g))
    var_rows = np.vstack([relations[:, :g] @ np.eye(g, g * order), differences])
    estimation = Estimation(regressors=fixed if len(fixed) else None)
    if len(var_rows):
        estimation = replace(
            estimation,
            lagged=np.vstack([relations @ levels, changes]),
            var_coefs=np.array(results.var_rep.real),
            var_rows=var_rows,
            partial_df=rank / g,
            counted=order - 1,
        )
    origin = Origin(
        f"VECM({order - 1}) of rank {rank}",
        "residuals",
        f"the lagged differences; the loadings take {g * rank} more degrees of freedom",
        order,
    )
    return fit.residuals(np.asarray(results.resid).real, origin, estimation)


def adapt_varmax(fit: Fit) -> Record:
    """Test the innovations. A VAR with every coefficient free is refitted equation by equation."""
    model, innovations = fit.model, clean_innovations(fit)
    p, q = model.k_ar, model.k_ma
    # The coefficients apply to the errors' own covariance, which standardising removed.
    root = np.linalg.cholesky(fit.results.filter_results.state_cov[..., 0])
    has_fixed = any(name.startswith("L") for name in fit.results.fixed_params)
    estimation = None
    if not innovations.out_of_sample:
        if q or has_fixed or model.measurement_error:
            estimation = _jointly(fit, root)
        else:
            estimation = Estimation(var_coefs=np.array(fit.results.coefficient_matrices_var))
        estimation = estimation and replace(estimation, regressors=_regressors(model))
    origin = Origin(
        f"VARMAX({p},{q})",
        "innovations",
        "the lag order p + q",
        innovations.dropped,
        innovations.notes,
        miscounted=has_fixed or model.measurement_error,
    )
    model_df = 0 if innovations.out_of_sample else p + q
    return fit.residuals(innovations.values @ root.T, origin, estimation, model_df=model_df)


def _jointly(fit: Fit, root: Array) -> Estimation | None:
    parameters, names = fit.parameters(), fit.model.param_names
    room = np.array([name.startswith("L") for name in names], dtype=float)
    if fit.model.measurement_error:
        room[-len(root) :] = parameters.values[-len(root) :]
    estimation, _ = sensitivity_of(
        parameters, fit.model.k_ar + fit.model.k_ma, room * ~parameters.fixed
    )
    if estimation is None or estimation.joint is None:
        return estimation
    return replace(estimation, joint=root @ estimation.joint @ np.linalg.inv(root))


def _regressors(model: Any) -> Array | None:
    powers = np.flatnonzero(model.polynomial_trend[1:]) + 1
    rows = [(np.arange(model.nobs) + model.trend_offset) ** powers[:, None].astype(float)]
    if model.exog is not None:
        rows.append(np.asarray(model.exog, dtype=float).T)
    return np.vstack(rows) if any(map(len, rows)) else None
