"""Fisher and Gallagher's weighted Ljung-Box and Monti tests."""

from typing import Any

from tsdiag._docs import documented
from tsdiag._typing import Array, Lags, Rng, Transform
from tsdiag.portmanteau.box import LjungBox
from tsdiag.portmanteau.monti import Monti
from tsdiag.portmanteau.quadratic import QuadraticTest
from tsdiag.results.portmanteau import PortmanteauResult


class _Weighted(QuadraticTest):
    _laws = ("model", "gamma", "robust")
    _df_in_gamma_mean = False

    def _taper(self, lags: Array) -> Array:
        return 1 / lags


class WeightedLjungBox(_Weighted, LjungBox):
    """The settings of `weighted_ljung_box`, the weighted Ljung-Box test; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.WeightedLjungBox(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'weighted_ljung_box'
    """

    title = "Weighted Ljung-Box"


class WeightedMonti(_Weighted, Monti):
    """The settings of `weighted_monti`, the weighted Monti test; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.WeightedMonti(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'weighted_monti'
    """


@documented
def weighted_ljung_box(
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
    """Ljung-Box test with the weight (m + 1 - j) / m on lag j (Fisher and Gallagher, 2012).

    Parameters
    ----------
    {data}
    {lags}
    {model}
    {gamma_method}
    {transform}
    {settings}

    {portmanteau_returns}

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> round(tsdiag.weighted_ljung_box(flow, lags=5).statistic, 2)
    48.24
    """
    test = WeightedLjungBox(
        lags,
        method=method,
        transform=transform,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)


@documented
def weighted_monti(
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
    """Monti's test with the weight (m + 1 - j) / m on lag j (Fisher and Gallagher, 2012).

    Parameters
    ----------
    {data}
    {lags}
    {model}
    {gamma_method}
    {transform}
    {settings}

    {portmanteau_returns}

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> round(tsdiag.weighted_monti(flow, lags=5).statistic, 2)
    29.2
    """
    test = WeightedMonti(
        lags,
        method=method,
        transform=transform,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)
