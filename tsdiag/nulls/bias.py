"""Whether what was fitted biases the residuals' correlations enough to mislead a limit law."""

import numpy as np

from tsdiag.nulls.interface import Plan

# In standard deviations of the statistic. It turns a size of 5% into about 6.5%.
_TOLERATED_SHIFT = 0.15


def is_biased(plan: Plan) -> bool:
    """Judge from the design alone, by the exact means of the correlations of its residuals."""
    model, m = plan.view.model, plan.max_lag
    if model is None or not plan.statistic.traits.feels_fit:
        return False
    if model.estimation.regressors is None or model.estimation.distorts:
        return model.estimation.distorts
    n, means, count = plan.view.nobs, model.bias(m), len(model.fixed)
    usual = (1 - np.arange(1, m + 1) / n) / (n - 1)  # what a constant alone would give
    # Each regressor also raises the variance of every correlation. With g series the means shift
    # g of the g * g correlations, and the variances all.
    wider = plan.view.columns * m * (count - 1) / max(n - count, 1)
    return bool(n * (means @ means - usual @ usual) + wider > _TOLERATED_SHIFT * np.sqrt(2 * m))
