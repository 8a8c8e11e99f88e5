"""The sandwich covariance of the correlations, which allows a changing variance."""

from collections.abc import Iterator

import numpy as np

from tsdiag._typing import Array
from tsdiag.data.batch import Batch
from tsdiag.data.record import SUPPLY_COEFFICIENTS
from tsdiag.kernels import BATCH_ELEMENTS
from tsdiag.kernels.correlation import lagged, lagged_products, time_blocks
from tsdiag.kernels.quadform import weighted_chi2_sf
from tsdiag.kernels.regression import inner, solve_normal
from tsdiag.nulls.form import Form, spectrum
from tsdiag.nulls.interface import Outcome, Plan
from tsdiag.nulls.law import Law
from tsdiag.nulls.traits import Lagrange, PerLag, Quadratic, Statistic


class Robust(Law):
    name = "robust"
    allows_changing_variance = needs_signs = True

    def serves(self, statistic: Statistic) -> bool:
        return isinstance(statistic.traits.limit, Quadratic | Lagrange | PerLag)

    def matrix_rows(self, plan: Plan) -> int:
        return plan.max_lag * Form.of(plan).width if isinstance(plan.limit, Quadratic) else 0

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        view, m, k = plan.view, plan.max_lag, plan.model_df
        if isinstance(plan.limit, Lagrange):
            scores = plan.limit.scores(view, m)
            weights = spectrum(Form(plan.lags), scores.mT @ scores, view.nobs)
            return Outcome(weighted_chi2_sf(observed, weights))
        scale = np.sqrt(view.precision(m) * view.correction(m))
        if not plan.coefficients_known:
            scale = scale * (np.arange(m) >= k)
        scale = np.repeat(scale, view.columns**2, axis=-1)
        covariance = sum(scores @ scores.mT for scores in _scores(view, m))
        covariance = covariance * scale[..., :, None] * scale[..., None, :]
        pvalues = weighted_chi2_sf(observed, spectrum(Form.of(plan), covariance, view.nobs))
        if plan.coefficients_known:
            return Outcome(pvalues)
        note = (
            f"Only model_df={k} is known, so the robust p-value leaves out the variance of the "
            f"first {k} lags and can be too small. For a better one, {SUPPLY_COEFFICIENTS}."
        )
        return Outcome(np.where(plan.lags > k, pvalues, np.nan), (note,))

    def stderr(self, plan: Plan) -> Array:
        view, m = plan.view, plan.max_lag
        variances = sum((np.vecdot(u, u) for u in _scores(view, m)), np.zeros(m))
        return np.sqrt(variances) * view.nobs / view.lengths(m)

    def shrinkage(self, plan: Plan) -> float:
        return 1.0


def _scores(sample: Batch, max_lag: int) -> Iterator[Array]:
    """Yield e[t] times (e[t - j] less its projection on the gradient), block by block in time."""
    white, design = sample.white, sample.design
    *batch, g, n = white.shape
    gradient = None
    if design is not None and (design.order or design.estimation.regressors is not None):
        gradient = design.observed_gradient
        moments = lagged_products(gradient[:, None], white[None], max_lag)[..., 1:].mT
        coefs = solve_normal(inner(gradient, gradient), moments.reshape(len(gradient), -1)).T
    for start, stop in time_blocks(n, max(256, BATCH_ELEMENTS // (max_lag * g * g))):
        past = lagged(white, max_lag, start, stop)[..., 1:, :].swapaxes(-3, -2)
        past = past.reshape(*batch, max_lag * g, -1)
        if gradient is not None:
            past = past - coefs @ gradient[:, start:stop]
        scores = past[..., :, None, :] * white[..., None, :, start:stop]
        yield scores.reshape(*batch, max_lag * g * g, -1)
