"""The Cumby-Huizinga test, for the errors of forecasts several steps ahead."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tsdiag.core.defaults import DefaultInt
from tsdiag.core.docs import documented, with_example
from tsdiag.core.engine.sample import Sample, batch_behind
from tsdiag.core.fit.overlap import overlapping
from tsdiag.core.inputs.options import check_integer
from tsdiag.core.kernels.correlation import lagged_products
from tsdiag.core.notes import Code
from tsdiag.core.typing import Array, Lags, Period, Rng
from tsdiag.stattests.base import AutocorrTest, run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Obstacle, Outcome, Plan, Traits
from tsdiag.stattests.nulls.limits import Wald
from tsdiag.stattests.results.portmanteau import PortmanteauResult

_TOO_PERSISTENT = Code.AUTOCORRELATED(
    "The first correlation beyond the overlap is too large for efficient forecasts, whatever this "
    "p-value: very persistent errors inflate the variance that Cumby-Huizinga allows. "
    "The verdict of test_autocorr(errors, horizon=...) detects them."
)


@with_example
@dataclass(frozen=True, kw_only=True)
class CumbyHuizinga(AutocorrTest):
    """The settings of `cumby_huizinga`; `run` applies them. `horizon` is 1, or that of a report."""

    horizon: int = DefaultInt(1)

    title = "Cumby-Huizinga"
    hypothesis = "no autocorrelation beyond the overlap of the forecasts"
    linear = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._normalise("horizon", partial(check_integer, argument="horizon"))

    def _traits(self) -> Traits:
        return Traits(
            Wald(self.horizon),
            transforms=(None,),
            workspace=lambda sample, max_lag: max_lag**2,
            derive=partial(overlapping, horizon=self.horizon),
            stacks=False,
        )

    def statistic(self, sample: Sample, lags: Array) -> Array:
        batch, overlap, m = batch_behind(sample), self.horizon - 1, int(lags[-1])
        acf = batch.acf(overlap + m)
        near = acf[..., :overlap]
        two_sided = np.concatenate([near[..., ::-1], np.ones((*batch.shape, 1)), near], axis=-1)
        # Bartlett's sums are the autocovariances of a sequence, and so positive definite.
        sums = lagged_products(two_sided, two_sided, m - 1)
        covariance = sums[..., np.abs(np.subtract.outer(range(m), range(m)))]
        root = np.linalg.cholesky(covariance * (1 + 1e-10 * np.eye(m)))
        scaled = (acf * np.sqrt(batch.lengths(overlap + m)))[..., overlap:, None]
        return np.square(np.linalg.solve(root, scaled)[..., 0]).cumsum(axis=-1)[..., lags - 1]

    def _obstacles(self, plan: Plan) -> Iterator[Obstacle]:
        yield (
            (last := plan.max_lag + self.horizon - 1) >= plan.sample.nobs,
            f"lags={plan.max_lag} at horizon={self.horizon} reaches lag {last}, beyond the "
            f"{plan.sample.nobs} values. Use fewer lags.",
        )

    def _result(self, plan: Plan, observed: Array, outcome: Outcome) -> Any:
        # Under an MA(h - 1) the variance of r[h] is at most about 0.7 h / n; 2.6 is the 1% point.
        beyond = plan.view.acf(self.horizon)[-1] / np.sqrt(0.7 * self.horizon / plan.sample.nobs)
        if self.horizon > 2 and beyond > 2.6 and outcome.pvalues[-1] > plan.alpha:
            outcome = outcome._replace(notes=(*outcome.notes, _TOO_PERSISTENT))
        return super()._result(plan, observed, outcome)

    def _details(self, plan: Plan) -> dict[str, Any]:
        return {"_first_lag": int(self.horizon)}


@documented
def cumby_huizinga(
    data: Any,
    lags: Lags = None,
    *,
    horizon: int,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    alpha: float = 0.05,
    n_resamples: int = RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> PortmanteauResult:
    """Test the errors of forecasts `horizon` steps ahead, made at every step.

    Such forecasts overlap, so even perfect ones have errors that are correlated up to the lag
    horizon - 1. The test uses the lags from `horizon` on.

    Parameters
    ----------
    data : array_like or fitted regression
        The errors in time order, or a regression on overlapping data.
    lags : int or sequence of int, optional
        How many lags to test: m gives those from `horizon` to horizon + m - 1. The default is
        min(10, n/5), or min(2 * period, n/5).
    horizon : int
        How many steps ahead the forecasts were made.
    {model}
    method : str, default "auto"
        "chi2", "wild", "surrogate", "parametric" or "bootstrap"; these resample the innovations of
        a fitted moving average. "auto" is "chi2" for 50 * horizon values or more with a constant
        variance, and otherwise "bootstrap", with a fixed seed unless `rng` is given.
    {test_ending}
    Examples
    --------
    >>> import numpy as np, tsdiag
    >>> walk = np.random.default_rng(0).normal(size=400).cumsum()
    >>> errors = walk[6:] - walk[:-6]
    >>> tsdiag.ljung_box(errors).reject, tsdiag.cumby_huizinga(errors, horizon=6).reject
    (True, False)
    """
    return run_once(CumbyHuizinga, locals())
