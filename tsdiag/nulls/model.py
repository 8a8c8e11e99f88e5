"""The limit law of the correlations under the fitted model, for independent errors."""

import numpy as np

from tsdiag._typing import Array
from tsdiag.job import Job
from tsdiag.kernels.quadform import weighted_chi2_sf
from tsdiag.nulls.form import Form, spectrum
from tsdiag.residuals import SUPPLY_COEFFICIENTS
from tsdiag.sample import Sample


def absorbed(sample: Sample, max_lag: int) -> Array:
    """Return U such that I - U U' is the covariance of the scaled correlations up to `max_lag`."""
    g = sample._columns
    if sample._design is None or sample._design.order == 0:
        return np.zeros((max_lag * g, 0))
    if "absorbed" not in sample._cache:
        sample._cache["absorbed"] = _absorbed(sample)
    known = sample._cache["absorbed"][: max_lag * g]
    return np.vstack([known, np.zeros((max_lag * g - len(known), known.shape[1]))])


def _absorbed(sample: Sample) -> Array:
    design = sample._design
    assert design is not None
    # On this scale a response has the size of the gradient that the data produce.
    impulse = design.residuals @ sample._white.T if sample._columns > 1 else design.norm
    responses = design.estimation.responses(sample._data.shape[-1], np.atleast_2d(impulse))
    # Variation that is owed to regressors pins the parameters down at no cost to the lags.
    rows = responses if design.offset is None else np.hstack([responses, design.offset])
    size = np.sqrt(np.vecdot(rows, rows))[:, None]
    _, singular, basis = np.linalg.svd(rows / np.where(size > 0, size, 1), full_matrices=False)
    return basis[singular > 1e-10, : responses.shape[1]].T


def pvalues(job: Job, form: Form) -> Array:
    """Return the p-values of the observed statistics."""
    if not job.coefficients_known:
        job.notes.append(
            f"Only model_df={job.model_df} is known, so the p-value leaves out the "
            f"{job.model_df} largest weights and can be too small. For a better one, "
            f"{SUPPLY_COEFFICIENTS}."
        )
    return tail_at(job, form, job.observed)


def tail_at(job: Job, form: Form, statistics: Array) -> Array:
    """Return the tail of the law at one statistic for each row of `form`."""
    g, weights = form.columns, form.weights()
    if job.model_df and job.coefficients_known:
        key = ("spectrum", weights.shape, weights.tobytes())
        if key not in job.view._cache:
            lost = absorbed(job.view, int(form.lags[-1]))
            covariance = np.eye(len(lost)) - lost @ lost.T
            job.view._cache[key] = spectrum(form, covariance, job.sample.nobs)
        values = job.view._cache[key]
        counts = np.full(values.shape[-1], float(g))
    else:
        values = weights * (np.arange(weights.shape[1]) >= job.model_df)
        counts = np.full(values.shape[-1], float(g * g))
    if form.extra:
        values = np.hstack([values, weights])
        counts = np.concatenate([counts, np.full(weights.shape[1], float(form.extra))])
    return weighted_chi2_sf(statistics, values, counts)
