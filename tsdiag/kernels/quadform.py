"""The upper tail of a weighted sum of independent chi-square(1) variables.

The tail is the inverse Laplace transform of M(s) / s, with M the moment generating function.
The contour is a hyperbola through the saddle point, along which the integrand hardly
oscillates and dies doubly exponentially. A fixed trapezoid rule is then accurate in relative
terms, however far out in the tail.
"""

import numpy as np

from tsdiag._typing import Array
from tsdiag.kernels import BATCH_ELEMENTS

_STEP, _BEND = 0.125, 0.45  # node spacing and hyperbola shape; tested to a relative error of 1e-6
_NODES = (np.arange(48) + 0.5) * _STEP
_RIGHT, _UP = _BEND * (np.cosh(_NODES) - 1), np.sinh(_NODES)
_TANGENT = _BEND * np.sinh(_NODES) + 1j * np.cosh(_NODES)
_TINY = np.finfo(float).tiny


def weighted_chi2_sf(x: Array, weights: Array, counts: Array | float = 1.0) -> Array:
    """Return P(sum of weights[i] * chi2(counts[i]) > x), with weights along the last axis.

    Weights are non-negative; zeros pad a batch. The result is positive for finite `x`, and
    NaN where every weight is zero.
    """
    width = weights.shape[-1]
    largest = weights.max(axis=-1)
    largest = np.where(largest > 0, largest, np.nan)
    ratio = x / largest
    shape, ratio = ratio.shape, ratio.ravel()
    weights = np.broadcast_to(weights / largest[..., None], (*shape, width)).reshape(-1, width)
    counts = counts * np.ones(width)
    tail = np.where(ratio < 1, 1.0, np.where(np.isnan(ratio), np.nan, _TINY * (ratio < np.inf)))
    rows = np.flatnonzero((ratio > 1e-30) & (ratio < 1e8))
    step = max(1, BATCH_ELEMENTS // (width * len(_NODES)))
    for start in range(0, len(rows), step):
        part = rows[start : start + step]
        tail[part] = _invert(ratio[part], weights[part], counts)
    return tail.reshape(shape)


def _invert(x: Array, weights: Array, counts: Array) -> Array:
    """Integrate along the contour, for weights whose largest is 1."""
    upper = x > np.vecdot(weights, counts)
    saddle, width = _saddle(x, weights, counts, upper)
    real = saddle[:, None] + width[:, None] * _RIGHT
    imag = width[:, None] * _UP
    # Real logarithms and arctangents are several times faster than the complex logarithm.
    a = 1 - 2 * real[..., None] * weights[:, None]
    b = 2 * imag[..., None] * weights[:, None]
    log_mgf = -0.25 * (np.log(a * a + b * b) @ counts) + 0.5j * (np.arctan2(b, a) @ counts)
    s = real + 1j * imag
    integrand = np.exp(log_mgf - s * x[:, None]) * _TANGENT / s
    integral = integrand.imag.sum(axis=1) * width * (_STEP / np.pi)
    # Left of the pole at zero the same integral is minus the distribution function.
    return np.clip(np.where(upper, integral, 1 + integral), _TINY, 1.0)


def _saddle(x: Array, weights: Array, counts: Array, upper: Array) -> tuple[Array, Array]:
    """Return the saddle point on the side of the smaller tail, and the peak's width there."""
    low = np.where(upper, 0.0, -(counts.sum() / 2 + 1) / x)
    high = np.where(upper, 0.5, 0.0)
    spread = np.sqrt(2 * np.vecdot(weights * weights, counts))
    s = np.where(upper, 0.5 - 0.5 / (x + 3), np.maximum(-1 / x - 1 / spread, 0.9 * low))
    for _ in range(100):
        tilted = weights / (1 - 2 * s[:, None] * weights)
        slope = np.vecdot(tilted, counts) - x - 1 / s
        curvature = 2 * np.vecdot(tilted * tilted, counts) + 1 / (s * s)
        # Any point near the saddle will do: the integral does not depend on the contour.
        near = slope * slope < 0.02 * curvature
        if near.all():
            break
        low, high = np.where(slope < 0, s, low), np.where(slope < 0, high, s)
        newton = s - slope / curvature
        s = np.where(near, s, np.where((low < newton) & (newton < high), newton, (low + high) / 2))
    return s, 1 / np.sqrt(curvature)
