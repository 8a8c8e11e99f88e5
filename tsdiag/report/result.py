"""The result of `test_autocorr`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from tsdiag._typing import Array, Figure
from tsdiag.display import plots
from tsdiag.display.summary import Steps, Summary, Table, degrees, lag_list, number, probability
from tsdiag.report.text.advice import next_steps
from tsdiag.report.text.verdict import Evidence, findings
from tsdiag.results.base import Result
from tsdiag.results.correlogram import CorrelogramResult, assumption, draw, method_label
from tsdiag.results.outliers import Outliers
from tsdiag.results.portmanteau import PortmanteauResult, label_of, lags_tested, max_t_sentence

_QUESTION_MARK = (
    "A row marked ? is no evidence: the data contradict its method, and one that holds does not "
    "reject."
)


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
    explained : float
        The share of the residuals' variance, from 0 to 1, that their autocorrelation could
        predict, net of chance.
    period : int or None
    notes : tuple of str

    Examples
    --------
    >>> import tsdiag
    >>> report = tsdiag.test_autocorr(range(40), ["ljung_box", "monti"])
    >>> report.reject, list(report), report["monti"].lags
    (True, ['ljung_box', 'monti'], 8)
    """

    verdict: PortmanteauResult
    adaptive: Any
    explained: float
    period: int | None
    notes: tuple[str, ...]
    _evidence: Evidence
    _find_outliers: Callable[[], Outliers] | None
    _rows: tuple[Row, ...]
    _values: Array
    _dates: pd.Index | None
    _start: int

    @cached_property
    def outliers(self) -> Outliers | None:
        """What `find_outliers` gives; None for several series."""
        return self._find_outliers() if self._find_outliers else self._evidence.outliers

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
        """Return the verdict, what was tested, the table of tests and what to try next."""
        bands = (row.shown for row in self._of_kind(CorrelogramResult))
        steps = next_steps(self._evidence, next((b for b in bands if b.name == "acf"), None))
        blocks = [
            *findings(self._evidence),
            self._tested(),
            self._table(),
            self._details(),
            Steps("Next:", steps) if len(steps) > 1 else "".join(f"Next: {step}" for step in steps),
        ]
        title = self._evidence.subject.heading("Autocorrelation diagnostics")
        return Summary(title, [block for block in blocks if block], self.notes)

    def _tested(self) -> str:
        text = self._evidence.subject.sentence(lags_tested(self.verdict), self.model_df)
        if (horizon := self._evidence.horizon) > 1 and self._evidence.rows_overlap:
            text += (
                f" Forecasts {horizon} steps ahead overlap, so the adaptive test and any rows but "
                f"Cumby-Huizinga test the residuals of an MA({horizon - 1}) of their errors."
            )
        if self.verdict is self._evidence.default and (reason := self._evidence.rule.reason):
            count = self.verdict.n_resamples
            text += f" As {reason}, the verdict takes method {self.verdict.method}"
            text += f", with {count} replicates." if count else "."
            text += max_t_sentence(self.verdict)
        return text

    def _table(self) -> Table | None:
        cells = [
            [
                key,
                str(r.lags),
                number(r.statistic, 2),
                degrees(r.df),
                probability(r.pvalue),
                "?" if doubt else "*" * r.reject,
                r.method + (" (see notes)" if remark else ""),
            ]
            for key, _, r, remark, doubt, _ in self._of_kind(PortmanteauResult)
        ]
        header = ["test", "lags", "statistic", "df", "p-value", "", "method"]
        return Table(header, cells, "lrrrrll") if cells else None

    def _details(self) -> str:
        rows, bands = self._of_kind(PortmanteauResult), self._of_kind(CorrelogramResult)
        details = [_QUESTION_MARK] * any(row.doubt for row in rows)
        details += [
            f"{row.title} ({method_label(row.shown)}): significant at "
            f"{lag_list(row.shown.significant_lags)}."
            for row in bands
        ]
        for method, assumes in {row.shown.method: assumption(row.shown) for row in bands}.items():
            details.append(f"The {method} band assumes {assumes}.")
        if bands and (first := bands[0].shown).adjust is None:
            count = len(first.lags)
            details.append(f"Of {count} lags, chance alone flags about {first.alpha * count:.1f}.")
        if resampled := [row.result for row in rows if row.result.n_resamples]:
            details.append(
                f"Resampled p-values use {min(r.n_resamples for r in resampled)} replicates "
                f"(Monte Carlo error up to {max(r.mc_error for r in resampled):.3f})."
            )
        return " ".join(details)

    def plot(self, fig: Figure | None = None) -> Figure:
        """Plot the residuals, ACF, PACF and p-values by lag, in `fig` if given, and return it."""
        bands, evidence = self._of_kind(CorrelogramResult), self._evidence
        count = 2 + len(bands)
        height = -(-count // 2)
        fig = plots.figure(fig, (11, 3.5 * height + 0.3))
        panels = [fig.add_subplot(height, 2, i + 1) for i in range(count)]
        title, found = evidence.subject.description.residuals, self.outliers
        title, outliers = title[0].upper() + title[1:], None if found is None else found.to_frame()
        plots.series(panels[0], self._values, self._dates, title, self._start, outliers)
        for ax, row in zip(panels[1:], bands, strict=False):
            draw(ax, row.shown, row.title)
        pvalues = evidence.default.to_frame().pvalue
        squares = evidence.volatility.pvalues
        pvalues.index += evidence.horizon - 1
        curves = {
            f"{label_of(evidence.default)} ({evidence.default.method})": pvalues,
            f"Squares ({evidence.volatility.title})": pd.Series(
                squares, range(1, len(squares) + 1)
            ),
        }
        level = None if self.adaptive is None else ("Adaptive, all lags", self.adaptive.pvalue)
        plots.pvalues(panels[-1], curves, self.verdict.alpha, "P-values by lag", level)
        fig.suptitle(plots.plain(evidence.subject.heading("Autocorrelation diagnostics")))
        return fig
