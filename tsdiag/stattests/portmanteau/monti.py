"""Monti's test on partial autocorrelations."""

from typing import Any

from tsdiag.core.docs import documented, with_example
from tsdiag.core.engine.batch import Batch
from tsdiag.core.typing import Array, Lags, Period, Rng, Transform
from tsdiag.stattests.base import run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Traits
from tsdiag.stattests.nulls.limits import Quadratic
from tsdiag.stattests.portmanteau.quadratic import QuadraticTest, ljung_box_terms
from tsdiag.stattests.results.portmanteau import PortmanteauResult


@with_example
class Monti(QuadraticTest):
    """The settings of `monti`, the test on partial autocorrelations; `run` applies them."""

    def _traits(self) -> Traits:
        return Traits(Quadratic(), recursive=True)

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        return ljung_box_terms(sample, sample.filled_pacf(max_lag) ** 2)


@documented
def monti(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    transform: Transform = None,
    demean: bool | None = None,
    alpha: float = 0.05,
    n_resamples: int = RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> PortmanteauResult:
    """Monti's test: Ljung-Box on the partial autocorrelations.

    It tends to have more power than Ljung-Box when a moving-average term is missing.

    {chi2_sections}
    >>> round(tsdiag.monti(flow, lags=5).statistic, 2)
    30.76
    """
    return run_once(Monti, locals())
