"""`Costs`: what a model pays for all that it has and the user's lacks."""

from operator import sub
from typing import NamedTuple

import numpy as np

from tsdiag.modeling import constants
from tsdiag.modeling.model import WHITE, Model
from tsdiag.modeling.periods import most_harmonics, season_multiplicity
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.term import MeanTerm
from tsdiag.modeling.terms.season import Season
from tsdiag.modeling.terms.trend import Trend


class Costs(NamedTuple):
    """`own` is the user's model. Its terms are free, and so are those that its differences remove.

    With a `penalty`, each ARMA coefficient costs that instead, as in an information criterion.
    """

    prices: Prices
    own: Model
    penalty: float | None = None

    def of(self, model: Model) -> float:
        if self._has_season_twice(model):
            return np.inf
        multiplicities = [
            self.multiplicity(term, model) for term in model.terms if not self.is_free(term)
        ]
        if model.power != self.own.power:
            multiplicities.append(power_multiplicity(model))
        total = sum(map(self.prices.cost, multiplicities))
        if self.penalty is not None:
            count = sum(model.orders)
            if model.orders != self.own.orders and count >= sum(self.own.orders):
                total += constants.CLOSE_RIVAL / 2
            differences = model._replace(orders=WHITE)
            return total + self.penalty * count + _size(differences)
        return total + self._of_ordinary_errors(model) + self._of_seasonal_errors(model)

    def is_free(self, term: MeanTerm) -> bool:
        return term in self.own.terms or term.is_removed_by(self.own.differences)

    @property
    def free_terms(self) -> list[MeanTerm]:
        """The user's terms, and those that take the place of the user's differences."""
        differences = self.own.differences
        terms = [*self.own.terms, *map(Trend, range(differences.total))]
        if differences.seasonal:
            terms.append(Season(differences.period, most_harmonics(differences.period)))
        return terms

    def multiplicity(self, term: MeanTerm, model: Model) -> Multiplicity:
        return term.multiplicity(self.prices, model.differences, model.terms)

    def ordinary_multiplicity(self, model: Model) -> Multiplicity:
        """Count the AR and MA terms and the differences that the user's model lacks."""
        p, q, _, _ = map(sub, model.orders, self.own.orders)
        more = model.differences.d - self.own.differences.d
        return Multiplicity(max(p, 0) + max(q, 0) + max(more, 0), constants.ARMA_PLACES)

    def seasonal_multiplicity(self, model: Model) -> Multiplicity:
        """Count those of the season. A new difference is charged apart, with one MA term."""
        more = model.differences.seasonal - self.own.differences.seasonal
        _, _, p, q = map(sub, model.orders, self.own.orders)
        places = self.prices.period_places(model.differences.period)
        return Multiplicity(max(p, 0) + max(q - more, 0), places)

    def _of_ordinary_errors(self, model: Model) -> float:
        """The user's errors are free, and any part of them. Others pay once for the change.

        They then pay by their size alone, so that the user's terms favour none of them.
        """
        if (
            model.differences.d == self.own.differences.d
            and not self.ordinary_multiplicity(model).df
        ):
            return 0.0
        first_term = self.prices.cost(Multiplicity(1, constants.ARMA_PLACES))
        return first_term - constants.ARMA_COST + _size(model) - _size(self.own)

    def _of_seasonal_errors(self, model: Model) -> float:
        _, seasonal, period = model.differences
        cost = self.prices.cost(self.seasonal_multiplicity(model))
        cost += constants.SEASONAL_DIFFERENCE_COST * seasonal
        # A seasonal difference removes a fixed season, so it costs as much.
        if seasonal > self.own.differences.seasonal and period not in self.own.harmonics:
            cost += self.prices.cost(season_multiplicity(self.prices, period, period // 2))
        return cost

    def _has_season_twice(self, model: Model) -> bool:
        """Fixed terms and ARMA terms of one season can cancel, and drive the variance to zero."""
        period = model.differences.period
        return any(model.orders[2:]) and period in model.harmonics


def power_multiplicity(model: Model) -> Multiplicity:
    """A transform pays by evening a season. Without one it mostly bends the trend."""
    return Multiplicity(1, 1.0 if model.is_seasonal else constants.POWER_PLACES)


def _size(model: Model) -> float:
    """A difference is an AR term with a known coefficient, and so costs less."""
    (p, q, _, _), d = model.orders, model.differences.d
    size = constants.ARMA_COST * (p + q + d) - constants.UNIT_ROOT_CREDIT * d
    # Under a transform, the forecasts of a free slope explode.
    second = constants.SECOND_DIFFERENCE_COST + (model.power is not None) * constants.HOPELESS
    return size + second * max(d - 1, 0)
