"""The randomly weighted bootstrap of Zhu (2016), as Mahdi and Fisher use it."""

from typing import Any, Self

import numpy as np

from tsdiag._typing import Array, Transform
from tsdiag.job import Job
from tsdiag.kernels.correlation import lagged_products
from tsdiag.kernels.quadform import weighted_chi2_sf
from tsdiag.nulls.form import Form, spectrum
from tsdiag.nulls.refit import reweighted
from tsdiag.sample import Sample, VectorSample


class _Deviations(Sample):
    """Replicates whose correlations are the weighted ones less the observed ones."""

    _weights: Array
    _origin: Sample

    @property
    def values(self) -> Array:
        raise ValueError(
            "method='rwb' reweights correlations and makes no new series, so the statistic "
            "must use sample.acf or sample.pacf, not sample.values. Use method='bootstrap'."
        )

    def _correlate(self, earlier: Sample, max_lag: int) -> Array:
        assert isinstance(earlier, _Deviations)
        later = self._white * self._weights[:, None]
        products = lagged_products(later[:, :, None], earlier._white[:, None], max_lag)[..., 1:]
        observed = self._origin._filled(max_lag, None if earlier is self else earlier._origin)
        return products.reshape(-1, *observed.shape) - observed

    def _child(self, data: Array, transform: Transform, demean: bool) -> Self:
        child = super()._child(data, transform, demean)
        child._weights, child._origin = self._weights, self._origin._transformed(transform, demean)
        return child


class _VectorDeviations(_Deviations, VectorSample):
    pass


def draw(sample: Sample, rng: np.random.Generator, size: int) -> Sample:
    """Re-estimate under standard exponential weights."""
    weights = rng.standard_exponential((size, sample._data.shape[-1]))
    rows = reweighted(sample, weights)
    if sample._columns == 1:
        batch = _Deviations(rows[:, 0], sample._observed)
    else:
        batch = _VectorDeviations(rows, sample._observed)
    batch._weights, batch._origin = weights, sample
    return batch


def pvalues(job: Job, form: Form) -> dict[str, Any]:
    """Return the tail of the law whose covariance is that of the scaled deviations drawn."""
    draws = job.draws - job.draws.mean(axis=0)
    values = spectrum(form, draws.T @ draws / max(len(draws) - 1, 1), job.sample.nobs)
    # Nearly all of the Monte Carlo error is that of the law's scale.
    sums = np.square(draws) @ np.repeat(form.weights()[-1], draws.shape[1] // job.max_lag)
    relative = sums.std() / (sums.mean() * np.sqrt(len(sums)) + 1e-300)
    above, below = weighted_chi2_sf(job.observed[-1] * np.exp([-relative, relative]), values[-1])
    return {
        "_pvalues": weighted_chi2_sf(job.observed, values),
        "mc_error": float(above - below) / 2,
    }
