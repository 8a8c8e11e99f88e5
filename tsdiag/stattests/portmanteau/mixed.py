"""Mahdi and Fisher's log-determinant test of the values and their squares."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsdiag.core.docs import documented, with_example
from tsdiag.core.engine.batch import Batch
from tsdiag.core.kernels.toeplitz import logdet_increments, logdet_workspace
from tsdiag.core.notes import Code
from tsdiag.core.typing import Array, Lags, Period, Rng
from tsdiag.stattests.base import run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Obstacle, Plan, Traits
from tsdiag.stattests.nulls.limits import Mixed
from tsdiag.stattests.portmanteau.quadratic import weighted_sum
from tsdiag.stattests.portmanteau.squares import SquaresTest
from tsdiag.stattests.results.portmanteau import PortmanteauResult

_AS_MATRIX = [0, 2, 3, 1]  # from the order of the blocks to the rows of a 2 x 2 matrix
_COLLINEAR = 0.55  # the squared correlation of values and squares; the exponential's is 0.5
_SUMMED = Code.STATISTIC_REPLACED(
    "The residuals are so skewed that the mixed statistic is the sum of its components."
)


@with_example
class MixedPortmanteau(SquaresTest):
    """The settings of `mixed_portmanteau`, the mixed log-determinant test; `run` applies them."""

    title = "Mixed portmanteau"

    def _traits(self) -> Traits:
        blocks: Any = {"extra": 3, "correlations": self._correlations, "mixing": self._mixing}
        limit = Mixed(("gamma",), lambda m: 1 / (m + 1), **blocks, substitute=self._substitute)
        return Traits(limit, (None,), squares=True, workspace=lambda _, m: logdet_workspace(m, 2))

    def _substitute(self, plan: Plan) -> Plan:
        """Sum the components, if the squares of residuals are nearly a line in the values.

        The determinant looks at what the squares add to the values. For low counts that is little
        but the errors of the estimates, which are smooth, and which permuting turns into noise.
        """
        model = plan.sample.model
        if (
            model is None
            or model.is_empty
            or self._contemporaneous(plan.sample)[0] ** 2 < _COLLINEAR
        ):
            return plan
        statistic = plan.statistic._replace(evaluate=self._sum_of_components)
        return plan._replace(statistic=statistic, notes=(_SUMMED,))

    def _sum_of_components(self, sample: Batch, lags: Array) -> Array:
        terms = sum(self._component_terms(sample, int(lags[-1])).values())
        return weighted_sum(np.asarray(terms), lags, self._traits())

    def _contemporaneous(self, sample: Batch) -> Array:
        square = self._square(sample)
        products = np.vecdot(sample.centred, square.centred)
        return products[..., None] / (sample.norm * square.norm)

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        later = self._correlations(sample, max_lag)[..., _AS_MATRIX]
        blocks = np.ones((*later.shape[:-2], max_lag + 1, 4))
        blocks[..., 1:, :] = later
        # Increments from lag 0 leave out its correlation, which is skewness, not dependence.
        blocks[..., 0, 1:3] = self._contemporaneous(sample)
        increments = logdet_increments(blocks.reshape(*blocks.shape[:-1], 2, 2))
        return sample.precision(max_lag) * increments

    def _component_terms(self, sample: Batch, max_lag: int) -> dict[str, Array]:
        blocks, precision = self._blocks(sample, max_lag), sample.precision(max_lag)
        return {
            "linear": precision * sample.logdet_increments(max_lag),
            "squared": precision * self._square(sample).logdet_increments(max_lag),
            "cross": precision * (blocks["q12"] ** 2 + blocks["q21"] ** 2),
        }

    def _mixing(self, sample: Batch) -> Array:
        # The determinant depends on the squares only after their projection on the values is
        # removed. Ignoring that triples the size of the test on skewed data.
        rho = float(self._contemporaneous(sample)[0])
        whitener = np.array([[1, 0], [-rho, 1]]) / np.array([[1], [np.sqrt(1 - rho**2)]])
        return np.kron(whitener, whitener) @ np.eye(4)[_AS_MATRIX]

    def _obstacles(self, plan: Plan) -> Iterator[Obstacle]:
        yield from super()._obstacles(plan)
        yield (
            1 - self._contemporaneous(plan.sample)[..., 0] ** 2 < 1e-9,
            "The squares of data are a straight-line function of the values (two-valued data, or "
            "a mean far from zero with demean=False), so the mixed test is undefined. "
            "Use ljung_box.",
        )
        yield (
            np.min(plan.sample.nobs) < plan.max_lag + 4,
            f"data is too short for the mixed test with lags={plan.max_lag}, which needs "
            f"{plan.max_lag + 4} values. Use fewer lags, or ljung_box.",
        )


@documented
def mixed_portmanteau(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    demean: bool | None = None,
    alpha: float = 0.05,
    n_resamples: int = RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> PortmanteauResult:
    """Mixed portmanteau test for linear and nonlinear dependence at once.

    The statistic is a log-determinant of the correlations of the values and their squares,
    reconstructed from Mahdi and Fisher's description. The result's `components` ("linear",
    "squared" and "cross") and their `component_pvalues` show what drives a rejection.

    {test_parameters}
    method : str, default "auto"
        "model", "gamma", "rwb", "surrogate", "parametric" or "bootstrap". "auto" is "model", but
        "surrogate" for short, skewed or heavy-tailed series and after a GARCH fit.
    {demean}
    {nile_ending}
    >>> round(tsdiag.mixed_portmanteau(flow, lags=5).statistic, 2)
    38.73
    """
    return run_once(MixedPortmanteau, locals())
