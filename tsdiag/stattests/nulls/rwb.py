"""The randomly weighted bootstrap of Zhu (2016), as Mahdi and Fisher use it."""

from typing import Self

import numpy as np

from tsdiag.core.engine.batch import Batch, VectorBatch
from tsdiag.core.kernels.correlation import lagged_products
from tsdiag.core.kernels.quadform import weighted_chi2_sf
from tsdiag.core.typing import Array, Transform
from tsdiag.stattests.nulls.form import Form, spectrum
from tsdiag.stattests.nulls.interface import Outcome, Plan
from tsdiag.stattests.nulls.resampling import Resampling


class RandomWeights(Resampling):
    """Re-estimate under standard exponential weights.

    For a quadratic statistic the draws give the covariance of its limit distribution. For a
    user's own statistic they are counted.
    """

    name, stream = "rwb", 3
    allows_changing_variance, serves_all = True, False

    def matrix_rows(self, plan: Plan) -> int:
        return 0 if not plan.limit.is_known else plan.max_lag * Form.of(plan).width

    def width(self, plan: Plan) -> int:
        return self.matrix_rows(plan) or len(plan.lags)

    def draw(self, plan: Plan, rng: np.random.Generator, size: int) -> Batch:
        sample = plan.sample
        weights = rng.standard_exponential((size, sample.data.shape[-1]))
        rows = sample.reweighted(weights)
        if sample.columns == 1:
            return _Deviations(rows[:, 0], sample, weights)
        return _VectorDeviations(rows, sample, weights)

    def keep(self, plan: Plan, replicates: Batch) -> Array:
        if not plan.limit.is_known:
            return super().keep(plan, replicates)
        limit, m, view = plan.limit, plan.max_lag, plan.statistic.view(replicates)
        scale = plan.sample.precision(m) * (plan.sample.correction(m) if limit.corrected else 1.0)
        deviations = limit.correlations(view, m) if limit.correlations else view.correlations(m)
        deviations = deviations * np.sqrt(scale * np.ones(m))[:, None]
        if limit.mixing:
            deviations = deviations.reshape(-1, 1 + limit.extra) @ limit.mixing(plan.sample).T
        return deviations.reshape(*replicates.shape, -1)

    def outcome(self, plan: Plan, observed: Array, draws: Array) -> Outcome:
        if not plan.limit.is_known:
            return super().outcome(plan, observed, draws)
        form, draws = Form.of(plan), draws - draws.mean(axis=0)
        values = spectrum(form, draws.T @ draws / max(len(draws) - 1, 1), plan.sample.nobs)
        # Nearly all of the Monte Carlo error is that of the distribution's scale.
        sums = np.square(draws) @ np.repeat(form.weights()[-1], form.width)
        relative = sums.std() / (sums.mean() * np.sqrt(len(sums)) + 1e-300)
        above, below = weighted_chi2_sf(observed[-1] * np.exp([-relative, relative]), values[-1])
        pvalues = weighted_chi2_sf(observed, values)
        return Outcome(pvalues, n_resamples=len(draws), mc_error=float(above - below) / 2)


class _Deviations(Batch):
    """Replicates whose correlations are the weighted ones less those of `source`."""

    def __init__(self, data: Array, source: Batch, weights: Array) -> None:
        super().__init__(data, source.observed, about=source.about)
        self.source, self.weights = source, weights

    @property
    def values(self) -> Array:
        raise ValueError(
            "method='rwb' reweights correlations and makes no new series, so the statistic "
            "must use sample.acf or sample.pacf, not sample.values. Use method='bootstrap'."
        )

    def _correlate(self, max_lag: int, earlier: Batch) -> Array:
        assert isinstance(earlier, _Deviations)
        later = self.white * self.weights[:, None]
        products = lagged_products(later[:, :, None], earlier.white[:, None], max_lag)[..., 1:]
        observed = self.source.filled(max_lag, None if earlier is self else earlier.source)
        return products.reshape(-1, *observed.shape) - observed

    def _child(self, data: Array, transform: Transform, demean: bool) -> Self:
        return type(self)(data, self.source.transformed(transform, demean), self.weights)


class _VectorDeviations(_Deviations, VectorBatch):
    pass
