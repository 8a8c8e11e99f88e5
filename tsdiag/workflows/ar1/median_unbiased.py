"""The median-unbiased estimate, from the exact distribution of r1 under a Gaussian AR(1).

r1 <= r is the event that a quadratic form is negative, so its probability is Imhof's integral.
The cosine transform diagonalises both the form and the precision matrix but for their corners,
which gives the characteristic function in closed form: the cost does not grow with T.
"""

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from tsdiag.core.typing import Array
from tsdiag.workflows.ar1.classical import Estimates, lag1_autocorrelation

_STEP = 0.085  # of the midpoint rule for Imhof's integral in asinh(t): a rule of thumb
_NODES = (np.arange(128) + 0.5) * _STEP
_FAR_TAIL = 1e-5  # smaller tail probabilities come from a beta approximation, not the integral


def estimate(d: Array, alpha: float) -> Estimates:
    length, r = d.shape[1], lag1_autocorrelation(d)
    # The probability of an r1 at most this large falls as phi rises.
    phi, lower, upper = _solve(r, np.array([[0.5], [1 - alpha / 2], [alpha / 2]]), length)
    stderr = np.maximum((upper - lower) / (-2 * special.ndtri(alpha / 2)), 1 / length)
    below = cdf(r, np.zeros_like(r), length)
    tail = np.minimum(below, 1 - below)
    tail = np.where(tail < _FAR_TAIL, np.minimum(_beta_tail(r, length), _FAR_TAIL), tail)
    return Estimates(phi, stderr, lower, upper, 2 * tail)


def _solve(r: Array, probability: Array, length: int) -> Array:
    """Return the phi at which each r is that quantile of r1, or the nearer of -1 and 1."""
    edge = np.arctanh(1 - 1e-3 / length)

    def excess(z: Array, r: Array, target: Array) -> Array:
        return special.ndtri(np.clip(cdf(r, np.tanh(z), length), 1e-7, 1 - 1e-7)) - target

    # As phi nears -1, r1 closes in on a value above its minimum. For an r below that value the
    # probability first rises with phi, so the search starts from its peak.
    start = np.full(len(r), -edge)
    non_monotone = cdf(r, np.tanh(start), length) < 0.999
    if non_monotone.any():
        grid = np.linspace(-edge, -0.5, 24)
        phis = np.tile(np.tanh(grid), (non_monotone.sum(), 1))
        heights = cdf(r[non_monotone, None], phis, length)
        start[non_monotone] = grid[heights.argmax(axis=1)]
    target = special.ndtri(np.clip(probability, 2e-7, 1 - 2e-7))
    found = elementwise.find_root(
        excess, (start, edge), args=(r, target), tolerances={"xatol": 1e-7, "fatol": 1e-7}
    )
    return np.where(found.success, np.tanh(found.x), np.sign(found.f_bracket[1]))


def cdf(r: Array, phi: Array, length: int) -> Array:
    """Return P(r1 <= r) for a stationary Gaussian AR(1) of this length and coefficient."""
    r, phi = r[..., None], phi[..., None]
    at_zero = _log_determinant(np.zeros(phi.shape), r, phi, length)

    def log_cf(t: Array) -> Array:
        return (at_zero - _log_determinant(t, r, phi, length)) / 2

    # The nodes are scaled to where the characteristic function starts to fall.
    scale = (1 - phi * phi) / np.sqrt(length)
    for _ in range(4):
        scale = scale / np.sqrt(np.clip(-2 * log_cf(scale).real, 1e-6, None))
    z = log_cf(scale).imag[..., 0]
    integral = (np.exp(log_cf(scale * np.sinh(_NODES))).imag / np.tanh(_NODES)).sum(axis=-1) * _STEP
    # Far out the integrand oscillates too fast for the nodes, and the answer is 0 or 1.
    return np.where(np.abs(z) > 9, z < 0, np.clip(0.5 - integral / np.pi, 0, 1))


def _log_determinant(t: Array, r: Array, phi: Array, length: int) -> Array:
    """Return log det(precision - 2 i t form) on the space of centred series."""
    # Its diagonal a - 2 b cos(w) is g |1 - rho exp(iw)|**2, and g (1 -+ rho)**2 = a -+ 2 b.
    low = np.sqrt((1 - phi) ** 2 - 2j * t * (1 - r))
    high = np.sqrt((1 + phi) ** 2 + 2j * t * (1 + r))
    g, rho = (high + low) ** 2 / 4, (high - low) / (high + low)
    power = np.exp((length - 1) * _log(rho + 1e-150))
    corner = phi * (1 - phi) + 1j * t
    by_mean = 2 * phi * phi * (1 - phi) / (length * (1 - phi) + 2 * phi)
    base = low * (high + low) / 2
    even = (1 + power) / (base * (1 - power * rho)) - 2 / (length * low * low)
    odd = (1 - power) / (base * (1 + power * rho))
    diagonal = length * _log(g) + _log(1 - (power * rho) ** 2) - _log(low * high)
    return diagonal + _log(1 + (corner - by_mean) * even) + _log(1 + corner * odd)


def _log(z: Array) -> Array:
    # NumPy's complex logarithm is ten times slower near the unit circle.
    return np.log(z.real**2 + z.imag**2) / 2 + 1j * np.arctan2(z.imag, z.real)


def _beta_tail(r: Array, length: int) -> Array:
    """Return the smaller tail of a beta distribution with the null mean and variance of r1."""
    mean, variance = (1 - 1 / length) / 2, (length - 2) ** 2 / (length**2 * (length - 1)) / 4
    total = mean * (1 - mean) / variance - 1
    a, b = mean * total, (1 - mean) * total
    return np.minimum(special.betainc(a, b, (1 + r) / 2), special.betainc(b, a, (1 - r) / 2))
