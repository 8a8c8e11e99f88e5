"""The result of `test_autocorr`."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from tsdiag._notes import Code, Notes, has_note
from tsdiag._typing import Figure
from tsdiag.covariance.table import StandardErrors, standard_errors
from tsdiag.decomposition.parts import SHORTEST
from tsdiag.display.summary import Summary, Table, degrees, lag_list, number, probability
from tsdiag.engine.batch import batch_of
from tsdiag.fit.record import Record
from tsdiag.report.explained import effective_size, explained
from tsdiag.report.findings.case import OF_THE_MEAN, Case
from tsdiag.report.findings.order import find_all
from tsdiag.report.findings.short_lags import NEGLIGIBLE
from tsdiag.report.plot import plot_report
from tsdiag.report.stepwise.search import remaining
from tsdiag.report.stepwise.suggestion import Suggestion, suggest
from tsdiag.report.text.errors import Errors
from tsdiag.report.text.story import Evidence, story
from tsdiag.results.base import Result
from tsdiag.results.correlogram import CorrelogramResult, method_label
from tsdiag.results.finding import Finding
from tsdiag.results.outliers import Outliers
from tsdiag.results.portmanteau import PortmanteauResult

# Notes that a summary leaves out, as the findings speak for them, or as they only concern its rows.
_DIAGNOSES = {Code.NOT_CONVERGED, Code.NEAR_UNIT_ROOT, Code.OVERDIFFERENCED, Code.CANCELLING_ROOTS}
_DIAGNOSES |= {Code.ARCH_EFFECTS, Code.NON_NORMAL, Code.AUTOCORRELATED, Code.LOST_CONSTANT}
_DIAGNOSES |= {Code.INEFFICIENT, Code.BAD_SCALE}
_ON_ROWS = {Code.NONZERO_MEAN, Code.REGRESSORS, Code.FITTED_VARIANCE, Code.STATISTIC_REPLACED}
_ON_ROWS |= {Code.MANY_LAGS}
_NOT_STATIONARY = {"unit_root", "trend", "level_shift", "season"}


class Row(NamedTuple):
    """What a report keeps of a `Run`."""

    key: str
    title: str
    result: Any
    remark: str
    doubt: str
    shown: Any


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Result):
    """Several tests of the same residuals, and one verdict.

    ``report[name]`` is a test's own result, and iterating gives the names. A name that occurs
    again gets a suffix: "ljung_box_2".

    Attributes
    ----------
    verdict : PortmanteauResult
        The one test that decides: Ljung-Box (Breusch-Godfrey for a regression, Hosking for
        several series, Cumby-Huizinga under a horizon), by a method that holds for the data.
        If it resamples a fitted model, its p-value is that of a max-T test, which adds the first
        lags alone and the mean reversion of a stochastic level; `name`, `statistic` and
        `null_distribution` stay those of the textbook test.
        With ``verdict="adaptive"`` it is `adaptive`.
    adaptive : PortmanteauResult or None
        The adaptive test. If tests were named it is None, unless it is a row or the verdict.
    period : int or None
    notes : tuple of str
        The summary prints those that the findings do not replace.

    Examples
    --------
    >>> import tsdiag
    >>> report = tsdiag.test_autocorr(range(40), ["ljung_box", "monti"])
    >>> report.reject, list(report), report["monti"].lags
    (True, ['ljung_box', 'monti'], 8)
    """

    verdict: PortmanteauResult
    adaptive: Any
    period: int | None
    notes: Notes
    _evidence: Evidence
    _case: Case
    _resists_outliers: bool  # whether `explained` should
    _rows: tuple[Row, ...]
    _shown: Record

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """The causes that were found, in the order in which to act; empty if there are none."""
        return find_all(self._case)

    @cached_property
    def _suggestion(self) -> Suggestion | None:
        # Where autocorrelation is too small to matter, no larger model is worth a search.
        kinds = [finding.kind for finding in remaining(self.findings)]
        is_negligible = kinds == ["short_lags"] and self.reject and self.explained < NEGLIGIBLE
        is_negligible = is_negligible and not self._case.is_regression
        if kinds[:1] == ["not_converged"]:
            return None
        return None if is_negligible else suggest(self._case, self.findings)

    @cached_property
    def outliers(self) -> Outliers | None:
        """What `find_outliers` gives; None for several series."""
        return self._case.outliers if self._shown.is_one_series else None

    @cached_property
    def explained(self) -> float:
        """The share of the variance, from 0 to 1, that autocorrelation predicts beyond chance."""
        case = self._case
        if (
            self._resists_outliers
            and case.lags
            and self._shown.is_one_series
            and case.separated.outliers
        ):
            return explained(batch_of(case.record), *case.lags, winsorised=True)
        return case.explained

    @property
    def standard_errors(self) -> pd.DataFrame | None:
        """For a regression, its standard errors with an allowance for autocorrelation; or None.

        There is a row for each coefficient, with the `reported` and the `corrected` error, their
        `ratio`, the `lower` and `upper` limits of an interval of level 1 - alpha, and the `pvalue`
        of a coefficient of zero. With a lagged dependent variable it is None, as autocorrelation
        then biases the estimates themselves.
        """
        errors, coefficients = self._standard_errors, self._shown.source.coefficients
        return errors.to_frame(coefficients.names) if errors and coefficients else None

    @cached_property
    def _standard_errors(self) -> StandardErrors | None:
        return standard_errors(self._shown, self.verdict.alpha)

    @property
    def pvalue(self) -> float:
        """The verdict's p-value."""
        return self.verdict.pvalue

    @property
    def reject(self) -> bool:
        """Whether the verdict finds autocorrelation."""
        return self.verdict.reject

    @property
    def nobs(self) -> int:
        """The number of observed values tested."""
        return self.verdict.nobs

    @property
    def model_df(self) -> int:
        """The number of ARMA parameters allowed for."""
        return self.verdict.model_df

    @property
    def lags(self) -> int:
        """The verdict's largest lag."""
        return self.verdict.lags

    def __getitem__(self, name: str) -> Any:
        for row in self._rows:
            if row.key == name:
                return row.result
        raise KeyError(f"There is no test {name!r}; the report has {', '.join(self)}.")

    def __iter__(self) -> Iterator[str]:
        return (row.key for row in self._rows)

    def _of_kind(self, kind: type) -> list[Row]:
        return [row for row in self._rows if isinstance(row.result, kind)]

    def to_frame(self) -> pd.DataFrame:
        """Return a row per portmanteau test, indexed by name."""
        rows, cells = self._of_kind(PortmanteauResult), []
        for row in rows:
            r, note = row.result, f"{row.remark} {row.doubt}".strip()
            reject = r.reject and not row.doubt
            cells.append([r.statistic, r.df, r.pvalue, r.lags, r.method, reject, note])
        columns = ["statistic", "df", "pvalue", "lags", "method", "reject", "note"]
        return pd.DataFrame(cells, pd.Index([row.key for row in rows], name="test"), columns)

    def summary(self) -> Summary:
        """Return the verdict, the findings, the next step and the table of tests."""
        is_stationary = not any(finding.kind in _NOT_STATIONARY for finding in self.findings)
        is_series = self._case.record.columns == 1 and not self._case.is_fitted
        is_stationary = is_stationary and (self.nobs >= SHORTEST or not self.reject)
        size = effective_size(batch_of(self._case.record)) if is_series and is_stationary else None
        if size and not (self.reject or any(f.kind in OF_THE_MEAN for f in self.findings)):
            size = self.nobs
        coefficients, errors = self._shown.source.coefficients, None
        if coefficients and self._standard_errors is not None:
            errors = Errors(self._standard_errors, coefficients)
        share = self.explained if self.reject else 0.0
        told = story(self._evidence, self.findings, self._suggestion, share, size, errors)
        blocks = [*told, self._table()]
        hidden = _DIAGNOSES if self.reject else _DIAGNOSES | _ON_ROWS
        # The bands add nothing to a pass, unless they are all that was asked for.
        if self.reject or blocks[-1] is None:
            blocks.append(self._bands())
        title = self._evidence.subject.heading("Autocorrelation diagnostics")
        if not has_note(self.verdict.notes, Code.COEFFICIENTS_UNKNOWN):
            hidden = hidden | {Code.COEFFICIENTS_UNKNOWN}
        notes = [note for note in self.notes if note.code not in hidden]
        return Summary(title, [block for block in blocks if block], notes)

    def _table(self) -> Table | None:
        cells = [
            [
                key,
                str(r.lags),
                number(r.statistic, 2),
                degrees(r.df),
                probability(r.pvalue),
                "?" if doubt else "*" * r.reject,
                r.method + " (not confirmed)" * bool(doubt) + " (see notes)" * bool(remark),
            ]
            for key, _, r, remark, doubt, _ in self._of_kind(PortmanteauResult)
        ]
        header = ["test", "lags", "statistic", "df", "p-value", "", "method"]
        return Table(header, cells, "lrrrrll") if cells else None

    def _bands(self) -> str:
        return " ".join(
            f"{row.title} ({method_label(row.shown)}): significant at "
            f"{lag_list(row.shown.significant_lags)}."
            for row in self._of_kind(CorrelogramResult)
        )

    def plot(self, fig: Figure | None = None) -> Figure:
        """Plot the residuals, ACF, PACF, p-values and normal quantiles, and return the figure."""
        bands = [(row.title, row.shown) for row in self._of_kind(CorrelogramResult)]
        return plot_report(fig, self._shown, self._case, self._evidence, self.findings, bands)
