"""Puts a report together."""

from collections.abc import Sequence
from functools import partial
from itertools import compress

from tsdiag._notes import Code, Notes
from tsdiag.base import AutocorrTest, full_title
from tsdiag.catalogue import BY_NAME, unique_keys
from tsdiag.engine.batch import batch_of
from tsdiag.fit.overlap import overlapping, whitened
from tsdiag.fit.record import Record
from tsdiag.outliers.api import find_outliers, search
from tsdiag.planning import Call
from tsdiag.report import causes
from tsdiag.report.assumptions import assumption_notes
from tsdiag.report.horizon import allows_overlap, horizon_of, run_on_errors
from tsdiag.report.result import Report, Row
from tsdiag.report.rows import Run, own_row, run_rows
from tsdiag.report.text.verdict import Evidence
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
    """Run the tests and decide the verdict; a default or adaptive report seeks outliers too."""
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

    volatility = causes.volatility(runs, data)
    outliers, cleaned_pvalue, has_arch = None, float("nan"), volatility.reject
    if (is_default or by_adaptive) and record.columns == 1:
        progress = call.progress and record.nobs > 100_000
        outliers, cleaned = search(record, progress=progress, sample=sample)
        if len(outliers):
            if horizon == 1 or by_adaptive:
                cleaned_pvalue = causes.without_outliers(verdict, cleaned, call)
            has_arch = has_arch and causes.keeps_arch_effects(cleaned, call)
    far = adaptive.result.leading_lags if adaptive and adaptive.result.reject else []
    lags = default.result.lags + horizon - 1
    evidence = Evidence(
        verdict=verdict.result,
        default=default.result,
        adaptive=adaptive.result if adaptive else None,
        explained=causes.explained(sample, lags, far, winsorised=bool(outliers)),
        subject=Subject.of(shown),
        rule=rule,
        volatility=volatility,
        has_arch=has_arch,
        outliers=outliers,
        cleaned_pvalue=cleaned_pvalue,
        wants_log=causes.spread_follows_level(record),
        seasons=record.seasons,
        horizon=horizon,
        rows_overlap=rows_overlap,
        variance_fitted=bool(record.estimation.variance),
    )
    rows = dict(zip(unique_keys(test.name for test in tests), runs, strict=True))
    search_later = outliers is None and record.columns == 1
    return Report(
        verdict=evidence.verdict,
        adaptive=evidence.adaptive,
        explained=evidence.explained,
        period=record.period,
        notes=_notes(verdict, adaptive, rows, rows_data),
        _evidence=evidence,
        _find_outliers=partial(find_outliers, record) if search_later else None,
        _rows=tuple(_row(key, run) for key, run in rows.items()),
        _values=shown.values,
        _dates=record.dates,
        _start=record.source.start + record.source.skipped,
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
    return tuple(dict.fromkeys(notes))
