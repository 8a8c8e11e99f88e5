"""Sums of squared autocorrelations: Box-Pierce, Ljung-Box and Li-McLeod."""

from typing import Any

import numpy as np

from tsdiag._docs import documented
from tsdiag._typing import Array, Lags, Rng, Transform
from tsdiag.portmanteau.quadratic import QuadraticTest, ljung_box_terms
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.sample import Sample


class BoxPierce(QuadraticTest):
    """The settings of `box_pierce`, the Box-Pierce test; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.BoxPierce(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'box_pierce'
    """

    title = "Box-Pierce"

    @property
    def _corrected(self) -> bool:
        return False

    def _terms(self, sample: Sample, max_lag: int) -> Array:
        return sample._precision(max_lag) * sample._squares(max_lag)


class LjungBox(QuadraticTest):
    """The settings of `ljung_box`, the Ljung-Box test; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.LjungBox(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'ljung_box'
    """

    title = "Ljung-Box"

    def _terms(self, sample: Sample, max_lag: int) -> Array:
        return ljung_box_terms(sample, sample._squares(max_lag))


class LiMcLeod(BoxPierce):
    """The settings of `li_mcleod`, the Li-McLeod test; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.LiMcLeod(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'li_mcleod'
    """

    name, title = "li_mcleod", "Li-McLeod"
    _multivariate = True

    @property
    def _corrected(self) -> bool:
        # The added constant does the same job as the factor.
        return True

    def _terms(self, sample: Sample, max_lag: int) -> Array:
        shift = sample._columns**2 * np.arange(1, max_lag + 1) / sample._lengths(max_lag)
        return super()._terms(sample, max_lag) + shift


@documented
def box_pierce(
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
    """Box-Pierce test: n times the sum of the squared autocorrelations.

    It rejects too rarely on short series; `ljung_box` corrects that.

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
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> round(tsdiag.box_pierce(flow, lags=5).statistic, 2)
    61.32
    """
    test = BoxPierce(
        lags,
        method=method,
        transform=transform,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)


@documented
def ljung_box(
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
    """Ljung-Box test of the hypothesis that the autocorrelations up to a lag are all zero.

    The statistic is n (n + 2) times the sum of r[j]**2 / (n - j).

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
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> round(tsdiag.ljung_box(flow, lags=5).statistic, 2)
    63.97
    """
    test = LjungBox(
        lags,
        method=method,
        transform=transform,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)


@documented
def li_mcleod(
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
    """Li-McLeod test: Box-Pierce plus m (m + 1) / (2 n), for one series or several.

    For an (n, k) array or a VAR, `model_df` is the lag order p + q.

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
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> round(tsdiag.li_mcleod(flow, lags=5).statistic, 2)
    61.47
    """
    test = LiMcLeod(
        lags,
        method=method,
        transform=transform,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)
