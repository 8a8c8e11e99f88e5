"""Tests of each partial autocorrelation."""

from typing import Any

from tsdiag.core.docs import documented
from tsdiag.core.engine.sample import Sample
from tsdiag.core.notes import Code
from tsdiag.core.typing import Array, Lags, Period, Rng, Transform
from tsdiag.stattests.base import run_once
from tsdiag.stattests.correlogram.per_lag import PerLagTest, band_lags
from tsdiag.stattests.nulls.budget import BAND_RESAMPLES
from tsdiag.stattests.nulls.interface import Outcome, Plan, Traits
from tsdiag.stattests.nulls.limits import PerLag
from tsdiag.stattests.results.correlogram import CorrelogramResult


class PACFTest(PerLagTest):
    """The settings of `pacf_test`; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.PACFTest(lags=2, method="normal").run(range(20)).significant_lags
    [1]
    """

    name, title = "pacf", "PACF"

    def statistic(self, sample: Sample, lags: Array) -> Array:
        return sample.pacf(int(lags[-1]))[..., lags - 1]

    def _traits(self) -> Traits:
        limit = PerLag(True, self.interval, self.adjust, self.block_length)
        return Traits(limit, default_lags=band_lags, recursive=True)

    def _result(self, plan: Plan, observed: Array, outcome: Outcome) -> CorrelogramResult:
        if plan.view.observed is not None:
            valid = plan.view.pairwise_pacf(plan.max_lag)[1]
            if not valid.all():
                note = Code.GAPS(
                    f"From lag {valid.argmin() + 1} on the correlations across gaps are not "
                    "positive definite, so the PACF there is that of the series with its gaps "
                    "set to the mean."
                )
                plan = plan._replace(notes=(*plan.notes, note))
        return super()._result(plan, observed, outcome)


@documented
def pacf_test(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    interval: str = "percentile",
    adjust: str | None = None,
    block_length: int | None = None,
    transform: Transform = None,
    demean: bool | None = None,
    alpha: float = 0.05,
    n_resamples: int = BAND_RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> CorrelogramResult:
    """Test each partial autocorrelation against zero.

    {band_parameters}
    method : str, default "auto"
        Null bands: "normal", "model", "robust", "surrogate", "wild", "parametric" and
        "bootstrap". Confidence interval: "block".
        "auto" is "model" for a fit; for a plain series it is "surrogate" below 200 values and
        "normal" from there on. Where that does not hold, it takes a method that does.
    {band_options}
    {band_ending}
    {nile_example}
    >>> tsdiag.pacf_test(flow, lags=10, adjust="simultaneous", rng=0).significant_lags
    [1]
    """
    return run_once(PACFTest, locals())
