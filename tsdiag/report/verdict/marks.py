"""Marks the rows of a report whose method the model or the data contradict.

A portmanteau row keeps its numbers, and is evidence only if its re-test rejects too. The ACF and
PACF show the band of their re-test.
"""

from tsdiag.display.summary import p_equals
from tsdiag.report.rows import Run
from tsdiag.report.verdict.facts import DataFacts, Facts
from tsdiag.report.verdict.rules import RULES, Rule, rule_for
from tsdiag.results.portmanteau import label_of


def rule_for_row(run: Run, data: DataFacts) -> Rule:
    """Return the rule for a row. Only a rejection or a null band can mislead, and so need one."""
    plan = run.plan
    if plan and plan.limit.is_per_lag:
        matters = not plan.null.gives_interval and run.result.interval != "bca"
    else:
        matters = run.result.reject
    return rule_for(Facts(data, plan, run.result.pvalue), False) if plan and matters else RULES[-1]


def marked(run: Run, rule: Rule, retest: Run) -> Run:
    """Return the row as it may be shown."""
    if run.plan is None or rule.method is None:
        return run
    result = retest.result
    if not run.plan.limit.is_per_lag:
        if result.reject or not run.result.reject:
            return run
        doubt = f"Not evidence: {rule.reason}"
        if retest.plan:
            doubt += f"; {label_of(result)} with method={result.method!r} gives "
            doubt += p_equals(result.pvalue)
        return run._replace(doubt=doubt + ".")
    if retest.plan is None:
        return run
    if run.plan.automatic:
        return retest._replace(remark=run.remark)
    doubt = f"As {rule.reason}, the band shown is that of method={result.method!r}."
    return run._replace(doubt=doubt, shown=result)
