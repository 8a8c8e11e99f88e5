"""Whether a fit has converged, judged by what a Gauss-Newton step would still gain.

Optimisers often report failure at the optimum itself, where a line search has nothing to find.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from tsdiag.adapters.parameters import Parameters
from tsdiag.core.engine.batch import batch_of
from tsdiag.core.fit.record import Record
from tsdiag.core.inputs.values import safe_factor
from tsdiag.core.kernels.regression import inner, regress_out, solve_normal
from tsdiag.core.notes import Code
from tsdiag.core.typing import Array

UNCONVERGED = Code.NOT_CONVERGED(
    "The fit did not converge, so the residuals may reflect the optimiser and not the model. Fit "
    "again with more iterations or other starting values."
)
# Gains in twice the log-likelihood, which are squared steps in standard errors. Rules of thumb:
# under half a standard error, or a whole one where the gradient is that of an equivalent model.
_NEGLIGIBLE, _ROUGHLY_NEGLIGIBLE = 0.2, 1.0
_POOR = 2.0  # such a gain is a quarter of what Ljung-Box needs to reject
_INEFFICIENT = Code.INEFFICIENT(
    "The estimates are not those of maximum likelihood, and are far enough from them to correlate "
    "the residuals. Fit again with the default method, 'statespace'."
)
_STEP_LENGTHS = (1.0, 0.4, 0.1)  # a full step may overshoot
_LINE_SEARCH_FAILED = 2  # scipy's `warnflag`


def reported_failure(results: Any) -> bool:
    details = getattr(results, "fit_details", None)
    outcomes = getattr(results, "mle_retvals", None), getattr(details, "minimize_results", None)
    for outcome in (*outcomes, details):
        if isinstance(outcome, dict) and not (
            outcome.get("converged", 1) and outcome.get("success", 1)
        ):
            return True
    return False


def stopped_short(results: Any) -> bool:
    """Tell whether a regression or a Markov model ended before its optimum.

    Only a failed line search is checked by a Newton step. A fit that ran out of iterations may have
    an estimate on its way to infinity, where that step gains nothing either.
    """
    if getattr(results, "converged", True) and not reported_failure(results):
        return False
    if getattr(results, "mle_retvals", {}).get("warnflag") != _LINE_SEARCH_FAILED:
        return True
    params = np.asarray(results.params)
    with np.errstate(all="ignore"):
        score, information = results.model.score(params), -results.model.hessian(params)
        gain = score @ solve_normal(information, score[:, None])[:, 0]
    return not 0 <= gain <= _NEGLIGIBLE


def is_at_optimum(parameters: Parameters) -> bool:
    """Tell whether a BHHH step gains next to nothing in a state space model's likelihood."""
    free, start = np.flatnonzero(parameters.free), parameters.unconstrained
    if not len(free):
        return True

    def loglikes(change: Array) -> Array:
        moved = start.copy()
        moved[free] += change
        return parameters.model.loglikeobs(parameters.constrained(moved))

    sizes = 1e-6 * np.maximum(np.abs(start[free]), 1e-2)
    with warnings.catch_warnings(action="ignore"):
        try:
            here = loglikes(0 * sizes)
            scores = (np.array([loglikes(step) for step in np.diag(sizes)]) - here) / sizes[:, None]
            step = solve_normal(inner(scores, scores), scores.sum(axis=1, keepdims=True))[:, 0]
            gains = (2 * (loglikes(share * step) - here).sum() for share in _STEP_LENGTHS)
            return bool(np.isfinite(step).all()) and not any(gain > _NEGLIGIBLE for gain in gains)
        except (ValueError, np.linalg.LinAlgError):
            return False


def with_convergence_note(record: Record) -> Record:
    """Add a note if a step would still lower the sum of squares that the fit minimised."""
    has_failed = _gain(record) > _ROUGHLY_NEGLIGIBLE
    return record._replace(notes=record.notes + (UNCONVERGED,) * has_failed)


def with_efficiency_note(
    record: Record, results: Any, parameters: Callable[[], Parameters]
) -> Record:
    """Add a note if ARIMA's moment estimators have ended far from the likelihood's."""
    details = getattr(results, "fit_details", None)
    is_by_moments = details is not None and not hasattr(results, "mle_retvals")
    if is_by_moments and _gain(record) > _POOR and not is_at_optimum(parameters()):
        return record._replace(notes=(*record.notes, _INEFFICIENT))
    return record


def after_a_step(record: Record) -> Record:
    """Return the residuals after one Gauss-Newton step, which is where replicates have theirs."""
    sample = batch_of(record)
    assert sample.model is not None
    rows, residuals = sample.model.step(sample.centred_rows), record.description.residuals
    description = record.description._replace(
        residuals=f"{residuals} after one more optimiser step"
    )
    if record.columns == 1:
        return record.with_values(rows[0], record.estimation)._replace(description=description)
    values = np.where(np.isnan(record.values), np.nan, rows.T / safe_factor(record.magnitude))
    return record._replace(values=values, description=description)


def at_own_optimum(record: Record) -> Record:
    """Take the step that the fit would have taken, had its likelihood covered all the residuals."""
    if _gain(record) <= _NEGLIGIBLE:
        return record
    stepped = after_a_step(record)
    # The step centres the residuals, but a model without a constant must still show their mean.
    values = np.nan_to_num(stepped.values + np.nanmean(record.values))
    return stepped.with_values(values, record.estimation)


def _gain(record: Record) -> float:
    sample = batch_of(record)
    assert sample.model is not None
    if sample.model.order == 0:
        return 0.0
    rows = sample.centred_rows
    left = regress_out(rows, sample.model.gradient(rows))
    return float(record.nobs * (1 - np.square(left).sum() / np.square(rows).sum()))
