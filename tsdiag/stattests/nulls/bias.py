"""Whether a fit biases the residual correlations enough to invalidate a limit distribution."""

import numpy as np

from tsdiag.core.cache import cached_per_object
from tsdiag.core.engine.linearised import LinearisedModel
from tsdiag.stattests.nulls.interface import Plan

# The shift of the statistic, in standard deviations, that turns a size of 5% into about 6.5%.
TOLERATED_SHIFT = 0.15


def is_biased(plan: Plan) -> bool:
    """Judge by the exact means of the residual correlations, which the regressors determine."""
    model, m = plan.view.model, plan.max_lag
    if model is None or not plan.statistic.traits.affected_by_fit:
        return False
    if model.estimation.regressors is None or model.estimation.distorts:
        return model.estimation.distorts
    return _regressors_bias(model, m, plan.view.columns)


@cached_per_object
def _regressors_bias(model: LinearisedModel, m: int, columns: int) -> bool:
    n, means, count = model.nobs, model.bias(m), len(model.fixed)
    usual = (1 - np.arange(1, m + 1) / n) / (n - 1)  # what a constant alone would give
    # Each regressor also raises the variance of every correlation. With g series the means shift
    # g of the g * g correlations, and the variances all.
    wider = columns * m * (count - 1) / max(n - count, 1)
    return bool(n * (means @ means - usual @ usual) + wider > TOLERATED_SHIFT * np.sqrt(2 * m))
