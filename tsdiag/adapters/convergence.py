"""Whether a fit has converged, judged by what a Gauss-Newton step would still gain.

Optimisers often report failure at the optimum itself, where a line search has nothing to find.
"""

import warnings
from typing import Any

import numpy as np

from tsdiag._notes import Code
from tsdiag._typing import Array
from tsdiag.adapters.parameters import Parameters
from tsdiag.engine.batch import batch_of
from tsdiag.fit.record import Record
from tsdiag.kernels.regression import inner, regress_out, solve_normal

UNCONVERGED = Code.NOT_CONVERGED(
    "The fit did not converge, so the residuals may reflect the optimiser and not the model. Fit "
    "again with more iterations or other starting values."
)
# Gains in twice the log-likelihood, which are squared steps in standard errors. Rules of thumb:
# under half a standard error, or a whole one where the gradient is that of an equivalent model.
_NEGLIGIBLE, _ROUGHLY_NEGLIGIBLE = 0.2, 1.0
_STEP_LENGTHS = (1.0, 0.4, 0.1)  # a full step may overshoot


def reported_failure(results: Any) -> bool:
    details = getattr(results, "fit_details", None)
    outcomes = [getattr(results, "mle_retvals", None), getattr(details, "minimize_results", None)]
    reports = [o for o in (*outcomes, details) if isinstance(o, dict)]
    return not all(o.get(key, True) for o in reports for key in ("converged", "success"))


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
    sample = batch_of(record)
    assert sample.model is not None
    if sample.model.order == 0:
        return record
    rows = sample.centred_rows
    left = regress_out(rows, sample.model.gradient(rows))
    gain = record.nobs * (1 - np.square(left).sum() / np.square(rows).sum())
    return record._replace(notes=record.notes + (UNCONVERGED,) * bool(gain > _ROUGHLY_NEGLIGIBLE))
