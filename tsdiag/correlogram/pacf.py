"""Tests of each partial autocorrelation."""

from typing import Any

from tsdiag._docs import documented
from tsdiag._typing import Array, Lags, Rng, Transform
from tsdiag.correlogram.per_lag import PerLagTest
from tsdiag.job import Job
from tsdiag.kernels.toeplitz import durbin_levinson
from tsdiag.residuals import Residuals
from tsdiag.results.correlogram import CorrelogramResult
from tsdiag.sample import Sample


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

    def _from_acf(self, acf: Array) -> Array:
        return durbin_levinson(acf)

    def _finish(self, job: Job, residuals: Residuals) -> CorrelogramResult:
        if job.view._observed is not None:
            valid = job.view._pairwise_pacf(job.max_lag)[1]
            if not valid.all():
                job.notes.append(
                    f"From lag {valid.argmin() + 1} on the correlations across gaps are not "
                    "positive definite, so the PACF there is that of the series with its gaps "
                    "set to the mean."
                )
        return super()._finish(job, residuals)


@documented
def pacf_test(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: int | None = None,
    method: str = "auto",
    interval: str = "percentile",
    adjust: str | None = None,
    block_length: int | None = None,
    transform: Transform = None,
    demean: bool = False,
    alpha: float = 0.05,
    n_resamples: int = 2000,
    rng: Rng = None,
    progress: bool = False,
) -> CorrelogramResult:
    """Test each partial autocorrelation against zero.

    Parameters
    ----------
    {data}
    {band_lags}
    {model}
    method : str, default "auto"
        Null bands: "normal", "model", "robust", "surrogate", "wild", "parametric" and
        "bootstrap". Confidence interval: "block".
        "auto" is "model" for a fit; for a plain series it is "surrogate" below 200 values
        (with a fixed seed unless `rng` is given) and "normal" from there on.
    {band_options}
    {transform}
    {settings}

    Returns
    -------
    CorrelogramResult

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> tsdiag.pacf_test(flow, lags=10, adjust="simultaneous", rng=0).significant_lags
    [1]
    """
    test = PACFTest(
        lags,
        method=method,
        interval=interval,
        adjust=adjust,
        block_length=block_length,
        transform=transform,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)
