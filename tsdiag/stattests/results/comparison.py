"""The result of `compare_bands`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.display.result import Result
from tsdiag.core.display.summary import Summary, Table, lag_list, number, percent, probability
from tsdiag.core.fit.subject import Subject
from tsdiag.core.typing import Axes, Figure
from tsdiag.stattests.results.correlogram import NULL_BAND, READING, CorrelogramResult

_METHODS_PER_TABLE = 6  # so that a table fits 80 columns


@dataclass(frozen=True, eq=False, repr=False)
class BandComparison(Result):
    """One correlogram under several methods; ``comparison[method]`` is that method's result.

    Examples
    --------
    >>> import tsdiag
    >>> comparison = tsdiag.compare_bands(range(30), lags=2, methods=["normal", "ma"])
    >>> comparison.to_frame()["ma"].shape
    (2, 5)
    """

    _results: tuple[tuple[str, CorrelogramResult], ...]
    _subject: Subject
    _assumptions: tuple[tuple[str, str], ...]

    @property
    def methods(self) -> tuple[str, ...]:
        """The methods compared."""
        return tuple(label for label, _ in self._results)

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes of every method, each once."""
        return tuple(dict.fromkeys(note for _, result in self._results for note in result.notes))

    def __getitem__(self, method: str) -> CorrelogramResult:
        if method not in self.methods:
            raise KeyError(f"There is no method {method!r}; the comparison has {self.methods}.")
        return dict(self._results)[method]

    def to_frame(self) -> pd.DataFrame:
        """Return the methods' frames side by side, under a column level `method`."""
        frames = {label: result.to_frame() for label, result in self._results}
        return pd.concat(frames, axis=1, names=["method", None])

    def summary(self) -> Summary:
        """Return the p-values by lag and method."""
        first = self._results[0][1]
        blocks: list[str | Table] = [f"P-values by method; * marks those at most {first.alpha:g}."]
        for start in range(0, len(self._results), _METHODS_PER_TABLE):
            part = self._results[start : start + _METHODS_PER_TABLE]
            rows = [
                [str(lag), number(first.estimate[i])]
                + [probability(r.pvalue[i]) + ("*" if r.reject[i] else " ") for _, r in part]
                for i, lag in enumerate(first.lags)
            ]
            header = ["lag", first.name, *(label for label, _ in part)]
            blocks.append(Table(header, rows, "r" * len(header)))
        for bounds, reading in READING.items():
            if labels := [label for label, r in self._results if r.bounds == bounds]:
                blocks.append(f"{bounds.capitalize()} ({reading}): {', '.join(labels)}.")
        assumptions = (f"Method {name} assumes {what}." for name, what in self._assumptions)
        blocks.append(" ".join(assumptions))
        blocks.append(self._subject.sentence(lag_list(first.lags), first.model_df))
        return Summary(self._subject.heading(f"{first.name.upper()} by method"), blocks, self.notes)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot every method's bounds around each estimate, and return the figure."""
        fig, ax = plots.axes(ax, (9.5, 4.8))
        ax.use_sticky_edges = False
        first, count = self._results[0][1], len(self._results)
        shifts = (np.arange(count) - (count - 1) / 2) * 0.7 / count
        for i, (label, r) in enumerate(self._results):
            text, colour, x = f"{label} ({r.bounds})", f"C{i}", r.lags + shifts[i]
            if r.bounds == NULL_BAND:
                height = r.upper - r.lower
                ax.bar(x, height, 0.6 / count, r.lower, color=colour, alpha=0.55, label=text)
            else:
                plots.whiskers(ax, x, r.lower, r.upper, color=colour, capsize=2, label=text)
        ax.hlines(first.estimate, first.lags - 0.4, first.lags + 0.4, "black", label="estimate")
        ax.axhline(0, color=plots.GREY, linewidth=0.6)
        title = f"{first.name.upper()} with {percent(1 - first.alpha)} bounds"
        ax.set_title(plots.plain(self._subject.heading(title)))
        plots.lag_axis(ax)
        plots.legend(ax, columns=3, room=0.25)
        return fig
