"""`Objective`: the one quantity that the search minimises, and the fits that it is taken of."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from tsdiag.core.cache import cached_per_object
from tsdiag.core.fit.roots import Factor
from tsdiag.core.progress import Advance, ignore
from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.costs import Costs
from tsdiag.modeling.data import Data
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.grid import Grid, obstacle
from tsdiag.modeling.model import WHITE, Model, Orders
from tsdiag.modeling.noise import Noise
from tsdiag.modeling.terms.shape import shape_gains

_TOLERANCE = 0.1  # a step of the ARMA coefficients that gains less is the last
_CONVERGED, _MOST_TURNS = 1e-5, 20  # the same for final estimates, and a bound on their turns


class Objective:
    """-2 log-likelihood plus the costs, for models of the mean under one `noise`.

    `scores` keeps the lowest value that each model has had.
    """

    def __init__(self, data: Data, costs: Costs, noise: Noise, advance: Advance = ignore) -> None:
        self.data, self.costs, self.noise, self.advance = data, costs, noise, advance
        variances = noise.variances
        self.weights = None if variances is None else variances**-0.5
        self.scores: dict[Model, float] = {}
        self.cost, self.deviance = cache(self._cost), cached_per_object(self._deviance)

    def score(self, fit: Fit) -> float:
        score = self.deviance(fit) + self.cost(fit.model)
        self.scores[fit.model] = min(score, self.scores.get(fit.model, np.inf))
        return score

    def _deviance(self, fit: Fit) -> float:
        """Return -2 log-likelihood, up to a constant that all models of this series share."""
        if self.noise.shape is None or fit.deviance == np.inf:
            return fit.deviance
        return fit.deviance - shape_gains([self.noise.shape], fit.innovations(self.costs.prices))[0]

    def _cost(self, model: Model) -> float:
        inflation = self.inflation(model)
        is_too_large = inflation == np.inf or len(model.events) > self.data.most_events
        return np.inf if is_too_large else self.costs.of(model) * inflation

    def inflation(self, model: Model) -> float:
        """Return Bartlett's factor, by which likelihood ratios exceed chi-square if n is small."""
        used = model.differences.lost + sum(model.orders) + len(self.data.x)
        free = self.data.nobs - used - sum(term.width for term in model.terms)
        return self.data.nobs / free if free >= constants.FEWEST_FREE_VALUES else np.inf

    def fit(self, model: Model, factors: Iterable[Factor] = ()) -> Fit:
        """Return the model at these ARMA coefficients."""
        return Fit(self.data, model, tuple(factors), self.weights)

    def estimated(self, model: Model, start: Iterable[Factor]) -> Fit:
        """Return the model at its best ARMA coefficients, from some of the same orders."""
        fit = self.fit(model, start)
        return min(fit, self.refined(fit), key=self.score)

    def refined(self, fit: Fit) -> Fit:
        """Return the fit at the ARMA coefficients that suit its regression's errors."""
        if fit.model.orders == WHITE or (grid := grid_of(fit, [fit.model.orders])) is None:
            return fit
        params = grid.refine(grid.params_of(fit.factors), grid.free, tolerance=_TOLERANCE).params
        return self.fit(fit.model, grid.factors(params)[0])

    def with_best_orders(self, fit: Fit, options: Iterable[Orders], lead: float = np.inf) -> Fit:
        """Return the best of `fit` and of other ARMA orders for its errors.

        All are started by Hannan and Rissanen's regressions. The best few are then fitted, unless
        they are hopelessly behind the score `lead`.
        """
        period = fit.model.differences.period
        orders = [
            option for option in sorted({*options}) if not obstacle(option, fit.nobs, period, 0)
        ]
        models = [fit.model._replace(orders=option) for option in orders]
        costs = np.array([self.cost(model) for model in models])
        if not np.isfinite(costs).any() or (grid := grid_of(fit, orders)) is None:
            return fit
        self.advance(len(orders))
        params = grid.hannan_rissanen()
        rough = self.data.nobs * np.log(grid.cost(params)) + costs
        best = np.argsort(rough)[: constants.FINALISTS]
        best = best[rough[best] <= rough[best[0]] + constants.HOPELESS]

        def fits(rows: Array) -> list[Fit]:
            return list(map(self.fit, [models[row] for row in rows], grid.factors(params, rows)))

        if lead < np.inf and self.score(first := fits(best[:1])[0]) > lead + constants.HOPELESS:
            return first
        params[best] = grid.refine(params[best], grid.free[best], tolerance=_TOLERANCE).params
        return min(fit, *fits(best), key=self.score)


def grid_of(fit: Fit, orders: Iterable[Orders], fixed_ma: Array | None = None) -> Grid | None:
    """Return the candidates for a fit's errors; None if nothing is left of those but rounding."""
    errors = fit.differenced_errors
    if not (variance := errors @ errors / len(errors)) > fit.response.floor:
        return None
    period = fit.model.differences.period
    errors = errors / np.sqrt(variance)
    return Grid(errors, np.array(list(orders)), period, None, fit.gaps, fit.weights, fixed_ma)


def maximum_likelihood(start: Fit) -> Fit:
    """Return the normal estimates, as precise as statsmodels' own, from a fit of the same model.

    The regression and the ARMA coefficients take turns, as in X-13ARIMA-SEATS.
    """
    data, model = start.data, start.model
    fit = start if start.weights is None else Fit(data, model, start.factors)
    for _ in range(_MOST_TURNS if any(model.orders) else 0):
        if (grid := grid_of(fit, [model.orders])) is None:
            break
        params = grid.refine(grid.params_of(fit.factors), grid.free, tolerance=_CONVERGED).params
        last, fit = fit, Fit(data, model, grid.factors(params)[0])
        gain = last.deviance_after(fit.lost, True) - fit.deviance_after(fit.lost, True)
        if gain < 100 * _CONVERGED or not len(fit.basis):
            break
    return fit
