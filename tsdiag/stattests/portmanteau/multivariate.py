"""Joint tests of several series: Hosking and Mahdi-McLeod."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsdiag.core.docs import documented, with_example
from tsdiag.core.engine.batch import Batch
from tsdiag.core.kernels.toeplitz import logdet_workspace
from tsdiag.core.typing import Array, Lags, Period, Rng, Transform
from tsdiag.stattests.base import run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Obstacle, Plan, Traits
from tsdiag.stattests.nulls.limits import Quadratic
from tsdiag.stattests.portmanteau.quadratic import QuadraticTest, ljung_box_terms
from tsdiag.stattests.results.portmanteau import PortmanteauResult


@with_example
class Hosking(QuadraticTest):
    """The settings of `hosking`, the multivariate Ljung-Box test; `run` applies them."""

    def _traits(self) -> Traits:
        return Traits(Quadratic(), multivariate=True)

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        lengths = sample.lengths(max_lag)
        return ljung_box_terms(sample, sample.squares(max_lag)) * (lengths / (lengths + 2))


@with_example
class MahdiMcLeod(QuadraticTest):
    """The settings of `mahdi_mcleod`, the generalised variance test; `run` applies them."""

    name, title = "mahdi_mcleod", "Mahdi-McLeod"

    def _traits(self) -> Traits:
        limit = Quadratic(taper=lambda m: 3 / (2 * m + 1))
        return Traits(limit, multivariate=True, workspace=self._workspace)

    def _workspace(self, sample: Batch, max_lag: int) -> int:
        return 0 if sample.columns == 1 else logdet_workspace(max_lag, sample.columns)

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        return sample.precision(max_lag) * sample.logdet_increments(max_lag)

    def _obstacles(self, plan: Plan) -> Iterator[Obstacle]:
        g = plan.sample.columns
        needed = (plan.max_lag + 1) * g - plan.max_lag + 1
        yield (
            np.min(plan.sample.nobs) < needed,
            f"data is too short for {self.name} with {g} columns and lags={plan.max_lag}, which "
            f"needs {needed} rows. Lower lags.",
        )


@documented
def hosking(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    transform: Transform = None,
    demean: bool | None = None,
    alpha: float = 0.05,
    n_resamples: int = RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> PortmanteauResult:
    """Hosking's test: are several series jointly free of auto- and cross-correlation?

    `data` may be an (n, k) array or a fitted VAR or VARMAX; `model_df` is the lag order p + q.
    Resampling refits a VAR.

    {test_parameters}
    {chi2_method}
    {transform}
    {test_ending}
    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> macro = sm.datasets.macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]]
    >>> var = sm.tsa.VAR(100 * macro.apply("log").diff().dropna().to_numpy()).fit(2)
    >>> result = tsdiag.hosking(var, lags=10, method="chi2")
    >>> round(result.statistic, 2), result.df
    (97.99, 72.0)
    """
    return run_once(Hosking, locals())


@documented
def mahdi_mcleod(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    transform: Transform = None,
    demean: bool | None = None,
    alpha: float = 0.05,
    n_resamples: int = RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> PortmanteauResult:
    """Mahdi-McLeod test: the log-determinant of the block autocorrelation matrix.

    For one series or several. For an (n, k) array or a VAR, `model_df` is the lag order p + q.

    {test_parameters}
    method : str, default "auto"
        "model", "chi2", "robust", "rwb", "wild", "surrogate", "parametric" or "bootstrap".
        "auto" is "model" where that holds, and otherwise a method that does.
    {transform}
    {nile_ending}
    >>> round(tsdiag.mahdi_mcleod(flow, lags=5).statistic, 2)
    43.71
    """
    return run_once(MahdiMcLeod, locals())
