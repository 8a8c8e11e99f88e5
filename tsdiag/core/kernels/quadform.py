"""The upper tail of a weighted sum of independent chi-square(1) variables.

The tail is the inverse Laplace transform of M(s) / s, with M the moment generating function.
The contour is a hyperbola through the saddle point, along which the integrand hardly
oscillates and dies doubly exponentially. A fixed trapezoid rule is then accurate in relative
terms, however far out in the tail.
"""

from typing import Any

import numpy as np

from tsdiag.core.kernels import BATCH_ELEMENTS
from tsdiag.core.typing import Array

_STEP, _BEND = 0.125, 0.45  # node spacing and hyperbola shape; tested to a relative error of 1e-6
_NODES = (np.arange(48) + 0.5) * _STEP
_CONTOUR = _BEND * (np.cosh(_NODES) - 1) + 1j * np.sinh(_NODES)
_TANGENT = _BEND * np.sinh(_NODES) + 1j * np.cosh(_NODES)
_TINY = np.finfo(float).tiny


def weighted_chi2_sf(x: Array, weights: Array, counts: Array | float = 1.0) -> Array:
    """Return P(sum of weights[i] * chi2(counts[i]) > x), with weights along the last axis.

    Weights are non-negative; zeros pad a batch. The result is positive for finite `x`, and
    NaN where every weight is zero.
    """
    x, width = np.asarray(x), weights.shape[-1]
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
        tail[part] = _invert(ratio[part, None], weights[part], counts)[:, 0]
    return tail.reshape(shape)


def _invert(x: Any, weights: Array, counts: Array) -> Any:
    """Integrate along the contour, for weights whose largest is 1.

    `x` is a column, with a row of weights for each entry.
    """
    adding = counts[:, None]
    upper = x > weights @ adding
    saddle, width = _saddle(x, weights, adding, upper)
    s = saddle + width * _CONTOUR
    # Real logarithms and arctangents are several times faster than the complex logarithm.
    doubled = 2 * weights[..., None, :]
    a, b = 1 - s.real[..., None] * doubled, s.imag[..., None] * doubled
    log_mgf = -0.25 * (np.log(a * a + b * b) @ counts) + 0.5j * (np.arctan2(b, a) @ counts)
    integrand = np.exp(log_mgf - s * x) * _TANGENT / s
    integral = integrand.imag.sum(axis=-1, keepdims=True) * width * (_STEP / np.pi)
    # Left of the pole at zero the same integral is minus the distribution function.
    return np.minimum(np.maximum(np.where(upper, integral, 1 + integral), _TINY), 1.0)


def _saddle(x: Any, weights: Array, counts: Array, upper: Any) -> tuple[Any, Any]:
    """Return the saddle point on the side of the smaller tail, and the peak's width there."""
    low, high = np.where(upper, 0.0, -(counts.sum() / 2 + 1) / x), np.where(upper, 0.5, 0.0)
    left = -1 / x - (2 * ((weights * weights) @ counts)) ** -0.5
    s = np.where(upper, 0.5 - 0.5 / (x + 3), np.where(left > 0.9 * low, left, 0.9 * low))
    for _ in range(100):
        tilted = weights / (1 - 2 * s * weights)
        slope = tilted @ counts - x - 1 / s
        curvature = 2 * ((tilted * tilted) @ counts) + 1 / (s * s)
        # Any point near the saddle will do: the integral does not depend on the contour.
        near = slope * slope < 0.02 * curvature
        if near.all():
            break
        low, high = np.where(slope < 0, s, low), np.where(slope < 0, high, s)
        newton = s - slope / curvature
        s = np.where(near, s, np.where((low < newton) & (newton < high), newton, (low + high) / 2))
    return s, curvature**-0.5
