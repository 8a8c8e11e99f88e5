"""The result of `ccf_test`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.display.result import Result
from tsdiag.core.display.summary import Summary, lag_list, p_equals, percent
from tsdiag.core.typing import Array, Axes, Figure
from tsdiag.stattests.results.correlogram import correlation_table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CrossCorrelationResult(Result):
    """The correlations of x[t - lag] with y[t], each with a null band, and a test of them all.

    Attributes
    ----------
    lags, estimate, lower, upper, pvalues : ndarray
        One value per lag. These p-values and bounds reflect `adjust`.
    statistic, pvalue, df : float
        Haugh's test of all the lags together; `df` is NaN if the method resamples.
    nobs : int
        The times at which both series have a value.
    method : str
    adjust : str or None
    alpha : float
    n_resamples : int or None
    notes : tuple of str

    Examples
    --------
    >>> import numpy as np, tsdiag
    >>> x, y = np.random.default_rng(0).normal(size=(2, 50))
    >>> tsdiag.ccf_test(x, y, 2).to_frame().index.tolist()
    [-2, -1, 0, 1, 2]
    """

    lags: Array
    estimate: Array
    lower: Array
    upper: Array
    pvalues: Array
    statistic: float
    pvalue: float
    df: float
    nobs: int
    method: str
    adjust: str | None
    alpha: float
    n_resamples: int | None
    notes: tuple[str, ...]
    _names: tuple[str, ...]
    _sources: tuple[str, ...]

    @property
    def reject(self) -> bool:
        """Whether Haugh's test finds the series related."""
        return self.pvalue <= self.alpha

    @property
    def significant_lags(self) -> list[int]:
        """The lags whose own p-value is at most `alpha`."""
        return self.lags[self.pvalues <= self.alpha].tolist()

    @property
    def peak_lag(self) -> int:
        """The lag of the largest correlation, of either sign."""
        return int(self.lags[np.abs(self.estimate).argmax()])

    def to_frame(self) -> pd.DataFrame:
        """Return `estimate`, `lower`, `upper`, `pvalue` and `reject`, indexed by lag."""
        columns = {name: getattr(self, name) for name in ("estimate", "lower", "upper")}
        columns |= {"pvalue": self.pvalues, "reject": self.pvalues <= self.alpha}
        return pd.DataFrame(columns, index=pd.Index(self.lags, name="lag", copy=True))

    def summary(self) -> Summary:
        """Return the result in words and as a table."""
        (x, y), lag = self._names, self.peak_lag
        outcome = (
            f"{'The series are related' if self.reject else 'There is no evidence of a relation'} "
            f"at the {percent(self.alpha)} level (Haugh's test, {p_equals(self.pvalue)}, method "
            f"{self.method})."
        )
        if self.reject:
            order = f"{x} leads {y}" if lag > 0 else f"{y} leads {x}"
            order = f"{order} by {abs(lag)}" if lag else "they move together"
            outcome += f" The largest correlation is at lag {lag}: {order}."
        outcome += f" Significant{self._adjusted}: {lag_list(self.significant_lags)}."
        if self.adjust is None:
            count = len(self.lags)
            outcome += f" Of {count} lags, chance alone flags about {self.alpha * count:.1f}."
        tested = (
            f"Tested {self.nobs:,} common times of {x} ({self._sources[0]}) and {y} "
            f"({self._sources[1]}). At a positive lag {x} leads."
        )
        table = correlation_table(self.to_frame())
        return Summary(f"Cross-correlation of {x} and {y}", [outcome, tested, table], self.notes)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot the correlations in their band, on `ax` if given, and return the figure."""
        fig, ax = plots.axes(ax)
        (x, y), label = self._names, f"{percent(1 - self.alpha)} null band{self._adjusted}"
        plots.correlogram(ax, self.to_frame(), True, label, f"Cross-correlation of {x} and {y}")
        ax.set_xlabel(plots.plain(f"← {y} leads          Lag          {x} leads →"))
        return fig

    @property
    def _adjusted(self) -> str:
        return f" ({self.adjust})" if self.adjust else ""
