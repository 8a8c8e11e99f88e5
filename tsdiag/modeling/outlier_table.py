"""The result of `find_outliers`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.display.result import Result
from tsdiag.core.display.summary import Summary, Table, moment, number
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import user_rows
from tsdiag.core.fit.subject import Subject
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array, Axes, Figure
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.terms.event import Event, Outlier, describe
from tsdiag.modeling.transform import restored
from tsdiag.modeling.wording import Wording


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
    _words: tuple[str, str]  # the largest of them, and their regressors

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
                f"To allow for them, {self._words[1]}",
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


def event_sizes(fit: Fit) -> dict[Any, float]:
    """Return the effect of each event at its start, in the units of the untransformed series."""
    power, sizes = fit.model.power, {}
    for owner, coef in zip(fit.owners, fit.coefs, strict=True):
        if isinstance(owner, Event) and power is not None:
            value = fit.response.offset + fit.response.size * fit.response.values[owner.time]
            before, after = restored(np.array([value - coef, value]), power)
            sizes[owner] = float(after - before)
        elif isinstance(owner, Event):
            sizes[owner] = float(coef)
    return dict.fromkeys(fit.model.events, 0.0) | sizes


def outliers_of(fit: Fit, record: Record, notes: Notes, is_transformed: bool = False) -> Outliers:
    """List a fit's outliers by the user's positions and labels, to be drawn on `record`.

    Their sizes are in the units of the series, unless `is_transformed`.
    """
    source = record.source
    coefs = dict(zip(fit.owners, fit.coefs, strict=True))
    errors = dict(zip(fit.owners, np.hypot.reduce(fit.covariance_root, axis=1), strict=True))
    outliers = sorted((t for t in coefs if isinstance(t, Outlier)), key=lambda term: term.time)
    sizes = coefs if is_transformed else event_sizes(fit)
    places = np.array([fit.data.first + term.time for term in outliers], dtype=int)
    rows = places - source.skipped
    columns = {
        "position": user_rows(source, rows) + source.skipped,
        "time": places if source.labels is None else source.labels[rows].to_flat_index(),
        "kind": np.array([term.label for term in outliers], dtype=object),
        "size": np.array([sizes[term] for term in outliers]),
        "statistic": np.array([coefs[term] / (errors[term] + 1e-300) for term in outliers]),
    }
    if len(fit.model.events) >= fit.data.most_events:
        text = f"The search stops at {fit.data.most_events} outliers, so there may be more."
        notes += (Code.OUTLIERS(text),)
    words = describe(outliers, Wording(record, fit.data.first, fit.model.differences, sizes))
    start = source.start + source.skipped
    subject = Subject.of(record)
    return Outliers(notes, columns, subject, record.values, record.dates, start, places, words)


def described(outliers: Outliers) -> str:
    """Name the largest outliers: "a level shift at 1899 (-248)"."""
    return outliers._words[0]  # noqa: SLF001 - other summaries quote it
