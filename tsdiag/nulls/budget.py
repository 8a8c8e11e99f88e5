"""How many replicates to draw when the user did not ask to resample. Fewer cost only power."""

import numpy as np

from tsdiag._defaults import DefaultInt
from tsdiag.nulls.interface import MANY_LAGS, Plan

RESAMPLES = DefaultInt(999)  # marked as a default, which `affordable` may lower
_BUDGET = 6e7  # multiplications per test; a rule of thumb, like the operation counts in `_work`


def affordable(plan: Plan) -> int:
    """Return up to 999 replicates, and always enough to reach the level."""
    quick = int(np.clip(_BUDGET / _work(plan) // 200, 0, 5)) * 200
    return max(quick, min(round(5 / plan.alpha), 20_000), 100) - 1


def is_costly(plan: Plan) -> bool:
    """Tell whether the statistic needs large matrices in every replicate."""
    if plan.limit.is_score_test:
        return _work(plan) > _BUDGET / 80
    return plan.statistic.traits.workspace is not None and plan.max_lag > MANY_LAGS


def _work(plan: Plan) -> float:
    model, (g, n) = plan.sample.model, plan.sample.rows.shape[-2:]
    filters, regressors = (model.order * g, len(model.fixed)) if model else (0, 1)
    work, m = plan.limit.replicate_work(plan, (1 + filters) * (40 + regressors / 2))
    if model and (smoother := model.estimation.prefilter):
        work += (1500 if smoother.robust else 400) * (3 * len(smoother.periods) - 2)
    return g * n * (work + g * m) + m**3
