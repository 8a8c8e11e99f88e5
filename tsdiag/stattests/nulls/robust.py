"""The sandwich covariance of the correlations, which allows a changing variance."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tsdiag.core.engine.batch import Batch
from tsdiag.core.fit.record import SUPPLY_COEFFICIENTS
from tsdiag.core.kernels import BATCH_ELEMENTS
from tsdiag.core.kernels.correlation import lagged, lagged_products, time_blocks
from tsdiag.core.notes import Code
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.asymptotic import Asymptotic
from tsdiag.stattests.nulls.form import Form, covariance_tail, last_row_first
from tsdiag.stattests.nulls.interface import Outcome, Plan


class Robust(Asymptotic):
    name = "robust"
    assumes = "uncorrelated values, whose variance may change"
    allows_changing_variance = needs_signs = uses_coefficients = True

    def matrix_rows(self, plan: Plan) -> int:
        return plan.max_lag * Form.of(plan).width if plan.limit.is_quadratic else 0

    def work(self, plan: Plan) -> float:
        rows = plan.max_lag * plan.sample.columns**2
        return plan.sample.data.shape[-1] * rows * (20 + self.matrix_rows(plan) / 10)

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        view, m, k = plan.view, plan.max_lag, plan.model_df
        scale = np.sqrt(view.corrected_precision(m))
        if not plan.coefficients_known:
            scale = scale * (np.arange(m) >= k)
        scale = np.repeat(scale, view.columns**2, axis=-1)
        covariance = sum(scores @ scores.mT for scores in _scores(view, m))
        covariance = covariance * scale[..., :, None] * scale[..., None, :]
        tail = partial(covariance_tail, covariance, view.nobs)
        if plan.coefficients_known:
            return last_row_first(tail, Form.of(plan), observed)
        note = Code.COEFFICIENTS_UNKNOWN(
            f"Only model_df={k} is known, so the robust p-value leaves out the variance of the "
            f"first {k} lags. For the model's own, {SUPPLY_COEFFICIENTS}."
        )
        return Outcome(np.where(plan.lags > k, tail(Form.of(plan), observed), np.nan), (note,))

    def stderr(self, plan: Plan) -> Array:
        view, m = plan.view, plan.max_lag
        white, model = view.white, view.model
        squares = np.square(white[0])
        variances = lagged_products(squares, squares, m)[1:]
        if model is not None and (model.order or model.estimation.regressors is not None):
            # The squares of `_scores`, multiplied out, so that many lags cost one FFT.
            coefs, gradient = model.score_effect(white, m)
            weighted = gradient * squares
            mixed = lagged_products(weighted, white, m)[:, 1:].T
            variances = variances + np.vecdot(coefs, coefs @ (weighted @ gradient.T) - 2 * mixed)
        return np.sqrt(np.maximum(variances, 0)) * view.nobs / view.lengths(m)

    def shrinkage(self, plan: Plan) -> float:
        return 1.0


def _scores(sample: Batch, max_lag: int) -> Iterator[Array]:
    """Yield e[t] times (e[t - j] less its projection on the gradient), block by block in time."""
    white, model = sample.white, sample.model
    *batch, g, n = white.shape
    coefs, joint = None, model is not None and model.is_joint
    if model is not None and (model.order or model.estimation.regressors is not None):
        coefs, gradient = model.score_effect(white, max_lag)
    for start, stop in time_blocks(n, max(256, BATCH_ELEMENTS // (max_lag * g * g))):
        past = lagged(white, max_lag, start, stop)[..., 1:, :].swapaxes(-3, -2)
        past = past.reshape(*batch, max_lag * g, -1)
        explained = None if coefs is None else coefs @ gradient[:, start:stop]
        if explained is not None and not joint:
            past = past - explained
        scores = past[..., :, None, :] * white[..., None, :, start:stop]
        scores = scores.reshape(*batch, max_lag * g * g, -1)
        yield scores - explained if joint else scores
