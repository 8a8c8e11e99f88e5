"""Ranks every ARMA order of a grid by an information criterion, for the errors of one model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from tsdiag.core.engine.batch import Batch
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.roots import Factor, root_flags
from tsdiag.core.progress import Advance, ignore
from tsdiag.core.typing import Array
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.grid import Estimates, Grid, obstacle
from tsdiag.modeling.objective import maximum_likelihood
from tsdiag.stattests.nulls.interface import usual_lags
from tsdiag.stattests.portmanteau.quadratic import ljung_box_terms

CRITERIA = ("bic", "aic", "aicc")
NEGLIGIBLE_EVIDENCE, STRONG_EVIDENCE = 2.0, 6.0  # differences in BIC, on Kass and Raftery's scale
_MAX_WORK, _MAX_BAND = 6e10, 5e7  # about a minute, and 400 MB
_MOST_REFITTED = 8  # candidates that are fitted again with their regressors and gaps


def penalty_of(ic: str, count: Array | int, n: int) -> Array:
    """Return what a criterion charges for `count` parameters."""
    if ic == "bic":
        return count * np.log(n)
    return np.multiply(2 * count, n / np.maximum(n - count - 1, 1) if ic == "aicc" else 1)


@dataclass(frozen=True, eq=False)
class Ranking:
    """The fitted candidates. A row is one of `grid`, which has the `orders` without an obstacle."""

    base: Fit  # whose errors are ranked
    orders: Array
    obstacles: Array  # why each of `orders` cannot be fitted, or ""
    ic: str
    grid: Grid
    params: Array
    deviances: Array  # -2 log-likelihood, in the units of the series
    paused: Estimates | None  # for finishing the candidates that could not win

    def criterion(self, ic: str) -> Array:
        counts = self.grid.orders.sum(axis=1) + len(self.base.basis) + 1
        return self.deviances + penalty_of(ic, counts, self.base.nobs)

    @cached_property
    def scores(self) -> Array:
        """The criterion of each row; infinite where the fit failed."""
        scores = self.criterion(self.ic)
        return np.where(np.isfinite(scores), scores, np.inf)

    @cached_property
    def ranks(self) -> Array:
        return np.argsort(self.scores, kind="stable")

    @cached_property
    def chosen(self) -> int:
        """The best row, or a close and smaller one if the best has the roots of an overfit.

        MA terms can gain several points by placing roots on the unit circle. AR terms cannot.
        """
        leader, orders = self.ranks[0], self.grid.orders
        if orders[leader, 1::2].any() and any(root_flags(self.factors(leader))):
            near = orders.sum(axis=1) < orders[leader].sum()
            near &= self.scores < self.scores[leader] + STRONG_EVIDENCE
            for rival in self.ranks[near[self.ranks]]:
                is_worse = self._is_white(leader) and not self._is_white(rival)
                if not (is_worse or any(root_flags(self.factors(rival)))):
                    return int(rival)
        return int(leader)

    def _is_white(self, row: int) -> bool:
        """Apply Ljung-Box at 5%, as a screen: it assumes a constant variance."""
        innovations = np.nan_to_num(self.grid.whiten(self.params[[row]]).innovations[0])
        period, count = self.grid.period, int(self.grid.orders[row].sum())
        lags = usual_lags(len(innovations), count, period if period > 1 else None)
        sample = Batch(innovations, None)
        statistic = ljung_box_terms(sample, sample.squares(lags)).sum()
        return bool(special.chdtrc(lags - count, statistic) > 0.05)

    def factors(self, row: int) -> list[Factor]:
        return self.grid.factors(self.params, np.array([row]))[0]

    def fit_at(self, row: int) -> Fit:
        model = self.base.model._replace(orders=tuple(self.grid.orders[row].tolist()))
        return Fit(self.base.data, model, self.factors(row))

    def finished(self, advance: Advance = ignore) -> "Ranking":
        """Return the ranking with every candidate fitted to convergence."""
        if self.paused is None or not self.paused.damping.any():
            return self
        params, cost, _ = self.grid.fit(advance, earlier=self.paused)
        deviances = self.grid.deviance(cost) + _offset(self.base)
        return replace(self, params=params, deviances=deviances, paused=None)


def rank(base: Fit, orders: Array, ic: str, advance: Advance = ignore) -> Ranking:
    """Fit the candidates. Those that cannot win are not fitted to convergence."""
    differences, n, fixed = base.model.differences, base.nobs, len(base.basis)
    if base.is_noiseless or _size(base) <= 1e-14 * np.abs(base.response.values).max():
        raise InfeasibleTestError(
            f"y is constant after differencing (d={differences.d}, D={differences.seasonal}): it "
            "is an exact trend or seasonal pattern, or follows exactly from exog, with no noise to "
            "model."
        )
    period = differences.period
    obstacles = np.array([obstacle(row, n, period, fixed) for row in orders.tolist()], object)
    if not len(usable := orders[obstacles == ""]):
        raise InfeasibleTestError(f"y is too short: {n} values cannot carry {fixed} regressors.")
    advance(len(orders) - len(usable))

    errors, has_mean = base.differenced_errors / _size(base), differences.total in base.model.trend
    grid = Grid(errors, usable, period, np.ones((1, len(errors))) if has_mean else None)
    params, cost, paused = grid.fit(advance, np.log(n) if ic == "bic" else 2)
    if fixed <= has_mean and base.gaps is None:
        deviances = grid.deviance(cost) + _offset(base)
        return Ranking(base, orders, obstacles, ic, grid, params, deviances, paused)

    # Those estimates took the regression and the gaps as known. Fit again those that could win.
    grid = replace(grid, gaps=base.gaps)
    deviances = grid.deviance(grid.cost(params)) + _offset(base)
    rough = Ranking(base, orders, obstacles, ic, grid, params, deviances, None)
    limit = rough.scores.min() + STRONG_EVIDENCE + len(base.data.missing) / 4
    for row in rough.ranks[:_MOST_REFITTED].tolist():
        if rough.scores[row] < limit:
            fit = maximum_likelihood(rough.fit_at(row))
            params[row, grid.free[row]] = grid.params_of(fit.factors)
            deviances[row] = fit.deviance_after(fit.lost, is_transformed=True)
    return replace(rough, params=params, deviances=deviances)


def _size(base: Fit) -> float:
    return float(np.sqrt(np.mean(np.square(base.differenced_errors))))


def _offset(base: Fit) -> float:
    """Return what takes a grid's deviance to the units of the series."""
    return 2 * base.nobs * (np.log(_size(base)) + np.log(base.response.size))


def check_work(orders: Array, n: int, period: int, regressors: int, advice: str = "") -> None:
    """Refuse a search that would run for minutes."""
    orders = orders[[not obstacle(order, n, period, 0) for order in orders.tolist()]]
    if not len(orders):
        return
    p, q, seasonal_p, seasonal_q = orders.T.astype(float)
    k, band = orders.sum(axis=1), np.maximum(p + period * seasonal_p, q + period * seasonal_q)
    # Derivatives, times iterations, times a banded factorisation; and then the regressions.
    work = np.sum((k + 3) * (8 + k + k * k / 8) * n * (80 + 0.05 * band**2))
    work += 100 * n * regressors * (10 + band.max() + regressors / 10)
    if work > _MAX_WORK or n * max(band.max(), regressors) > _MAX_BAND:
        if regressors > 100:
            advice = f"Each of its {regressors} regressors adds to it: pass fewer"
        elif band.max() > 100 and not advice:
            advice = "Leave D out, so that so long a season gets Fourier terms"
        advice = advice or "Lower max_p and max_q, or pass only the last part of the series"
        raise InfeasibleTestError(
            f"{len(orders)} candidates on {n:,} values, with lags up to {band.max():.0f}, are past "
            f"the limit on the size of a search. {advice}."
        )
