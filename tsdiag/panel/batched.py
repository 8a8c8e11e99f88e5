"""One test on a batch of plain series. Those that it leaves out need a closer look."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag._typing import Array
from tsdiag.base import procedure_of
from tsdiag.catalogue import BY_NAME
from tsdiag.engine.batch import Batch
from tsdiag.nulls.interface import Outcome, Plan
from tsdiag.nulls.registry import NULLS
from tsdiag.nulls.resampling import simulate_panel
from tsdiag.panel.settings import own_seed
from tsdiag.planning import Call, Procedure
from tsdiag.report.verdict.facts import DataFacts, Facts
from tsdiag.report.verdict.rules import RULES, first_match

LJUNG_BOX = procedure_of(BY_NAME["ljung_box"])


class Done(NamedTuple):
    """The outcome for some `members` of a batch, which are the plan's sample."""

    members: Array
    plan: Plan
    observed: Array
    outcome: Outcome


def run(
    test: Procedure | None, sample: Batch, names: pd.Index, call: Call, period: int | None
) -> Iterator[Done]:
    """Run a test, or the verdict if it is None."""
    everyone = np.arange(len(names))
    if test is None:
        if call.method == "auto":
            yield from _verdict(sample, names, call, period)
    elif not test.statistic.traits.stacks:
        return
    elif test.method(call) == "auto" and not test.statistic.traits.limit.is_studentised:
        yield from _run(test, sample, everyone, names, call, period)
    else:
        # Sparse series may take another method.
        sparse = not test.statistic.sign_free and test.statistic.view(sample).sparse
        yield from _run(
            test, sample, everyone[~(sparse | np.zeros(len(names), bool))], names, call, period
        )


def seed_for(plan: Plan, name: Any) -> int:
    """A built-in test that resamples unasked gives what it gives alone; others vary by name."""
    return plan.seed if plan.automatic and plan.limit.is_known else own_seed(plan.seed, name)


def _verdict(sample: Batch, names: pd.Index, call: Call, period: int | None) -> Iterator[Done]:
    """Apply the rules to all series at once. Those whose rule resamples are left out."""
    for first in _run(LJUNG_BOX, sample, np.arange(len(names)), names, call, period):
        plan, pvalues = first.plan, first.outcome.pvalues
        facts = Facts(DataFacts(plan.sample, call, period), plan, pvalues[:, -1])
        places = np.broadcast_to(first_match(facts, RULES), len(pvalues))
        for place in np.unique(places).tolist():
            rule, chosen = RULES[place], np.flatnonzero(places == place)
            if rule.method is None:
                own = plan.sample.take(chosen)
                outcome = first.outcome._replace(pvalues=pvalues[chosen])
                own_plan = plan._replace(sample=own, view=own)
                yield Done(first.members[chosen], own_plan, first.observed[chosen], outcome)
            elif not (NULLS[rule.method].resamples or rule.only_overturns):
                again = call._replace(method=rule.method)
                yield from _run(LJUNG_BOX, sample, first.members[chosen], names, again, period)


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
        if plan.null.resamples and not (
            getattr(plan.null, "draws_panels", False)
            and plan.limit.is_known
            and not sample.about.model_df
        ):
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
        draws = simulate_panel(
            plan, [seed_for(plan, name) for name in names[members]], plan.n_resamples
        )
    yield Done(members, plan, observed, plan.null.outcome(plan, observed, draws))
