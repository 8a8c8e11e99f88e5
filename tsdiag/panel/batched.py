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
from tsdiag.nulls.resampling import simulate_panel
from tsdiag.nulls.traits import Mixture, Selected
from tsdiag.panel.settings import own_seed
from tsdiag.planning import Call, Procedure
from tsdiag.report.trust import is_doubtful

LJUNG_BOX, _MCLEOD_LI = (procedure_of(BY_NAME[name]) for name in ("ljung_box", "mcleod_li"))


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
    elif test.method(call) == "auto" and not isinstance(
        test.statistic.traits.limit, Mixture | Selected
    ):
        yield from _run(test, sample, everyone, names, call, period)
    else:
        # Sparse series may take another method.
        sparse = not test.statistic.sign_free and test.statistic.view(sample).sparse
        yield from _run(
            test, sample, everyone[~(sparse | np.zeros(len(names), bool))], names, call, period
        )


def seed_for(plan: Plan, name: Any) -> int:
    """A built-in test that resamples unasked gives what it gives alone; others vary by name."""
    return plan.seed if plan.automatic and plan.limit is not None else own_seed(plan.seed, name)


def _verdict(sample: Batch, names: pd.Index, call: Call, period: int | None) -> Iterator[Done]:
    for squares in _run(_MCLEOD_LI, sample, np.flatnonzero(~sample.sparse), names, call, period):
        volatile = squares.outcome.pvalues[:, -1] <= call.alpha
        for members, method in [
            (squares.members[~volatile], "auto"),
            (squares.members[volatile], "robust"),
        ]:
            for done in _run(
                LJUNG_BOX, sample, members, names, call._replace(method=method), period
            ):
                pvalues = done.outcome.pvalues
                pvalues[is_doubtful(done.plan, pvalues[:, -1])] = np.nan  # for a closer look
                yield done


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
            and plan.limit is not None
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
