"""Sums of squared correlations between the values and their squares."""

from dataclasses import dataclass
from typing import Any

from tsdiag._docs import documented
from tsdiag._typing import Array, Lags, Rng
from tsdiag.inputs.options import check_choice
from tsdiag.job import Job
from tsdiag.portmanteau.squares import SquaresTest
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.sample import Sample


@dataclass(frozen=True, kw_only=True)
class CrossPortmanteau(SquaresTest):
    """The settings of `cross_portmanteau`, the test of values against squares; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.CrossPortmanteau(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'cross_portmanteau'
    """

    direction: str = "both"

    title = "Cross portmanteau"
    hypothesis = "no correlation between values and squares"
    _laws = ("chi2", "model")

    def __post_init__(self) -> None:
        check_choice(self.direction, "direction", ("both", "12", "21"))
        super().__post_init__()

    def _effective_df(self, model_df: int) -> int:
        return 0

    def _extra(self, job: Job) -> int:
        return int(self.direction == "both")

    def _blocks(self, sample: Sample, max_lag: int) -> dict[str, Array]:
        square = self._square(sample)
        pairs = {"12": (sample, square), "21": (square, sample)}
        return {
            f"q{direction}": later._filled(max_lag, earlier)
            for direction, (later, earlier) in pairs.items()
            if self.direction in ("both", direction)
        }


class CombinedPortmanteau(SquaresTest):
    """The settings of `combined_portmanteau`, a sum of four tests; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.CombinedPortmanteau(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'combined_portmanteau'
    """

    title = "Combined portmanteau"
    _laws = ("chi2", "model")


@documented
def cross_portmanteau(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: int | None = None,
    method: str = "auto",
    direction: str = "both",
    demean: bool = False,
    alpha: float = 0.05,
    n_resamples: int = 999,
    rng: Rng = None,
    progress: bool = False,
) -> PortmanteauResult:
    """Test the correlations between the values and their squares at other times.

    The result's `components` give the statistic of each direction.

    Parameters
    ----------
    {data}
    {lags}
    {model}
    {squares_method}
    direction : {"both", "12", "21"}
        "12" correlates values with past squares; "21" squares with past values, which is the
        leverage effect. "both" adds the two, on 2 m degrees of freedom.
    {demean}
    {settings}

    {portmanteau_returns}

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> result = tsdiag.cross_portmanteau(flow, lags=5, demean=True)
    >>> result.df, list(result.components)
    (10.0, ['q12', 'q21'])
    """
    test = CrossPortmanteau(
        lags,
        method=method,
        direction=direction,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)


@documented
def combined_portmanteau(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: int | None = None,
    method: str = "auto",
    demean: bool = False,
    alpha: float = 0.05,
    n_resamples: int = 999,
    rng: Rng = None,
    progress: bool = False,
) -> PortmanteauResult:
    """Combined test: Ljung-Box plus McLeod-Li plus both cross tests, on 4 m - model_df df.

    The result's `components` give the four parts.

    Parameters
    ----------
    {data}
    {lags}
    {model}
    {squares_method}
    {demean}
    {settings}

    {portmanteau_returns}

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> round(tsdiag.combined_portmanteau(flow, lags=5).components["linear"], 2)
    63.97
    """
    test = CombinedPortmanteau(
        lags, method=method, demean=demean, alpha=alpha, n_resamples=n_resamples
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)
