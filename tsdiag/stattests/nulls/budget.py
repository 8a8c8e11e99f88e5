"""How many replicates to draw when the user did not ask to resample. Fewer cost only power."""

from tsdiag.core.defaults import DefaultInt
from tsdiag.stattests.nulls.interface import Plan

# Marked as defaults, which `affordable` may lower.
RESAMPLES = DefaultInt(999)
BAND_RESAMPLES = DefaultInt(2000)
_BUDGET = 6e7  # multiplications per test; a rule of thumb, like the operation counts in `_work`
_STEP = 200  # one less than a multiple of this makes tests at 5% and at 1% exact
_LEAST, _MOST = 100, 20_000
_IN_THE_TAIL = 5  # replicates beyond the critical value


def affordable(plan: Plan) -> int:
    """Return up to the test's default number, and always enough to reach the level."""
    within_budget = int(_BUDGET / _work(plan) // _STEP) * _STEP - 1
    needed = min(max(round(_IN_THE_TAIL / _smallest_tail(plan)), _LEAST), _MOST) - 1
    return max(min(within_budget, int(plan.n_resamples)), needed)


def _smallest_tail(plan: Plan) -> float:
    """A band has two sides, and a stepwise adjustment divides the level among its lags."""
    if not plan.limit.is_per_lag:
        return plan.alpha
    is_stepwise = plan.limit.adjust in ("holm", "fdr_bh")
    return plan.alpha / 2 / (len(plan.lags) if is_stepwise else 1)


def _work(plan: Plan) -> float:
    model, (g, n) = plan.sample.model, plan.sample.rows.shape[-2:]
    filters, regressors = (model.order * g, len(model.fixed)) if model else (0, 1)
    work, m = plan.limit.replicate_work(plan, (1 + filters) * (40 + regressors / 2))
    if model and (smoother := model.estimation.prefilter):
        work += (1500 if smoother.robust else 400) * (3 * len(smoother.periods) - 2)
    matrices = (g * m) ** 3 if plan.statistic.traits.workspace else m * m
    return g * n * (work + g * m) + matrices
