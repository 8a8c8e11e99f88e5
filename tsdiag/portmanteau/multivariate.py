"""Joint tests of several series: Hosking and Mahdi-McLeod."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsdiag._docs import documented
from tsdiag._typing import Array, Lags, Rng, Transform
from tsdiag.feasibility import Obstacle
from tsdiag.job import Job
from tsdiag.portmanteau.quadratic import QuadraticTest, ljung_box_terms
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.sample import Sample


class Hosking(QuadraticTest):
    """The settings of `hosking`, the multivariate Ljung-Box test; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.Hosking(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'hosking'
    """

    _multivariate = True

    def _terms(self, sample: Sample, max_lag: int) -> Array:
        lengths = sample._lengths(max_lag)
        return ljung_box_terms(sample, sample._squares(max_lag)) * (lengths / (lengths + 2))


class MahdiMcLeod(QuadraticTest):
    """The settings of `mahdi_mcleod`, the generalised variance test; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.MahdiMcLeod(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'mahdi_mcleod'
    """

    name, title = "mahdi_mcleod", "Mahdi-McLeod"
    _multivariate = True

    def _taper(self, lags: Array) -> Array:
        return 3 / (2 * lags + 1)

    def _terms(self, sample: Sample, max_lag: int) -> Array:
        return sample._precision(max_lag) * sample._logdet_increments(max_lag)

    def _workspace(self, job: Job) -> int:
        g = job.sample._columns
        return 0 if g == 1 else ((job.max_lag + 1) * g) ** 2

    def _obstacles(self, job: Job) -> Iterator[Obstacle]:
        yield from super()._obstacles(job)
        g = job.sample._columns
        needed = (job.max_lag + 1) * g - job.max_lag + 1
        yield (
            np.min(job.sample.nobs) < needed,
            f"data is too short for {self.name} with {g} columns and lags={job.max_lag}, which "
            f"needs {needed} rows. Lower lags.",
        )


@documented
def hosking(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: int | None = None,
    method: str = "auto",
    transform: Transform = None,
    demean: bool = False,
    alpha: float = 0.05,
    n_resamples: int = 999,
    rng: Rng = None,
    progress: bool = False,
) -> PortmanteauResult:
    """Hosking's test: are several series jointly free of auto- and cross-correlation?

    `data` may be an (n, k) array or a fitted VAR or VARMAX; `model_df` is the lag order p + q.
    Resampling refits a VAR.

    Parameters
    ----------
    {data}
    {lags}
    {model}
    {chi2_method}
    {transform}
    {settings}

    {portmanteau_returns}

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> macro = sm.datasets.macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]]
    >>> var = sm.tsa.VAR(100 * macro.apply("log").diff().dropna().to_numpy()).fit(2)
    >>> result = tsdiag.hosking(var, lags=10)
    >>> round(result.statistic, 2), result.df
    (97.99, 72.0)
    """
    test = Hosking(
        lags,
        method=method,
        transform=transform,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)


@documented
def mahdi_mcleod(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: int | None = None,
    method: str = "auto",
    transform: Transform = None,
    demean: bool = False,
    alpha: float = 0.05,
    n_resamples: int = 999,
    rng: Rng = None,
    progress: bool = False,
) -> PortmanteauResult:
    """Mahdi-McLeod test: the log-determinant of the block autocorrelation matrix.

    For one series or several. For an (n, k) array or a VAR, `model_df` is the lag order p + q.

    Parameters
    ----------
    {data}
    {lags}
    {model}
    method : str, default "auto"
        "model" (which "auto" picks), "chi2", "robust", "rwb", "wild", "surrogate",
        "parametric" or "bootstrap".
    {transform}
    {settings}

    {portmanteau_returns}

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> round(tsdiag.mahdi_mcleod(flow, lags=5).statistic, 2)
    43.71
    """
    test = MahdiMcLeod(
        lags,
        method=method,
        transform=transform,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)
