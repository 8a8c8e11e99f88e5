"""Puts a report together."""

from collections.abc import Sequence
from functools import partial
from itertools import compress

from tsdiag._notes import Code, Notes
from tsdiag.base import AutocorrTest, full_title
from tsdiag.catalogue import BY_NAME, unique_keys
from tsdiag.engine.batch import Batch, batch_of
from tsdiag.fit.overlap import overlapping, whitened
from tsdiag.fit.record import Record
from tsdiag.outliers.api import find_outliers, search
from tsdiag.planning import Call
from tsdiag.report import causes
from tsdiag.report.assumptions import assumption_notes
from tsdiag.report.horizon import horizon_of, run_on_errors, sees_errors
from tsdiag.report.result import Report, Row
from tsdiag.report.rows import Run, own_row, run_rows
from tsdiag.report.text.verdict import Evidence
from tsdiag.report.verdict.decide import decide
from tsdiag.report.verdict.facts import DataFacts
from tsdiag.report.verdict.rules import RULES
from tsdiag.results.subject import Subject


def build_report(
    record: Record,
    tests: Sequence[AutocorrTest],
    call: Call,
    is_default: bool,
    adaptive: bool,
    horizon: int,
) -> Report:
    """Run the tests and weigh them; a default report looks for the causes too."""
    # The call's horizon holds for every row, and a test object's for itself and the verdict.
    rows_overlap, horizon = horizon > 1, horizon if horizon > 1 else max(map(horizon_of, tests))
    shown, errors = record, overlapping(record, horizon)
    record = record if horizon == 1 else whitened(record, errors)
    data = DataFacts(sample := batch_of(record), call, record.period)
    rows_record, rows_data = record, data
    if horizon > 1 and not rows_overlap:
        rows_record, rows_data = shown, DataFacts(batch_of(shown), call, record.period)
    direct = [sees_errors(test) if rows_overlap else horizon_of(test) > 1 for test in tests]
    others = [test for test, own in zip(tests, direct, strict=True) if not own]
    runs = run_rows(others, rows_record, rows_data.sample, call, forgiving=is_default)
    usual, rule, runs = decide(runs, rows_record, rows_data, call)
    rival = own_row(runs, BY_NAME["adaptive_portmanteau"]) if rows_data is data else None
    if horizon > 1:
        usual, own_runs = run_on_errors(list(compress(tests, direct)), errors, horizon, call)
        rule, runs = RULES[-1], [(own_runs if own else runs).pop(0) for own in direct]
    if rival is None and (is_default or adaptive):
        rival = run_adaptive(record, sample, call, follows_call=adaptive)
    verdict = rival if rival and adaptive else usual

    volatility = causes.volatility(runs, data)
    outliers, cleaned_pvalue, has_arch = None, float("nan"), volatility.reject
    if (is_default or adaptive) and record.columns == 1:
        progress = call.progress and record.nobs > 100_000
        outliers, cleaned = search(record, progress=progress, sample=sample)
        if len(outliers):
            if horizon == 1 or adaptive:
                cleaned_pvalue = causes.without_outliers(verdict, cleaned, call)
            has_arch = has_arch and causes.keeps_arch_effects(cleaned, call)
    far = rival.result.leading_lags if rival and rival.result.reject else []
    evidence = Evidence(
        usual=usual.result,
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
    rows = tuple(map(_row, unique_keys(test.name for test in tests), runs))
    lags = usual.result.lags + horizon - 1
    return Report(
        verdict=verdict.result,
        adaptive=rival and rival.result,
        explained=causes.explained(sample, lags, far, winsorised=bool(outliers)),
        period=record.period,
        notes=_notes(verdict, rival, runs, rows, rows_data),
        _evidence=evidence,
        _find_outliers=partial(find_outliers, record)
        if outliers is None and record.columns == 1
        else None,
        _rows=rows,
        _subject=Subject.of(shown),
        _values=shown.values,
        _dates=record.dates,
        _start=record.source.start + record.source.skipped,
    )


def run_adaptive(record: Record, sample: Batch, call: Call, follows_call: bool) -> Run:
    """Run the adaptive test: as the verdict it takes the call's lags and method, else its own."""
    test = BY_NAME["adaptive_portmanteau"]
    call = call if follows_call else call._replace(lags=None, method="auto")
    return run_rows([test], record, sample, call, forgiving=True)[0]


def _row(key: str, run: Run) -> Row:
    shown = run.shown or run.result
    return Row(key, full_title(run.test), run.result, run.remark or "", run.doubt, shown)


def _notes(
    verdict: Run, rival: Run | None, runs: Sequence[Run], rows: Sequence[Row], data: DataFacts
) -> Notes:
    remarks = {run.remark: [r.key for r in rows if r.remark == run.remark] for run in runs}
    # The rules deal with a biased fit and with sparse values, of which a lone test only warns.
    of_rows = (n for run in runs for n in run.result.notes if n not in remarks)
    # The summary gives the adaptive test's p-value where it disagrees.
    disagrees = rival and rival.result.reject and not verdict.result.reject
    notes = [
        *(note for note in verdict.result.notes if not verdict.plan or note != verdict.remark),
        *(note for note in of_rows if note.code not in (Code.BIASED_FIT, Code.SPARSE)),
        *(
            n
            for n in (rival.result.notes if rival and disagrees else ())
            if n.code is Code.EXTRAPOLATED
        ),
        *(note.code(f"{', '.join(keys)}: {note}") for note, keys in remarks.items() if note),
        *assumption_notes(data, runs),
    ]
    return tuple(dict.fromkeys(notes))
