"""The base class of tests on the values and their squares together."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsdiag.core.engine.batch import Batch
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.interface import Obstacle, Plan, Traits
from tsdiag.stattests.nulls.limits import Quadratic
from tsdiag.stattests.portmanteau.quadratic import QuadraticTest, ljung_box_terms, weighted_sum


class SquaresTest(QuadraticTest):
    """Uses four blocks of correlations by default: values, squares, and the two cross blocks."""

    hypothesis = "no linear or nonlinear dependence"
    linear = False

    def _traits(self) -> Traits:
        return Traits(Quadratic(extra=3, correlations=self._correlations), (None,), squares=True)

    def _square(self, sample: Batch) -> Batch:
        return sample.transformed("square", self.demean)

    def _blocks(self, sample: Batch, max_lag: int) -> dict[str, Array]:
        square = self._square(sample)
        return {
            "linear": sample.filled(max_lag),
            "squared": square.filled(max_lag),
            "q12": sample.filled(max_lag, square),
            "q21": square.filled(max_lag, sample),
        }

    def _correlations(self, sample: Batch, max_lag: int) -> Array:
        return np.stack(list(self._blocks(sample, max_lag).values()), axis=-1)

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        return ljung_box_terms(sample, np.square(self._correlations(sample, max_lag)).sum(axis=-1))

    def _component_terms(self, sample: Batch, max_lag: int) -> dict[str, Array]:
        blocks = self._blocks(sample, max_lag)
        return {name: ljung_box_terms(sample, r * r) for name, r in blocks.items()}

    def _details(self, plan: Plan) -> dict[str, Any]:
        terms = self._component_terms(plan.sample, plan.max_lag)
        totals = weighted_sum(np.array(list(terms.values())), plan.lags[-1:], self._traits())[:, 0]
        return {"_components": tuple(zip(terms, totals.tolist(), strict=True))}

    def _obstacles(self, plan: Plan) -> Iterator[Obstacle]:
        yield (
            self._square(plan.sample).constant,
            f"data is constant after squaring, so {self.name} has nothing to correlate. Test "
            "the values themselves, with ljung_box.",
        )
