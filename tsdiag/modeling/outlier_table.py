"""The result of `find_outliers`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.display.result import Result
from tsdiag.core.display.summary import Summary, Table, moment, number
from tsdiag.core.fit.subject import Subject
from tsdiag.core.typing import Array, Axes, Figure

_NAMES = {
    "additive": "an additive outlier",
    "level_shift": "a level shift",
    "transient": "a transient",
}
REGRESSORS = {
    "additive": "t == {0}",
    "level_shift": "t >= {0}",
    "transient": "(t >= {0}) * 0.7 ** abs(t - {0})",
    "ramp": "np.maximum(t - {0}, 0)",
}
_NAMED = 3  # outliers that a sentence lists; the rest are counted


@dataclass(frozen=True, eq=False, repr=False)
class Outliers(Result):
    """Additive outliers, level shifts and transients, in time order; ``len`` counts them.

    Attributes
    ----------
    notes : tuple of str

    Examples
    --------
    >>> import numpy as np, tsdiag
    >>> y = np.random.default_rng(0).normal(size=100)
    >>> y[40] += 10
    >>> tsdiag.find_outliers(y).to_frame()[["position", "kind"]].to_numpy().tolist()
    [[40, 'additive']]
    """

    notes: tuple[str, ...]
    _columns: dict[str, Any]
    _subject: Subject
    _values: Array
    _dates: pd.Index | None
    _start: int
    _places: Array  # like the positions, but counting absent times too

    def __len__(self) -> int:
        return len(self._columns["position"])

    def to_frame(self) -> pd.DataFrame:
        """Return a row per outlier.

        The columns are `position` (from 0, in the user's series), `time` (its label there), `kind`
        ("additive", "level_shift" or "transient"), `size` (in the units of the series) and
        `statistic` (the size over its standard error).
        """
        return pd.DataFrame(self._columns, copy=True)

    def summary(self) -> Summary:
        """Return the outliers, and the regressors that would model them."""
        blocks: list[str | Table] = ["No outlier, level shift or transient was found."]
        if len(self):
            rows = [
                [str(position), moment(time), kind, f"{size:.4g}", number(statistic, 1)]
                for position, time, kind, size, statistic in self.to_frame().itertuples(index=False)
            ]
            blocks = [
                f"Found {described(self)}.",
                Table(list(self._columns), rows, "rllrr"),
                f"To allow for them, {remedy(self)}.",
            ]
        return Summary(self._subject.heading("Outliers"), blocks, self.notes)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot the values with the outliers marked, on `ax` if given, and return the figure."""
        fig, ax = plots.axes(ax)
        title = self._subject.heading(f"Outliers in the {self._subject.description.residuals}")
        times = plots.time_axis(ax, self._dates, self._start, len(self._values))
        mean = float(np.nanmean(self._values))
        plots.series(ax, self._values, times, title, self._start, on_grid(self), mean)
        return fig


def on_grid(outliers: Outliers) -> pd.DataFrame:
    """Return the table with positions that count absent times, as a plot's axis does."""
    return outliers.to_frame().assign(position=outliers._places)  # noqa: SLF001


def _strongest(outliers: Outliers) -> pd.DataFrame:
    frame = outliers.to_frame()
    return frame.loc[frame.statistic.abs().nlargest(_NAMED).index].sort_index()


def described(outliers: Outliers) -> str:
    """Name the strongest outliers: "a level shift at 1899 (-248)"."""
    parts = [
        f"{_NAMES[kind]} at {'position ' * bool(time == position)}{moment(time)} ({size:+.3g})"
        for position, time, kind, size, _ in _strongest(outliers).itertuples(index=False)
    ]
    parts += [f"{len(outliers) - _NAMED} more"] * (len(outliers) > _NAMED)
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def remedy(outliers: Outliers) -> str:
    """Give the regressors for the strongest outliers, as code."""
    frame = _strongest(outliers)
    terms = [REGRESSORS[k].format(p) for k, p in zip(frame.kind, frame.position, strict=True)]
    code = ", ".join(f"`{term}`" for term in terms)
    code += " and their like for the others" * (len(outliers) > _NAMED)
    return f"add the regressor{'s' * (len(terms) > 1)} {code} as exog, with t = np.arange(len(y))"
