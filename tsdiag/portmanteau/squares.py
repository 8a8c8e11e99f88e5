"""The common ground of tests that look at the values and their squares together."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsdiag._typing import Array
from tsdiag.feasibility import Obstacle
from tsdiag.job import Job
from tsdiag.portmanteau.quadratic import QuadraticTest, ljung_box_terms
from tsdiag.sample import Sample


class SquaresTest(QuadraticTest):
    """By default the four blocks: values, squares, and each against the other's past."""

    hypothesis = "no linear or nonlinear dependence"
    linear = False
    _transforms = (None,)
    _extra_blocks = 3

    @property
    def _sign_free(self) -> bool:
        return True

    def _square(self, sample: Sample) -> Sample:
        return sample._transformed("square", self.demean)

    def _blocks(self, sample: Sample, max_lag: int) -> dict[str, Array]:
        """Return the correlations that the statistic uses, by name."""
        square = self._square(sample)
        return {
            "linear": sample._filled(max_lag),
            "squared": square._filled(max_lag),
            "q12": sample._filled(max_lag, square),
            "q21": square._filled(max_lag, sample),
        }

    def _correlations(self, sample: Sample, max_lag: int) -> Array:
        return np.stack(list(self._blocks(sample, max_lag).values()), axis=-1)

    def _terms(self, sample: Sample, max_lag: int) -> Array:
        return ljung_box_terms(sample, np.square(self._correlations(sample, max_lag)).sum(axis=-1))

    def _component_terms(self, sample: Sample, max_lag: int) -> dict[str, Array]:
        blocks = self._blocks(sample, max_lag)
        return {name: ljung_box_terms(sample, r * r) for name, r in blocks.items()}

    def _details(self, job: Job) -> dict[str, Any]:
        terms = self._component_terms(job.sample, job.max_lag)
        totals = self._weighted_sum(np.array(list(terms.values())), job.lags[-1:])[:, 0]
        return {"_components": tuple(zip(terms, totals.tolist(), strict=True))}

    def _obstacles(self, job: Job) -> Iterator[Obstacle]:
        yield from super()._obstacles(job)
        yield (
            self._square(job.sample)._constant,
            f"data is constant after squaring, so {self.name} has nothing to correlate. Test "
            "the values themselves, with ljung_box.",
        )
