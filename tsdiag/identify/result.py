"""The result of `identify_order`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tsdiag._notes import Code
from tsdiag._typing import Array, Axes, Figure
from tsdiag.adapters.arma import label
from tsdiag.base import run_together
from tsdiag.correlogram.acf import ACFTest
from tsdiag.correlogram.pacf import PACFTest
from tsdiag.display import plots
from tsdiag.display.summary import Summary, Table, lag_list, number, p_equals, probability
from tsdiag.errors import warn
from tsdiag.fit.record import Record
from tsdiag.fit.roots import root_notes
from tsdiag.identify.canonical import SCANResult, scan
from tsdiag.identify.exog import future_exog, on_dates
from tsdiag.identify.extended_acf import ESACFResult, esacf
from tsdiag.identify.fourier import Fourier
from tsdiag.identify.model import Model
from tsdiag.identify.tables import largest_table, table_blocks
from tsdiag.identify.transform import restored
from tsdiag.inputs.dates.grid import continued
from tsdiag.inputs.options import check_integer
from tsdiag.outliers.events import Event, regressor
from tsdiag.planning import Call
from tsdiag.results.base import Result
from tsdiag.results.correlogram import CorrelogramResult, draw
from tsdiag.results.outliers import Outliers, described
from tsdiag.results.subject import Subject

_CLOSE = 2.0  # a smaller difference in BIC is negligible on Kass and Raftery's scale
_SHOWN = 6  # candidates in the summary
_LONGEST_CUTOFF = 3  # a correlogram significant beyond this lag "tails off": a rule of thumb


class Regressors(NamedTuple):
    """What is needed to continue a model's regressors: the user's come first."""

    names: tuple[Any, ...]
    fourier: Fourier
    events: tuple[Event, ...]
    kept: tuple[int, ...]  # positions in `names` of those not collinear after differencing

    def ahead(self, exog: Any, n: int, steps: int) -> Array:
        """Return their rows for the steps after the n values of the series."""
        own = future_exog(exog, self.names, steps)[list(self.kept)]
        marks = [regressor(event, n + steps)[n:] for event in self.events]
        return np.vstack([own, self.fourier.rows(np.arange(n, n + steps)), *marks])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OrderSelection(Result):
    """Recommended ARIMA orders, with the evidence and the rivals.

    Attributes
    ----------
    order, seasonal_order : tuple of int
        As statsmodels' ARIMA takes them; (0, 0, 0, 0) if there is no seasonal part.
    ic : str
        The criterion that ranks the candidates.
    boxcox : float or None
        The power of the Box-Cox transform, 0 being the log.
    outliers : Outliers or None
        With ``outliers=True``, those in the model; their sizes are on the transformed scale.

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> selection = tsdiag.identify_order(sm.datasets.nile.load_pandas().data.volume)
    >>> len(selection.candidates), selection.seasonal_order
    (16, (0, 0, 0, 0))
    """

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    ic: str
    boxcox: float | None
    outliers: Outliers | None
    _notes: tuple[str, ...]
    _hints: Callable[[], Iterable[str]]
    _reasons: tuple[str, ...]
    _series: Record
    _differenced: Record
    _call: Call
    _model: Model
    _regressors: Regressors

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What to weigh, and the arguments that the data call for."""
        return (*self._notes, *self._hints())

    @cached_property
    def _correlograms(self) -> list[CorrelogramResult]:
        """Test the ACF against MA(q) and the PACF against AR(p), allowing for the many lags."""
        tests = [ACFTest(method="ma", adjust="simultaneous"), PACFTest(adjust="simultaneous")]
        return run_together(tests, self._differenced, self._call)

    @property
    def acf(self) -> CorrelogramResult:
        """The ACF of the differenced series, with a simultaneous band."""
        return self._correlograms[0]

    @property
    def pacf(self) -> CorrelogramResult:
        """The PACF of the differenced series, with a simultaneous band."""
        return self._correlograms[1]

    @cached_property
    def esacf(self) -> ESACFResult:
        """The extended ACF of the differenced series."""
        return largest_table(esacf, self._differenced, 7, 13)

    @cached_property
    def scan(self) -> SCANResult:
        """The SCAN table of the differenced series."""
        return largest_table(scan, self._differenced, 5, 5)

    @property
    def fourier(self) -> dict[float, int]:
        """The number of harmonics for each period that has Fourier terms."""
        return dict(self._regressors.fourier.harmonics)

    @property
    def _candidates(self) -> pd.DataFrame:
        return self._model.ranking.table

    @property
    def candidates(self) -> pd.DataFrame:
        """Every candidate, in the order of the criterion.

        The columns are `order`, `seasonal_order`, `aic`, `aicc`, `bic`, `delta` (the distance
        from the best), `ljung_box_pvalue`, `near_unit_root`, `cancelling_roots` and `error`.
        """
        return self._candidates.copy()

    def to_frame(self) -> pd.DataFrame:
        """Return `candidates`."""
        return self.candidates

    def fit(self) -> Any:
        """Fit the recommended model with statsmodels, and return its ARIMA results.

        The model has a mean if it takes no difference, and a drift if it takes one. It is fitted
        to the transformed series, with `exog`, the Fourier terms and the outliers as regressors.
        """
        return self._model.in_statsmodels(self._labels(), self._series.name)

    def forecast(self, steps: int, exog: Any = None) -> pd.DataFrame:
        """Forecast from the recommended model, in the units of the series.

        Parameters
        ----------
        steps : int
            How many, from the last value that was observed.
        exog : array_like, optional
            The regressors given to the search, for each step ahead.

        Returns
        -------
        DataFrame
            `mean`, and the `lower` and `upper` limits of an interval of level 1 - alpha. After a
            transform all three are transformed back, so `mean` is then the median.
        """
        steps, n = check_integer(steps, "steps", 1, 1_000_000), len(self._series.values)
        index = continued(self._labels(), n + self._series.source.start, steps)
        rows = self._regressors.ahead(on_dates(exog, index), n, steps)
        mean, stderr = self._model.forecast(rows)
        mean[self._in_unobserved_season(steps)] = np.nan
        margin = -special.ndtri(self._call.alpha / 2) * stderr
        columns = {"mean": mean, "lower": mean - margin, "upper": mean + margin}
        frame = pd.DataFrame({k: restored(v, self.boxcox) for k, v in columns.items()}, index)
        if (beyond := np.isinf(frame.upper.to_numpy())).any():
            warn(
                f"From step {beyond.argmax() + 1} the forecast leaves the range of the transform "
                f"(power {self.boxcox:g}), so it or its upper limit is infinite. Take a higher "
                "power, or fewer steps."
            )
        return frame

    def _in_unobserved_season(self, steps: int) -> Array:
        (_, differenced, period), values = self._model.ranking.differences, self._series.values
        seen = np.flatnonzero(~np.isnan(values)) % period
        unseen = ~np.isin((len(values) + np.arange(steps)) % period, seen) & bool(differenced)
        if unseen.any():
            warn(
                f"y is missing at the same place of every season of {period}, so the forecast is "
                f"NaN at step {unseen.argmax() + 1} and at every other such step."
            )
        return unseen

    def _labels(self) -> pd.Index | None:
        labels, first = self._series.source.labels, self._series.source.start
        if labels is None:
            return None
        labels = labels[first : first + len(self._series.values)]
        if labels.dtype.kind in "iuf":
            dates, steps = self._series.dates, np.diff(labels)
            if dates is not None and not (labels.dtype.kind != "f" and labels[0] < 10_000):
                labels = dates  # codes such as 202001 cannot be continued
            elif labels.dtype.kind != "f" and steps[0] > 0 and not np.ptp(steps):
                return pd.RangeIndex(labels[0], labels[-1] + 1, steps[0], name=labels.name)
        # statsmodels warns of a frequency that it has to infer.
        is_bare = isinstance(labels, pd.DatetimeIndex) and labels.freq is None
        return pd.DatetimeIndex(labels, freq="infer") if is_bare else labels

    def summary(self) -> Summary:
        """Return the recommendation, the reasons for the differences, and the evidence."""
        rows = []
        for row in self._candidates[self._candidates.error == ""].head(_SHOWN).itertuples():
            name = label(row.order, row.seasonal_order)
            scores = number(getattr(row, self.ic), 1), number(row.delta, 1)
            flags = ["near unit"] * row.near_unit_root + ["cancelling"] * row.cancelling_roots
            rows.append([name, *scores, probability(row.ljung_box_pvalue), ", ".join(flags)])
        header = ["model", self.ic.upper(), "delta", "Ljung-Box p", "roots"]
        blocks: list[str | Table] = [
            self._recommendation(),
            *self._preparation(),
            "Differencing. " + " ".join(self._reasons),
            Table(header, rows, "lrrrl"),
            self._cutoffs(),
            *table_blocks(self.esacf),
            *table_blocks(self.scan),
        ]
        notes = [*self.notes, *root_notes(self._model.ranking.factors)]
        if failed := int((self._candidates.error != "").sum()):
            text = f"{failed} candidates could not be fitted; see candidates.error."
            notes.append(Code.INFEASIBLE(text))
        return Summary(Subject.of(self._series).heading("Order identification"), blocks, notes)

    def _preparation(self) -> list[str]:
        parts = []
        if self.boxcox is not None:
            parts.append("logs" if self.boxcox == 0 else f"a Box-Cox power of {self.boxcox:g}")
        if names := [self._regressors.names[i] for i in self._regressors.kept]:
            parts.append(f"the regressors {', '.join(map(str, names))}")
        parts += [f"{k} harmonics of period {period:g}" for period, k in self.fourier.items()]
        parts += [described(self.outliers)] if self.outliers else []
        return [f"These are the orders after allowing for {'; '.join(parts)}."] if parts else []

    def _recommendation(self) -> str:
        table, name, chosen = self._candidates, self.ic.upper(), self._model.ranking.chosen
        best, white = table.iloc[chosen], table[table.ljung_box_pvalue > self._call.alpha]
        text = f"Recommended: {label(self.order, self.seasonal_order)}"
        if not any((*self.order, *self.seasonal_order)):
            text += ", which is white noise"
        if chosen:
            leader = label(table.order.iloc[0], table.seasonal_order.iloc[0])
            flagged = table.near_unit_root.iloc[0] or table.cancelling_roots.iloc[0]
            text += f". The larger {leader} has a lower {name}, by {best.delta:.1f}, but " + (
                "with near-unit or cancelling roots, a sign of overfitting."
                if flagged
                else "only far from its first estimates, where the search had left it."
            )
        else:
            text += f". It has the lowest {name} of {int((table.error == '').sum())} candidates."
        later = table.iloc[chosen + 1 :]
        rivals = later[later.delta < best.delta + _CLOSE].head(3)
        if len(rivals):
            names = ", ".join(map(label, rivals.order, rivals.seasonal_order))
            text += f" Too close to call (within {_CLOSE:g}): {names}."
        outcome = f"(Ljung-Box, {p_equals(best.ljung_box_pvalue)})"
        if best.ljung_box_pvalue > self._call.alpha:
            return f"{text} Its residuals pass as white noise {outcome}."
        if white.empty:
            return (
                f"{text} No candidate leaves white residuals {outcome}: try higher orders, a "
                "period, a transform or regressors."
            )
        other = white.iloc[0]
        return (
            f"{text} Its residuals are not white {outcome}; the best candidate whose residuals "
            f"are is {label(other.order, other.seasonal_order)}, at delta {other.delta:.1f}."
        )

    def _cutoffs(self) -> str:
        """Describe where each correlogram cuts off, leaving aside lags near the seasonal one."""
        period = self._model.ranking.factors[2].stride
        parts, orders = [], []
        for result, model in [(self.acf, "MA"), (self.pacf, "AR")]:
            lags = result.significant_lags
            early = [lag for lag in lags if period == 1 or lag < max(period - _LONGEST_CUTOFF, 3)]
            orders.append(last := max(early, default=0))
            reading = f"cuts off after lag {last}, as for {model}({last})"
            if last > _LONGEST_CUTOFF:
                reading = f"tails off (to lag {last})"
            elif last == 0:
                reading = "shows nothing at low lags"
            if seasonal := [lag for lag in lags if period > 1 and lag % period == 0]:
                reading += f", and is significant at seasonal {lag_list(seasonal)}"
            parts.append(f"the {result.name.upper()} {reading}")
        mixed = " Both tail off, which points to a mixed model." * (min(orders) > _LONGEST_CUTOFF)
        return f"Correlograms, allowing for many lags: {'; '.join(parts)}.{mixed}"

    def plot(self, fig: Figure | None = None) -> Figure:
        """Plot the ACF, PACF, ESACF, SCAN and criterion, in `fig` if given, and return it.

        If the series was transformed or has regressors, a first panel shows them.
        """
        extra = int(bool(self._preparation()))
        fig = plots.figure(fig, (11, 7.5 + 3 * extra))
        grid = fig.add_gridspec(2 + extra, 12)
        if extra:
            self._plot_preparation(fig.add_subplot(grid[0, :]))
        places = [(0, 0, 6), (0, 6, 12), (1, 0, 5), (1, 5, 8), (1, 8, 12)]
        panels = [fig.add_subplot(grid[extra + row, left:right]) for row, left, right in places]
        differenced = " after differencing" * (self.order[1] + self.seasonal_order[1] > 0)
        draw(panels[0], self.acf, "ACF" + differenced)
        draw(panels[1], self.pacf, "PACF" + differenced)
        self.esacf.plot(panels[2])
        self.scan.plot(panels[3])
        rows = self._candidates[[s == self.seasonal_order for s in self._candidates.seasonal_order]]
        p, _, q = np.array(list(rows.order)).T
        delta = np.full((p.max() + 1, q.max() + 1), np.nan)
        delta[p, q] = rows.delta
        title = f"{self.ic.upper()} above the best"
        if any(self.seasonal_order):
            title += f",\nseasonal part {self.seasonal_order}"
        labels = np.array([[number(value, 1) for value in row] for row in delta])
        plots.order_grid(panels[4], 0.6 * np.exp(-delta / 6), labels, self.order[::2], title)
        name = label(self.order, self.seasonal_order)
        fig.suptitle(plots.plain(Subject.of(self._series).heading(f"Recommended {name}")))
        return fig

    def _plot_preparation(self, ax: Axes) -> None:
        regression, series = self._model.regression, self._series
        titles = {None: "The series", 0.0: "The log of the series"}
        title = titles.get(self.boxcox, f"The series after a Box-Cox power of {self.boxcox}")
        first = series.source.start + series.source.skipped
        times = plots.time_axis(ax, series.dates, first, len(regression.y))
        if len(regression.x):
            explained = self._model.slopes[0] @ regression.x
            plots.curve(ax, times, explained + np.nanmean(regression.y - explained), "regressors")
        marks = self.outliers.to_frame() if self.outliers else None
        plots.series(ax, regression.y, times, title, first, marks, np.nanmean(regression.y))
