"""Mahdi and Fisher's log-determinant test of the values and their squares."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsdiag._docs import documented
from tsdiag._typing import Array, Lags, Rng
from tsdiag.feasibility import Obstacle
from tsdiag.job import Job
from tsdiag.kernels.toeplitz import logdet_increments
from tsdiag.portmanteau.squares import SquaresTest
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.sample import Sample

_AS_MATRIX = [0, 2, 3, 1]  # from the order of the blocks to the rows of a 2 x 2 matrix


class MixedPortmanteau(SquaresTest):
    """The settings of `mixed_portmanteau`, the mixed log-determinant test; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.MixedPortmanteau(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'mixed_portmanteau'
    """

    title = "Mixed portmanteau"
    _laws = ("model", "gamma")

    def _taper(self, lags: Array) -> Array:
        return 1 / (lags + 1)

    def _same_time(self, sample: Sample) -> Array:
        square = self._square(sample)
        products = np.einsum("...t,...t->...", sample._centred, square._centred)
        return products[..., None] / (sample._norm * square._norm)

    def _terms(self, sample: Sample, max_lag: int) -> Array:
        later = self._correlations(sample, max_lag)[..., _AS_MATRIX]
        blocks = np.ones((*later.shape[:-2], max_lag + 1, 4))
        blocks[..., 1:, :] = later
        # Starting from lag 0 drops the same-time correlation, which is skewness, not dependence.
        blocks[..., 0, 1:3] = self._same_time(sample)
        increments = logdet_increments(blocks.reshape(*blocks.shape[:-1], 2, 2))
        return sample._precision(max_lag) * increments

    def _component_terms(self, sample: Sample, max_lag: int) -> dict[str, Array]:
        blocks, precision = self._blocks(sample, max_lag), sample._precision(max_lag)
        return {
            "linear": precision * sample._logdet_increments(max_lag),
            "squared": precision * self._square(sample)._logdet_increments(max_lag),
            "cross": precision * (blocks["q12"] ** 2 + blocks["q21"] ** 2),
        }

    def _replicate(self, job: Job, batch: Sample) -> Array:
        draws = super()._replicate(job, batch)
        if job.method != "rwb":
            return draws
        # The determinant sees the squares less their projection on the values. With skewed
        # data, the law of the raw correlations would reject three times too often.
        rho = float(self._same_time(job.sample)[0])
        whitener = np.array([[1, 0], [-rho, 1]]) / np.array([[1], [np.sqrt(1 - rho**2)]])
        whitened = draws.reshape(-1, 4)[:, _AS_MATRIX] @ np.kron(whitener, whitener).T
        return whitened.reshape(draws.shape)

    def _workspace(self, job: Job) -> int:
        return 0 if job.method == "rwb" else 2 * (job.max_lag + 1) ** 2

    def _obstacles(self, job: Job) -> Iterator[Obstacle]:
        yield from super()._obstacles(job)
        yield (
            1 - self._same_time(job.sample)[..., 0] ** 2 < 1e-9,
            "The squares of data are a straight-line function of the values (two-valued data, or "
            "a mean far from zero), so the mixed test is undefined. Use ljung_box, or demean=True.",
        )
        yield (
            np.min(job.sample.nobs) < job.max_lag + 4,
            f"data is too short for the mixed test with lags={job.max_lag}, which needs "
            f"{job.max_lag + 4} values. Use fewer lags, or ljung_box.",
        )


@documented
def mixed_portmanteau(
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
    """Mixed portmanteau test for linear and nonlinear dependence at once.

    The statistic is a log-determinant of the correlations of the values and their squares,
    reconstructed from Mahdi and Fisher's description. The result's `components` ("linear",
    "squared" and "cross") show what drives a rejection.

    Parameters
    ----------
    {data}
    {lags}
    {model}
    method : str, default "auto"
        "model" (which "auto" picks), "gamma", "rwb", "surrogate", "parametric" or "bootstrap".
        With skewed or heavy-tailed data prefer "bootstrap".
    {demean}
    {settings}

    {portmanteau_returns}

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> flow = sm.datasets.nile.load_pandas().data.volume
    >>> round(tsdiag.mixed_portmanteau(flow, lags=5).statistic, 2)
    38.73
    """
    test = MixedPortmanteau(
        lags, method=method, demean=demean, alpha=alpha, n_resamples=n_resamples
    )
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)
