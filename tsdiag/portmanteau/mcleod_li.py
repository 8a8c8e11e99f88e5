"""The McLeod-Li test for volatility clustering."""

from typing import Any

from tsdiag._docs import documented
from tsdiag._typing import Lags, Rng, Transform
from tsdiag.portmanteau.box import LjungBox
from tsdiag.results.portmanteau import PortmanteauResult


class McLeodLi(LjungBox):
    """The settings of `mcleod_li`, the McLeod-Li test; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.McLeodLi(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'mcleod_li'
    """

    name, title = "mcleod_li", "McLeod-Li"
    hypothesis = "no volatility clustering"
    _transforms = (None, "square", "abs", "log_square")

    @property
    def _transform(self) -> Transform:
        return self.transform or "square"


@documented
def mcleod_li(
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
    """McLeod-Li test for volatility clustering: Ljung-Box on the squared values.

    No degrees of freedom are subtracted for the ARMA parameters.

    Parameters
    ----------
    {data}
    {lags}
    {model}
    {squares_method}
    transform : {None, "square", "abs", "log_square"}
        What to use in place of the squares.
    {demean}
    {settings}

    {portmanteau_returns}

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> round(tsdiag.mcleod_li(flow, lags=5).statistic, 2)
    73.93
    """
    test = McLeodLi(
        lags,
        method=method,
        transform=transform,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)
