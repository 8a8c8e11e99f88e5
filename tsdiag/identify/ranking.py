"""The table of candidates for one choice of differences."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tsdiag._progress import progress_bar
from tsdiag._typing import Array
from tsdiag.engine.batch import Batch
from tsdiag.engine.sample import Sample
from tsdiag.errors import InfeasibleTestError
from tsdiag.fit.roots import Factor, root_flags
from tsdiag.identify.candidates import Grid
from tsdiag.identify.differencing import is_flat
from tsdiag.identify.regression import Differences, Regression
from tsdiag.inputs.values import safe_factor
from tsdiag.kernels.filters import inverse_roots
from tsdiag.kernels.likelihood import Whitened
from tsdiag.nulls.interface import usual_lags
from tsdiag.portmanteau.box import LjungBox

CRITERIA = ("bic", "aic", "aicc")
_MAX_WORK, _MAX_BAND = 6e10, 5e7  # about a minute, and 400 MB
_MOST_REFINED = 8  # candidates refitted jointly with regressors and gaps: a rule of thumb
_CLEAR_DRIFT = 25.0  # a likelihood ratio statistic: five standard errors
_STRONG_EVIDENCE = 6.0  # Kass and Raftery's threshold for a difference in BIC


@dataclass(frozen=True, eq=False)
class Ranking:
    """The candidates for one regression and one choice of differences, and the recommended one."""

    regression: Regression
    differences: Differences
    constant: bool
    errors: Array  # of the regression, differenced, with their gaps estimated
    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    factors: tuple[Factor, ...]  # AR, MA, seasonal AR and seasonal MA
    overdifferenced: bool  # the best model has an MA root at 1, and no clear drift
    search: "_Search"
    params: Array | None  # None if `table` is to refit the grid without stopping early

    @cached_property
    def table(self) -> pd.DataFrame:
        """Every candidate by the criterion, those that failed last."""
        search, grid = self.search, self.search.grid
        params = grid.fit(lambda done: None) if self.params is None else self.params
        whitened, errors = grid.whiten(params), search.obstacles.copy()
        scores, usable = search.scores(whitened), errors == ""
        numbers, flags = np.full((4, len(errors)), np.nan), np.zeros((len(errors), 2), dtype=bool)
        pvalues = _ljung_box(whitened, grid.orders.sum(axis=1), self.differences.period)
        numbers[:, usable] = [*scores.values(), pvalues]
        scores = dict(zip(scores, numbers, strict=False))
        flags[usable] = [list(map(bool, root_flags(row))) for row in grid.factors(params)]
        errors[usable & ~np.isfinite(numbers[0])] = "the likelihood is not finite"
        score = np.where(errors == "", scores[search.ic], np.inf)
        orders = [_as_orders(row, self.differences) for row in search.orders]
        columns = {
            "order": [order for order, _ in orders],
            "seasonal_order": [seasonal for _, seasonal in orders],
            **scores,
            "delta": scores[search.ic] - score.min(),
            "ljung_box_pvalue": numbers[3],
            "near_unit_root": flags[:, 0],
            "cancelling_roots": flags[:, 1],
            "error": errors,
        }
        return pd.DataFrame(columns).take(np.argsort(score, kind="stable")).reset_index(drop=True)

    @property
    def chosen(self) -> int:
        """The recommended row of `table`."""
        rows = list(zip(self.table.order, self.table.seasonal_order, strict=True))
        return rows.index((self.order, self.seasonal_order))


class _Search(NamedTuple):
    grid: Grid  # the rows of `orders` that have no obstacle
    orders: Array
    obstacles: Array  # why each row of `orders` cannot be fitted, or ""
    fixed: int  # the number of regression coefficients
    offset: float  # takes the grid's deviance to the user's units
    ic: str

    def scores(self, whitened: Whitened) -> dict[str, Array]:
        n, k = whitened.nobs, self.grid.orders.sum(axis=1) + self.fixed + 1
        deviance = whitened.deviance() + self.offset
        return {
            "aic": deviance + 2 * k,
            "aicc": deviance + 2 * k * n / np.maximum(n - k - 1, 1),
            "bic": deviance + k * np.log(n),
        }


def rank(
    regression: Regression, orders: Array, differences: Differences, ic: str, progress: bool
) -> Ranking:
    """Fit the candidates and choose one. Those that cannot win are not fitted to convergence."""
    period, constant = differences.period, regression.needs_constant(differences)
    factor = safe_factor(np.nanmax(np.abs(regression.y)))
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
    centred = differences.has_constant
    centre = x.mean() * centred
    scale = np.sqrt(np.mean((x - centre) ** 2))
    obstacles = np.array([_obstacle(row, n, period, fixed) for row in orders.tolist()], object)
    if not len(usable := orders[obstacles == ""]):
        raise InfeasibleTestError(f"y is too short: {n} values cannot carry {fixed} regressors.")
    grid = Grid((x - centre) / scale, usable, period, np.ones((1, len(x))) if centred else None)
    penalty = np.log(n) if ic == "bic" else 2
    with progress_bar(progress, len(usable), "candidates") as advance:
        params = grid.fit(advance, penalty)
    exact = grid
    if not unit.is_plain:
        (y, rows), gaps = unit.design(differences, constant), unit.gaps
        exact = replace(grid, y=(y - y.mean() * constant) / scale, regressors=rows, gaps=gaps)
        # The estimates from the pilot's errors are near their optimum; refine those that could win.
        deviance = np.nan_to_num(exact.whiten(params).deviance(), nan=np.inf)
        scores = deviance + penalty * usable.sum(axis=1)
        near = np.argsort(scores)[:_MOST_REFINED]
        near = near[scores[near] < scores.min() + _STRONG_EVIDENCE + gaps / 4]
        params[near] = exact.refine(params[near], grid.free[near], lambda done: None)[0]
    offset = 2 * n * (np.log(scale) - np.log(factor))
    search = _Search(exact, orders, obstacles, fixed, offset, ic)
    score = search.scores(exact.whiten(params))[ic]
    score[~np.isfinite(score)] = np.inf
    ranks = np.argsort(score, kind="stable")
    leading = grid.factors(params, ranks[:1])[0]
    chosen, factors = _choose(grid, params, score, ranks, leading)
    order, seasonal_order = _as_orders(grid.orders[chosen], differences)
    return Ranking(
        regression,
        differences,
        constant,
        x / factor,
        order,
        seasonal_order,
        tuple(factors),
        _undoes_a_difference(grid, x / scale, params[ranks[0]], leading[1]),
        search,
        None if unit.is_plain else params,
    )


def _as_orders(row: Array, differences: Differences) -> tuple[Any, Any]:
    (p, q, seasonal_p, seasonal_q), (d, seasonal_d, period) = row.tolist(), differences
    seasonal = seasonal_p, seasonal_d, seasonal_q
    return (p, d, q), (*seasonal, period * any(seasonal))


def check_work(orders: Array, n: int, period: int, rows: int) -> None:
    """Refuse a search that would run for minutes; `rows` counts regressors and gaps."""
    orders = orders[[not _obstacle(order, n, period, 0) for order in orders.tolist()]]
    p, q, seasonal_p, seasonal_q = orders.T.astype(float)
    k, band = orders.sum(axis=1), np.maximum(p + period * seasonal_p, q + period * seasonal_q)
    # Derivatives, times iterations, times a banded factorisation.
    work = np.sum((k + 3) * (8 + k + k * k / 8) * n * (80 + 0.05 * band**2))
    work += (len(orders) + 30 * _MOST_REFINED) * n * rows * (10 + band.max() + rows / 10) / 2
    if work > _MAX_WORK or n * max(band.max(), rows) > _MAX_BAND:
        advice = "Lower max_p and max_q, or pass only the last part of the series"
        if rows > 100:
            advice = f"Each of its {rows} gaps and regressors adds to it: pass a stretch with fewer"
        elif band.max() > 100:
            advice = "Leave D out, so that so long a season gets Fourier terms"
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


def _ljung_box(whitened: Whitened, counts: Array, period: int) -> Array:
    """Test each candidate's residuals at the lag that its own report would use."""
    sample, n = Sample(Batch(whitened.innovations, None)), whitened.innovations.shape[1]
    lags = np.array([usual_lags(n, k, period if period > 1 else None) for k in counts])
    statistics = LjungBox().statistic(sample, np.arange(1, lags.max() + 1))
    return special.chdtrc(lags - counts, statistics[np.arange(len(lags)), lags - 1])


def _choose(
    grid: Grid, params: Array, scores: Array, ranks: Array, leading: list[Factor]
) -> tuple[int, list[Factor]]:
    """If the best model has near-unit or cancelling roots, prefer a close, smaller one without.

    An overfitted model can gain several points by placing roots on the unit circle.
    """
    leader, sizes = ranks[0], grid.orders.sum(axis=1)
    if any(root_flags(leading)):
        near = (sizes < sizes[leader]) & (scores < scores[leader] + _STRONG_EVIDENCE)
        rivals = ranks[near[ranks]]
        for rival, factors in zip(rivals, grid.factors(params, rivals), strict=True):
            if not any(root_flags(factors)):
                return rival, factors
    return leader, leading


def _undoes_a_difference(grid: Grid, y: Array, params: Array, ma: Factor) -> bool:
    if np.abs(inverse_roots(ma.polynomial) - 1).min(initial=1) > 0.02:
        return False
    without, with_drift = (
        replace(grid, y=y, regressors=c).whiten(params[None]).deviance()[0]
        for c in (None, np.ones((1, len(grid.y))))
    )
    return bool(without - with_drift < _CLEAR_DRIFT)
