"""The search for the best model of the mean, under one noise and one transform.

An AR root near 1 hides a step, and steps pass for a unit root, so no single path finds both. Each
choice of differences therefore gets a pilot fit of its own, and the best few are searched in full.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, product
from typing import Any

import numpy as np

from tsdiag.core.kernels.correlation import lagged_products
from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.model import WHITE, Model, Orders
from tsdiag.modeling.objective import Objective
from tsdiag.modeling.prices import Multiplicity
from tsdiag.modeling.scope import Scope
from tsdiag.modeling.stepwise import Stepwise
from tsdiag.modeling.terms.season import Season
from tsdiag.modeling.terms.step import Step
from tsdiag.modeling.terms.trend import Trend

LARGEST_ORDERS = (13, 4, 2, 2)  # unless the user's are larger; 13 is a year of months and one more
NEAR_UNIT_ROOT = 20  # n times a root's distance from 1: the 1% point of Dickey and Fuller's test
_SMALL_ORDERS = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0)]
_STEPS = [(1, 0), (0, 1), (-1, 0), (0, -1), (1, -1), (-1, 1), (-1, -1)]
_LONGER_STEPS = [(1, 1), (2, 0), (0, 2), (3, 0)]


class Descent:
    """With `most_steps`, a search of the terms stops after so many additions."""

    def __init__(self, objective: Objective, scope: Scope, most_steps: float = np.inf) -> None:
        self.most_steps = most_steps
        self.objective, self.scope, self.own = objective, scope, objective.costs.own
        self.stepwise = Stepwise(objective, scope)
        self._piloted: dict[Model, Fit] = {}
        self._ordered: set[Model] = set()  # those that have had their orders chosen

    def run(self, start: Fit) -> Fit:
        """Return the best model that can be reached from `start`."""
        if self.objective.data.nobs > 2 * constants.STRETCH:
            best = self.finished(self._with_errors_of_stretch(start))
        else:
            best = self._among_differences(start)
        twin = self._undifferenced(best)
        return best if twin is best else self.finished(twin)

    def _undifferenced(self, fit: Fit) -> Fit:
        """Try an AR root near 1 for a new difference. Other starts miss it beside an MA root."""
        (p, q, *seasonal), differences = fit.model.orders, fit.model.differences
        fewer, own = differences._replace(d=differences.d - 1), self.own.differences
        if fewer.d < own.d or not self.scope.admits_differences(fewer, own):
            return fit
        if not (q or p > 2) or not self.admits(orders := (p + 1, q, *seasonal)):
            return fit
        model = fit.model._replace(orders=orders, differences=fewer)
        model = model.with_terms([*model.terms, *self._bare(fewer, model.power).terms])
        ar, *others = fit.factors
        root = max(1 - NEAR_UNIT_ROOT / fit.nobs, 0.8)
        ar = ar._replace(polynomial=np.convolve(ar.polynomial, [1, -root]))
        twin = self.objective.estimated(model, [ar, *others])
        if p + q > 2:
            # So many terms may only undo the difference.
            options = ((*orders, *seasonal) for orders in product(range(4), range(3)))
            twin = self.objective.with_best_orders(twin, filter(self.admits, options))
        return min(fit, twin, key=self.objective.score)

    def _bare(self, differences: Differences, power: float | None) -> Model:
        """Return white noise with the terms that are free; a transform also needs a mean."""
        terms = self.objective.costs.free_terms + ([] if power is None else [Trend(0)])
        return Model(WHITE, differences, (), power).with_terms(terms)

    def _among_differences(self, start: Fit) -> Fit:
        score, tried = self.objective.score, set[Any]()
        best = self._pilot(start)
        if self._is_settled(best):
            return self._with_best_terms(best)
        rivals, guides = [best], [best]
        while True:
            for differences in chain.from_iterable(map(self._differences_near, guides)):
                # Outliers bend the orders, so other differences get a new try beside the best's.
                if (key := (differences, *best.model.events)) not in tried:
                    tried.add(key)
                    lead = min(map(score, [best, *rivals]))
                    rivals += self._pilots(differences, best.model, lead)
            if not rivals:
                return best
            finalists = sorted({fit.model: fit for fit in rivals}.values(), key=score)
            for fit in finalists[: constants.FINALISTS]:
                if score(fit) < score(best) + constants.HOPELESS:
                    best = min(best, self.finished(fit), key=score)
            # Waves can mimic a seasonal lag, which shows in the best model without them.
            without_waves = [fit for fit in finalists if fit.model.harmonics == self.own.harmonics]
            rivals, guides = [], [best]
            if best.model.harmonics != self.own.harmonics:
                guides += without_waves[:1]

    def finished(self, fit: Fit) -> Fit:
        """Search the terms and the ARMA orders in turn, until the orders stay."""
        while True:
            fit = self._with_best_terms(fit)
            orders = fit.model.orders
            fit = self.objective.with_best_orders(fit, self._neighbours(fit))
            if fit.model.orders == orders:
                return fit

    def _with_best_terms(self, fit: Fit) -> Fit:
        fit = self.stepwise.run(fit, self.most_steps)
        exchanged = self.stepwise.exchanged(fit)
        return fit if exchanged is fit else self.stepwise.run(exchanged, self.most_steps)

    def _with_errors_of_stretch(self, start: Fit) -> Fit:
        """Choose among the differences on the end of a long series. This screen saves time."""
        objective = self.objective
        if objective.noise.terms:
            return start  # the search under normal noise has chosen them
        data = objective.data.last(constants.STRETCH)
        costs = objective.costs._replace(prices=objective.costs.prices._replace(nobs=data.nobs))
        short = Objective(data, costs, objective.noise, objective.advance)
        model = start.model.without(term for term in start.model.terms if not term.keeps_form)
        best = Descent(short, self.scope).run(short.estimated(model, start.factors))
        seasons = [term for term in best.model.terms if isinstance(term, Season) and term.is_whole]
        model = best.model.with_terms([*costs.free_terms, *start.model.terms]).adding(
            tuple(seasons)
        )
        return min(start, objective.estimated(model, best.factors), key=objective.score)

    def _is_settled(self, fit: Fit) -> bool:
        """Tell whether a fit adds only outliers, and no score test of its errors is promising.

        This screen saves time.
        """
        model, own = fit.model, self.own
        if (model.orders, model.differences) != (own.orders, own.differences):
            return False
        if any(term.kind != "outlier" and term not in own.terms for term in model.terms):
            return False
        for kind, polynomial, stride in fit.factors:
            may_cancel = kind == "MA" and stride in model.differences.lags
            if may_cancel and polynomial.sum() < 1 - constants.NEEDED_MA_ROOT:
                return False
        return not self._has_short_lags(fit) and self._seasonal_lag(fit) is None

    def _has_short_lags(self, fit: Fit) -> bool:
        """Tell whether the score test of one, two or three more AR or MA terms is promising."""
        count = sum(fit.model.orders[:2])
        gains = lag_statistics(fit).cumsum()[count : count + 3]
        multiplicities = (Multiplicity(added, constants.ARMA_PLACES) for added in range(1, 4))
        return any(map(self._is_promising, gains, multiplicities))

    def _pilot(self, fit: Fit) -> Fit:
        if fit.model not in self._piloted:
            self._piloted[fit.model] = self.stepwise.run(fit, constants.PILOT_TERMS)
        return self._piloted[fit.model]

    def _pilots(self, differences: Differences, best: Model, lead: float) -> Iterator[Fit]:
        """Yield the best small orders for the user's terms, for a pilot's, and for the best's."""
        bare = self._bare(differences, best.power)
        if self.objective.cost(bare) == np.inf:
            return
        first = self.objective.fit(bare)
        pilot = self._pilot(first)
        fits = {bare: first, pilot.model: pilot}
        if not differences.total and any(isinstance(term, Step) for term in pilot.model.terms):
            # A trend or a season that was taken first can stand in the way of several steps.
            steps = Stepwise(self.objective, self.scope._replace(kinds=(Step,))).run(
                first, 2 * constants.PILOT_TERMS
            )
            if self.objective.score(steps) < self.objective.score(pilot):
                fits[steps.model] = steps
        carried = bare.adding(best.terms)
        if carried not in fits and self.objective.cost(carried) < np.inf:
            fits[carried] = self.objective.fit(carried)
        seasonal = {self.own.orders[2:], (0, 0)}
        if self._takes_seasonal_terms(differences):
            seasonal |= {(0, 1)} if differences.seasonal else {(1, 0), (0, 1)}
        orders = [(*a, *b) for a, b in product([*_SMALL_ORDERS, self.own.orders[:2]], seasonal)]
        for fit in (fit for model, fit in fits.items() if model not in self._ordered):
            self._ordered.add(fit.model)
            yield self.objective.with_best_orders(fit, filter(self.admits, orders), lead)

    def _differences_near(self, fit: Fit) -> list[Differences]:
        own, current = self.own.differences, fit.model.differences
        period = self._period(fit)
        ordinary = {0, 1, own.d, min(current.d + 1, 2), self.scope.d or 0}
        seasonal = {0, own.seasonal, self.scope.seasonal_d or 0, int(period > 1)}
        given = max(own.total, (self.scope.d or 0) + (self.scope.seasonal_d or 0))
        options = [Differences(d, D, period) for d, D in product(sorted(ordinary), seasonal)]
        options = [option for option in options if option.total <= max(2, given)]
        return [option for option in options if self.scope.admits_differences(option, own)]

    def _period(self, fit: Fit) -> int:
        """Return the period at which to try seasonal ARIMA terms, or 1."""
        if any(fit.model.seasonal_order) or self.scope.seasonal_d:
            return fit.model.differences.period
        if any(self.own.seasonal_order):
            return self.own.differences.period
        fixed = [
            round(period)
            for period in fit.model.harmonics
            if period == round(period) and period <= constants.LONGEST_SEASONAL_LAG
        ]
        if fixed and self.scope.period is None:
            return min(fixed, key=self.objective.costs.prices.period_places)
        return self._seasonal_lag(fit) or 1

    def _seasonal_lag(self, fit: Fit) -> int | None:
        """Return the lag whose autocorrelation is most promising as that of a season."""
        prices = self.objective.costs.prices
        statistics = lag_statistics(fit, self.scope.period or 0)
        lags = range(4, len(statistics) + 1) if self.scope.period is None else [self.scope.period]
        gains = {}
        for lag in lags:
            if 1 < lag <= len(statistics) and statistics[lag - 1] > 1:
                multiplicity = Multiplicity(1, prices.period_places(lag))
                if self._is_promising(statistics[lag - 1], multiplicity):
                    gains[lag] = statistics[lag - 1] - prices.cost(multiplicity)
        return max(gains, key=gains.__getitem__, default=None)

    def _takes_seasonal_terms(self, differences: Differences) -> bool:
        """Not where the user's seasonal dummies bias that lag's correlation by a standard error."""
        _, seasonal, period = differences
        if period == 1 or seasonal:
            return period > 1
        basis = self._basis_of_regressors
        return bool(np.vdot(basis[:, period:], basis[:, :-period]) < np.sqrt(basis.shape[1]))

    @cached_property
    def _basis_of_regressors(self) -> Array:
        return Fit(self.objective.data, Model()).basis

    def _is_promising(self, gain: float, multiplicity: Multiplicity) -> bool:
        return gain > self.objective.costs.prices.promise(multiplicity)

    def _neighbours(self, fit: Fit) -> list[Orders]:
        """Return the orders with a term more or fewer, or one swapped for another."""
        model, steps = fit.model, [(*step, 0, 0) for step in _STEPS]
        if self._has_short_lags(fit):
            steps += [(*step, 0, 0) for step in _LONGER_STEPS]
        if self._takes_seasonal_terms(model.differences):
            steps += [(0, 0, *step) for step in _STEPS]
        moved = [tuple(np.add(model.orders, step).tolist()) for step in [WHITE, *steps]]
        return [orders for orders in moved if min(orders) >= 0 and self.admits(orders)]

    def admits(self, orders: Orders) -> bool:
        more = np.greater(orders, self.own.orders)
        if (more & np.greater(orders, LARGEST_ORDERS)).any():
            return False
        if more[:2].any() and "short_lags" in self.scope.excluded:
            return False
        return not (more[2:].any() and "season" in self.scope.excluded)


def lag_statistics(fit: Fit, period: int = 0) -> Array:
    """Return the score statistic of the residuals' autocorrelation at each lag from 1."""
    residuals, n = fit.residuals, len(fit.residuals)
    longest = min(
        max(constants.LONGEST_SEASONAL_LAG, period), len(fit.data) // constants.FEWEST_CYCLES, n - 1
    )
    correlations = lagged_products(residuals, residuals, longest)[1:] / fit.squares
    return np.square(correlations) * n * n / (n - np.arange(1, longest + 1))
