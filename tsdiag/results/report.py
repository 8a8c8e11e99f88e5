"""The result of `test_autocorr`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from tsdiag._typing import Array, Figure
from tsdiag.display import plots
from tsdiag.display.summary import Summary, Table, degrees, lag_list, number, probability
from tsdiag.results.base import Result
from tsdiag.results.correlogram import CorrelogramResult, draw, method_label
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.results.subject import Subject
from tsdiag.results.wording import findings

_COLUMNS = ["statistic", "df", "pvalue", "lags", "method", "reject", "note"]
_DOUBTED = (
    "A row marked ? is no evidence: the data contradict its method, and one that holds does not "
    "reject."
)


class Row(NamedTuple):
    """One test of a report.

    `remark` says why it was skipped or changed its method, and `doubt` why it is no evidence.
    `shown` is the result to display.
    """

    key: str
    title: str
    result: Any
    remark: str
    doubt: str
    shown: Any

    @property
    def is_evidence(self) -> bool:
        return self.result.reject and not self.doubt


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Result):
    """Several tests of the same residuals, and one verdict.

    ``report[name]`` is a test's own result, and iterating gives the names. A name that occurs
    again gets a suffix: "ljung_box_2".

    Attributes
    ----------
    verdict : PortmanteauResult
        The one test that decides: Ljung-Box (Breusch-Godfrey for a regression, Hosking for
        several series), by a method that holds for the model and the data.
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
    period: int | None
    notes: tuple[str, ...]
    _verdict_title: str
    _verdict_reason: str
    _rows: tuple[Row, ...]
    _volatility: PortmanteauResult | None
    _subject: Subject
    _values: Array
    _dates: pd.Index | None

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
        rows = self._of_kind(PortmanteauResult)
        return pd.DataFrame(
            [
                [r.statistic, r.df, r.pvalue, r.lags, r.method, row.is_evidence, note]
                for row in rows
                for r, note in [(row.result, f"{row.remark} {row.doubt}".strip())]
            ],
            index=pd.Index([row.key for row in rows], name="test"),
            columns=_COLUMNS,
        )

    def summary(self) -> Summary:
        """Return the verdict, what was tested, the table of tests and what to try next."""
        correlograms = [row.shown for row in self._of_kind(CorrelogramResult)]
        evidence = self._volatility, correlograms, self.period
        verdict, advice = findings(self.verdict, self._verdict_title, self._subject, *evidence)
        tested = self._subject.sentence(lag_list(range(1, self.lags + 1)), self.model_df)
        if self._verdict_reason:
            count = self.verdict.n_resamples
            tested += f" As {self._verdict_reason}, the verdict takes method {self.verdict.method}"
            tested += f", with {count} refitted replicates." if count else "."
        blocks: list[str | Table] = [verdict, tested]
        if rows := self._of_kind(PortmanteauResult):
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
                for key, _, r, remark, doubt, _ in rows
            ]
            header = ["test", "lags", "statistic", "df", "p-value", "", "method"]
            blocks.append(Table(header, cells, "lrrrrll"))
        details = [
            f"{title} ({method_label(r)}): significant at {lag_list(r.significant_lags)}."
            for _, title, *_, r in self._of_kind(CorrelogramResult)
        ]
        if any(row.doubt for row in rows):
            details.insert(0, _DOUBTED)
        if correlograms and correlograms[0].adjust is None:
            first = correlograms[0]
            details.append(
                f"Of {len(first.lags)} lags, chance alone flags about "
                f"{first.alpha * len(first.lags):.1f}."
            )
        if resampled := [row.result for row in rows if row.result.n_resamples]:
            details.append(
                f"Resampled p-values use {min(r.n_resamples for r in resampled)} replicates "
                f"(Monte Carlo error up to {max(r.mc_error for r in resampled):.3f})."
            )
        blocks += [text for text in (" ".join(details), advice) if text]
        return Summary(self._subject.heading("Autocorrelation diagnostics"), blocks, self.notes)

    def plot(self, fig: Figure | None = None) -> Figure:
        """Plot the residuals, ACF, PACF and p-values by lag, in `fig` if given, and return it."""
        correlograms = self._of_kind(CorrelogramResult)
        count = 2 + len(correlograms)
        height = -(-count // 2)
        fig = plots.figure(fig, (11, 3.5 * height + 0.3))
        panels = [fig.add_subplot(height, 2, i + 1) for i in range(count)]
        title = self._subject.origin.residuals
        plots.series(panels[0], self._values, self._dates, title[0].upper() + title[1:])
        for ax, row in zip(panels[1:], correlograms, strict=False):
            draw(ax, row.shown, row.title)
        curves = {f"verdict ({self.verdict.method})": self.verdict.to_frame().pvalue}
        curves |= {
            key: curve
            for key, _, r, *_ in self._of_kind(PortmanteauResult)
            if r is not self.verdict and (curve := r.to_frame().pvalue).notna().any()
        }
        plots.pvalues(panels[-1], curves, self.verdict.alpha, "P-values by lag")
        fig.suptitle(plots.plain(self._subject.heading("Autocorrelation diagnostics")))
        return fig
