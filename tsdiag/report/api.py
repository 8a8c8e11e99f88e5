"""`test_autocorr`: several tests on the same residuals, and one verdict."""

from collections.abc import Sequence
from typing import Any

from tsdiag._docs import documented
from tsdiag._typing import Lags, Rng
from tsdiag.adapters import to_residuals
from tsdiag.base import AutocorrTest, full_title
from tsdiag.catalogue import BY_NAME, MULTIVARIATE, UNIVARIATE, resolve_tests, unique_keys
from tsdiag.data.batch import batch_of
from tsdiag.data.record import Record
from tsdiag.nulls.notes import BIASED, SMOOTHED, SPARSE
from tsdiag.planning import Call
from tsdiag.report.assumptions import assumption_notes
from tsdiag.report.rows import run_rows
from tsdiag.report.trust import Trust
from tsdiag.report.verdict import find_volatility, second_opinions
from tsdiag.results.report import Report, Row
from tsdiag.results.subject import Subject


@documented
def test_autocorr(
    data: Any,
    tests: str | AutocorrTest | Sequence[str | AutocorrTest] | None = None,
    *,
    lags: Lags = None,
    model_df: int | None = None,
    period: int | None = None,
    method: str = "auto",
    alpha: float = 0.05,
    n_resamples: int | None = None,
    rng: Rng = None,
    progress: bool = False,
) -> Report:
    """Test a fitted model's residuals, or a series, for autocorrelation.

    Importing tsdiag adds this function to statsmodels results, as ``results.test_autocorr()``.

    Parameters
    ----------
    {data}
    tests : str, AutocorrTest or a sequence of them, optional
        The default is Box-Pierce, Ljung-Box, Li-McLeod, Monti, McLeod-Li, Peña-Rodríguez, the
        mixed test, the ACF and the PACF; Breusch-Godfrey is added for a regression, and a
        vector model gets Hosking, Li-McLeod and Mahdi-McLeod. A test object takes from this call
        the settings that it was not given.
    {lags}
    {model}
    method : str, default "auto"
        How p-values are obtained; "bootstrap" is the most reliable. A default test without
        that method uses "auto" and says so, but a test asked for raises an error.
    alpha : float, default 0.05
        The significance level.
    n_resamples : int, optional
        The number of replicates: by default 999, and 2000 for the ACF and PACF.
    {random}

    Returns
    -------
    Report

    {nile_example}
    >>> report = sm.tsa.ARIMA(flow, order=(1, 1, 1)).fit().test_autocorr()
    >>> report.reject, report.nobs, report["ljung_box"].df
    (False, 99, 8.0)
    """
    call = Call.checked(rng, lags, method, alpha, n_resamples)
    call = call._replace(progress=progress, quick=tests is None)
    record = to_residuals(data, model_df, period)
    chosen = _default_tests(record) if tests is None else resolve_tests(tests)
    sample = batch_of(record)
    runs = run_rows(chosen, record, sample, call, forgiving=tests is None)
    volatility = find_volatility(runs, record, sample, call)
    volatile = volatility is not None and volatility.reject
    trust = Trust(record, sample, volatile)
    verdict, runs = second_opinions(runs, trust, call)
    rows = [
        Row(key, full_title(run.test), run.result, run.remark, run.doubt, run.shown or run.result)
        for key, run in zip(unique_keys(test.name for test in chosen), runs, strict=True)
    ]
    # The report has weighed the doubts that a test on its own can only voice.
    settled = {run.remark for run in runs} | {BIASED, SMOOTHED, SPARSE}
    notes = [
        *(note for note in verdict.result.notes if not verdict.plan or note != verdict.remark),
        *(note for run in runs for note in run.result.notes if note not in settled),
        *(f"{row.key}: {row.remark}" for row in rows if row.remark),
        *assumption_notes(
            sample, [run.plan for run in runs if run.plan], volatile, verdict.result.reject
        ),
    ]
    return Report(
        verdict=verdict.result,
        period=record.period,
        notes=tuple(dict.fromkeys(notes)),
        _verdict_title=verdict.test.title,
        _verdict_reason=verdict.doubt,
        _rows=tuple(rows),
        _volatility=volatility,
        _subject=Subject.of(record),
        _values=record.values,
        _dates=record.dates,
    )


test_autocorr.__test__ = False  # type: ignore[attr-defined]


def _default_tests(residuals: Record) -> list[AutocorrTest]:
    if residuals.columns == 1:
        names = dict.fromkeys([*(test.name for test in UNIVARIATE), residuals.origin.verdict])
        return [BY_NAME[name] for name in names]
    if residuals.origin.model is None:
        raise ValueError(
            f"data has {residuals.columns} columns. Pass one column; use test_panel for "
            "separate series, or tests=['hosking'] for a joint test."
        )
    return [BY_NAME[test.name] for test in MULTIVARIATE]
