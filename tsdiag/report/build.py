"""Puts a report together."""

from collections.abc import Sequence
from functools import partial
from itertools import compress

from tsdiag.base import AutocorrTest, full_title
from tsdiag.catalogue import BY_NAME, unique_keys
from tsdiag.engine.batch import Batch, batch_of
from tsdiag.fit.overlap import innovations, overlapping
from tsdiag.fit.record import Record
from tsdiag.nulls.notes import BIASED, SMOOTHED, SPARSE
from tsdiag.outliers.api import find_outliers, search
from tsdiag.planning import Call
from tsdiag.report import causes
from tsdiag.report.assumptions import assumption_notes
from tsdiag.report.horizon import run_on_errors, sees_errors
from tsdiag.report.rows import Run, run_rows
from tsdiag.report.trust import Trust
from tsdiag.report.verdict import find_volatility, own_row, second_opinions
from tsdiag.results.report import Report, Row
from tsdiag.results.subject import Subject
from tsdiag.results.wording import Evidence


def build_report(
    record: Record,
    tests: Sequence[AutocorrTest],
    call: Call,
    is_default: bool,
    adaptive: bool,
    horizon: int,
) -> Report:
    """Run the tests and weigh them; a default report looks for the causes too."""
    shown, errors = record, overlapping(record, horizon)
    direct = [horizon > 1 and sees_errors(test) for test in tests]
    record = record if horizon == 1 else innovations(record, errors)
    sample, others = batch_of(record), [t for t, own in zip(tests, direct, strict=True) if not own]
    runs = run_rows(others, record, sample, call, forgiving=is_default)
    volatility = find_volatility(runs, record, sample, call)
    trust = Trust(record, sample, volatility is not None and volatility.reject)
    usual, runs = second_opinions(runs, trust, call)
    if horizon > 1:
        usual, own_runs = run_on_errors(list(compress(tests, direct)), errors, horizon, call)
        runs = [(own_runs if own else runs).pop(0) for own in direct]
    if record.origin.volatility_fitted and (li_mak := own_row(runs, BY_NAME["li_mak"])):
        volatility = li_mak.result
    rival = own_row(runs, BY_NAME["adaptive_portmanteau"])
    if rival is None and (is_default or adaptive):
        rival = run_adaptive(record, sample, call, follows_call=adaptive)
    verdict = rival if rival and adaptive else usual

    outliers, cleaned_pvalue, volatility_is_real = None, float("nan"), True
    if (is_default or adaptive) and record.columns == 1:
        outliers, cleaned = search(
            record, progress=call.progress and record.nobs > 100_000, sample=sample
        )
        if len(outliers):
            if horizon == 1 or adaptive:
                cleaned_pvalue = causes.without_outliers(verdict, cleaned, call)
            # Wild values side by side are no volatility clustering.
            volatility_is_real = causes.still_volatile(volatility, cleaned, call)
    far = rival.result.leading_lags if rival and rival.result.reject else []
    has_spikes = outliers is not None and len(outliers) > 0
    evidence = Evidence(
        usual=usual.result,
        usual_title=usual.test.title,
        reason="" if adaptive else usual.doubt,
        volatility=volatility,
        volatile=volatility is not None and volatility.reject and volatility_is_real,
        outliers=outliers,
        cleaned_pvalue=cleaned_pvalue,
        wants_log=causes.spread_follows_level(record),
        seasons=record.seasons,
        horizon=horizon,
    )
    rows = tuple(map(_row, unique_keys(test.name for test in tests), runs))
    return Report(
        verdict=verdict.result,
        adaptive=rival and rival.result,
        explained=causes.explained(sample, usual.result.lags + horizon - 1, far, clip=has_spikes),
        period=record.period,
        notes=_notes(verdict, runs, rows, trust),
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
    return Row(key, full_title(run.test), run.result, run.remark, run.doubt, shown)


def _notes(verdict: Run, runs: Sequence[Run], rows: Sequence[Row], trust: Trust) -> tuple[str, ...]:
    # The report has weighed the doubts that a test on its own can only voice.
    settled = {run.remark for run in runs} | {BIASED, SMOOTHED, SPARSE}
    remarks: dict[str, list[str]] = {}
    for row in rows:
        remarks.setdefault(row.remark, []).append(row.key)
    notes = [
        *(note for note in verdict.result.notes if not verdict.plan or note != verdict.remark),
        *(note for run in runs for note in run.result.notes if note not in settled),
        *(f"{', '.join(keys)}: {remark}" for remark, keys in remarks.items() if remark),
        *assumption_notes(trust, [run for run in runs if run.plan]),
    ]
    return tuple(dict.fromkeys(notes))
