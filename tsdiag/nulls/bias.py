"""Whether what was fitted biases the residuals' correlations enough to mislead a limit law."""

import numpy as np

from tsdiag.nulls.interface import Plan

# In standard deviations of the statistic. It turns a size of 5% into about 6.5%.
_TOLERATED_SHIFT = 0.15


def is_biased(plan: Plan) -> bool:
    """Judge from the design alone, by the exact means of the correlations of its residuals."""
    design, m = plan.view.design, plan.max_lag
    if design is None or not plan.statistic.traits.feels_fit:
        return False
    if design.estimation.regressors is None or design.estimation.smoother is not None:
        return design.estimation.smoother is not None
    if ("biased", m) not in plan.view.cache:
        basis, n, means = design.fixed, plan.view.nobs, design.bias(m)
        left = max(n - len(basis), 1)
        usual = (1 - np.arange(1, m + 1) / n) / (n - 1)  # what a constant alone would give
        # Each regressor also raises the variance of every correlation.
        shift = n * (means @ means - usual @ usual) + m * (len(basis) - 1) / left
        # With g series the means shift g of the g * g correlations, and the variances all.
        g = plan.view.columns
        shift += (g - 1) * m * (len(basis) - 1) / left
        plan.view.cache["biased", m] = shift > _TOLERATED_SHIFT * np.sqrt(2 * m)
    return bool(plan.view.cache["biased", m])
