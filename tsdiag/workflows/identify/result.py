"""The result of `identify_order`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.adapters import to_residuals
from tsdiag.adapters.arma import label
from tsdiag.core.display import plots
from tsdiag.core.display.summary import Summary, Table, p_equals
from tsdiag.core.engine.batch import batch_of
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.roots import root_notes
from tsdiag.core.fit.subject import Subject
from tsdiag.core.notes import Code
from tsdiag.core.progress import progress_bar
from tsdiag.core.typing import Figure
from tsdiag.modeling.export.code import source_code
from tsdiag.modeling.export.fitted import Fitted
from tsdiag.modeling.export.given import Given
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.outlier_table import Outliers, described
from tsdiag.modeling.ranking import NEGLIGIBLE_EVIDENCE, Ranking
from tsdiag.stattests.base import run_together
from tsdiag.stattests.correlogram.acf import ACFTest
from tsdiag.stattests.correlogram.pacf import PACFTest
from tsdiag.stattests.planning import Call, Seed
from tsdiag.stattests.portmanteau.box import LjungBox
from tsdiag.stattests.results.correlogram import CorrelogramResult, draw
from tsdiag.stattests.results.portmanteau import PortmanteauResult, label_of
from tsdiag.stattests.verdict import default_verdict
from tsdiag.workflows.forecasting import Forecasting
from tsdiag.workflows.identify.canonical import SCANResult, scan
from tsdiag.workflows.identify.extended_acf import ESACFResult, esacf
from tsdiag.workflows.identify.plot import draw_criterion, draw_roots, draw_series
from tsdiag.workflows.identify.table import candidate_table
from tsdiag.workflows.identify.tables import largest_table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OrderSelection(Forecasting):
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
    _call: Call
    _ranking: Ranking
    _fitted: Fitted
    _given: Given

    @property
    def trend(self) -> str:
        """The trend as ARIMA takes it: "c" (a mean), "ct" (a line), "t" (a drift) or "n"."""
        return str(self._fitted.trend_argument)

    @property
    def exog(self) -> pd.DataFrame | None:
        """Your regressors, and those that the search added, with the series' index; or None."""
        return self._fitted.exog(self._given)

    @property
    def code(self) -> str:
        """Python source that fits this model to `y` and `exog`, and names the fit `results`."""
        return source_code(self._fitted, self._given)

    @cached_property
    def _differenced(self) -> Record:
        """The differenced errors, with gaps wherever a missing value enters."""
        differences = self._ranking.base.model.differences
        values = self._ranking.base.differenced_errors + differences.of(0 * self._series.values)
        period = differences.period if differences.period > 1 else None
        return Record.read(values, period=period, name=self._series.name)

    @cached_property
    def _verdict(self) -> PortmanteauResult:
        """The verdict of ``fit().test_autocorr()``."""
        call = Call(Seed(None), alpha=self._call.alpha)
        return default_verdict(self._record, batch_of(self._record), call).result

    @cached_property
    def _record(self) -> Record:
        """The residuals of ``fit()``. Only statsmodels' filter is exact at gaps."""
        return (
            to_residuals(self.fit()) if self._fitted.fit.gaps else self._fitted.record(self._series)
        )

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What to weigh, and the arguments that the data call for."""
        return (*self._notes, *self._hints(), *self._fitted.forecast_notes)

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
        return self._fitted.fit.model.harmonics

    @cached_property
    def _candidates(self) -> pd.DataFrame:
        with progress_bar(self._call.progress, None, "candidates") as advance:
            return candidate_table(self._ranking.finished(advance), self._pvalue_of)

    def _pvalue_of(self, fit: Fit) -> float:
        try:
            if fit.model.orders == self._fitted.fit.model.orders:
                record = self._record
            else:
                record = self._fitted._replace(fit=fit).record(self._series)
            return LjungBox().run(record).pvalue
        except InfeasibleTestError:
            return np.nan

    @property
    def candidates(self) -> pd.DataFrame:
        """Every candidate, in the order of the criterion.

        The columns are `order`, `seasonal_order`, `aic`, `aicc`, `bic`, `delta` (the distance
        from the best), `ljung_box_pvalue` (that of `ljung_box` on its fit), `near_unit_root`,
        `cancelling_roots` and `error`.
        """
        return self._candidates.copy()

    def to_frame(self) -> pd.DataFrame:
        """Return `candidates`."""
        return self.candidates

    def fit(self) -> Any:
        """Fit the recommended model with statsmodels, and return its ARIMA results.

        It is fitted to the transformed series, with `trend` and `exog`.
        """
        return self._fitted.in_statsmodels(self._given)

    @property
    def _alpha(self) -> float:
        return self._call.alpha

    def summary(self) -> Summary:
        """Return the model, its coefficients and its check, and then how it was chosen."""
        found = f" It allows for {described(self.outliers)}." if self.outliers else ""
        blocks: list[str | Table] = [
            f"Recommended: {self._fitted.label}.{found}",
            self._fitted.coefficients(),
            self._check(),
            self._rivals(),
            "Differencing. " + " ".join(self._reasons),
            *filter(None, [self._fitted.forecast_advice("fit()")]),
        ]
        notes = [*self.notes, *root_notes(self._fitted.fit.factors)]
        if failed := len(self._ranking.orders) - np.isfinite(self._ranking.scores).sum():
            text = f"{failed} candidates could not be fitted; see candidates.error."
            notes.append(Code.INFEASIBLE(text))
        return Summary(Subject.of(self._series).heading("Order identification"), blocks, notes)

    def _check(self) -> str:
        verdict = self._verdict
        if np.isnan(verdict.pvalue):
            return "Its residuals are too few to test."
        test = f"({label_of(verdict)}, {p_equals(verdict.pvalue)})"
        if verdict.reject:
            return f"Its residuals are not white {test}; fit().test_autocorr() names the cause."
        return f"Its residuals pass as white noise {test}, which is optimistic after a search."

    def _rivals(self) -> str:
        ranking, name = self._ranking, self.ic.upper()
        scores, chosen, leader = ranking.scores, ranking.chosen, ranking.ranks[0]

        def named(row: int) -> str:
            return label(*ranking.base.model.differences.with_orders(ranking.grid.orders[row]))

        count = np.isfinite(scores).sum()
        text = f"It has the lowest {name}, {scores[chosen]:.1f}, of {count} candidates."
        if chosen != leader:
            text = (
                f"The larger {named(leader)} has a lower {name}, by "
                f"{scores[chosen] - scores[leader]:.1f}, but with near-unit or cancelling roots, a "
                "sign of overfitting."
            )
        later = ranking.ranks[ranking.ranks.tolist().index(chosen) + 1 :][:3]
        if rivals := [
            named(row) for row in later if scores[row] < scores[chosen] + NEGLIGIBLE_EVIDENCE
        ]:
            text += f" Too close to call (within {NEGLIGIBLE_EVIDENCE:g}): {', '.join(rivals)}."
        return text

    def plot(self, fig: Figure | None = None) -> Figure:
        """Plot the ACF, PACF, inverse roots, ESACF, SCAN and criterion, and return the figure.

        If the series was transformed or has regressors, a first panel shows them.
        """
        fitted = self._fitted
        extra = int(self.boxcox is not None or self.exog is not None or self.trend == "ct")
        fig = plots.figure(fig, (12, 7.5 + 3 * extra))
        grid = fig.add_gridspec(2 + extra, 1)
        if extra:
            draw_series(fig.add_subplot(grid[0]), fitted, self._series.dates, self.outliers)
        panels = [
            panel
            for row, widths in enumerate([(9, 9, 7), (10, 6, 8)], extra)
            for panel in grid[row].subgridspec(1, 3, width_ratios=widths).subplots(squeeze=False)[0]
        ]
        differenced = " after differencing" * (self.order[1] + self.seasonal_order[1] > 0)
        draw(panels[0], self.acf, "ACF" + differenced)
        draw(panels[1], self.pacf, "PACF" + differenced)
        draw_roots(panels[2], fitted)
        self.esacf.plot(panels[3])
        self.scan.plot(panels[4])
        draw_criterion(panels[5], fitted, self._candidates, self.ic)
        fig.suptitle(plots.plain(Subject.of(self._series).heading(f"Recommended {fitted.label}")))
        return fig
