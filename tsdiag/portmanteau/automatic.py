"""Escanciano and Lobato's robust test, at a lag chosen from the data."""

from typing import Any

import numpy as np
from scipy import special

from tsdiag._docs import documented
from tsdiag._typing import Array, Lags, Rng, Transform
from tsdiag.base import AutocorrTest
from tsdiag.job import Job
from tsdiag.kernels.correlation import lagged_products
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.sample import Sample

_SWITCH = 2.4  # the authors' constant for choosing between the two penalties


class AutoPortmanteau(AutocorrTest):
    """The settings of `auto_portmanteau`, the automatic portmanteau test; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.AutoPortmanteau(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'auto_portmanteau'
    """

    title = "Automatic portmanteau"
    linear = True
    _laws = ("chi2",)
    _resampled = ("surrogate", "parametric", "wild", "bootstrap")

    def _choose(self, sample: Sample, lags: Array) -> tuple[Array, Array]:
        """Return the statistic and the chosen lag, for each largest lag considered."""
        m = int(lags[-1])
        order, lengths = np.arange(1, m + 1), sample._lengths(m)
        squares = np.square(sample._centred / sample._norm)
        spread = lagged_products(squares, squares, m)[..., 1:] * (
            lengths / np.maximum(lengths - order, 1)
        )
        terms = sample._squares(m) / np.maximum(spread, 1e-300)
        totals, log_n = terms.cumsum(axis=-1), np.log(sample.nobs)
        strong = np.maximum.accumulate(terms, axis=-1) > _SWITCH * log_n
        chosen = np.where(
            strong, _best_so_far(totals - 2 * order), _best_so_far(totals - log_n * order)
        )
        chosen = chosen[..., lags - 1]
        return np.take_along_axis(totals, chosen, axis=-1), chosen + 1

    def statistic(self, sample: Sample, lags: Array) -> Array:
        return self._choose(sample, lags)[0]

    def _automatic_method(self, job: Job) -> str:
        return "chi2"

    def _details(self, job: Job) -> dict[str, Any]:
        return {"chosen_lag": int(self._choose(job.view, job.lags[-1:])[1][0])}

    def _pvalues(self, job: Job) -> dict[str, Any]:
        if job.method != "chi2":
            return super()._pvalues(job)
        if job.model_df:
            job.notes.append(
                "The chi-square(1) law does not allow for a fitted model: the test then rejects "
                "too rarely. Use method='bootstrap', which refits and repeats the choice of lag."
            )
        elif np.min(job.sample.nobs) < 1000:
            job.notes.append(
                "The chi-square(1) law rejects too often on series this short. Use "
                "method='bootstrap', which repeats the choice of lag in each replicate."
            )
        return {"_pvalues": special.chdtrc(1, job.observed), "_dfs": np.ones(len(job.lags))}


def _best_so_far(scores: Array) -> Array:
    """Return for each position the index of the first maximum up to it."""
    improves = np.diff(np.maximum.accumulate(scores, axis=-1), prepend=-np.inf) > 0
    return np.maximum.accumulate(improves * np.arange(scores.shape[-1]), axis=-1)


@documented
def auto_portmanteau(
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
    """Automatic portmanteau test of Escanciano and Lobato (2009).

    The statistic allows a changing variance, and the data choose its lag: `lags` is the largest
    considered, and the result's `chosen_lag` the one used.

    Parameters
    ----------
    {data}
    {lags}
    {model}
    method : str, default "auto"
        "chi2" (which "auto" picks), "wild", "surrogate", "parametric" or "bootstrap". Prefer
        "wild" on short series and on fitted models: it repeats the choice in each replicate.
    {transform}
    {settings}

    {portmanteau_returns}

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> result = tsdiag.auto_portmanteau(flow, lags=10)
    >>> round(result.statistic, 2), result.chosen_lag
    (71.48, 9)
    """
    test = AutoPortmanteau(
        lags,
        method=method,
        transform=transform,
        demean=demean,
        alpha=alpha,
        n_resamples=n_resamples,
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)
