"""Runs the tests of a report, which share a sample and their replicates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tsdiag._notes import Code, Note
from tsdiag.base import AutocorrTest, procedure_of
from tsdiag.engine.batch import Batch
from tsdiag.errors import InfeasibleTestError
from tsdiag.fit.record import Record
from tsdiag.nulls.interface import Plan
from tsdiag.nulls.registry import supports
from tsdiag.nulls.resampling import measure
from tsdiag.planning import Call
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.results.subject import Subject

Request = tuple[AutocorrTest, dict[str, Any]]  # a test, and settings that replace its own


class Run(NamedTuple):
    """`plan` is None if the test could not run; `remark` says what did not go as asked.

    `doubt` says why the result is no evidence, and `shown` is a band to show in its place.
    `measured` holds the statistics and any draws.
    """

    test: AutocorrTest
    plan: Plan | None
    result: Any
    remark: Note | None = None
    doubt: str = ""
    shown: Any = None
    measured: Any = None


def run_rows(
    tests: Sequence[AutocorrTest],
    record: Record,
    sample: Batch,
    call: Call,
    forgiving: bool,
    changes: Sequence[dict[str, Any]] = (),
) -> list[Run]:
    """Run the tests. If `forgiving`, one that cannot do as asked says so and the rest go on.

    `changes` replaces some settings of each test.
    """
    forgiven = InfeasibleTestError if forgiving else ()
    runs, planned = {}, []
    for i, test in enumerate(tests):
        procedure, own, remark = procedure_of(test), call, None
        if changes:
            procedure = procedure.with_settings(**changes[i])
        elif forgiving and not supports(procedure.statistic, call.method):
            remark = Code.METHOD_REPLACED(f"It has no method {call.method!r}, so 'auto' is used.")
            own = call._replace(method="auto")
        try:
            planned.append((i, procedure, procedure.plan(record, sample, own), remark))
        except forgiven as error:
            runs[i] = _skipped(test, record, sample, call, Code.INFEASIBLE(str(error)))
    measurements = measure([plan for _, _, plan, _ in planned])
    for (i, procedure, plan, remark), measured in zip(planned, measurements, strict=True):
        try:
            result = procedure.finish(plan, measured, record)
            result = noted(result, remark) if remark else result
            runs[i] = Run(tests[i], plan, result, remark, measured=measured)
        except forgiven as error:
            runs[i] = _skipped(tests[i], record, sample, call, Code.INFEASIBLE(str(error)))
    return [runs[i] for i in range(len(tests))]


def run_requests(
    requests: Sequence[Request], record: Record, sample: Batch, call: Call
) -> list[Run]:
    """Run tests that the user did not ask for; one that cannot run says so."""
    return run_rows(
        [test for test, _ in requests], record, sample, call, True, [s for _, s in requests]
    )


def own_row(runs: Sequence[Run], test: AutocorrTest) -> Run | None:
    """Return the first row that is this test, whatever its lags and method."""
    same = (run for run in runs if run.plan and type(run.test) is type(test))
    return next((run for run in same if run.test.transform == test.transform), None)


def noted(result: Any, note: Note) -> Any:
    """Return a result with one more note."""
    return replace(result, notes=(*result.notes, note))


def _skipped(test: AutocorrTest, record: Record, sample: Batch, call: Call, reason: Note) -> Run:
    procedure, nothing = procedure_of(test), np.array([np.nan])
    result = PortmanteauResult(
        name=test.name,
        nobs=record.nobs,
        model_df=procedure.statistic.effective_df(record.model_df),
        method="none",
        alpha=call.alpha,
        n_resamples=None,
        notes=(*record.notes, reason),
        _title=test.title,
        _hypothesis=test.hypothesis,
        _subject=Subject.of(record),
        _lags=np.array([np.max(procedure.lags(call, record.nobs, sample.about, record.period))]),
        _statistics=nothing,
        _pvalues=nothing,
    )
    return Run(test, None, result, reason)
