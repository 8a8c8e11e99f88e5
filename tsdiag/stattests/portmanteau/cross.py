"""Sums of squared correlations between the values and their squares."""

from dataclasses import dataclass
from typing import Any

from tsdiag.core.docs import documented, with_example
from tsdiag.core.engine.batch import Batch
from tsdiag.core.typing import Array, Lags, Period, Rng
from tsdiag.stattests.base import run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Traits
from tsdiag.stattests.nulls.limits import Quadratic
from tsdiag.stattests.portmanteau.squares import SquaresTest
from tsdiag.stattests.results.portmanteau import PortmanteauResult


@with_example
@dataclass(frozen=True, kw_only=True)
class CrossPortmanteau(SquaresTest):
    """The settings of `cross_portmanteau`, a test of values against squares; `run` applies them."""

    direction: str = "both"

    title = "Cross portmanteau"
    hypothesis = "no correlation between values and squares"

    def __post_init__(self) -> None:
        self._spell("direction", ("both", "12", "21"))
        super().__post_init__()

    def _traits(self) -> Traits:
        limit = Quadratic(extra=int(self.direction == "both"), correlations=self._correlations)
        return Traits(limit, (None,), squares=True, affected_by_fit=False)

    def _blocks(self, sample: Batch, max_lag: int) -> dict[str, Array]:
        square = self._square(sample)
        pairs = {"12": (sample, square), "21": (square, sample)}
        return {
            f"q{direction}": later.filled(max_lag, earlier)
            for direction, (later, earlier) in pairs.items()
            if self.direction in ("both", direction)
        }


@with_example
class CombinedPortmanteau(SquaresTest):
    """The settings of `combined_portmanteau`, a sum of four tests; `run` applies them."""

    title = "Combined portmanteau"


@documented
def cross_portmanteau(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    direction: str = "both",
    demean: bool | None = None,
    alpha: float = 0.05,
    n_resamples: int = RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> PortmanteauResult:
    """Test the correlations between the values and their squares at other times.

    The result's `components` give the statistic of each direction.

    {test_parameters}
    {squares_method}
    direction : {"both", "12", "21"}
        "12" correlates values with past squares; "21" squares with past values, which is the
        leverage effect. "both" adds the two, on 2 m degrees of freedom.
    {demean}
    {nile_ending}
    >>> result = tsdiag.cross_portmanteau(flow, lags=5, demean=True)
    >>> result.df, list(result.components)
    (10.0, ['q12', 'q21'])
    """
    return run_once(CrossPortmanteau, locals())


@documented
def combined_portmanteau(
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
    """Combined test: Ljung-Box plus McLeod-Li plus both cross tests, on 4 m - model_df df.

    The result's `components` give the four parts.

    {test_parameters}
    {squares_method}
    {demean}
    {nile_ending}
    >>> round(tsdiag.combined_portmanteau(flow, lags=5).components["linear"], 2)
    63.97
    """
    return run_once(CombinedPortmanteau, locals())
