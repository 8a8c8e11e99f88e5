"""The Breusch-Godfrey Lagrange multiplier test."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsdiag.core.docs import documented, with_example
from tsdiag.core.engine.batch import Batch
from tsdiag.core.fit.dynamics import Arma, Dynamics, StateSpace
from tsdiag.core.fit.record import SUPPLY_COEFFICIENTS
from tsdiag.core.kernels.correlation import lagged, lagged_products, time_blocks
from tsdiag.core.kernels.filters import ONE, apply_filter
from tsdiag.core.typing import Array, Lags, Period, Rng
from tsdiag.stattests.base import run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Obstacle, Plan, Traits, usual_lags
from tsdiag.stattests.nulls.limits import Lagrange
from tsdiag.stattests.portmanteau.quadratic import QuadraticTest
from tsdiag.stattests.results.portmanteau import PortmanteauResult


@with_example
class BreuschGodfrey(QuadraticTest):
    """The settings of `breusch_godfrey`, the Lagrange multiplier test; `run` applies them."""

    title = "Breusch-Godfrey"

    def _traits(self) -> Traits:
        return Traits(
            Lagrange(self._scores),
            transforms=(None,),
            default_lags=lambda nobs, _, period: usual_lags(nobs, 0, period),
            workspace=_workspace,
        )

    def _regression(self, sample: Batch, max_lag: int) -> Iterator[Array]:
        """Yield the regressors, the lags and the residuals as columns, block by block in time."""
        residuals, model = sample.centred, sample.model
        *batch, n = residuals.shape
        known = [np.ones((1, n)) if model is None else model.fixed]
        filtered, extra = residuals, 0
        if model is not None and model.order:
            gradient, dynamics = model.gradient(residuals[..., None, :]), model.estimation.dynamics
            denominator, merged = _common_filter(dynamics)
            known.append(np.delete(gradient, merged, axis=-2))
            filtered, extra = apply_filter(ONE, denominator, residuals), len(merged)
        for start, stop in time_blocks(n):
            past = lagged(filtered, extra + max_lag, start, stop)[..., 1:, :]
            blocks = [k[..., start:stop] for k in known]
            parts = [np.broadcast_to(block, (*batch, *block.shape[-2:])) for block in blocks]
            rows = np.concatenate([*parts, past, residuals[..., None, start:stop]], axis=-2)
            if sample.observed is not None:
                rows *= sample.observed[..., None, start:stop]
            yield rows.mT

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        model = sample.model
        if sample.shape and model and not model.order and sample.observed is None:
            factor = _cholesky_factor(sample.centred, model.fixed, max_lag)
        else:
            factor = self._qr_factor(sample, max_lag)
        shares = factor[..., -max_lag - 1 :, -1] ** 2
        return sample.nobs * shares[..., :-1] / (shares.sum(axis=-1, keepdims=True) + 1e-300)

    def _qr_factor(self, sample: Batch, max_lag: int) -> Any:
        # An ARMA gradient is nearly collinear with the lags, too much so for normal equations.
        parts: Any = [np.linalg.qr(part, mode="r") for part in self._regression(sample, max_lag)]
        return parts[0] if len(parts) == 1 else np.linalg.qr(np.concatenate(parts, -2), mode="r")

    def _scores(self, sample: Batch, max_lag: int) -> Array:
        columns = np.concatenate(list(self._regression(sample, max_lag)), axis=-2)
        directions = np.linalg.qr(columns[..., :-1])[0][..., -max_lag:]
        return directions * (sample.white[..., 0, :] * np.sqrt(sample.nobs))[..., None]

    def _obstacles(self, plan: Plan) -> Iterator[Obstacle]:
        yield (
            not plan.coefficients_known,
            f"breusch_godfrey needs the model's regressors or gradient, and only "
            f"model_df={plan.model_df} is known; {SUPPLY_COEFFICIENTS}.",
        )
        model = plan.sample.model
        needed = plan.max_lag + 2 + (1 if model is None else len(model.fixed) + model.order)
        yield (
            np.min(plan.sample.nobs) < needed,
            f"data is too short for breusch_godfrey with lags={plan.max_lag}, which needs "
            f"{needed} values. Use fewer lags, or ljung_box.",
        )


def _common_filter(dynamics: Dynamics) -> tuple[Array, list[int]]:
    """Return the product of the full AR and MA polynomials, and their rows of the gradient.

    With small coefficients those k rows are the first m lags, to rounding. But together they span
    k + m lags of the residuals filtered by that product (Godfrey, 1979), which are far apart.
    """
    product, merged, row = ONE, list[int](), 0
    if not isinstance(dynamics, Arma) or isinstance(dynamics, StateSpace):
        return product, merged
    for term in dynamics.terms if dynamics.lagged is None else ():
        is_full = term.lags == tuple(range(1, len(term.denominator)))
        if is_full and len(term.numerator) == 1:
            product = np.convolve(product, term.denominator)
            merged += range(row, row + len(term.lags))
        row += len(term.lags)
    return product, merged


def _workspace(sample: Batch, max_lag: int) -> int:
    by_qr = sample.observed is not None or (sample.model and sample.model.order)
    return max_lag * (sample.data.shape[-1] if by_qr else max_lag) // 4


def _cholesky_factor(replicates: Array, basis: Array, max_lag: int) -> Array:
    """Return the triangular factor of the lags and the residuals, less their part on `basis`."""
    n, steps = replicates.shape[-1], np.arange(max_lag + 1)
    products = lagged_products(replicates, replicates, max_lag)
    # The lags are cut off at the end of the series, and lose these products.
    padded_end = np.pad(replicates[:, -max_lag:], [(0, 0), (0, max_lag)])
    cut_off = lagged(padded_end, max_lag, max_lag).copy()
    loadings = np.stack([replicates[:, : n - j] @ basis[:, j:].T for j in steps], axis=1)
    toeplitz = products[:, np.abs(steps[:, None] - steps)]
    gram = toeplitz - cut_off @ cut_off.mT - loadings @ loadings.mT
    order = np.roll(steps, -1)
    ridge = (1e-12 * products[:, :1, None] + 1e-300) * np.eye(max_lag + 1)
    return np.linalg.cholesky(gram[:, order[:, None], order] + ridge).mT


@documented
def breusch_godfrey(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    alpha: float = 0.05,
    n_resamples: int = RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> PortmanteauResult:
    """Breusch-Godfrey test: n R**2 of the residuals on the regressors and their own lags.

    Unlike Ljung-Box it is valid when the regressors include lagged dependent variables. For
    an ARMA model the gradient takes the place of the regressors. A constant is always included.

    {test_parameters}
    method : str, default "auto"
        "chi2" (on m degrees of freedom), "robust", "wild", "surrogate", "parametric" or
        "bootstrap". "auto" is "chi2" where that holds, and otherwise a method that does.
    {test_ending}
    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> levels = sm.datasets.macrodata.load_pandas().data[["realcons", "realdpi"]]
    >>> growth = 100 * levels.apply("log").diff().dropna()
    >>> ols = sm.OLS(growth.realcons, sm.add_constant(growth.realdpi)).fit()
    >>> round(tsdiag.breusch_godfrey(ols, lags=4).statistic, 2)
    20.2
    """
    return run_once(BreuschGodfrey, locals())
