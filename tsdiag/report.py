"""`test_autocorr`: several tests on the same residuals, and one verdict."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from tsdiag._docs import documented
from tsdiag._typing import Lags, Rng
from tsdiag.adapters import to_residuals
from tsdiag.assumptions import ALLOW_CHANGING_VARIANCE, assumption_notes
from tsdiag.base import AutocorrTest
from tsdiag.catalogue import BY_NAME, METHODS, MULTIVARIATE, UNIVARIATE, resolve_tests, unique_keys
from tsdiag.errors import InfeasibleTestError
from tsdiag.inputs.options import check_choice
from tsdiag.job import Job, Shared
from tsdiag.nulls.replicates import resample
from tsdiag.portmanteau.multivariate import Hosking
from tsdiag.residuals import Residuals
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.results.report import Report, Row
from tsdiag.results.subject import Subject
from tsdiag.sample import sample_of

_SQUARES_JOINTLY = Hosking(transform="square")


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
        the settings that it leaves at their defaults.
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

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> report = sm.tsa.ARIMA(flow, order=(1, 1, 1)).fit().test_autocorr()
    >>> report.reject, report.nobs, report["ljung_box"].df
    (False, 99, 8.0)
    """
    check_choice(method, "method", METHODS)
    shared = Shared.checked(lags, method, alpha, n_resamples, rng, in_default_report=tests is None)
    residuals = to_residuals(data, model_df, period)
    chosen = _default_tests(residuals) if tests is None else resolve_tests(tests)
    return _Run(residuals, shared, progress).report(chosen)


test_autocorr.__test__ = False  # type: ignore[attr-defined]


def _default_tests(residuals: Residuals) -> list[AutocorrTest]:
    if residuals._columns == 1:
        names = dict.fromkeys([*(test.name for test in UNIVARIATE), residuals._origin.verdict])
        return [BY_NAME[name] for name in names]
    if residuals._origin.model is None:
        raise ValueError(
            f"data has {residuals._columns} columns. Pass one column; use test_panel for "
            "separate series, or tests=['hosking'] for a joint test."
        )
    return [BY_NAME[test.name] for test in MULTIVARIATE]


class _Run:
    """The tests of one report, which share a sample and their replicates."""

    def __init__(self, residuals: Residuals, shared: Shared, progress: bool) -> None:
        self.residuals, self.shared, self.progress = residuals, shared, progress
        self.sample = sample_of(residuals)
        self.finished: list[tuple[Job, Any]] = []

    def report(self, tests: list[AutocorrTest]) -> Report:
        plans = [self._plan(test) for test in tests]
        jobs = [job for job, _ in plans if job is not None]
        resample(jobs, self.progress)
        rows = [
            self._row(key, test, *plan)
            for key, test, plan in zip(unique_keys(tests), tests, plans, strict=True)
        ]
        volatility = self._volatility()
        volatile = volatility is not None and volatility.reject
        verdict = self._verdict(volatile)
        notes = [
            *verdict.notes,
            *(note for job, _ in self.finished for note in job.notes),
            *(f"{row.key}: {row.remark}" for row in rows if row.remark),
            *assumption_notes(self.sample, jobs, volatile, verdict.reject),
        ]
        return Report(
            verdict=verdict,
            period=self.residuals.period,
            notes=tuple(dict.fromkeys(notes)),
            _rows=tuple(rows),
            _volatility=volatility,
            _subject=Subject.of(self.residuals),
            _values=self.residuals.values,
            _dates=self.residuals._dates,
        )

    def _plan(self, test: AutocorrTest) -> tuple[Job | None, str]:
        """Return a job, if the data support one, and a remark on what did not go as asked."""
        shared, remark = self.shared, ""
        if not shared.in_default_report:
            return test._plan(self.residuals, self.sample, shared), remark
        if not test._supports(shared.method):
            remark = f"It has no method {shared.method!r}, so 'auto' is used."
            shared = replace(shared, method="auto")
        try:
            return test._plan(self.residuals, self.sample, shared), remark
        except InfeasibleTestError as error:
            return None, str(error)

    def _row(self, key: str, test: AutocorrTest, job: Job | None, remark: str) -> Row:
        if job is not None:
            try:
                result = test._finish(job, self.residuals)
            except InfeasibleTestError as error:
                if not self.shared.in_default_report:
                    raise
                remark = str(error)
            else:
                self.finished.append((job, result))
                if remark:
                    result = replace(result, notes=(*result.notes, remark))
                return Row(key, result, remark)
        return Row(key, self._skipped(test, remark), remark)

    def _skipped(self, test: AutocorrTest, reason: str) -> PortmanteauResult:
        """Return a result that holds only the reason why the test could not run."""
        residuals, nothing = self.residuals, np.array([np.nan])
        lags = test._lags(self.shared, residuals.nobs, residuals.model_df, residuals.period)
        return PortmanteauResult(
            name=test.name,
            nobs=residuals.nobs,
            model_df=test._effective_df(residuals.model_df),
            method="none",
            alpha=self.shared.alpha,
            n_resamples=None,
            notes=(*residuals.notes, reason),
            _title=test.title,
            _hypothesis=test.hypothesis,
            _subject=Subject.of(residuals),
            _lags=np.array([np.max(lags)]),
            _statistics=nothing,
            _pvalues=nothing,
        )

    def _own_row(self, test: AutocorrTest) -> tuple[Job, Any] | None:
        """Return the first row that is this test, whatever its lags and method."""
        rows = (row for row in self.finished if type(row[0].test) is type(test))
        return next((row for row in rows if row[0].test.transform == test.transform), None)

    def _run(self, test: AutocorrTest, shared: Shared, method: str) -> Any:
        job = test._plan(self.residuals, self.sample, replace(shared, method=method))
        return test._finish(job, self.residuals)

    def _volatility(self) -> PortmanteauResult | None:
        test = _SQUARES_JOINTLY if self.sample._columns > 1 else BY_NAME["mcleod_li"]
        row = self._own_row(test)
        with suppress(InfeasibleTestError):
            return row[1] if row else self._run(test, self.shared, "auto")
        return None

    def _verdict(self, volatile: bool) -> PortmanteauResult:
        origin, shared = self.residuals._origin, self.shared
        test = BY_NAME["hosking" if self.sample._columns > 1 else origin.verdict]
        row: tuple[Job | None, Any] = self._own_row(test) or (None, None)
        job, result = row
        if job is not None:
            shared = replace(shared, lags=tuple(job.lags.tolist()), alpha=job.alpha)
        exposed = volatile and (job is None or job.method not in ALLOW_CHANGING_VARIANCE)
        if exposed:
            with suppress(InfeasibleTestError):
                return self._run(test, shared, "robust")
        method = origin.verdict_method if self.residuals._coefficients_known else "auto"
        if job is None or (job.automatic and method != "auto"):
            try:
                result = self._run(test, shared, method)
            except InfeasibleTestError as error:
                return self._skipped(test, str(error))
        if exposed:
            note = "With this many lags the verdict has no robust p-value; use method='wild'."
            result = replace(result, notes=(*result.notes, note))
        return result
