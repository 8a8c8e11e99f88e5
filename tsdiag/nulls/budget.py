"""How many replicates keep a call quick when nobody asked for any. The level is the same."""

import numpy as np

from tsdiag.nulls.interface import Plan
from tsdiag.nulls.traits import Lagrange, Mixture

_BUDGET = 6e7  # multiplications, roughly
_MANY_LAGS = 26


def affordable(plan: Plan) -> int:
    """Return up to 999 replicates, and always enough to reach the level."""
    quick = int(np.clip(_BUDGET / _work(plan) // 200, 0, 5)) * 200
    return max(quick, min(round(5 / plan.alpha), 20_000), 100) - 1


def is_costly(plan: Plan) -> bool:
    """Tell whether the statistic needs large matrices in every replicate."""
    if isinstance(plan.limit, Lagrange):
        return _work(plan) > _BUDGET / 80
    return plan.statistic.traits.workspace is not None and plan.max_lag > _MANY_LAGS


def _work(plan: Plan) -> float:
    model, (g, n), m = plan.sample.model, plan.sample.rows.shape[-2:], plan.max_lag
    filters, regressors = (model.order * g, len(model.fixed)) if model else (0, 1)
    work = (1 + filters) * (40 + regressors / 2)
    if isinstance(plan.limit, Mixture):
        # It refits twice, and looks at few of the far lags.
        work, m = 2 * work, min(m, _MANY_LAGS)
    if model and (smoother := model.estimation.smoother):
        work += (1500 if smoother.robust else 400) * (3 * len(smoother.periods) - 2)
    if isinstance(plan.limit, Lagrange):
        by_qr = filters or plan.sample.observed is not None
        work += 3 * (m + regressors) ** 2 if by_qr else m * regressors / 4
    return g * n * (work + g * m) + m**3
