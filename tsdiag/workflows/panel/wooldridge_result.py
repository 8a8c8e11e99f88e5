"""The result of `wooldridge`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from tsdiag.core.display import plots
from tsdiag.core.display.result import Result
from tsdiag.core.display.summary import Summary, Table, number, p_equals, percent, probability
from tsdiag.core.typing import Axes, Figure


@dataclass(frozen=True, eq=False, repr=False)
class WooldridgeResult(Result):
    """One test for a whole panel.

    Attributes
    ----------
    statistic, pvalue : float
        The Wald statistic for a slope of -1/2, and its p-value.
    textbook_pvalue : float
        The p-value without standardising the series, if they were.
    slope : float
        Of the first differences on their lags. Positive autocorrelation raises it.
    n_series, nobs : int
        The series used, and their pairs of differences.
    alpha : float
    notes : tuple of str

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> firms = sm.datasets.grunfeld.load_pandas().data
    >>> tsdiag.wooldridge(firms, id_col="firm", time_col="year", value_col="invest").n_series
    11
    """

    statistic: float
    pvalue: float
    textbook_pvalue: float
    slope: float
    n_series: int
    nobs: int
    alpha: float
    notes: tuple[str, ...]

    @property
    def reject(self) -> bool:
        """Whether `pvalue` is at most `alpha`."""
        return self.pvalue <= self.alpha

    def to_frame(self) -> pd.DataFrame:
        """Return one row, with `statistic`, `pvalue`, `slope`, `n_series` and `nobs`."""
        names = ("statistic", "pvalue", "slope", "n_series", "nobs")
        return pd.DataFrame({name: [getattr(self, name)] for name in names}, index=["wooldridge"])

    def summary(self) -> Summary:
        """Return the result in words and as a table."""
        outcome = (
            f"The null hypothesis of no autocorrelation within the {self.n_series:,} series is "
            f"{'rejected' if self.reject else 'not rejected'} at the {percent(self.alpha)} level "
            f"({p_equals(self.pvalue)}). Without it, the slope of their differences would be -0.5."
        )
        if self.textbook_pvalue != self.pvalue:
            outcome += f" The textbook form gives {p_equals(self.textbook_pvalue)}."
        row = [number(self.slope), number(self.statistic), probability(self.pvalue)]
        header = ["slope", "statistic", "p-value", "pairs"]
        table = Table(header, [[*row, f"{self.nobs:,}"]], "rrrr")
        return Summary("Wooldridge test", [outcome, table], self.notes)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot the slope with its confidence interval, on `ax` if given, and return the figure."""
        fig, ax = plots.axes(ax, (7.5, 2.2))
        df = self.n_series - 1
        stderr = abs(self.slope + 0.5) / np.sqrt(max(self.statistic, 1e-300) * df / (df + 1))
        margin = special.stdtrit(df, 1 - self.alpha / 2) * stderr
        label = f"{percent(1 - self.alpha)} interval"
        ax.errorbar(self.slope, 0, xerr=margin, fmt="o", color=plots.BLUE, capsize=4, label=label)
        ax.axvline(-0.5, color=plots.RED, linestyle="--", label="no autocorrelation")
        ax.set(yticks=[], xlabel="Slope of the differences on their lags", title="Wooldridge test")
        plots.legend(ax, columns=2)
        return fig
