"""The result of `estimate_ar1`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.display.result import Result
from tsdiag.core.display.summary import Summary, Table, number, percent, probability
from tsdiag.core.typing import Array, Axes, Figure
from tsdiag.workflows.ar1.bayes import Posterior
from tsdiag.workflows.ar1.group import AR1Group, group_of, sentence_of
from tsdiag.workflows.ar1.likelihood import likelihoods
from tsdiag.workflows.ar1.sequences import Sequences

_ROOMY, _LABELLED = 18, 200  # the most series that a plot has room for, and that it names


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
        For a Bayesian method without `exog`, `block_col` or `spacing`, the posterior means of the
        process mean and of the innovations' standard deviation, in the units of the data.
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
    _series: Array | Sequences  # a table of them, if that says it all

    @cached_property
    def group(self) -> AR1Group | None:
        """The mean and spread of φ over the series, whatever the method; None for one series."""
        is_used = ~np.isnan(np.atleast_1d(self.phi))
        if is_used.sum() < 2:
            return None
        own = self._series
        sequences = own if isinstance(own, Sequences) else Sequences.of_table(own)
        return group_of(likelihoods(sequences.only(is_used)), is_used, self._index, self.alpha)

    @property
    def _index(self) -> pd.Index:
        return pd.Index(self._names, name="series", tupleize_cols=False)

    def to_frame(self) -> pd.DataFrame:
        """Return a row per series."""
        lower, upper = self.conf_int
        columns = {"phi": self.phi, "stderr": self.stderr, "lower": lower, "upper": upper}
        columns |= {"pvalue": self.pvalue, "nobs": self.nobs}
        if self.mean is not None:
            columns |= {"mean": self.mean, "sigma": self.sigma}
        return pd.DataFrame(columns, index=self._index)

    def summary(self) -> Summary:
        """Return the group's estimate, and a table of the series' own."""
        rows = [
            [str(name)[:24], str(nobs), *map(number, estimates), probability(pvalue)]
            for name, *estimates, pvalue, nobs in self.to_frame().iloc[:, :6].itertuples()
        ]
        header = ["series", "n", "phi", "std err", "lower", "upper", "p-value"]
        meaning = "credible interval; the p-value is twice the probability of the less likely sign"
        if not self.method.startswith("bayes"):
            meaning = "confidence interval, and the p-value tests phi = 0"
        text = f"The limits are a {percent(1 - self.alpha)} {meaning}."
        if isinstance(self.mean, float):
            text += f" Posterior means: process mean {self.mean:.4g}, sigma {self.sigma:.4g}."
        table = Table(header, rows, "lrrrrrr")
        blocks = [sentence_of(self.group), table, text] if self.group else [table, text]
        return Summary(f"AR(1) estimate ({self.method})", blocks, self.notes)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot the posterior of one series, or else a sorted forest plot, and return the figure."""
        count = len(self._names)
        height = 1.5 + 0.14 * count if _ROOMY < count <= _LABELLED else 4
        fig, ax = plots.axes(ax, (7.5, height))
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
            plots.legend(ax, columns=2)
        else:
            self._forest(ax, interval)
        ax.set(xlabel="φ", title=f"AR(1) coefficient ({self.method})")
        return fig

    def _forest(self, ax: Axes, interval: str) -> None:
        table = self.to_frame().assign(shrunken=self.group.shrunken.to_numpy() if self.group else 0)
        table = table.dropna(subset="phi").sort_values("phi")
        places = np.arange(len(table))
        ax.hlines(places, table.lower, table.upper, color=plots.BLUE, lw=0.9, label=interval)
        ax.plot(table.phi, places, "o", color=plots.BLUE, markersize=3.5, label="estimate")
        ax.axvline(0, color=plots.GREY, linewidth=0.6)
        if self.group:
            ax.plot(table.shrunken, places, "D", color=plots.RED, markersize=3, label="shrunken")
            band = np.reshape(self.group.interval, (2, 1))
            ax.fill_betweenx(
                [-1, len(table)],
                *band,
                color=plots.RED,
                alpha=0.15,
                lw=0,
                label="mean of the group",
            )
        if len(table) <= _LABELLED:
            names = [plots.plain(str(name)[:24]) for name in table.index]
            ax.set_yticks(places, names, fontsize="x-small" if len(table) > _ROOMY else None)
        ax.set_ylim(-1, len(table))
        plots.legend(
            ax,
            columns=4,
            room=0.12 * min(_ROOMY / len(table), 1) if len(table) <= _LABELLED else 0.12,
        )
