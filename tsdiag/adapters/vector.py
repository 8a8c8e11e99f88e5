"""VAR, VECM and VARMAX."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.innovations import clean_innovations
from tsdiag.adapters.sensitivity import linearise
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.dynamics import Dynamics, Joint, Var, Vecm
from tsdiag.core.fit.estimation import Estimation, Mean
from tsdiag.core.fit.record import Record
from tsdiag.core.typing import Array


def adapt_var(fit: Fit) -> Record:
    """Test the least-squares residuals; the design matrix is the gradient."""
    results, order = fit.results, fit.results.k_ar
    design = np.asarray(results.endog_lagged, dtype=float).T.copy()
    others, lagged = np.split(design, [len(design) - order * results.neqs])
    dynamics = Var(np.array(results.coefs), lagged=lagged) if order else Dynamics()
    estimation = Estimation(dynamics, Mean(others if len(others) else None))
    description = Description(f"VAR({order})", "residuals", "the lag order")
    return fit.residuals(np.asarray(results.resid), description, estimation, dropped=order)


def adapt_vecm(fit: Fit) -> Record:
    """Test the residuals. The cointegrating vectors are superconsistent, so count as known."""
    results = fit.results
    g, rank, order = results.neqs, results.coint_rank, results.k_ar
    levels, others = results._y_lag1, results._delta_x  # noqa: SLF001 - the design is not public
    changes, fixed = np.split(np.asarray(others, dtype=float), [g * (order - 1)])
    relations = np.vstack([results.beta, results.det_coef_coint]).T.real
    differences = np.kron(np.eye(order - 1, order) - np.eye(order - 1, order, 1), np.eye(g))
    combinations = np.vstack([relations[:, :g] @ np.eye(g, g * order), differences])
    dynamics = Dynamics()
    if len(combinations):
        coefs, lagged = np.array(results.var_rep.real), np.vstack([relations @ levels, changes])
        dynamics = Vecm(coefs, combinations, rank, lagged=lagged, counted=order - 1)
    estimation = Estimation(dynamics, Mean(fixed if len(fixed) else None))
    description = Description(
        f"VECM({order - 1}) of rank {rank}",
        "residuals",
        f"the lagged differences; the loadings take {g * rank} more degrees of freedom",
    )
    return fit.residuals(np.asarray(results.resid).real, description, estimation, dropped=order)


def adapt_varmax(fit: Fit) -> Record:
    """Test the innovations. A VAR with every coefficient free is refitted equation by equation."""
    model, innovations = fit.model, clean_innovations(fit)
    p, q = model.k_ar, model.k_ma
    # The coefficients apply to the errors' own covariance, which standardising removed.
    root = np.linalg.cholesky(fit.results.filter_results.state_cov[..., 0])
    dynamics: Dynamics | None = None
    if not innovations.out_of_sample:
        restricted = model.measurement_error or not fit.is_free[_is_coefficient(model)].all()
        if q or restricted:
            dynamics = _jointly(fit, root, restricted)
        else:
            dynamics = Var(np.array(fit.results.coefficient_matrices_var))
    return fit.residuals(
        innovations.values @ root.T,
        Description(f"VARMAX({p},{q})", "innovations", "the lag order p + q"),
        Estimation() if dynamics is None else Estimation(dynamics, Mean(_regressors(model))),
        model_df=0 if innovations.out_of_sample else p + q,
        dropped=innovations.dropped,
        notes=innovations.notes,
    )


def _is_coefficient(model: Any) -> Array:
    return np.repeat(np.isin(list(model.parameters), ["ar", "ma"]), list(model.parameters.values()))


def _jointly(fit: Fit, root: Array, restricted: bool) -> Dynamics | None:
    parameters, room = fit.parameters(), 1.0 * _is_coefficient(fit.model)
    if fit.model.measurement_error:
        room[-len(root) :] = parameters.values[-len(root) :]
    linearised = linearise(parameters, fit.model.k_ar + fit.model.k_ma, room * fit.is_free)
    if linearised is None:
        return None
    dynamics = replace(linearised[0].dynamics, miscounted=restricted)
    if isinstance(dynamics, Joint):
        return replace(dynamics, filters=root @ dynamics.filters @ np.linalg.inv(root))
    return dynamics


def _regressors(model: Any) -> Array | None:
    powers = np.flatnonzero(model.polynomial_trend[1:]) + 1
    rows = [(np.arange(model.nobs) + model.trend_offset) ** powers[:, None].astype(float)]
    if model.exog is not None:
        rows.append(np.asarray(model.exog, dtype=float).T)
    return np.vstack(rows) if any(map(len, rows)) else None
