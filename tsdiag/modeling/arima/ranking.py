"""Fits the candidate orders for one regression and one choice of differences, and chooses one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from tsdiag.core.engine.batch import Batch
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.roots import Factor, root_flags
from tsdiag.core.inputs.values import safe_factor
from tsdiag.core.kernels.filters import inverse_roots
from tsdiag.core.progress import Advance, ignore
from tsdiag.core.typing import Array
from tsdiag.modeling.arima.candidates import Estimates, Grid
from tsdiag.modeling.arima.differencing import is_flat
from tsdiag.modeling.arima.model import Model
from tsdiag.modeling.arima.regression import Differences, Regression
from tsdiag.stattests.nulls.interface import usual_lags
from tsdiag.stattests.portmanteau.quadratic import ljung_box_terms

CRITERIA = ("bic", "aic", "aicc")
_MAX_WORK, _MAX_BAND = 6e10, 5e7  # about a minute, and 400 MB
_MOST_REFINED = 8  # candidates refitted jointly with regressors and gaps: a rule of thumb
_CLEAR_DRIFT = 25.0  # a likelihood ratio statistic: five standard errors
NEGLIGIBLE_EVIDENCE, STRONG_EVIDENCE = 2.0, 6.0  # differences in BIC, on Kass and Raftery's scale
_WHITE = 0.05  # the level of Ljung-Box at which a smaller model must pass to replace the best
_CONVERGED = 1e-5  # a fall in -2 log-likelihood that statsmodels' optimiser does not pursue


def penalty_of(ic: str, count: Array | int, n: int) -> Array:
    """Return what a criterion charges for `count` parameters."""
    if ic == "bic":
        return count * np.log(n)
    return np.multiply(2 * count, n / np.maximum(n - count - 1, 1) if ic == "aicc" else 1)


class Search(NamedTuple):
    grid: Grid  # the rows of `orders` that have no obstacle
    orders: Array
    obstacles: Array  # why each row of `orders` cannot be fitted, or ""
    fixed: int  # the number of regression coefficients
    offset: float  # takes the grid's deviance to the user's units
    ic: str

    def scores(self, cost: Array, ic: str) -> Array:
        count, nobs = self.grid.orders.sum(1) + self.fixed + 1, len(self.grid.y) - self.grid.gaps
        return self.grid.deviance(cost) + self.offset + penalty_of(ic, count, nobs)


@dataclass(frozen=True, eq=False)
class Ranking:
    """The fitted candidates. A row is one of `search.grid`."""

    regression: Regression
    differences: Differences
    constant: bool
    errors: Array  # of the regression, differenced, with their gaps estimated
    search: Search
    params: Array
    cost: Array
    paused: Estimates | None  # for finishing the candidates that could not win

    @cached_property
    def scores(self) -> Array:
        """The criterion of each row; infinite where the fit failed."""
        scores = self.search.scores(self.cost, self.search.ic)
        return np.where(np.isfinite(scores), scores, np.inf)

    @cached_property
    def ranks(self) -> Array:
        return np.argsort(self.scores, kind="stable")

    @cached_property
    def pvalues(self) -> Array:
        """Ljung-Box of each row's residuals, as a screen: it assumes a constant variance."""
        innovations = self.search.grid.whiten(self.params).innovations
        period = self.differences.period
        sample, counts = Batch(np.nan_to_num(innovations), None), self.search.grid.orders.sum(1)
        season = period if period > 1 else None
        lags = np.array([usual_lags(innovations.shape[1], k, season) for k in counts])
        sums = ljung_box_terms(sample, sample.squares(lags.max())).cumsum(axis=1)
        return special.chdtrc(lags - counts, sums[np.arange(len(lags)), lags - 1])

    @cached_property
    def chosen(self) -> int:
        """The best row, or a close and smaller one if the best has the roots of an overfit.

        MA terms can gain several points by placing roots on the unit circle. AR terms cannot.
        """
        leader, orders = self.ranks[0], self.search.grid.orders
        if orders[leader, 1::2].any() and any(root_flags(self.factors(leader))):
            near = orders.sum(axis=1) < orders[leader].sum()
            near &= self.scores < self.scores[leader] + STRONG_EVIDENCE
            for rival in self.ranks[near[self.ranks]]:
                is_worse = self.pvalues[rival] <= _WHITE < self.pvalues[leader]
                if not (is_worse or any(root_flags(self.factors(rival)))):
                    return int(rival)
        return int(leader)

    @cached_property
    def model(self) -> Model:
        return self.model_at(self.chosen)

    def factors(self, row: int) -> list[Factor]:
        return self.search.grid.factors(self.params, np.array([row]))[0]

    def model_at(self, row: int) -> Model:
        return Model(self.regression, self.differences, self.constant, self.factors(row))

    def converged(self, row: int) -> Model:
        """Return a row's model at estimates that are as precise as statsmodels' own."""
        grid, own = self.search.grid, self.search.grid.free[row]
        alone = replace(grid, orders=grid.orders[row, None])
        params = alone.refine(self.params[row, None][:, own], alone.free, tolerance=_CONVERGED)[0]
        return Model(self.regression, self.differences, self.constant, alone.factors(params)[0])

    def finished(self) -> "Ranking":
        """Return the ranking with every candidate fitted to convergence."""
        if self.paused is None or not self.paused.damping.any():
            return self
        params, cost, _ = self.search.grid.fit(ignore, earlier=self.paused)
        return replace(self, params=params, cost=cost, paused=None)

    @cached_property
    def overdifferenced(self) -> bool:
        """Whether the best model has an MA root at 1, and no clear drift."""
        leader, errors = self.ranks[0], self.errors * safe_factor(np.abs(self.errors).max())
        if np.abs(inverse_roots(self.factors(leader)[1].polynomial) - 1).min(initial=1) > 0.02:
            return False
        grid = replace(self.search.grid, y=errors / errors.std(), gaps=0)
        without, with_drift = (
            replace(grid, regressors=c).whiten(self.params[leader, None]).deviance()[0]
            for c in (None, np.ones((1, len(errors))))
        )
        return bool(without - with_drift < _CLEAR_DRIFT)


def rank(
    regression: Regression,
    orders: Array,
    differences: Differences,
    constant: bool,
    ic: str,
    advance: Advance = ignore,
) -> Ranking:
    """Fit the candidates. Those that cannot win are not fitted to convergence."""
    period, factor = differences.period, safe_factor(np.nanmax(np.abs(regression.y)))
    unit = regression._replace(y=regression.y * factor)
    x = differences.of(unit.y if unit.is_plain else unit.pilot(differences).errors)
    if is_flat(x, unit.y[~np.isnan(unit.y)] * (1 if unit.is_plain else 1e3)):
        raise InfeasibleTestError(
            f"y is constant after differencing (d={differences.d}, D={differences.seasonal}): it "
            "is an exact trend or seasonal pattern, or follows exactly from exog, with no noise to "
            "model."
        )
    n, fixed = len(x) - unit.gaps, constant + len(unit.x)
    # The pilot's errors keep their mean, even where a trend regressor replaces the drift.
    centred = constant or (differences.has_constant and len(unit.x) > 0)
    centre = x.mean() * centred
    scale = np.sqrt(np.mean((x - centre) ** 2))
    obstacles = np.array([_obstacle(row, n, period, fixed) for row in orders.tolist()], object)
    if not len(usable := orders[obstacles == ""]):
        raise InfeasibleTestError(f"y is too short: {n} values cannot carry {fixed} regressors.")
    grid = Grid((x - centre) / scale, usable, period, np.ones((1, len(x))) if centred else None)
    penalty = np.log(n) if ic == "bic" else 2
    advance(len(orders) - len(usable))
    params, cost, paused = grid.fit(advance, penalty)
    if not unit.is_plain:
        (y, rows), gaps = unit.design(differences, constant), unit.gaps
        grid = replace(grid, y=(y - y.mean() * constant) / scale, regressors=rows, gaps=gaps)
        # The estimates from the pilot's errors are near their optimum; refine those that could win.
        scores = grid.deviance(cost := grid.cost(params)) + penalty * usable.sum(axis=1)
        near = np.argsort(scores)[:_MOST_REFINED]
        near = near[scores[near] < scores.min() + STRONG_EVIDENCE + gaps / 4]
        params[near], cost[near], _ = grid.refine(params[near], grid.free[near])
    search = Search(grid, orders, obstacles, fixed, 2 * n * (np.log(scale) - np.log(factor)), ic)
    fitted = params, cost, paused if unit.is_plain else None
    return Ranking(regression, differences, constant, x / factor, search, *fitted)


def check_work(orders: Array, n: int, period: int, rows: int, advice: str = "") -> None:
    """Refuse a search that would run for minutes; `rows` counts regressors and gaps."""
    orders = orders[[not _obstacle(order, n, period, 0) for order in orders.tolist()]]
    if not len(orders):
        return
    p, q, seasonal_p, seasonal_q = orders.T.astype(float)
    k, band = orders.sum(axis=1), np.maximum(p + period * seasonal_p, q + period * seasonal_q)
    # Derivatives, times iterations, times a banded factorisation.
    work = np.sum((k + 3) * (8 + k + k * k / 8) * n * (80 + 0.05 * band**2))
    work += (len(orders) + 30 * _MOST_REFINED) * n * rows * (10 + band.max() + rows / 10) / 2
    if work > _MAX_WORK or n * max(band.max(), rows) > _MAX_BAND:
        if rows > 100:
            advice = f"Each of its {rows} gaps and regressors adds to it: pass a stretch with fewer"
        elif band.max() > 100 and not advice:
            advice = "Leave D out, so that so long a season gets Fourier terms"
        advice = advice or "Lower max_p and max_q, or pass only the last part of the series"
        raise InfeasibleTestError(
            f"{len(orders)} candidates on {n:,} values, with lags up to {band.max():.0f}, are past "
            f"the limit on the size of a search. {advice}."
        )


def _obstacle(order: list[int], n: int, period: int, fixed: int) -> str:
    p, q, seasonal_p, seasonal_q = order
    if (seasonal_p and p >= period) or (seasonal_q and q >= period):
        return "an ordinary lag coincides with a seasonal one"
    longest_lag = max(p + period * seasonal_p, q + period * seasonal_q)
    if 3 * sum(order) + fixed + 1 > n or longest_lag > n - 5:
        return f"{n} values are too few for this order"
    return ""
