"""A variance that drifts, and the innovations behind residuals whose size a fit has changed."""

from copy import copy

import numpy as np
from scipy import ndimage

from tsdiag._typing import Array
from tsdiag.engine.batch import Batch
from tsdiag.engine.linearised import LinearisedModel

_WINDOW = 0.2  # of the series; two passes make a triangle
_FLOOR = 0.01  # of the mean variance
_TOLERATED_LEAK = 0.2  # of the variance of the calmest stretch
_SHORT_FOR_STL = 150
_LEAST_KEPT = 0.25  # of an innovation's variance; a smaller residual says little of its innovation


def local_variance(sample: Batch) -> Array:
    """Return the variance around each time, relative to its mean."""
    squares = np.square(sample.white).mean(axis=0) * sample.nobs
    present = np.ones_like(squares) if sample.observed is None else sample.observed
    sums, width = np.stack([squares, present]), 2 * int(_WINDOW * len(squares) / 2) + 1
    for _ in range(2):
        sums = ndimage.uniform_filter1d(sums, width)
    return np.where(present, np.maximum(sums[0] / np.maximum(sums[1], 1e-9), _FLOOR), 1)


def variance_standardised(sample: Batch) -> Batch:
    """Return the values in units of their local standard deviation."""
    return sample.like(sample.centred_rows / np.sqrt(local_variance(sample)))


def with_restored_innovations(sample: Batch) -> Batch:
    """Return the sample, set to resample residuals that have the variance of their innovations.

    Flipping signs keeps each residual's size, and with it what the fit has done to that size.
    """
    model = sample.model
    if model is None or model.estimation.overlap:
        return sample
    innovations = _unshrunk(model) if model.estimation.distorts else _weighted(model, sample)
    if innovations is None:
        return sample
    model = copy(model)
    model.innovations = innovations
    return type(sample)(sample.data, sample.observed, model, sample.about)


def _weighted(model: LinearisedModel, sample: Batch) -> Array | None:
    """Regressors such as dummies carry the noise of a rough stretch into a calm one."""
    if model.estimation.regressors is None:
        return None
    basis, variance = model.fixed, local_variance(sample)
    if len(basis) / sample.nobs * (1 / variance.min() - 1) < _TOLERATED_LEAK:
        return None
    # The basis is orthonormal and the weights are bounded, so the normal equations are safe.
    scale = variance**-0.5
    weighted = basis * scale
    coefs = np.linalg.solve(weighted @ weighted.T, weighted @ (model.residuals * scale).T)
    return model.residuals - coefs.T @ basis


def _unshrunk(model: LinearisedModel) -> Array | None:
    """STL follows the first and the last cycle more closely than the others."""
    smoother, n = model.estimation.prefilter, model.residuals.shape[-1]
    if smoother is None or smoother.robust or n > _SHORT_FOR_STL:
        return None
    kept = np.square(np.eye(n) - smoother(np.eye(n))).sum(axis=0)
    return model.residuals / np.sqrt(np.maximum(kept / kept.max(), _LEAST_KEPT))
