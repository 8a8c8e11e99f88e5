"""The result of `cumulative_periodogram`."""

from dataclasses import dataclass

import numpy as np

from tsdiag.core.display import plots
from tsdiag.core.display.summary import Summary, Table, number, percent, probability
from tsdiag.core.typing import Array, Axes, Figure
from tsdiag.stattests.results.portmanteau import PortmanteauResult

_MOST_POINTS = 5000  # more than a figure has pixels across


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PeriodogramResult(PortmanteauResult):
    """A `PortmanteauResult` of one row, whose `lags` is half the length.

    Attributes
    ----------
    peak_period : float
        The period, in steps, at which the periodogram is highest; or the season of which that
        is a harmonic.

    Examples
    --------
    >>> import tsdiag
    >>> round(tsdiag.cumulative_periodogram([1, 4, 2, 0] * 20).peak_period, 6)
    4.0
    """

    peak_period: float
    _peak_pvalue: float
    _is_line: bool  # the peak is a spectral line, not a broad hump
    _shares: Array  # the cumulative periodogram
    _length: int
    _critical: float

    def summary(self) -> Summary:
        """Return the result in words, with the strongest cycle."""
        cycle = f"a period of {self.peak_period:.4g} steps"
        if self._peak_pvalue > self.alpha:
            peak = f"The periodogram is highest at {cycle}, but no single cycle stands out."
        elif self.peak_period > self._length / 3:
            peak = "The lowest frequencies stand out, which suggests a trend or a unit root."
        elif not self._is_line:
            peak = (
                f"The variance gathers in a broad hump around {cycle}, as autocorrelation leaves "
                "it: AR or MA terms would take it up."
            )
        else:
            peak = (
                f"A cycle with {cycle} stands out{'' if self.reject else ' all the same'}: a "
                "seasonal term or Fourier terms would take it up."
            )
        row = [number(self.statistic), number(self._critical), probability(self.pvalue)]
        blocks = [
            f"{self._outcome()} {peak}",
            self._subject.sentence("all frequencies", self.model_df, self.model_df > 0),
            Table(["largest gap", "critical value", "p-value"], [row], "rrr"),
        ]
        return Summary(self._subject.heading(f"{self._title} test"), blocks, self.notes)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot the cumulative periodogram in its band, on `ax` if given, and return the figure."""
        fig, ax = plots.axes(ax, (6, 5))
        shares = np.r_[0, self._shares]
        shown = np.unique(np.linspace(0, len(shares) - 1, _MOST_POINTS).astype(int))
        frequencies, diagonal = shown / self._length, shown / shown[-1]
        label = f"{percent(1 - self.alpha)} null band ({self.method})"
        band = diagonal - self._critical, diagonal + self._critical
        ax.fill_between(frequencies, *band, color=plots.BLUE, alpha=0.18, lw=0, label=label)
        ax.step(frequencies, shares[shown], where="post", color=plots.GREY)
        peak = f"peak: period {self.peak_period:.4g}"
        ax.axvline(1 / self.peak_period, color=plots.RED, linestyle="--", lw=0.9, label=peak)
        ax.set(xlim=(0, 0.5), ylim=(0, 1), xlabel="Cycles per step", ylabel="Share of the variance")
        ax.set_title(plots.plain(self._subject.heading(self._title)))
        ax.legend(loc="lower right", fontsize="small", frameon=False)
        return fig
