"""The base class of tests on the values and their squares together."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tsdiag.core.engine.batch import Batch
from tsdiag.core.fit.record import Record
from tsdiag.core.typing import Array
from tsdiag.stattests.base import AutocorrTest, run_together
from tsdiag.stattests.nulls.interface import Obstacle, Plan, Statistic, Traits
from tsdiag.stattests.nulls.limits import Quadratic
from tsdiag.stattests.planning import Call, Seed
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
        assert plan.record is not None
        names, totals = self._components(plan.sample, plan.lags[-1:])
        return {
            "_components": tuple(zip(names, totals[:, 0].tolist(), strict=True)),
            "_component_pvalues": partial(
                _component_pvalues, self, names, plan.record, plan.max_lag
            ),
        }

    def _components(self, sample: Batch, lags: Array) -> tuple[list[str], Array]:
        terms = self._component_terms(sample, int(lags[-1]))
        return list(terms), weighted_sum(np.array(list(terms.values())), lags, self._traits())

    def _obstacles(self, plan: Plan) -> Iterator[Obstacle]:
        yield (
            self._square(plan.sample).constant,
            f"data is constant after squaring, so {self.name} has nothing to correlate. Test "
            "the values themselves, with ljung_box.",
        )


@dataclass(frozen=True, kw_only=True)
class _Component(AutocorrTest):
    """One component as a test of its own. It has no known limit, so it is resampled."""

    whole: SquaresTest
    part: str

    def _describe(self) -> Statistic:
        # Only the linear part has a wild bootstrap, which keeps ARCH effects out of its p-value.
        is_linear = self.part == "linear"
        return super()._describe()._replace(linear=is_linear, traits=Traits(squares=not is_linear))

    def _evaluate(self, view: Batch, lags: Array) -> Array:
        names, totals = self.whole._components(view, lags)  # noqa: SLF001 - it is a part of that
        return totals[names.index(self.part)]


def _component_pvalues(
    test: SquaresTest, names: list[str], record: Record, lag: int
) -> list[float]:
    parts = [_Component([lag], whole=test, part=name) for name in names]
    return [result.pvalue for result in run_together(parts, record, Call(Seed(None)))]
