"""Runs the tests of a report, which share a sample and their replicates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tsdiag.core.engine.batch import Batch
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.subject import Subject
from tsdiag.core.notes import Code, Note
from tsdiag.stattests.base import AutocorrTest, procedure_of
from tsdiag.stattests.nulls.interface import Plan
from tsdiag.stattests.nulls.registry import supports
from tsdiag.stattests.nulls.resampling import measure
from tsdiag.stattests.planning import Call
from tsdiag.stattests.results.portmanteau import PortmanteauResult


class Run(NamedTuple):
    """A test, with its plan and its result."""

    test: AutocorrTest
    plan: Plan | None  # None if the test could not run
    result: Any
    remark: Note | None = None  # why it was skipped, or changed its method


def run_rows(
    tests: Sequence[AutocorrTest],
    record: Record,
    sample: Batch,
    call: Call,
    forgiving: bool,
    changes: Sequence[dict[str, Any]] = (),
) -> list[Run]:
    """Run the tests. If `forgiving`, an infeasible one gets a row of NaN and does not raise.

    `changes` replaces some settings of each test.
    """
    forgiven = InfeasibleTestError if forgiving else ()
    runs, planned = {}, []
    for i, test in enumerate(tests):
        procedure, own, remark = procedure_of(test), call, None
        if changes:
            procedure = procedure.with_settings(**changes[i])
        elif forgiving and not supports(procedure.statistic, call.method):
            remark = Code.METHOD_REPLACED(
                f"Method {call.method!r} does not apply, so 'auto' is used."
            )
            own = call._replace(method="auto")
        try:
            planned.append((i, procedure, procedure.plan(record, sample, own), remark))
        except forgiven as error:
            runs[i] = _skipped(test, record, sample, call, error)
    measurements = measure([plan for _, _, plan, _ in planned])
    for (i, procedure, plan, remark), measured in zip(planned, measurements, strict=True):
        try:
            result = procedure.finish(plan, measured)
            result = noted(result, remark) if remark else result
            runs[i] = Run(tests[i], plan, result, remark)
        except forgiven as error:
            runs[i] = _skipped(tests[i], record, sample, call, error)
    return [runs[i] for i in range(len(tests))]


def own_row(runs: Sequence[Run], test: AutocorrTest) -> Run | None:
    """Return the first row that is this test, whatever its lags and method."""
    same = (run for run in runs if run.plan and type(run.test) is type(test))
    return next((run for run in same if run.test.transform == test.transform), None)


def noted(result: Any, note: Note) -> Any:
    return replace(result, notes=(*result.notes, note))


def _skipped(
    test: AutocorrTest, record: Record, sample: Batch, call: Call, error: Exception
) -> Run:
    reason = Code.INFEASIBLE(str(error))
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
        _lags=np.array(
            [np.max(procedure.lags(call, record.nobs, sample.about, record.main_period))]
        ),
        _statistics=nothing,
        _pvalues=nothing,
    )
    return Run(test, None, result, reason)
