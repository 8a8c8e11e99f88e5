"""From a report's rows to its verdict."""

from collections.abc import Sequence
from typing import NamedTuple

from tsdiag._notes import Code
from tsdiag.base import AutocorrTest
from tsdiag.catalogue import BY_NAME
from tsdiag.engine.batch import batch_of
from tsdiag.fit.record import Record
from tsdiag.planning import Call
from tsdiag.report.rows import Run, noted, own_row, run_rows
from tsdiag.report.verdict.facts import DataFacts, Facts
from tsdiag.report.verdict.marks import marked, rule_for_row
from tsdiag.report.verdict.retest import Retester
from tsdiag.report.verdict.rules import RULES, Rule, rule_for
from tsdiag.results.portmanteau import PortmanteauResult

_NOT_RETESTED = Code.LIBERAL(
    "With this many lags the verdict has no robust p-value; use method='wild'."
)


class Decision(NamedTuple):
    """The verdict, the rule that gave it its method, and the rows with their marks."""

    verdict: Run
    rule: Rule
    rows: list[Run]


def textbook_test(record: Record) -> AutocorrTest:
    """Return the test that the literature gives for this kind of model."""
    return BY_NAME["hosking" if record.columns > 1 else record.estimation.mean.textbook_test]


def default_verdict(record: Record, call: Call) -> PortmanteauResult:
    """Return the verdict of a default report, without its rows."""
    data = DataFacts(batch_of(record), call, record.period)
    return decide([], record, data, call._replace(quick=True)).verdict.result


def decide(rows: Sequence[Run], record: Record, data: DataFacts, call: Call) -> Decision:
    """Return the verdict. It starts from the textbook test's own row, if the report has one."""
    test, call = textbook_test(record), call._replace(seed=call.seed.or_fixed(), method="auto")
    first = own_row(rows, test)
    # The cost of re-testing a row must not depend on the settings of another.
    is_plain = first is not None and first.test == test
    plain = first if first and is_plain else run_rows([test], record, data.sample, call, True)[0]
    first = first or plain
    rule = rule_for(Facts(data, first.plan, first.result.pvalue)) if first.plan else RULES[-1]
    row_rules = [rule_for_row(row, data) for row in rows]
    if not any(each.method for each in (rule, *row_rules)):
        return Decision(first, rule, list(rows))

    tester = Retester(record, data, call, plain.plan)
    request = tester.request(first, rule, is_verdict=True)
    # The verdict's re-test serves its own row too.
    requests = [
        None if row is first and request else tester.request(row, row_rule)
        for row, row_rule in zip(rows, row_rules, strict=True)
    ]
    retest, row_retests = tester.run(request, requests)
    verdict = retest or first
    if rule.only_overturns and (verdict.result.reject or verdict.plan is None):
        verdict, rule = first, RULES[-1]
    elif retest and retest.plan is None:
        verdict, rule = first._replace(result=noted(first.result, _NOT_RETESTED)), RULES[-1]

    def shown(row: Run, row_rule: Rule, row_retest: Run | None) -> Run:
        if row is first and retest:
            return marked(row, rule if rule.only_overturns else row_rule, retest)
        # A row that is too costly to resample is judged by the verdict.
        return marked(row, row_rule, row_retest or verdict)

    return Decision(verdict, rule, list(map(shown, rows, row_rules, row_retests)))
