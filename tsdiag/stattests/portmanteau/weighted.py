"""Fisher and Gallagher's weighted Ljung-Box and Monti tests."""

from typing import Any

from tsdiag.core.docs import documented, with_example
from tsdiag.core.typing import Lags, Period, Rng, Transform
from tsdiag.stattests.base import run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Traits
from tsdiag.stattests.nulls.limits import Quadratic
from tsdiag.stattests.portmanteau.box import LjungBox
from tsdiag.stattests.portmanteau.monti import Monti
from tsdiag.stattests.portmanteau.quadratic import QuadraticTest
from tsdiag.stattests.results.portmanteau import PortmanteauResult


class _Weighted(QuadraticTest):
    def _traits(self) -> Traits:
        return Traits(Quadratic(("gamma",), lambda m: 1 / m, df_in_mean=False))


@with_example
class WeightedLjungBox(_Weighted, LjungBox):
    """The settings of `weighted_ljung_box`, the weighted Ljung-Box test; `run` applies them."""

    title = "Weighted Ljung-Box"


@with_example
class WeightedMonti(_Weighted, Monti):
    """The settings of `weighted_monti`, the weighted Monti test; `run` applies them."""


@documented
def weighted_ljung_box(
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
    """Ljung-Box test with the weight (m + 1 - j) / m on lag j (Fisher and Gallagher, 2012).

    {gamma_sections}
    >>> round(tsdiag.weighted_ljung_box(flow, lags=5).statistic, 2)
    48.24
    """
    return run_once(WeightedLjungBox, locals())


@documented
def weighted_monti(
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
    """Monti's test with the weight (m + 1 - j) / m on lag j (Fisher and Gallagher, 2012).

    {gamma_sections}
    >>> round(tsdiag.weighted_monti(flow, lags=5).statistic, 2)
    29.2
    """
    return run_once(WeightedMonti, locals())
