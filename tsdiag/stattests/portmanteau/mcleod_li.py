"""The McLeod-Li test for volatility clustering."""

from typing import Any

from tsdiag.core.docs import documented, with_example
from tsdiag.core.engine.batch import SIGN_FREE
from tsdiag.core.typing import Lags, Period, Rng, Transform
from tsdiag.stattests.base import run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Traits
from tsdiag.stattests.nulls.limits import Quadratic
from tsdiag.stattests.portmanteau.box import LjungBox
from tsdiag.stattests.results.portmanteau import PortmanteauResult


@with_example
class McLeodLi(LjungBox):
    """The settings of `mcleod_li`, the McLeod-Li test; `run` applies them."""

    name, title = "mcleod_li", "McLeod-Li"
    hypothesis = "no volatility clustering"

    def _traits(self) -> Traits:
        return Traits(Quadratic(), transforms=(None, *SIGN_FREE), implied="square")


@documented
def mcleod_li(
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
    """McLeod-Li test for volatility clustering: Ljung-Box on the squared values.

    No degrees of freedom are subtracted for the ARMA parameters.

    {test_parameters}
    {squares_method}
    transform : {None, "square", "abs", "log_square"}
        What to use in place of the squares.
    {demean}
    {nile_ending}
    >>> round(tsdiag.mcleod_li(flow, lags=5).statistic, 2)
    12.58
    """
    return run_once(McLeodLi, locals())
