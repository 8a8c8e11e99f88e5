"""The sandwich covariance of the correlations, which allows a changing variance."""

from collections.abc import Iterator

import numpy as np

from tsdiag._typing import Array
from tsdiag.job import Job
from tsdiag.kernels import BATCH_ELEMENTS
from tsdiag.kernels.correlation import lagged, lagged_products, time_blocks
from tsdiag.kernels.regression import inner, solve_normal
from tsdiag.nulls.form import Form, tail
from tsdiag.residuals import SUPPLY_COEFFICIENTS
from tsdiag.sample import Sample


def pvalues(job: Job, form: Form) -> Array:
    """Return the p-values of the observed statistics."""
    view, m, width = job.view, job.max_lag, form.columns**2
    scale = np.sqrt(view._precision(m) * view._correction(m))
    if not job.coefficients_known:
        scale = scale * (np.arange(m) >= job.model_df)
        job.notes.append(
            f"Only model_df={job.model_df} is known, so the robust p-value leaves out the "
            f"variance of the first {job.model_df} lags and can be too small. For a better "
            f"one, {SUPPLY_COEFFICIENTS}."
        )
    scale = np.repeat(scale, width, axis=-1)
    covariance = sum(scores @ scores.mT for scores in _scores(view, m))
    result = tail(job, form, covariance * scale[..., :, None] * scale[..., None, :])
    return result if job.coefficients_known else np.where(job.lags > job.model_df, result, np.nan)


def variances(sample: Sample, max_lag: int) -> Array:
    """Return the variance of each autocorrelation of a series with its gaps set to the mean."""
    return sum((np.vecdot(u, u) for u in _scores(sample, max_lag)), np.zeros(max_lag))


def _scores(sample: Sample, max_lag: int) -> Iterator[Array]:
    """Yield e[t] times (e[t - j] less its projection on the gradient), block by block in time."""
    white, design = sample._white, sample._design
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
