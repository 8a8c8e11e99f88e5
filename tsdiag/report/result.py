"""The result of `test_autocorr`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.display.result import Result
from tsdiag.core.display.summary import (
    Steps,
    Summary,
    Table,
    lag_list,
)
from tsdiag.core.fit.record import Record, labelled_values
from tsdiag.core.fit.source import user_rows
from tsdiag.core.notes import Code, Notes, has_note
from tsdiag.core.typing import Figure
from tsdiag.modeling.constants import SHORTEST_SEARCH
from tsdiag.modeling.finding import NOT_STATIONARY, Finding, remaining
from tsdiag.modeling.outlier_table import Outliers
from tsdiag.report.covariance.table import StandardErrors, standard_errors
from tsdiag.report.explained import Precision, precision_of_mean
from tsdiag.report.findings.case import Case
from tsdiag.report.findings.collect import find_all
from tsdiag.report.findings.short_lags import NEGLIGIBLE
from tsdiag.report.plot import plot_report
from tsdiag.report.suggestion import Suggestion, suggest
from tsdiag.report.text.errors import Errors
from tsdiag.report.text.story import Evidence, story
from tsdiag.report.text.tables import Row, tables_of
from tsdiag.stattests.results.correlogram import CorrelogramResult, method_label
from tsdiag.stattests.results.portmanteau import PortmanteauResult, reason_of
from tsdiag.stattests.verdict import textbook_test

# Notes that a summary leaves out, as its text says the same, or as they only concern its rows.
_DIAGNOSES = {Code.NOT_CONVERGED, Code.NEAR_UNIT_ROOT, Code.OVERDIFFERENCED, Code.CANCELLING_ROOTS}
_DIAGNOSES |= {Code.AUTOCORRELATED, Code.LOST_CONSTANT, Code.INEFFICIENT, Code.BAD_SCALE}
_DIAGNOSES |= {Code.EXTRAPOLATED}
_ON_ROWS = {Code.STATISTIC_REPLACED, Code.MANY_LAGS}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Result):
    """Several tests of the same residuals, and one verdict.

    ``report[name]`` is a test's own result, and iterating gives the names. A name that occurs
    again gets a suffix: "ljung_box_2".

    Attributes
    ----------
    verdict : PortmanteauResult
        The one test that decides: by default `adaptive`, and the first of any tests named.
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
    _rows: tuple[Row, ...]
    _shown: Record
    _listed_lags: tuple[int, ...]  # if the user gave several

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """The causes that were found, in the order in which to act; empty if there are none."""
        source = self._shown.source
        if source.places is None:
            return self._found
        rows = (user_rows(source, np.subtract(f.positions, source.skipped)) for f in self._found)
        return tuple(
            replace(finding, positions=tuple((own + source.skipped).tolist()))
            for finding, own in zip(self._found, rows, strict=True)
        )

    @cached_property
    def _found(self) -> tuple[Finding, ...]:
        """The findings, with positions that count absent times."""
        return find_all(self._case)

    @cached_property
    def _suggestion(self) -> Suggestion | None:
        # Where autocorrelation is too small to matter, no larger model is worth a search.
        kinds = [finding.kind for finding in remaining(self.findings)]
        is_negligible = kinds == ["short_lags"] and self.reject and self.explained < NEGLIGIBLE
        is_negligible = is_negligible and not self._case.record.is_regression
        if kinds[:1] == ["not_converged"]:
            return None
        return None if is_negligible else suggest(self._case, self._found)

    @cached_property
    def outliers(self) -> Outliers | None:
        """What `find_outliers` gives; None for several series."""
        return self._case.outliers if self._shown.is_one_series else None

    @property
    def explained(self) -> float:
        """The share of the variance, from 0 to 1, that autocorrelation predicts beyond chance."""
        return self._case.explained

    @property
    def residuals(self) -> pd.Series | pd.DataFrame:
        """The values tested, under their labels or else their positions in the user's data."""
        return labelled_values(self._shown)

    @property
    def standard_errors(self) -> pd.DataFrame | None:
        """For a regression, its standard errors with an allowance for autocorrelation; or None.

        There is a row for each coefficient, with the `reported` and the `corrected` error, their
        `ratio`, the `lower` and `upper` limits of an interval of level 1 - alpha, and the `pvalue`
        of a coefficient of zero. With a lagged dependent variable it is None, as autocorrelation
        then biases the estimates themselves. It is None too for a fit that did not converge or
        has no standard errors of its own, and `notes` then says why.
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
            r = row.result
            note = f"{row.remark} {_why(r)}".strip()
            cells.append([r.statistic, r.df, r.pvalue, r.lags, r.method, r.reject, note])
        columns = ["statistic", "df", "pvalue", "lags", "method", "reject", "note"]
        return pd.DataFrame(cells, pd.Index([row.key for row in rows], name="test"), columns)

    def summary(self) -> Summary:
        """Return the verdict, the findings, the next step and the table of tests."""
        coefficients, errors = self._shown.source.coefficients, None
        if coefficients and self._standard_errors is not None:
            errors = Errors(self._standard_errors, coefficients)
        share = self.explained if self.reject else 0.0
        told = story(
            self._evidence, self.findings, self._suggestion, share, self._precision(), errors
        )
        tables = tables_of(self._of_kind(PortmanteauResult), self._listed_lags)
        blocks: list[str | Steps | Table] = [*told, *tables]
        hidden = _DIAGNOSES if self.reject else _DIAGNOSES | _ON_ROWS
        # The bands add nothing to a pass, unless they are all that was asked for.
        shows_bands = self.reject or not tables
        if shows_bands:
            blocks.append(self._bands())
        blocks.append(self._reasons(shows_bands))
        title = self._evidence.subject.heading("Autocorrelation diagnostics")
        if not has_note(self.verdict.notes, Code.COEFFICIENTS_UNKNOWN):
            hidden = hidden | {Code.COEFFICIENTS_UNKNOWN}
        notes = [note for note in self.notes if note.code not in hidden]
        return Summary(title, [block for block in blocks if block], notes)

    def _precision(self) -> Precision | None:
        """Return that of the mean of a stationary series with no model."""
        case = self._case
        if case.record.columns > 1 or case.record.has_model or self._evidence.is_on_squares:
            return None
        if any(finding.kind in NOT_STATIONARY for finding in self.findings):
            return None
        # So few values cannot tell autocorrelation from a trend.
        if self.reject and self.nobs < SHORTEST_SEARCH:
            return None
        return precision_of_mean(case.batch, self.reject or case.general.reject)

    def _bands(self) -> str:
        return " ".join(
            f"{row.title} ({method_label(row.result)}): significant at "
            f"{lag_list(row.result.significant_lags)}."
            for row in self._of_kind(CorrelogramResult)
        )

    def _reasons(self, with_bands: bool) -> str:
        """Say why rows have left their usual methods, once for each method and reason."""
        rows = self._rows if with_bands else self._of_kind(PortmanteauResult)
        return " ".join(filter(None, dict.fromkeys(_why(row.result) for row in rows)))

    def plot(self, fig: Figure | None = None) -> Figure:
        """Plot the residuals, ACF, PACF, p-values and normal quantiles, and return the figure."""
        bands = [(row.title, row.result) for row in self._of_kind(CorrelogramResult)]
        tests = {row.key: row.result for row in self._of_kind(PortmanteauResult)}
        textbook = "cumby_huizinga" if self._case.horizon > 1 else textbook_test(self._shown).name
        by_lag = tests.get(textbook, self.verdict)
        return plot_report(
            fig,
            self._shown,
            self._case,
            self._evidence,
            self.findings,
            bands,
            by_lag,
            self.adaptive,
        )


def _why(result: Any) -> str:
    reason = reason_of(result)
    return f"Method {result.method} is used as {reason}." if reason else ""
