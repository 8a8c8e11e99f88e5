"""The result of a portmanteau test."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.display.result import Result
from tsdiag.core.display.summary import (
    Summary,
    Table,
    degrees,
    lag_list,
    number,
    p_equals,
    percent,
    probability,
)
from tsdiag.core.fit.subject import Subject
from tsdiag.core.typing import Array, Axes, Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PortmanteauResult(Result):
    """The outcome of a portmanteau test, at its largest lag and at each lag asked for.

    Attributes
    ----------
    name : str
        The test's name in a report.
    nobs : int
        The number of observed values tested.
    model_df : int
        The ARMA parameters allowed for; 0 for a test on squares.
    method : str
        The method used: never "auto" or "bootstrap", but what they resolved to.
    textbook_pvalue : float or None
        The p-value of the published form of the test, such as chi-square for Ljung-Box. It is
        None for the adaptive test and for a test of your own.
    alpha : float
    n_resamples : int or None
        The number of replicates, if the method resamples.
    mc_error : float or None
        The Monte Carlo standard error of `pvalue`, if the method resamples.
    null_distribution : ndarray or None
        The replicated statistics at the largest lag, if the p-value counts them.
    chosen_lag : int or None
        The lag that `auto_portmanteau` chose.
    notes : tuple of str

    Examples
    --------
    >>> import tsdiag
    >>> result = tsdiag.ljung_box(range(20), lags=[2, 4])
    >>> result.lags, result.df, result.reject
    (4, 4.0, True)
    >>> list(result.to_frame().columns)
    ['statistic', 'df', 'pvalue']
    """

    name: str
    nobs: int
    model_df: int
    method: str
    textbook_pvalue: float | None = None
    alpha: float
    n_resamples: int | None
    mc_error: float | None = None
    null_distribution: Array | None = None
    chosen_lag: int | None = None
    notes: tuple[str, ...]
    _reason: str = ""  # why "auto" took `method` in place of the usual one
    _title: str
    _hypothesis: str
    _subject: Subject
    _lags: Array
    _statistics: Array
    _pvalues: Array
    _all_rows: Callable[[], Array] | None = None  # p-values by lag, if each needs eigenvalues
    _dfs: Array | None = None
    _components: tuple[tuple[str, float], ...] = ()
    _component_pvalues: Callable[[], list[float]] = list
    _leading_lags: tuple[int, ...] = ()
    _first_lag: int = 1

    def __post_init__(self) -> None:
        if self.null_distribution is not None:  # the only array that a user can reach
            self.null_distribution.setflags(write=False)

    @property
    def statistic(self) -> float:
        """The statistic at the largest lag."""
        return float(self._statistics[-1])

    @property
    def pvalue(self) -> float:
        """The p-value at the largest lag. If it is NaN, `notes` says why."""
        return float(self._pvalues[-1])

    @property
    def df(self) -> float:
        """The chi-square degrees of freedom at the largest lag; NaN for other distributions."""
        return np.nan if self._dfs is None else float(self._dfs[-1])

    @property
    def lags(self) -> int:
        """The largest lag."""
        return int(self._lags[-1])

    @property
    def reject(self) -> bool:
        """Whether `pvalue` is at most `alpha`."""
        return self.pvalue <= self.alpha

    @property
    def components(self) -> dict[str, float]:
        """The parts of a mixed, cross or combined statistic; empty for other tests."""
        return dict(self._components)

    @property
    def component_pvalues(self) -> dict[str, float]:
        """A p-value for each of `components` alone, by resampling with a fixed seed."""
        return dict(zip(self.components, self._of_components, strict=True))

    @cached_property
    def _of_components(self) -> list[float]:
        return self._component_pvalues()

    @property
    def leading_lags(self) -> list[int]:
        """The lags that carry the adaptive test's evidence, strongest first; else empty."""
        return list(self._leading_lags)

    def to_frame(self) -> pd.DataFrame:
        """Return `statistic`, `df` and `pvalue`, indexed by lag."""
        df = np.nan if self._dfs is None else self._dfs
        columns = {"statistic": self._statistics, "df": df, "pvalue": self._by_lag}
        return pd.DataFrame(columns, index=pd.Index(self._lags, name="lag", copy=True))

    def summary(self) -> Summary:
        """Return the result in words and as a table."""
        outcome = self._outcome()
        if self.chosen_lag is not None:
            outcome += f" The data chose lag {self.chosen_lag}."
        if self._leading_lags and self.reject:
            outcome += f" The evidence is at {lag_list(sorted(self._leading_lags))}."
        if self._components:
            parts = ", ".join(f"{name} {value:.2f}" for name, value in self._components)
            outcome += f" Components: {parts}."
        rows = [
            [str(lag), number(statistic), degrees(df), probability(pvalue)]
            for lag, statistic, df, pvalue in self.to_frame().itertuples()
        ]
        tested = self._subject.sentence(lags_tested(self), self.model_df, self.model_df > 0)
        header = ["lag" if self._first_lag == 1 else "lags", "statistic", "df", "p-value"]
        title = self._subject.heading(f"{self._title} test")
        return Summary(title, [outcome, tested, Table(header, rows, "rrrr")], self.notes)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot the p-values by lag, on `ax` if given, and return the figure."""
        fig, ax = plots.axes(ax)
        pvalues = self.to_frame().pvalue.set_axis(self._lags + self._first_lag - 1)
        curve = {f"{self._title} ({self.method})": pvalues}
        plots.pvalues(ax, curve, self.alpha, self._subject.heading("P-values by lag"))
        return fig

    def _outcome(self) -> str:
        if np.isnan(self.pvalue):
            return "There is no p-value; see the notes."
        decision = "rejected" if self.reject else "not rejected"
        method = f"method {self.method}"
        if self.n_resamples is not None:
            method += f", {self.n_resamples} replicates, Monte Carlo error {self.mc_error:.3f}"
        text = (
            f"The null hypothesis of {self._hypothesis} is {decision} at the "
            f"{percent(self.alpha)} level ({p_equals(self.pvalue)}, {method})."
        )
        if self._reason:
            text += f" The method is {self.method}, as {self._reason}."
        textbook = self.textbook_pvalue
        if textbook is not None and not np.isnan(textbook) and textbook != self.pvalue:
            text += f" The textbook form gives {p_equals(textbook)}."
        return text

    @cached_property
    def _by_lag(self) -> Array:
        return self._pvalues if self._all_rows is None else self._all_rows()


def lags_tested(result: PortmanteauResult) -> str:
    """Name the lags behind the p-value."""
    first = result._first_lag  # noqa: SLF001 - a report's summary quotes it
    return lag_list(range(first, first + result.lags))


def label_of(result: PortmanteauResult) -> str:
    """Name the test for the middle of a sentence."""
    return result._title.replace("Adaptive portmanteau", "adaptive test")  # noqa: SLF001 - as above


def reason_of(result: Any) -> str:
    """Say why "auto" chose the method of a test or a band; nothing if it took the usual one."""
    return result._reason  # noqa: SLF001 - as above


def subject_of(result: PortmanteauResult) -> Subject:
    return result._subject  # noqa: SLF001 - as above


def hypothesis_of(result: PortmanteauResult) -> str:
    return result._hypothesis  # noqa: SLF001 - as above
