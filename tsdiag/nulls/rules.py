"""The table behind ``method="auto"``, for a single test, a row, a band and a panel alike.

The first rule whose fact holds decides. Where none does, the test takes its usual method.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tsdiag._typing import Array
from tsdiag.nulls import facts
from tsdiag.nulls.interface import Plan
from tsdiag.nulls.registry import NULLS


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


def automatic_plans(plan: Plan) -> Iterator[tuple[Array, Plan]]:
    """Split a batch by the methods of its series; yield the places and the plan of each part.

    One series, or one set of columns, gives one plan.
    """
    other = plan.sample.representation
    if (
        other
        and plan.record
        and other[0].values is plan.record.values
        and other[0].estimation.order
    ):
        # The same residuals, described better. A score test allows for lagged regressors as it is.
        plan = plan if plan.limit.is_score_test else _on_representation(plan)
    usual = plan._replace(null=NULLS[plan.limit.usual(plan)], automatic=True)
    undecided = np.ones(plan.sample.shape, dtype=bool)
    # A user's own statistic is always resampled, and only permutations give a BCa band.
    has_choice = plan.limit.is_known and getattr(plan.limit, "interval", None) != "bca"
    for rule in RULES if has_choice else ():
        if (holds := rule.holds(usual)) is False or not (holds := holds & undecided).any():
            continue
        is_changing = holds & bool(rule.if_heteroskedastic) & facts.heteroskedastic(usual)
        parts = (holds & ~is_changing, rule.method), (is_changing, rule.if_heteroskedastic)
        for chosen, method in parts:
            if method and chosen.any():
                members, part = _part(usual, chosen)
                yield members, _by_rule(part, rule, method)
        if not (undecided := undecided & ~holds).any():
            return
    yield _part(usual, undecided)


def _part(plan: Plan, chosen: Array) -> tuple[Array, Plan]:
    members = np.flatnonzero(chosen)
    return members, plan.on(plan.sample.take(members)) if plan.sample.shape else plan


def _by_rule(plan: Plan, rule: Rule, method: str) -> Plan:
    plan = plan._replace(null=NULLS[method], reason=rule.reason)
    if plan.null.resamples and plan.sample.representation:
        plan = _on_representation(plan)
    return plan.limit.for_sparse(plan) if rule.holds is facts.sparse else plan


def _on_representation(plan: Plan) -> Plan:
    assert plan.sample.representation is not None
    record, sample = plan.sample.representation
    return plan.on(sample)._replace(record=record)
