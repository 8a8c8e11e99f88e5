"""The table that gives a verdict its method. The first rule whose facts all hold decides.

To add a rule, add a row here and in docs/verdict.md; `facts.py` has what a row may ask.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tsdiag._typing import Array
from tsdiag.report.verdict.facts import Facts


class Rule(NamedTuple):
    """One row of the table.

    Attributes
    ----------
    name
        Identifies the rule in tests and in the docs.
    when
        Names of `Facts`, which are evaluated in this order and only as far as needed.
    method
        The method of the re-test, or None to keep the first p-value.
    reason
        Completes "As ..., the verdict takes method ...".
    may_permute
        Take "surrogate" in place of `method` for skewed values of constant variance.
    adds_power
        The first p-value is valid, only weak; the rule then casts no doubt on the report's rows.
    only_overturns
        Keep the first p-value unless the re-test passes the model. It is for the verdict alone.
    """

    name: str
    when: tuple[str, ...]
    method: str | None = None
    reason: str = ""
    may_permute: bool = False
    adds_power: bool = False
    only_overturns: bool = False

    @property
    def marks_rows(self) -> bool:
        """Whether the rule applies to every row of a report, and not just to the verdict."""
        return self.method is not None and not (self.adds_power or self.only_overturns)


_BIASED = "the fit biases the correlations"
_ARCH = "the variance changes"
_SHORT = "the series is short for so many lags"
_LEVEL = "a stochastic level can hide autocorrelation"
_MISCOUNTED = "the textbook degrees of freedom do not suit this model"
_WEAK_ARCH = "the variance may change"

RULES = (
    Rule("given", ("method_given", "homoskedastic")),
    Rule("sparse", ("sparse",), "surrogate", "the values are sparse"),
    Rule("biased", ("biased_fit",), "wild", _BIASED, may_permute=True),
    Rule("groups", ("grouped",), "wild", "residuals within a group are not independent"),
    Rule("joint", ("joint_state_space",), "wild", _MISCOUNTED),
    Rule("arch_short", ("arch_effects", "short_for_sandwich"), "wild", _ARCH),
    Rule("short", ("short_for_chi2", "no_arch_effects"), "wild", _SHORT, may_permute=True),
    Rule("arch_level", ("stochastic_level", "arch_effects"), "wild", _ARCH, adds_power=True),
    Rule("level", ("stochastic_level",), "wild", _LEVEL, may_permute=True, adds_power=True),
    Rule("arch", ("arch_effects",), "robust", _ARCH),
    Rule("miscounted", ("miscounted",), "model", _MISCOUNTED),
    Rule(
        "borderline", ("borderline", "weak_arch_effects"), "wild", _WEAK_ARCH, only_overturns=True
    ),
    Rule("textbook", ()),
)


def rule_for(facts: Facts, is_verdict: bool = True) -> Rule:
    """Return the rule for one series. Other rows meet only the rules that make a p-value valid."""
    rules = (rule for rule in RULES if is_verdict or rule.marks_rows or not rule.when)
    holds = partial(getattr, facts)
    return next(rule for rule in rules if all(map(holds, rule.when)))


def rules_for_panel(facts: Facts, count: int) -> Iterator[tuple[Rule, Array]]:
    """Yield each rule that decides the verdicts of some of `count` series, with their places."""
    undecided = np.ones(count, dtype=bool)
    for rule in RULES:
        holds = undecided
        for name in rule.when:
            holds = holds & getattr(facts, name) if holds.any() else holds
        if holds.any():
            yield rule, np.flatnonzero(holds)
        undecided = undecided & ~holds
