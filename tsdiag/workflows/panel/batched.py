"""One test on a batch of unfitted series. The runner tests singly those that it leaves out."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.engine.batch import Batch
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.interface import Outcome, Plan
from tsdiag.stattests.nulls.resampling import Resampling, simulate_panel
from tsdiag.stattests.nulls.rules import automatic_plans
from tsdiag.stattests.planning import Call, Procedure
from tsdiag.workflows.panel.settings import own_seed

Done = tuple[Array, Plan, Array, Outcome]  # members of a batch, their plan, statistics and outcome


def run(
    test: Procedure, sample: Batch, names: pd.Index, call: Call, period: int | None
) -> Iterator[Done]:
    """Run a test on the series that can be tested together, by each method that they need."""
    if not test.statistic.traits.stacks:
        return
    members = np.arange(len(names))
    if test.method(call) == "bootstrap" and not test.statistic.sign_free:
        # That method is another one for sparse series.
        members = members[~test.statistic.view(sample).sparse]
    if not len(members):
        return
    try:
        bound = test.bind(sample.take(members), call, int(np.min(sample.nobs)), period)
        bound = bound._replace(lags=bound.lags[-1:])
        everyone = [(np.arange(len(members)), bound)]
        chosen_by_rule = automatic_plans(bound) if bound.null.name == "auto" else everyone
        parts = [(chosen, test.completed(plan, bound, call)) for chosen, plan in chosen_by_rule]
    except ValueError:
        return
    for chosen, plan in parts:
        yield from _run(test, plan, members[chosen], names)


def seed_for(plan: Plan, name: Any) -> int:
    """Seed a series by its name; but "auto" keeps its seed, to agree with the single test."""
    return plan.seed if plan.automatic and plan.limit.is_known else own_seed(plan.seed, name)


def _run(test: Procedure, plan: Plan, members: Array, names: pd.Index) -> Iterator[Done]:
    # Only built-in statistics are known to ignore the mean, which a refit would remove.
    refit_is_needless = plan.limit.is_known and (plan.automatic or not plan.sample.about.model_df)
    if isinstance(plan.null, Resampling) and not (plan.null.draws_panels and refit_is_needless):
        return
    blocked = np.zeros(len(members), dtype=bool)
    try:
        for flags, _ in test.obstacles(plan):
            blocked |= flags
    except ValueError:
        return
    if blocked.all():
        return
    if blocked.any():
        plan, members = plan.on(plan.sample.take(np.flatnonzero(~blocked))), members[~blocked]
    observed, draws = plan.statistic.evaluate(plan.view, plan.lags), None
    if plan.null.resamples:
        seeds = [seed_for(plan, name) for name in names[members]]
        draws = simulate_panel(plan, seeds, plan.n_resamples)
    yield members, plan, observed, plan.null.outcome(plan, observed, draws)
