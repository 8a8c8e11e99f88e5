"""The Breusch-Godfrey Lagrange multiplier test."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from tsdiag._docs import documented
from tsdiag._typing import Array, Lags, Rng
from tsdiag.feasibility import Obstacle
from tsdiag.job import Job
from tsdiag.kernels.correlation import lagged, time_blocks
from tsdiag.nulls.form import Form, tail
from tsdiag.portmanteau.quadratic import QuadraticTest
from tsdiag.residuals import SUPPLY_COEFFICIENTS
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.sample import Sample


class BreuschGodfrey(QuadraticTest):
    """The settings of `breusch_godfrey`, the Lagrange multiplier test; `run` applies them.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.BreuschGodfrey(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]).name
    'breusch_godfrey'
    """

    title = "Breusch-Godfrey"
    _laws = ("chi2", "robust")
    _resampled = ("surrogate", "parametric", "wild", "bootstrap")
    _transforms = (None,)

    def _regression(self, sample: Sample, max_lag: int) -> Iterator[Array]:
        """Yield the regressors, the lags and the residuals as columns, block by block in time."""
        residuals, design = sample._centred, sample._design
        *batch, n = residuals.shape
        known = [np.ones((1, n)) if design is None else design.fixed]
        if design is not None and design.order:
            known.append(design.gradient(residuals[..., None, :]))
        for start, stop in time_blocks(n):
            past = lagged(residuals, max_lag, start, stop)
            parts = [
                np.broadcast_to(k[..., start:stop], (*batch, k.shape[-2], stop - start))
                for k in known
            ]
            rows = np.concatenate([*parts, past[..., 1:, :], past[..., :1, :]], axis=-2)
            if sample._observed is not None:
                rows *= sample._observed[..., None, start:stop]
            yield rows.mT

    def _terms(self, sample: Sample, max_lag: int) -> Array:
        # An ARMA gradient is nearly a combination of the lags, which normal equations cannot bear.
        factors: list[Any] = [
            np.linalg.qr(block, mode="r") for block in self._regression(sample, max_lag)
        ]
        factor: Any = (
            factors[0]
            if len(factors) == 1
            else np.linalg.qr(np.concatenate(factors, axis=-2), mode="r")
        )
        shares = factor[..., -max_lag - 1 :, -1] ** 2
        return sample.nobs * shares[..., :-1] / (shares.sum(axis=-1, keepdims=True) + 1e-300)

    def _automatic_method(self, job: Job) -> str:
        return "chi2"

    def _matrix_rows(self, job: Job) -> int:
        return job.max_lag

    def _workspace(self, job: Job) -> int:
        return job.sample._data.shape[-1] * job.max_lag // 4

    def _obstacles(self, job: Job) -> Iterator[Obstacle]:
        yield from super()._obstacles(job)
        yield (
            not job.coefficients_known,
            f"breusch_godfrey needs the model's regressors or gradient, and only "
            f"model_df={job.model_df} is known; {SUPPLY_COEFFICIENTS}.",
        )
        design = job.sample._design
        needed = job.max_lag + 2 + (1 if design is None else len(design.fixed) + design.order)
        yield (
            np.min(job.sample.nobs) < needed,
            f"data is too short for breusch_godfrey with lags={job.max_lag}, which needs "
            f"{needed} values. Use fewer lags, or ljung_box.",
        )

    def _default_lags(self, nobs: int, model_df: int, period: int | None) -> int:
        return super()._default_lags(nobs, 0, period)

    def _law(self, job: Job, form: Form) -> dict[str, Any]:
        if job.method == "chi2":
            return {"_pvalues": special.chdtrc(job.lags, job.observed), "_dfs": job.lags * 1.0}
        columns = np.concatenate(list(self._regression(job.sample, job.max_lag)), axis=-2)
        directions = np.linalg.qr(columns[..., :-1])[0][..., -job.max_lag :]
        scores = directions * (job.sample._white[..., 0, :] * np.sqrt(job.sample.nobs))[..., None]
        return {"_pvalues": tail(job, form, scores.mT @ scores)}


@documented
def breusch_godfrey(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: int | None = None,
    method: str = "auto",
    alpha: float = 0.05,
    n_resamples: int = 999,
    rng: Rng = None,
    progress: bool = False,
) -> PortmanteauResult:
    """Breusch-Godfrey test: n R**2 of the residuals on the regressors and their own lags.

    Unlike Ljung-Box it is valid when the regressors include lagged dependent variables. For
    an ARMA model the gradient takes the place of the regressors. A constant is always included.

    Parameters
    ----------
    {data}
    {lags}
    {model}
    method : str, default "auto"
        "chi2" (which "auto" picks; m degrees of freedom), "robust", "wild", "surrogate",
        "parametric" or "bootstrap".
    {settings}

    {portmanteau_returns}

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> levels = sm.datasets.macrodata.load_pandas().data[["realcons", "realdpi"]]
    >>> growth = 100 * levels.apply("log").diff().dropna()
    >>> ols = sm.OLS(growth.realcons, sm.add_constant(growth.realdpi)).fit()
    >>> round(tsdiag.breusch_godfrey(ols, lags=4).statistic, 2)
    20.2
    """
    test = BreuschGodfrey(lags, method=method, alpha=alpha, n_resamples=n_resamples)
    return test.run(data, model_df=model_df, period=period, rng=rng, progress=progress)
