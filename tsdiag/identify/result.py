"""The result of `identify_order`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsdiag._typing import Figure
from tsdiag.adapters.arma import label
from tsdiag.data.record import Record
from tsdiag.data.roots import Factor, root_notes
from tsdiag.display import plots
from tsdiag.display.summary import Summary, Table, lag_list, number, p_equals, probability
from tsdiag.identify.extended_acf import ESACFResult, esacf_blocks
from tsdiag.identify.final import fit_from
from tsdiag.results.base import Result
from tsdiag.results.correlogram import CorrelogramResult, draw
from tsdiag.results.subject import Subject

_CLOSE = 2.0
_SHOWN = 6
_LONGEST_CUTOFF = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OrderSelection(Result):
    """Recommended ARIMA orders, with the evidence and the rivals.

    Attributes
    ----------
    order, seasonal_order : tuple of int
        As statsmodels' ARIMA takes them; (0, 0, 0, 0) if there is no seasonal part.
    ic : str
        The criterion that ranks the candidates.
    acf, pacf : CorrelogramResult
        Of the differenced series, with simultaneous bands.
    esacf : ESACFResult
        Of the differenced series.
    notes : tuple of str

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
    acf: CorrelogramResult
    pacf: CorrelogramResult
    esacf: ESACFResult
    notes: tuple[str, ...]
    _candidates: pd.DataFrame
    _reasons: tuple[str, ...]
    _chosen: int
    _series: Record
    _index: pd.Index | None
    _start: tuple[Factor, ...]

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

        The model has a mean if it takes no difference, and a drift if it takes one.
        """
        series = self._series
        y: Any = series.values.copy()
        if self._index is not None:
            y = pd.Series(y, index=self._index, name=series.name)
        return fit_from(y, self.order, self.seasonal_order, self._start)

    def summary(self) -> Summary:
        """Return the recommendation, the reasons for the differences, and the evidence."""
        shown = self._candidates[self._candidates.error == ""].head(_SHOWN)
        rows = [
            [
                label(row.order, row.seasonal_order),
                number(getattr(row, self.ic), 1),
                number(row.delta, 1),
                probability(row.ljung_box_pvalue),
                ", ".join(
                    ["near unit"] * row.near_unit_root + ["cancelling"] * row.cancelling_roots
                ),
            ]
            for row in shown.itertuples()
        ]
        header = ["model", self.ic.upper(), "delta", "Ljung-Box p", "roots"]
        blocks: list[str | Table] = [
            self._recommendation(),
            "Differencing. " + " ".join(self._reasons),
            Table(header, rows, "lrrrl"),
            self._cutoffs(),
            *esacf_blocks(self.esacf),
        ]
        notes = [*self.notes, *root_notes(self._start)]
        if failed := int((self._candidates.error != "").sum()):
            notes.append(f"{failed} candidates could not be fitted; candidates.error says why.")
        return Summary(Subject.of(self._series).heading("Order identification"), blocks, notes)

    def _recommendation(self) -> str:
        table, name = self._candidates, self.ic.upper()
        best, white = table.iloc[self._chosen], table[table.ljung_box_pvalue > self.acf.alpha]
        text = f"Recommended: {label(self.order, self.seasonal_order)}"
        if not any((*self.order, *self.seasonal_order)):
            text += ", which is white noise"
        if self._chosen:
            leader = label(table.order.iloc[0], table.seasonal_order.iloc[0])
            text += (
                f". The larger {leader} has a lower {name}, by {best.delta:.1f}, but with "
                "near-unit or cancelling roots, a sign of overfitting."
            )
        else:
            text += f". It has the lowest {name} of {int((table.error == '').sum())} candidates."
        later = table.iloc[self._chosen + 1 :]
        rivals = later[later.delta < best.delta + _CLOSE].head(3)
        if len(rivals):
            names = ", ".join(map(label, rivals.order, rivals.seasonal_order))
            text += f" Too close to call (within {_CLOSE:g}): {names}."
        outcome = f"(Ljung-Box, {p_equals(best.ljung_box_pvalue)})"
        if best.ljung_box_pvalue > self.acf.alpha:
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
        """Read each correlogram below the first seasonal lag's neighbourhood."""
        period = self._start[2].stride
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
            seasonal = [lag for lag in lags if period > 1 and lag % period == 0]
            parts.append(
                f"the {result.name.upper()} {reading}"
                + (f", and is significant at seasonal {lag_list(seasonal)}" if seasonal else "")
            )
        mixed = " Both tail off, which points to a mixed model." * (min(orders) > _LONGEST_CUTOFF)
        return f"Correlograms, allowing for many lags: {'; '.join(parts)}.{mixed}"

    def plot(self, fig: Figure | None = None) -> Figure:
        """Plot the ACF, PACF, ESACF and criterion grid, in `fig` if given, and return it."""
        fig = plots.figure(fig, (11, 7.5))
        panels = [fig.add_subplot(2, 2, i + 1) for i in range(4)]
        differenced = " after differencing" * (self.order[1] + self.seasonal_order[1] > 0)
        draw(panels[0], self.acf, "ACF" + differenced)
        draw(panels[1], self.pacf, "PACF" + differenced)
        self.esacf.plot(panels[2])
        rows = self._candidates[[s == self.seasonal_order for s in self._candidates.seasonal_order]]
        p, _, q = np.array(list(rows.order)).T
        delta = np.full((p.max() + 1, q.max() + 1), np.nan)
        delta[p, q] = rows.delta
        title = f"{self.ic.upper()} above the best"
        if any(self.seasonal_order):
            title += f", seasonal part {self.seasonal_order}"
        labels = np.array([[number(value, 1) for value in row] for row in delta])
        plots.order_grid(panels[3], 0.6 * np.exp(-delta / 6), labels, self.order[::2], title)
        name = label(self.order, self.seasonal_order)
        fig.suptitle(plots.plain(Subject.of(self._series).heading(f"Recommended {name}")))
        return fig
