"""Markov switching regressions and autoregressions."""

import copy
import warnings
from dataclasses import replace

import numpy as np

from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.convergence import UNCONVERGED, stopped_short
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.empirical import from_derivatives
from tsdiag.core.fit.estimation import Estimation, RegressionMean
from tsdiag.core.fit.record import Record
from tsdiag.core.typing import Array

_DELTA = 1e-6  # the relative finite-difference step
_PRIOR_VALUES = 5  # pseudo-observations that shrink a rare regime's moments; a rule of thumb


def adapt(fit: Fit) -> Record:
    """Test each regime's standardised error, weighted by its filtered probability.

    That is a martingale difference. statsmodels' own `resid` uses smoothed probabilities, which
    depend on later data, and in one-step forecast errors the switches mask the autocorrelation.
    """
    model, params = copy.deepcopy(fit.model), np.array(fit.results.params, dtype=float)
    with warnings.catch_warnings(action="ignore"):
        output = model.filter(params, return_raw=True)
    if not np.isfinite(output.llf_obs).all():
        raise ValueError(
            f"This {type(model).__name__} fit has failed: its likelihood is not a number. Fit it "
            "again with start_params, or with search_reps=20."
        )
    filtered, predicted = output.filtered_joint_probabilities, output.predicted_joint_probabilities
    regimes = tuple(range(filtered.ndim - 1))
    spreads = np.sqrt(params[model.parameters["variance"]]).reshape(-1, *[1] * len(regimes))

    def weighted_errors(weights: Array, at: Array) -> Array:
        errors = model.endog - model.predict_conditional(at)
        errors = errors.reshape(*errors.shape[: len(regimes)], -1, model.nobs)[..., 0, :]
        return (weights * errors / spreads).sum(axis=regimes)

    values = weighted_errors(filtered, params)
    offset, relative = _predicted_moments(values, filtered, predicted)
    values, spread = (values - offset) / relative, (filtered * spreads).sum(axis=regimes) * relative
    steps = np.diag(_DELTA * np.maximum(np.abs(params), 1e-2 * min(np.std(model.endog), 1)))
    # Only the part of a derivative that the past predicts bears on the correlations.
    moved = np.array([weighted_errors(predicted, params + step) for step in steps])
    derivatives = (moved - weighted_errors(predicted, params)) / relative
    derivatives = derivatives[np.abs(derivatives).max(axis=1) > 1e-3 * _DELTA]
    order = int(np.sum(np.where(getattr(model, "switching_ar", ()), model.k_regimes, 1)))
    description = Description(
        f"{type(model).__name__} with {model.k_regimes} regimes",
        "filtered standardised residuals",
        "the autoregressive coefficients",
    )
    own = from_derivatives(values - values.mean(), derivatives)
    dynamics = replace(own.dynamics, counted=order, miscounted=True)
    return fit.residuals(
        values,
        description,
        Estimation(dynamics, RegressionMean(own.regressors)),
        dropped=model.order,
        notes=(UNCONVERGED,) * stopped_short(fit.results),
        raw_errors=values * spread,
        unit=spread,
    )


def _predicted_moments(errors: Array, filtered: Array, predicted: Array) -> tuple[Array, Array]:
    """Return the mean and the relative spread that the regimes predict for each error.

    The filter mistakes skewed innovations for switches in one regime only, which shifts and shrinks
    its errors. With normal innovations the two are close to 0 and 1.
    """
    filtered, predicted = (
        p.reshape(len(p), -1, len(errors)).sum(axis=1) for p in (filtered, predicted)
    )
    centred = errors - errors.mean()
    counts = filtered.sum(axis=1) + _PRIOR_VALUES
    variances = (filtered @ centred**2 / (centred.var() or 1) + _PRIOR_VALUES) / counts
    return (filtered @ centred / counts) @ predicted, np.sqrt(variances @ predicted)
