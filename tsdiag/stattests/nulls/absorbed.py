"""The part of the residual correlations that a fit sets to zero on long series.

What remains of it is of order 1/n, and depends on the estimator, on the start-up and on whether a
mean was fitted. Replicates do not reproduce that. At a lag with almost no other variance, such as
the first of a model with a needless term, it would decide a band.
"""

import numpy as np

from tsdiag.core.cache import cached_per_object
from tsdiag.core.engine.batch import Batch
from tsdiag.core.engine.linearised import LinearisedModel
from tsdiag.core.kernels.regression import row_space
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.interface import Plan

_ABSORBED = 0.98  # the share of its variance that a direction must lose
_FURTHER_LAGS = 10  # beyond the model's order, in which such a direction is looked for
_LARGEST_MISFIT = 4.0  # for each parameter; that is a step of two standard errors


def absorbed_part(plan: Plan, view: Batch) -> Array | float:
    """Return that part at the plan's lags, for the data or for their replicates."""
    model = plan.view.model
    if model is None or not model.order:
        return 0.0
    max_lag = max(plan.max_lag, min(model.order + _FURTHER_LAGS, int(model.nobs) // 2))
    basis = _directions(model, max_lag)
    return (view.filled(max_lag) @ basis.T @ basis)[..., plan.lags - 1]


@cached_per_object
def _directions(model: LinearisedModel, max_lag: int) -> Array:
    """Return them as orthonormal rows; none for poor estimates, which a band should show."""
    if model.misfit(model.residuals) > _LARGEST_MISFIT * model.order:
        return np.zeros((0, max_lag))
    singular, basis = row_space(model.absorbed(max_lag).T)
    return basis[singular**2 > _ABSORBED]
