"""Monti's test on partial autocorrelations."""

from typing import Any

from tsdiag._docs import documented
from tsdiag._typing import Array, Lags, Rng, Transform
from tsdiag.portmanteau.quadratic import QuadraticTest, ljung_box_terms
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.sample import Sample


class Monti(QuadraticTest):
    """The settings of `monti`, the test on partial autocorrelations; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.Monti(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'monti'
    """

    def _terms(self, sample: Sample, max_lag: int) -> Array:
        return ljung_box_terms(sample, sample._filled_pacf(max_lag) ** 2)


@documented
def monti(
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
    """Monti's test: Ljung-Box on the partial autocorrelations.

    It tends to have more power than Ljung-Box when a moving-average term is missing.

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
    >>> round(tsdiag.monti(flow, lags=5).statistic, 2)
    30.76
    """
    test = Monti(
        lags,
        method=method,
        transform=transform,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)
