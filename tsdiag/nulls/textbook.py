"""The published large-sample forms: chi-square, gamma and normal."""

import numpy as np
from scipy import special

from tsdiag._typing import Array
from tsdiag.job import Job
from tsdiag.nulls import model
from tsdiag.nulls.form import Form

# The exponent that makes D* nearly normal. Its exact form tends to 4, and collapses at few lags.
_POWER = 4.0


def chi2(job: Job, form: Form) -> tuple[Array, Array]:
    """Return the chi-square p-values and degrees of freedom, NaN where none are left."""
    df = form.mean(job.model_df)
    if df[0] <= 0:
        df[df <= 0] = np.nan
    if form.taper is not None:
        _note_true_size(job, form, special.chdtri(df[-1], job.alpha))
    return special.chdtrc(df, job.observed), df


def gamma(job: Job, form: Form, df_in_mean: bool) -> Array:
    """Return the p-values of the gamma law with the textbook mean and variance."""
    shape, scale = _gamma_parameters(job, form, df_in_mean)
    return special.gammaincc(shape, job.observed / scale)


def normal(job: Job, form: Form) -> Array:
    """Return the p-values of the normal approximation to a power of the gamma law."""
    shape, scale = _gamma_parameters(job, form, True)
    ratio = (job.observed / (shape * scale)) ** (1 / _POWER)
    z = _POWER * np.sqrt(shape) * (ratio - 1 + (_POWER - 1) / (2 * shape * _POWER**2))
    return special.ndtr(-z)


def _gamma_parameters(job: Job, form: Form, df_in_mean: bool) -> tuple[Array, Array]:
    mean = form.mean(job.model_df if df_in_mean else 0)
    half_variance = form.half_variance(job.model_df)
    half_variance[(mean < 1e-12) | (half_variance < 1e-12)] = np.nan
    shape = mean**2 / (2 * half_variance)
    scale = 2 * half_variance / np.where(mean > 0, mean, np.nan)
    _note_true_size(job, form, special.gammainccinv(shape[-1], job.alpha) * scale[-1])
    return shape, scale


def _note_true_size(job: Job, form: Form, critical: float) -> None:
    """Say so when subtracting a whole 1 per parameter makes a weighted test over-reject."""
    if job.model_df == 0 or job.observed.ndim > 1 or np.isnan(critical):
        return
    size = model.tail_at(job, form.rows(slice(-1, None)), np.array([critical]))[0]
    if size > 1.5 * job.alpha:
        job.notes.append(
            f"The {job.method} approximation is too liberal here: at the {job.alpha * 100:g}% "
            f"level it rejects about {size:.0%} of correct models. Use method='model'."
        )
