"""Puts a report together."""

from collections.abc import Sequence

from tsdiag.core.engine.batch import Batch, batch_of
from tsdiag.core.fit.overlap import overlapping, whitened
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.subject import Subject
from tsdiag.core.notes import Code, Notes
from tsdiag.report.findings.case import Case
from tsdiag.report.horizon import allows_overlap, horizon_of, run_on_errors
from tsdiag.report.result import Report
from tsdiag.report.text.story import Evidence
from tsdiag.report.text.tables import Row
from tsdiag.stattests.base import AutocorrTest, full_title
from tsdiag.stattests.catalogue import unique_keys
from tsdiag.stattests.nulls.notes import variance_notes
from tsdiag.stattests.planning import Call
from tsdiag.stattests.portmanteau.cumby_huizinga import CumbyHuizinga
from tsdiag.stattests.rows import Run, own_row, run_rows
from tsdiag.stattests.verdict import (
    ADAPTIVE,
    default_verdict,
    first_named,
    row_or_run,
    textbook_test,
)


def build_report(
    record: Record,
    tests: Sequence[AutocorrTest],
    call: Call,
    is_default: bool,
    decider: str,
    horizon: int,
) -> Report:
    """Run the tests and the verdict that `decider` names. The findings wait until they are read."""
    errors = overlapping(record, horizon)
    tested = record if horizon == 1 else whitened(record, errors)
    sample = batch_of(tested)
    runs = _rows(tests, tested, sample, errors, horizon, call, is_default)

    if decider == "textbook" and horizon > 1:
        textbook = CumbyHuizinga()
        verdict = own_row(runs, textbook) or run_on_errors([textbook], errors, horizon, call)[0]
    elif decider == "textbook":
        verdict = row_or_run(textbook_test(tested), tested, sample, call, runs)
    elif decider == "adaptive":
        verdict = row_or_run(ADAPTIVE, tested, sample, call, runs)
    else:
        named = None if is_default else first_named(runs)
        verdict = named or default_verdict(tested, sample, call, runs)
    adaptive = own_row([verdict, *runs], ADAPTIVE)
    if adaptive is None and is_default:
        adaptive = row_or_run(ADAPTIVE, tested, sample, call._replace(lags=None, method="auto"), ())

    # A test object's own horizon holds for itself and, if it is the verdict, for the findings.
    case_horizon = max(horizon, horizon_of(verdict.test))
    if case_horizon > horizon:
        tested = whitened(record, overlapping(record, case_horizon))
        sample = batch_of(tested)
    is_on_squares = verdict.plan is not None and verdict.plan.statistic.sign_free
    case = Case(
        record=tested,
        sample=sample,
        call=call._replace(seed=call.seed.or_fixed().drawn(), lags=None, method="auto"),
        horizon=case_horizon,
        reported=None if is_on_squares else verdict.result,
        adaptive=adaptive.result if adaptive and case_horizon == horizon else None,
    )
    rows = dict(zip(unique_keys(test.name for test in tests), runs, strict=True))
    return Report(
        verdict=verdict.result,
        adaptive=adaptive.result if adaptive else None,
        period=record.period,
        notes=_notes(verdict, rows) + _on_errors(record),
        _evidence=Evidence(
            verdict.result,
            Subject.of(record),
            case_horizon,
            horizon > 1,
            is_on_squares,
            tested.is_regression,
            rows["mixed_portmanteau"].result.pvalue if "mixed_portmanteau" in rows else 1.0,
        ),
        _case=case,
        _rows=tuple(
            Row(key, full_title(run.test), run.result, run.remark or "")
            for key, run in rows.items()
        ),
        _shown=record,
        _listed_lags=call.lags if isinstance(call.lags, tuple) and len(call.lags) > 1 else (),
    )


def _rows(
    tests: Sequence[AutocorrTest],
    tested: Record,
    sample: Batch,
    errors: Record,
    horizon: int,
    call: Call,
    is_default: bool,
) -> list[Run]:
    """Under a horizon, some tests take the errors, and others the residuals of their MA."""
    if horizon == 1:
        return run_rows(tests, tested, sample, call, forgiving=is_default)
    direct = [test for test in tests if allows_overlap(test)]
    others = [test for test in tests if not allows_overlap(test)]
    on_errors = iter(run_on_errors(direct, errors, horizon, call))
    on_residuals = iter(run_rows(others, tested, sample, call, forgiving=is_default))
    return [next(on_errors if allows_overlap(test) else on_residuals) for test in tests]


def _on_errors(record: Record) -> Notes:
    reason = record.source.without_errors
    return (Code.NO_ERRORS(f"There are no corrected standard errors, as {reason}."),) * bool(reason)


def _notes(verdict: Run, rows: dict[str, Run]) -> Notes:
    keys_by_remark: dict = {}
    for key, run in rows.items():
        if run.remark:
            keys_by_remark.setdefault(run.remark, []).append(key)
    notes = [note for note in verdict.result.notes if not verdict.plan or note != verdict.remark]
    for run in rows.values():
        # A table has no room to say of each row how far its p-value is extrapolated.
        own = (note for note in run.result.notes if note.code is not Code.EXTRAPOLATED)
        notes += [note for note in own if note not in keys_by_remark]
    notes += [note.code(f"{', '.join(keys)}: {note}") for note, keys in keys_by_remark.items()]
    for run in (verdict, *rows.values()):
        notes += variance_notes(run.plan) if run.plan else ()
    return tuple(dict.fromkeys(notes))
