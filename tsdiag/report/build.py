"""Puts a report together."""

from collections.abc import Sequence
from itertools import compress

from tsdiag._notes import Code, Notes
from tsdiag.base import AutocorrTest, full_title
from tsdiag.catalogue import BY_NAME, unique_keys
from tsdiag.engine.batch import batch_of
from tsdiag.fit.overlap import overlapping, whitened
from tsdiag.fit.record import Record
from tsdiag.planning import Call
from tsdiag.report.assumptions import assumption_notes
from tsdiag.report.findings.case import Case
from tsdiag.report.horizon import allows_overlap, horizon_of, run_on_errors
from tsdiag.report.result import Report, Row
from tsdiag.report.rows import Run, own_row, run_rows
from tsdiag.report.text.story import Evidence
from tsdiag.report.verdict.decide import decide
from tsdiag.report.verdict.facts import DataFacts
from tsdiag.report.verdict.rules import RULES
from tsdiag.results.subject import Subject

_ADAPTIVE = BY_NAME["adaptive_portmanteau"]


def build_report(
    record: Record,
    tests: Sequence[AutocorrTest],
    call: Call,
    is_default: bool,
    by_adaptive: bool,
    horizon: int,
) -> Report:
    """Run the tests and decide the verdict. The findings wait until they are asked for."""
    # The call's horizon holds for every row, and a test object's for itself and the verdict.
    rows_overlap, horizon = horizon > 1, horizon if horizon > 1 else max(map(horizon_of, tests))
    shown, errors = record, overlapping(record, horizon)
    record = record if horizon == 1 else whitened(record, errors)
    data = DataFacts(sample := batch_of(record), call, record.period)
    rows_record, rows_data = record, data
    if horizon > 1 and not rows_overlap:
        rows_record, rows_data = shown, DataFacts(batch_of(shown), call, record.period)
    direct = [allows_overlap(test) if rows_overlap else horizon_of(test) > 1 for test in tests]
    others = [test for test, own in zip(tests, direct, strict=True) if not own]
    runs = run_rows(others, rows_record, rows_data.sample, call, forgiving=is_default)
    default, rule, runs = decide(runs, rows_record, rows_data, call)
    adaptive = own_row(runs, _ADAPTIVE) if rows_data is data else None
    if horizon > 1:
        default, own_runs = run_on_errors(list(compress(tests, direct)), errors, horizon, call)
        rule, runs = RULES[-1], [(own_runs if own else runs).pop(0) for own in direct]
    if adaptive is None and (is_default or by_adaptive):
        # The call's lags and method apply to the adaptive test only if it is the verdict.
        own_call = call if by_adaptive else call._replace(lags=None, method="auto")
        [adaptive] = run_rows([_ADAPTIVE], record, sample, own_call, forgiving=True)
    verdict = adaptive if adaptive and by_adaptive else default

    rival = adaptive.result if adaptive else None
    lags = default.result.lags + horizon - 1, rival.leading_lags if rival and rival.reject else []
    progress = call.progress and record.nobs > 100_000
    tested = default.result, rival, data.arch, lags
    rows = dict(zip(unique_keys(test.name for test in tests), runs, strict=True))
    return Report(
        verdict=verdict.result,
        adaptive=rival,
        period=record.period,
        notes=_notes(verdict, adaptive, rows, rows_data),
        _evidence=Evidence(
            verdict.result, default.result, rival, Subject.of(shown), rule, horizon, rows_overlap
        ),
        _case=Case(
            record, *tested, call.alpha, horizon, progress, None if record.is_large else sample
        ),
        _resists_outliers=is_default or by_adaptive,
        _rows=tuple(_row(key, run) for key, run in rows.items()),
        _shown=shown,
    )


def _row(key: str, run: Run) -> Row:
    shown = run.shown or run.result
    return Row(key, full_title(run.test), run.result, run.remark or "", run.doubt, shown)


def _notes(verdict: Run, adaptive: Run | None, rows: dict[str, Run], data: DataFacts) -> Notes:
    runs = list(rows.values())
    remarks = {run.remark: [key for key in rows if rows[key].remark == run.remark] for run in runs}
    of_rows = (n for run in runs for n in run.result.notes if n not in remarks)
    # The summary quotes the adaptive test's p-value only where it rejects and the verdict does not.
    disagrees = adaptive and adaptive.result.reject and not verdict.result.reject
    quoted = adaptive.result.notes if adaptive and disagrees else ()
    notes = [
        *(note for note in verdict.result.notes if not verdict.plan or note != verdict.remark),
        # The rules re-test after a biased fit or on sparse values, so those warnings are dropped.
        *(note for note in of_rows if note.code not in (Code.BIASED_FIT, Code.SPARSE)),
        *(note for note in quoted if note.code is Code.EXTRAPOLATED),
        *(note.code(f"{', '.join(keys)}: {note}") for note, keys in remarks.items() if note),
        *assumption_notes(data, runs),
    ]
    # A correlated seasonal lag is a finding, where a lone test only asks for the period.
    return tuple(dict.fromkeys(note for note in notes if note.code is not Code.SEASON))
