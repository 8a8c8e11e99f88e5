"""Which one test decides a report, or a series of a panel."""

from collections.abc import Sequence
from contextlib import suppress

from tsdiag.core.engine.batch import Batch
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.record import Record
from tsdiag.stattests.base import AutocorrTest, procedure_of
from tsdiag.stattests.catalogue import BY_NAME
from tsdiag.stattests.correlogram.per_lag import PerLagTest
from tsdiag.stattests.nulls.interface import Plan
from tsdiag.stattests.nulls.registry import supports
from tsdiag.stattests.planning import Call
from tsdiag.stattests.rows import Run, own_row, run_rows

ADAPTIVE = BY_NAME["adaptive_portmanteau"]


def textbook_test(record: Record) -> AutocorrTest:
    """Return the test that the literature gives for this kind of model."""
    return BY_NAME["hosking" if record.columns > 1 else record.estimation.mean.textbook_test]


def preferred_test(textbook: AutocorrTest, method: str) -> AutocorrTest:
    """Return the adaptive test, unless the user named a method that only the textbook one has."""
    adaptive_has_it, textbook_has_it = (
        supports(procedure_of(test).statistic, method) for test in (ADAPTIVE, textbook)
    )
    return textbook if textbook_has_it and not adaptive_has_it else ADAPTIVE


def default_verdict(record: Record, sample: Batch, call: Call, rows: Sequence[Run] = ()) -> Run:
    """Run the adaptive test wherever it can run, and otherwise the textbook one."""
    *preferred, textbook = _candidates(record, call)
    for test in preferred:
        if (run := row_or_run(test, record, sample, call, rows)).plan:
            return run
    return row_or_run(textbook, record, sample, call, rows)


def verdict_plan(record: Record, sample: Batch, call: Call) -> Plan:
    """Plan the test of `default_verdict`, for a panel; raise if none can run."""
    *preferred, textbook = _candidates(record, call)
    for test in preferred:
        with suppress(InfeasibleTestError):
            return procedure_of(test).plan(record, sample, call)
    return procedure_of(textbook).plan(record, sample, call)


def _candidates(record: Record, call: Call) -> list[AutocorrTest]:
    textbook = textbook_test(record)
    takes_adaptive = record.columns == 1 or record.is_fitted
    if takes_adaptive and preferred_test(textbook, call.method) is ADAPTIVE:
        return [ADAPTIVE, textbook]
    return [textbook]


def first_named(rows: Sequence[Run]) -> Run | None:
    """Return the first row that has one p-value; a band has one for each lag."""
    return next((row for row in rows if not isinstance(row.test, PerLagTest)), None)


def row_or_run(
    test: AutocorrTest, record: Record, sample: Batch, call: Call, rows: Sequence[Run]
) -> Run:
    """Return the report's own row of a test, or else run it."""
    return own_row(rows, test) or run_rows([test], record, sample, call, forgiving=True)[0]
