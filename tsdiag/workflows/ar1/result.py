"""The result of `estimate_ar1`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.display.result import Result
from tsdiag.core.display.summary import Summary, Table, number, percent, probability
from tsdiag.core.typing import Axes, Figure
from tsdiag.workflows.ar1.bayes import Posterior

_LABELLED = 30  # the most series that the plot names on its axis


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AR1Result(Result):
    """An estimate of the AR(1) coefficient: floats for one series, arrays for several.

    Attributes
    ----------
    phi, stderr : float or ndarray
        For a Bayesian method, the posterior mean and standard deviation.
    conf_int : tuple
        The lower and upper limits; for a Bayesian method, the equal-tailed interval.
    pvalue : float or ndarray
        Of the test of phi = 0. For a Bayesian method it is twice the posterior probability
        of the less likely sign.
    mean, sigma : float, ndarray or None
        For a Bayesian method, the posterior means of the process mean and of the innovations'
        standard deviation, in the units of the data.
    nobs : int or ndarray
    method : str
    alpha : float
    notes : tuple of str

    Examples
    --------
    >>> import numpy as np, tsdiag
    >>> y = np.random.default_rng(0).normal(size=(40, 3))
    >>> tsdiag.estimate_ar1(y, "r1").phi.shape
    (3,)
    """

    phi: Any
    stderr: Any
    conf_int: tuple[Any, Any]
    pvalue: Any
    mean: Any
    sigma: Any
    nobs: Any
    method: str
    alpha: float
    notes: tuple[str, ...]
    _names: tuple[Any, ...]
    _posterior: Posterior | None

    def to_frame(self) -> pd.DataFrame:
        """Return a row per series."""
        lower, upper = self.conf_int
        columns = {"phi": self.phi, "stderr": self.stderr, "lower": lower, "upper": upper}
        columns |= {"pvalue": self.pvalue, "nobs": self.nobs}
        if self.mean is not None:
            columns |= {"mean": self.mean, "sigma": self.sigma}
        index = pd.Index(self._names, name="series", tupleize_cols=False)
        return pd.DataFrame(columns, index=index)

    def summary(self) -> Summary:
        """Return the estimates as a table."""
        rows = [
            [str(name)[:24], str(nobs), *map(number, estimates), probability(pvalue)]
            for name, *estimates, pvalue, nobs in self.to_frame().iloc[:, :6].itertuples()
        ]
        header = ["series", "n", "phi", "std err", "lower", "upper", "p-value"]
        meaning = "credible interval; the p-value is twice the probability of the less likely sign"
        if self.mean is None:
            meaning = "confidence interval, and the p-value tests phi = 0"
        text = f"The limits are a {percent(1 - self.alpha)} {meaning}."
        if isinstance(self.mean, float):
            text += f" Posterior means: process mean {self.mean:.4g}, sigma {self.sigma:.4g}."
        table = Table(header, rows, "lrrrrrr")
        return Summary(f"AR(1) estimate ({self.method})", [table, text], self.notes)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot the posterior of one series, or else the intervals, and return the figure."""
        fig, ax = plots.axes(ax)
        lower, upper = self.conf_int
        interval = f"{percent(1 - self.alpha)} interval"
        if self._posterior is not None:
            fine, cdf = self._posterior.integrate().cumulative()
            edges = np.sin(fine[0, ::8])
            phi, density = (edges[1:] + edges[:-1]) / 2, np.diff(cdf[0, ::8]) / np.diff(edges)
            inside = (lower <= phi) & (phi <= upper)
            # The reference prior is infinite at the ends, but there is little mass under it.
            top = 1.5 * np.quantile(density[inside], 0.7)
            capped = np.minimum(density, top)
            ax.plot(phi, capped, color=plots.BLUE)
            ax.fill_between(phi, capped, where=inside, color=plots.BLUE, alpha=0.2, label=interval)
            height = min(np.interp(self.phi, phi, density), top)
            ax.vlines(self.phi, 0, height, color=plots.RED, label=f"posterior mean {self.phi:.2f}")
            ax.set(ylabel="Posterior density", ylim=(0, top))
        else:
            phi, places = np.atleast_1d(self.phi), np.arange(len(self._names))
            ax.hlines(places, lower, upper, color=plots.BLUE, label=interval)
            ax.plot(phi, places, "o", color=plots.RED, markersize=4, label="estimate")
            ax.axvline(0, color=plots.GREY, linewidth=0.6)
            if len(places) <= _LABELLED:
                ax.set_yticks(places, [plots.plain(str(name)) for name in self._names])
        ax.set(xlabel="φ", title=f"AR(1) coefficient ({self.method})")
        plots.legend(ax, columns=2)
        return fig
