"""The result of a portmanteau test."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tsdiag._frozen import later
from tsdiag._typing import Array, Axes, Figure
from tsdiag.display import plots
from tsdiag.display.summary import (
    Summary,
    Table,
    degrees,
    lag_list,
    number,
    p_equals,
    percent,
    probability,
)
from tsdiag.results.base import Result
from tsdiag.results.subject import Subject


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

    name: str = later("_common")
    nobs: int = later("_common")
    model_df: int = later("_common")
    method: str = later("_common")
    alpha: float
    n_resamples: int | None = later("_common")
    mc_error: float | None = later("_common", None)
    null_distribution: Array | None = None
    chosen_lag: int | None = later("_details", None)
    notes: tuple[str, ...] = later("_common")
    _title: str = later("_common")
    _hypothesis: str
    _subject: Subject = later("_common")
    _lags: Array
    _statistics: Array
    _pvalues: Array = later("_tail")
    _all_rows: Callable[[], Array] | None = None  # p-values by lag, if too costly to compute now
    _dfs: Array | None = None
    _components: tuple[tuple[str, float], ...] = later("_details", ())
    _leading_lags: tuple[int, ...] = later("_details", ())
    _first_lag: int = later("_details", 1)
    _mean_reverting: bool = later("_details", False)
    # For a verdict whose p-value comes from a max-T test, or from other values than the report's:
    _statistic_title: str = ""
    _max_t_of: tuple[str, ...] = ()
    _values_tested: str = ""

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
        # A p-value is left for later only if it is known to be larger.
        return "_tail" not in vars(self) and self.pvalue <= self.alpha

    @property
    def components(self) -> dict[str, float]:
        """The parts of a mixed, cross or combined statistic; empty for other tests."""
        return dict(self._components)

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
        outcome += max_t_sentence(self)
        if self._components:
            parts = ", ".join(f"{name} {value:.2f}" for name, value in self._components)
            outcome += f" Components: {parts}."
        rows = [
            [str(lag), number(statistic), degrees(df), probability(pvalue)]
            for lag, statistic, df, pvalue in self.to_frame().itertuples()
        ]
        tested = self._subject.sentence(lags_tested(self), self.model_df, self.model_df > 0)
        header = ["lag" if self._first_lag == 1 else "lags", "statistic", "df", "p-value"]
        if self._statistic_title:
            header[1::2] = f"{self._statistic_title} statistic", "p-value of this test"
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
        return (
            f"The null hypothesis of {self._hypothesis} is {decision} at the "
            f"{percent(self.alpha)} level ({p_equals(self.pvalue)}, {method})."
        )

    @cached_property
    def _by_lag(self) -> Array:
        return self._pvalues if self._all_rows is None else self._all_rows()


def lags_tested(result: PortmanteauResult) -> str:
    """Name the lags behind the p-value."""
    first = result._first_lag  # noqa: SLF001 - a report's summary quotes it
    return lag_list(range(first, first + result.lags))


def label_of(result: PortmanteauResult) -> str:
    """Name the test that the p-value belongs to, for the middle of a sentence."""
    title, values = result._title, result._values_tested  # noqa: SLF001 - as above
    return ("max-T test" if max_t_sentence(result) else title) + f" on the {values}" * bool(values)


def is_combined(result: PortmanteauResult) -> bool:
    """Tell whether a verdict's p-value is that of other statistics than the one it shows."""
    return bool(result._statistic_title)  # noqa: SLF001 - as above


def max_t_sentence(result: PortmanteauResult) -> str:
    """Name the statistics of a max-T test, in a sentence to append."""
    names = result._max_t_of  # noqa: SLF001 - as above
    text = f" The max-T test takes the largest of: {'; '.join(names)}."
    return f"{text} Its p-value allows for their number." if names else ""


def is_mean_reverting(result: PortmanteauResult | None) -> bool:
    """Tell whether a test rejects, and finds that a stochastic level is mean-reverting."""
    return result is not None and result.reject and result._mean_reverting  # noqa: SLF001
