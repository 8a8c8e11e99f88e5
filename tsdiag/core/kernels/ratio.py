"""The distribution of Durbin and Watson's ratio under independent normal errors.

P(d < c) = P(Q < 0) for the quadratic form Q = e'(A - c)e in the residuals, where A sums squared
differences. That is an inverse Laplace transform, taken here along a line through the saddle point,
so that p-values down to 1e-100 keep their relative accuracy.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, special

from tsdiag.core.typing import Array

# Rules of thumb for speed. Beyond these lengths, the error of a beta distribution is under 1e-5.
_BY_EIGENVALUES, _IF_NEEDED, _BY_COSINES, _MOST_WORK = 150, 600, 5000, 2e6
_STEP = 0.12  # of the trapezoid rule, after a sinh transform
# Values, and standard errors from the mean. There the integrand is nearly normal, and has no pole
# near the contour.
_MANY, _CENTRAL = 70, 2.5


def ratio(residuals: Array, observed: Array | None) -> Array:
    """Return the statistic along the last axis; a gap is zero, and breaks two differences."""
    changes = np.diff(residuals)
    if observed is not None:
        changes *= observed[1:] & observed[:-1]
    return np.vecdot(changes, changes) / (np.vecdot(residuals, residuals) + 1e-300)


def moments(basis: Array, observed: Array | None) -> tuple[float, float]:
    """Return the exact mean and variance, for regressors with this orthonormal basis (k, n)."""
    k, n = basis.shape
    pairs = np.ones(n - 1) if observed is None else 1.0 * (observed[1:] & observed[:-1])
    changes, df = np.zeros((k, n + 1)), (n if observed is None else observed.sum()) - k
    changes[:, 1:-1] = (basis[:, 1:] - basis[:, :-1]) * pairs
    inner, twice = changes @ changes.T, changes[:, 1:] - changes[:, :-1]
    trace = 2 * pairs.sum() - inner.trace()
    squares = 4 * pairs.sum() + 2 * pairs[1:] @ pairs[:-1]
    squares += np.vdot(inner, inner) - 2 * np.vdot(twice, twice)
    return trace / df, 2 * (squares - trace**2 / df) / (df * (df + 2))


def tails(d: float, basis: Array, observed: Array | None) -> tuple[float, float]:
    """Return P(ratio <= d) and P(ratio >= d)."""
    (k, n), (mean, variance) = basis.shape, moments(basis, observed)
    sign = 1 if d < mean else -1  # which makes the smaller tail the lower one
    by_cosines = observed is None and n <= _BY_COSINES and n * k * k <= _MOST_WORK
    is_central = n > _MANY and (d - mean) ** 2 < _CENTRAL**2 * variance
    step = 2 * _STEP if is_central else _STEP
    is_short = n <= _BY_EIGENVALUES and not is_central
    if is_short or (n <= _IF_NEEDED and not (by_cosines and 10 * k < n)):
        small = _below_zero(sign * (_eigenvalues(basis, observed) - d), np.empty((0, 0)), step)
    elif by_cosines:
        # The cosine transform makes A diagonal.
        values = 2 - 2 * np.cos(np.pi * np.arange(n) / n)
        small = _below_zero(sign * (values - d), fft.dct(basis, norm="ortho"), step)
    else:
        share = mean / 4 if sign > 0 else 1 - mean / 4
        size = mean * (4 - mean) / variance - 1
        small = special.betainc(share * size, (1 - share) * size, (2 + sign * (d - 2)) / 4)
    small = float(np.clip(small, np.finfo(float).tiny, 1))
    return (small, 1 - small) if sign > 0 else (1 - small, small)


def _eigenvalues(basis: Array, observed: Array | None) -> Array:
    """Return those of A on the space of the residuals."""
    k, n = basis.shape
    present = np.ones(n, dtype=bool) if observed is None else observed
    rest = np.zeros((present.sum() - k, n))
    complete: Any = np.linalg.qr(basis[:, present].T, mode="complete")
    rest[:, present] = complete.Q[:, k:].T
    changes = np.diff(rest) * (present[1:] & present[:-1])
    return np.linalg.eigvalsh(changes @ changes.T)


def _below_zero(weights: Array, constraints: Array, step: float) -> float:
    """Return P(sum of weights * z ** 2 < 0), for normal z orthogonal to the `constraints`."""
    if weights.min() >= 0:
        return 0.0
    counts = np.ones(len(weights))
    if len(constraints):
        # The floor keeps the contour off the pole of a direction that the constraints remove.
        counts = np.maximum(1 - np.square(constraints).sum(axis=0), 0.5)

    def slope_and_curvature(s: float) -> tuple[float, float]:
        tilted = weights / (1 + 2 * s * weights)
        return -(tilted @ counts) - 1 / s, 2 * (tilted * tilted) @ counts + 1 / (s * s)

    s, width = _saddle(slope_and_curvature, -0.5 / weights.min())
    # The integrand falls as a power of half the number of weights.
    nodes = (np.arange(int((3.2 + 45 / len(weights) ** 0.8) / step)) + 0.5) * step
    # Each factor of the transform is real * (1 + i * slope), and real arithmetic is far quicker.
    heights, real = width * np.sinh(nodes), 1 + 2 * s * weights
    slopes = heights[:, None] * (2 * weights / real)
    squares = 1 + slopes * slopes
    logs = np.log(real).sum() + np.log(squares).sum(axis=1) / 2 + 1j * np.arctan(slopes).sum(axis=1)
    if k := len(constraints):
        products = (constraints[:, None] * (constraints / real)).reshape(k * k, -1).T
        inner = (1 / squares) @ products - 1j * ((slopes / squares) @ products)
        # Each eigenvalue has a positive real part, so their principal logarithms add up rightly.
        logs += np.log(np.linalg.eigvals(inner.reshape(-1, k, k))).sum(axis=1)
    integrand = (np.exp(-logs / 2) / (s + 1j * heights)).real * np.cosh(nodes)
    return float(integrand.sum() * width * step / np.pi)


def _saddle(
    derivatives: Callable[[float], tuple[float, float]], high: float
) -> tuple[float, float]:
    """Return a point in (0, high) near the saddle, and the integrand's width there."""
    low, s, limit = 0.0, high / 4, high
    for _ in range(40):
        slope, curvature = derivatives(s)
        if slope * slope < 0.02 * curvature:
            break
        low, high = (s, high) if slope < 0 else (low, s)
        newton = s - slope / curvature
        s = newton if low < newton < high else (low + high) / 2
    return s, min(curvature**-0.5, limit - s)
