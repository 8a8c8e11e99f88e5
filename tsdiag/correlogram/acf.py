"""Tests of each autocorrelation."""

from dataclasses import dataclass
from typing import Any

from tsdiag._docs import documented
from tsdiag._typing import Array, Lags, Rng, Transform
from tsdiag.correlogram import stderr
from tsdiag.correlogram.per_lag import PerLagTest
from tsdiag.inputs.options import check_integer
from tsdiag.job import Job
from tsdiag.results.correlogram import CorrelogramResult
from tsdiag.sample import Sample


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
    _laws = ("normal", "ma", "bartlett", "model", "robust")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.__dict__["truncation"] = check_integer(self.truncation, "truncation", 1)

    def statistic(self, sample: Sample, lags: Array) -> Array:
        return sample.acf(int(lags[-1]))[..., lags - 1]

    def _stderr(self, job: Job) -> Array:
        if job.method == "ma":
            return stderr.moving_average(job.view, job.max_lag)
        if job.method == "bartlett":
            return stderr.bartlett(job.view, job.max_lag, self.truncation)
        return super()._stderr(job)


@documented
def acf_test(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: int | None = None,
    method: str = "auto",
    interval: str = "percentile",
    adjust: str | None = None,
    block_length: int | None = None,
    truncation: int = 30,
    transform: Transform = None,
    demean: bool = False,
    alpha: float = 0.05,
    n_resamples: int = 2000,
    rng: Rng = None,
    progress: bool = False,
) -> CorrelogramResult:
    """Test each autocorrelation against zero.

    Parameters
    ----------
    {data}
    {band_lags}
    {model}
    method : str, default "auto"
        Null bands: "normal", "ma", "model", "robust", "surrogate", "wild", "parametric" and
        "bootstrap". Confidence intervals: "bartlett" and "block".
        "auto" is "model" for a fit; for a plain series it is "surrogate" below 200 values
        (with a fixed seed unless `rng` is given) and "normal" from there on.
    {band_options}
    truncation : int, default 30
        The number of terms in Bartlett's sum; a larger lag j sums j + truncation.
    {transform}
    {settings}

    Returns
    -------
    CorrelogramResult

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> result = tsdiag.acf_test(flow, lags=10, method="ma")
    >>> result.significant_lags, result.bounds
    ([1, 2, 3], 'null band')
    """
    test = ACFTest(
        lags,
        method=method,
        interval=interval,
        adjust=adjust,
        block_length=block_length,
        truncation=truncation,
        transform=transform,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)
