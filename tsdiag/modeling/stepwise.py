"""The search for the terms of the mean, at given differences and ARMA orders."""

from collections.abc import Iterable, Iterator

import numpy as np

from tsdiag.core.cache import cached_per_object
from tsdiag.modeling.constants import FINALISTS, PROMISE, SHORTEST_LEVEL
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.model import Model
from tsdiag.modeling.objective import Objective
from tsdiag.modeling.scope import Scope
from tsdiag.modeling.term import MeanTerm
from tsdiag.modeling.terms.event import Outlier
from tsdiag.modeling.terms.pulse import Pulse


class Stepwise:
    """Each method returns the fit that it was given, unless it finds one with a lower score."""

    def __init__(self, objective: Objective, scope: Scope) -> None:
        self.objective, self.scope = objective, scope
        self.additions = cached_per_object(self._additions)

    def run(self, fit: Fit, most_steps: float = np.inf) -> Fit:
        """Add the best term and drop those that no longer pay, until neither helps."""
        fit, steps = self.pruned(fit), 0
        while steps < most_steps and (larger := self.extended(fit)) is not fit:
            fit, steps = self.pruned(larger), steps + 1
        return fit

    def extended(self, fit: Fit) -> Fit:
        return self._first_better(fit, self.additions(fit))

    def pruned(self, fit: Fit) -> Fit:
        while (smaller := self._first_better(fit, self._removals(fit))) is not fit:
            fit = smaller
        return fit

    def exchanged(self, fit: Fit) -> Fit:
        """Replace each term by the best one there is without it: another time, kind or period."""
        for term in self._added(fit.model):
            if term in fit.model.terms and (group := _exchanged_together(term, fit.model)):
                smaller = self.objective.fit(fit.model.without(group), fit.factors)
                others = [model for model in self.additions(smaller) if model != fit.model]
                fit = self._first_better(fit, others[:2])
        return fit

    def _additions(self, fit: Fit) -> list[Model]:
        """Return the larger models whose score tests are promising, the best first."""
        costs, gains = self.objective.costs, {}
        scan = fit.scan(costs.prices)
        for kind in self.scope.kinds:
            for terms, gain in kind.candidates(scan):
                if gain > 1 and terms and self.scope.admits_together(terms):
                    larger = fit.model.adding(terms)
                    cost = self.objective.cost(larger) - self.objective.cost(fit.model)
                    if gain > PROMISE * cost:
                        gains[larger] = gain - cost
        gains.pop(fit.model, None)
        ranked = sorted(gains, key=gains.__getitem__, reverse=True)
        # The errors' ARMA terms can take up most of a long season, and so of its score test.
        return [m for rank, m in enumerate(ranked) if rank < FINALISTS or _adds_season(m, fit)]

    def _removals(self, fit: Fit) -> Iterator[Model]:
        """Yield the smaller models that may be as good once their ARMA terms are fitted again."""
        costs, inflation, margins = self.objective.costs, self.objective.inflation(fit.model), {}
        for term in self._added(fit.model):
            saved = inflation * costs.prices.cost(costs.multiplicity(term, fit.model))
            loss = fit.loss_without(term)
            # The loss is that of normal errors, and a heavy tail can take most of it.
            if PROMISE**2 * loss <= saved or self.objective.noise.shape:
                margins[term] = loss - saved
        for term in sorted(margins, key=margins.__getitem__)[:FINALISTS]:
            yield fit.model.without([term])

    def _added(self, model: Model) -> list[MeanTerm]:
        return [term for term in model.terms if not self.objective.costs.is_free(term)]

    def _first_better(self, fit: Fit, models: Iterable[Model]) -> Fit:
        score = self.objective.score(fit)
        for model in models:
            other = self.objective.estimated(model, fit.factors)
            if self.objective.score(other) < score:
                return other
        return fit


def _adds_season(model: Model, fit: Fit) -> bool:
    """Tell whether a model has a known period that the fit lacks."""
    return any(s in fit.data.periods for s in model.harmonics.keys() - fit.model.harmonics.keys())


def _exchanged_together(term: MeanTerm, model: Model) -> list[MeanTerm]:
    """A run of outliers goes as one, with its first. A lone pulse was the best at its time."""
    if term.kind == "calendar":
        return []  # its rivals replace it as they enter
    if not isinstance(term, Outlier):
        return [term]
    near = [event for event in model.events if abs(event.time - term.time) < SHORTEST_LEVEL]
    if near[0] != term or (len(near) == 1 and isinstance(term, Pulse)):
        return []
    return [*near]
