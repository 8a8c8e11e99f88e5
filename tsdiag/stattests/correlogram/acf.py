"""Tests of each autocorrelation."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from tsdiag.core.docs import documented
from tsdiag.core.engine.sample import Sample
from tsdiag.core.inputs.options import check_integer
from tsdiag.core.typing import Array, Lags, Period, Rng, Transform
from tsdiag.stattests.base import run_once
from tsdiag.stattests.correlogram.per_lag import PerLagTest, band_lags
from tsdiag.stattests.nulls.budget import BAND_RESAMPLES
from tsdiag.stattests.nulls.interface import Traits
from tsdiag.stattests.nulls.limits import PerLag
from tsdiag.stattests.results.correlogram import CorrelogramResult


@dataclass(frozen=True, kw_only=True)
class ACFTest(PerLagTest):
    """The settings of `acf_test`; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.ACFTest(lags=2, method="normal").run(range(20)).significant_lags
    [1, 2]
    """

    truncation: int = 30

    name, title = "acf", "ACF"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._normalise("truncation", partial(check_integer, argument="truncation"))

    def _traits(self) -> Traits:
        limit = PerLag(False, self.interval, self.adjust, self.block_length, self.truncation)
        return Traits(limit, default_lags=band_lags)

    def statistic(self, sample: Sample, lags: Array) -> Array:
        return sample.acf(int(lags[-1]))[..., lags - 1]


@documented
def acf_test(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    interval: str = "percentile",
    adjust: str | None = None,
    block_length: int | None = None,
    truncation: int = 30,
    transform: Transform = None,
    demean: bool | None = None,
    alpha: float = 0.05,
    n_resamples: int = BAND_RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> CorrelogramResult:
    """Test each autocorrelation against zero.

    {band_parameters}
    method : str, default "auto"
        Null bands: "normal", "ma", "model", "robust", "surrogate", "wild", "parametric" and
        "bootstrap". Confidence intervals: "bartlett" and "block".
        "auto" is "model" for a fit; for a plain series it is "surrogate" below 200 values and
        "normal" from there on. Where that does not hold, it takes a method that does.
    {band_options}
    truncation : int, default 30
        The number of terms in Bartlett's sum; a larger lag j sums j + truncation.
    {band_ending}
    {nile_example}
    >>> result = tsdiag.acf_test(flow, lags=10, method="ma")
    >>> result.significant_lags, result.bounds
    ([1, 2, 3], 'null band')
    """
    return run_once(ACFTest, locals())
