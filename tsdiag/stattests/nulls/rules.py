"""The table behind ``method="auto"``, for a single test, a row, a band and a panel alike.

The first rule whose fact holds decides. Where none does, the test takes its usual method.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tsdiag.core.typing import Array
from tsdiag.stattests.nulls import facts
from tsdiag.stattests.nulls.interface import Plan
from tsdiag.stattests.nulls.registry import NULLS


class Rule(NamedTuple):
    """One row of the table.

    Attributes
    ----------
    holds
        A function of `facts`, which is given the plan with the test's usual method.
    method
        The method that the rule takes.
    reason
        Completes "As ..., the method is ...".
    if_heteroskedastic
        The method that takes its place where the variance changes too.
    """

    holds: Callable[[Plan], Any]
    method: str
    reason: str
    if_heteroskedastic: str | None = None


_VARIANCE_CHANGES = "the variance changes"

RULES = (
    Rule(facts.shared_shocks, "wild", "the groups share shocks"),
    Rule(facts.sparse, "surrogate", "the values are sparse"),
    Rule(facts.fitted_variance, "surrogate", "the variance was fitted too"),
    Rule(facts.non_normal, "surrogate", "the values are skewed or heavy-tailed"),
    Rule(facts.grouped, "wild", "residuals within a group are not independent"),
    Rule(facts.biased, "surrogate", "the fit biases the correlations", "wild"),
    Rule(facts.absorbed, "surrogate", "the fit leaves some lag almost no variance", "wild"),
    Rule(facts.inaccurate, "surrogate", "the limit distribution is inaccurate here", "wild"),
    Rule(facts.heteroskedastic_and_short, "wild", _VARIANCE_CHANGES),
    Rule(facts.heteroskedastic, "robust", _VARIANCE_CHANGES),
    Rule(facts.dominated, "surrogate", "a few values carry much of the variance"),
    Rule(facts.miscounted, "model", "the textbook degrees of freedom do not suit this model"),
)


def automatic_plan(plan: Plan) -> Plan:
    """Return the plan of one series, or of one set of columns, with the method that suits it."""
    usual = _with_usual_method(plan)
    for rule in _rules_for(usual):
        if rule.holds(usual):
            if rule.if_heteroskedastic and facts.heteroskedastic(usual):
                return _by_rule(usual, rule, rule.if_heteroskedastic)
            return _by_rule(usual, rule, rule.method)
    return usual


def automatic_plans(plan: Plan) -> Iterator[tuple[Array, Plan]]:
    """Split a batch of series by their methods; yield the places and the plan of each part."""
    usual = _with_usual_method(plan)
    undecided = np.ones(plan.sample.shape, dtype=bool)
    for rule in _rules_for(usual):
        holds = undecided & rule.holds(usual)
        undecided = undecided & ~holds
        parts = {rule.method: holds}
        if rule.if_heteroskedastic and holds.any():
            is_changing = holds & facts.heteroskedastic(usual)
            parts = {rule.method: holds & ~is_changing, rule.if_heteroskedastic: is_changing}
        for method, chosen in parts.items():
            if len(members := np.flatnonzero(chosen)):
                yield members, _by_rule(usual.on(usual.sample.take(members)), rule, method)
    if len(members := np.flatnonzero(undecided)):
        yield members, usual.on(usual.sample.take(members))


def _rules_for(plan: Plan) -> tuple[Rule, ...]:
    """A user's own statistic is always resampled, and only permutations give a BCa band."""
    is_bca = plan.limit.is_per_lag and plan.limit.interval == "bca"
    return RULES if plan.limit.is_known and not is_bca else ()


def _with_usual_method(plan: Plan) -> Plan:
    # A regression on its own lags has the same residuals as an autoregression, which describes
    # them better. A score test allows for such regressors as it is.
    if plan.sample.representation and plan.record and not plan.limit.is_score_test:
        other = plan.sample.representation[0]
        if other.values is plan.record.values and other.estimation.order:
            plan = _on_representation(plan)
    return plan._replace(null=NULLS[plan.limit.usual(plan)], automatic=True)


def _by_rule(plan: Plan, rule: Rule, method: str) -> Plan:
    plan = plan._replace(null=NULLS[method], reason=rule.reason)
    if plan.null.resamples and plan.sample.representation:
        plan = _on_representation(plan)
    return plan.limit.for_permutation(plan) if method == "surrogate" else plan


def _on_representation(plan: Plan) -> Plan:
    assert plan.sample.representation is not None
    record, sample = plan.sample.representation
    return plan.on(sample)._replace(record=record)
