"""Estimate a drifting variance, and correct residuals for the wild bootstrap under it."""

import numpy as np
from scipy import ndimage

from tsdiag.core.cache import cached_per_object
from tsdiag.core.engine.batch import Batch, VectorBatch
from tsdiag.core.engine.linearised import LinearisedModel
from tsdiag.core.typing import Array

# Rules of thumb; docs/formulas.md gives the formulas under "A drifting variance".
_WINDOW = 0.2  # share of the series in a moving average; two passes make a triangular kernel
_MIN_VARIANCE = 0.01  # relative to the mean variance; it bounds the weights
_MAX_LEAK = 0.2  # variance that regressors may add where it is lowest, relative to that variance
_MAX_STL_LENGTH = 150  # longer series are left as they are; the correction needs an n by n matrix
_MIN_RETAINED = 0.25  # share of an innovation's variance in its residual; caps the rescaling at 2


def local_variance(sample: Batch) -> Array:
    """Return the variance around each time, relative to its mean."""
    squares = np.square(sample.white).mean(axis=0) * sample.nobs
    present = np.ones_like(squares) if sample.observed is None else sample.observed
    sums, width = np.stack([squares, present]), 2 * int(_WINDOW * len(squares) / 2) + 1
    for _ in range(2):
        sums = ndimage.uniform_filter1d(sums, width)
    return np.where(present, np.maximum(sums[0] / np.maximum(sums[1], 1e-9), _MIN_VARIANCE), 1)


@cached_per_object
def wild_innovations(model: LinearisedModel) -> Array:
    """Return the residuals (g, n), corrected to have the variance of their innovations.

    The wild bootstrap keeps each residual's absolute value, including any distortion by the fit.
    """
    if model.estimation.overlap:
        return model.innovations
    corrected = _stl_rescaled(model) if model.estimation.distorts else _weighted(model)
    return model.innovations if corrected is None else corrected


def _weighted(model: LinearisedModel) -> Array | None:
    """Refit by weighted least squares, as OLS spreads noise from high- to low-variance times."""
    if model.estimation.regressors is None:
        return None
    rows = model.residuals
    sample = Batch(rows[0], model.observed) if len(rows) == 1 else VectorBatch(rows, model.observed)
    basis, variance = model.fixed, local_variance(sample)
    if len(basis) / model.nobs * (1 / variance.min() - 1) < _MAX_LEAK:
        return None
    # The basis is orthonormal and the weights are bounded, so the normal equations are safe.
    scale = variance**-0.5
    weighted = basis * scale
    coefs = np.linalg.solve(weighted @ weighted.T, weighted @ (model.residuals * scale).T)
    return model.residuals - coefs.T @ basis


def _stl_rescaled(model: LinearisedModel) -> Array | None:
    """Scale up the residuals of the first and last cycles, which STL fits more closely."""
    smoother, n = model.estimation.prefilter, model.residuals.shape[-1]
    if smoother is None or smoother.robust or n > _MAX_STL_LENGTH:
        return None
    kept = np.square(np.eye(n) - smoother(np.eye(n))).sum(axis=0)
    return model.residuals / np.sqrt(np.maximum(kept / kept.max(), _MIN_RETAINED))
