"""One test on a batch of unfitted series. The runner tests singly those that it leaves out."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tsdiag._typing import Array
from tsdiag.base import procedure_of
from tsdiag.catalogue import BY_NAME
from tsdiag.engine.batch import Batch
from tsdiag.nulls.interface import Outcome, Plan
from tsdiag.nulls.registry import NULLS
from tsdiag.nulls.resampling import Resampling, simulate_panel
from tsdiag.panel.settings import own_seed
from tsdiag.planning import Call, Procedure
from tsdiag.report.verdict.facts import DataFacts, Facts
from tsdiag.report.verdict.rules import rules_for_panel

LJUNG_BOX = procedure_of(BY_NAME["ljung_box"])
Done = tuple[Array, Plan, Array, Outcome]  # members of a batch, their plan, statistics and outcome


def run(
    test: Procedure | None, sample: Batch, names: pd.Index, call: Call, period: int | None
) -> Iterator[Done]:
    """Run a test, or the verdict if it is None."""
    members = np.arange(len(names))
    if test is None:
        if call.method == "auto":
            yield from _verdict(sample, names, call, period)
    elif (statistic := test.statistic).traits.stacks:
        textbook = test.method(call) == "auto" and not statistic.traits.limit.is_studentised
        if not (textbook or statistic.sign_free):
            # Sparse series may need another method.
            members = members[~np.broadcast_to(statistic.view(sample).sparse, len(names))]
        yield from _run(test, sample, members, names, call, period)


def seed_for(plan: Plan, name: Any) -> int:
    """Seed a series by its name; but "auto" keeps its seed, to agree with the single test."""
    return plan.seed if plan.automatic and plan.limit.is_known else own_seed(plan.seed, name)


def _verdict(sample: Batch, names: pd.Index, call: Call, period: int | None) -> Iterator[Done]:
    """Apply the rules to all series at once. Those whose rule resamples are left out."""
    everyone = np.arange(len(names))
    for members, plan, observed, outcome in _run(LJUNG_BOX, sample, everyone, names, call, period):
        pvalues = outcome.pvalues
        facts = Facts(DataFacts(plan.sample, call, period), plan, pvalues[:, -1])
        for rule, chosen in rules_for_panel(facts, len(pvalues)):
            if rule.method is None:
                own = plan.sample.take(chosen)
                own_plan = plan._replace(sample=own, view=own)
                own_outcome = outcome._replace(pvalues=pvalues[chosen])
                yield members[chosen], own_plan, observed[chosen], own_outcome
            elif not (NULLS[rule.method].resamples or rule.only_overturns):
                again = call._replace(method=rule.method)
                yield from _run(LJUNG_BOX, sample, members[chosen], names, again, period)


def _run(
    test: Procedure, whole: Batch, members: Array, names: pd.Index, call: Call, period: int | None
) -> Iterator[Done]:
    if not len(members):
        return
    sample = whole.take(members)
    try:
        plan = test.bind(sample, call, int(np.min(sample.nobs)), period)
        plan = plan._replace(lags=plan.lags[-1:])
        # Only built-in statistics are known to ignore the mean, which a refit would remove.
        refit_is_needless = plan.limit.is_known and not sample.about.model_df
        if isinstance(plan.null, Resampling) and not (plan.null.draws_panels and refit_is_needless):
            return
        blocked = np.zeros(len(members), dtype=bool)
        for flags, _ in test.obstacles(plan):
            blocked |= flags
    except ValueError:
        return
    if blocked.any():
        yield from _run(test, whole, members[~blocked], names, call, period)
        return
    observed, draws = plan.statistic.evaluate(plan.view, plan.lags), None
    if plan.null.resamples:
        plan = plan._replace(seed=test.seed(plan, call))
        seeds = [seed_for(plan, name) for name in names[members]]
        draws = simulate_panel(plan, seeds, plan.n_resamples)
    yield members, plan, observed, plan.null.outcome(plan, observed, draws)
