"""A variance that drifts or breaks, and the shocks that a regression hides under it."""

from copy import copy

import numpy as np
from scipy import ndimage

from tsdiag._typing import Array
from tsdiag.data.batch import Batch

_WINDOW = 0.2  # of the series; two passes make a triangle
_FLOOR = 0.01  # of the mean variance
_TOLERATED_LEAK = 0.2  # of the variance of the calmest stretch


def local_variance(sample: Batch) -> Array:
    """Return the variance around each time, relative to its mean."""
    squares = np.square(sample.white).mean(axis=0) * sample.nobs
    present = np.ones_like(squares) if sample.observed is None else sample.observed
    sums, width = np.stack([squares, present]), 2 * int(_WINDOW * len(squares) / 2) + 1
    for _ in range(2):
        sums = ndimage.uniform_filter1d(sums, width)
    return np.where(present, np.maximum(sums[0] / np.maximum(sums[1], 1e-9), _FLOOR), 1)


def levelled(sample: Batch) -> Batch:
    """Return the values in units of their local standard deviation."""
    return sample.like(sample.centred_rows / np.sqrt(local_variance(sample)))


def with_weighted_shocks(sample: Batch) -> Batch:
    """Return the sample, set to resample weighted residuals if least squares blurs its variance.

    Regressors such as seasonal dummies carry the noise of a rough stretch into a calm one.
    Replicates of such residuals are steadier than the data, and a test rejects too often.
    """
    design = sample.design
    if design is None or design.estimation.regressors is None or design.estimation.distorts:
        return sample
    variance = local_variance(sample)
    leak = len(design.fixed) / sample.nobs * (1 / variance.min() - 1)
    if leak < _TOLERATED_LEAK or design.estimation.shocks is not None:
        return sample
    # The basis is orthonormal and the weights are bounded, so the normal equations are safe.
    basis, scale = design.fixed, variance**-0.5
    weighted = basis * scale
    coefs = np.linalg.solve(weighted @ weighted.T, weighted @ (design.residuals * scale).T)
    design = copy(design)
    design.shocks = design.residuals - coefs.T @ basis
    return type(sample)(sample.data, sample.observed, design, sample.about)
