"""Markov switching regressions and autoregressions."""

import copy
import warnings
from typing import Any

import numpy as np

from tsdiag._typing import Array
from tsdiag.adapters.convergence import UNCONVERGED, reported_failure
from tsdiag.adapters.fit import Fit
from tsdiag.data.empirical import from_derivatives
from tsdiag.data.record import Origin, Record

_DELTA = 1e-6


def adapt(fit: Fit) -> Record:
    """Test the standardised one-step errors.

    statsmodels' own `resid` weighs the regimes by smoothed probabilities, which look ahead.
    """
    model, params = copy.deepcopy(fit.model), np.array(fit.results.params, dtype=float)
    with warnings.catch_warnings(action="ignore"):
        errors, spread = _errors(model, params)
        steps = np.diag(_DELTA * _sizes(model, params))
        # The spread is held fixed: only what moves the predictions bears on the correlations.
        moved = np.array([_errors(model, params + step)[0] for step in steps])
    values, derivatives = errors / spread, np.nan_to_num((moved - errors) / spread)
    derivatives = derivatives[np.abs(derivatives).max(axis=1) > 1e-3 * _DELTA]
    order = int(np.sum(np.where(getattr(model, "switching_ar", ()), model.k_regimes, 1)))
    origin = Origin(
        f"{type(model).__name__} with {model.k_regimes} regimes",
        "standardised one-step errors",
        "the autoregressive coefficients",
        model.order,
        (UNCONVERGED,) * reported_failure(fit.wrapper),
        verdict="breusch_godfrey",
        miscounted=True,
    )
    estimation = from_derivatives(values - values.mean(), derivatives, order)
    return fit.residuals(values, origin, estimation, misfit=errors, unit=spread)


def _sizes(model: Any, params: Array) -> Array:
    """Return a small step for each parameter; probabilities move away from their bounds."""
    sizes = np.maximum(np.abs(params), 1e-2 * min(np.std(model.endog), 1))
    if not model.tvtp:
        places = model.parameters["regime_transition"]
        sizes[places] = np.where(params[places] > 0.5, -1, 1)
    return sizes


def _errors(model: Any, params: Array) -> tuple[Array, Array]:
    """Return the errors of the predictions from the past, and their standard deviations."""
    weights = model.filter(params, return_raw=True).predicted_joint_probabilities
    conditional = model.endog - model.predict_conditional(params)
    variances = np.reshape(params[model.parameters["variance"]], (-1, *[1] * (weights.ndim - 1)))
    conditional = conditional.reshape(*conditional.shape[: weights.ndim - 1], -1, model.nobs)[
        ..., 0, :
    ]
    regimes = tuple(range(weights.ndim - 1))
    errors = (weights * conditional).sum(axis=regimes)
    return errors, np.sqrt((weights * (variances + (conditional - errors) ** 2)).sum(axis=regimes))
