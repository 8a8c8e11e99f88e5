"""The posterior of an AR(1), given its first value, by quadrature.

The mean is integrated analytically. That leaves u, with phi = sin(u), and log(sigma), on a
Gauss-Legendre grid over a box that is first narrowed to where the posterior has its mass.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from tsdiag.core.typing import Array
from tsdiag.workflows.ar1.classical import Estimates

# The sizes of the grids are rules of thumb.
_SEARCH = np.linspace(0, 1, 20)  # the grid, on each axis, that narrows the box
_NEGLIGIBLE = 22.0  # log-density below the peak: a ratio of 3e-10
_FINE = 2049  # points at which the distribution function is tabulated
_FAR_TAIL = 1e-4  # a smaller tail probability is integrated in a box of its own


class Priors(NamedTuple):
    """mean ~ N(mean, sd) and sigma ~ Gamma(shape, rate); phi has a reference or flat prior."""

    reference: bool
    mean: float
    sd: float
    shape: float
    rate: float


@cache
def _gauss_legendre(count: int) -> tuple[Array, Array]:
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def _cumulative(count: int) -> Array:
    """Return the matrix from node masses to the interpolant's integral on a fine even grid."""
    basis = legendre.legvander(2 * _gauss_legendre(count)[0] - 1, count - 1)
    coefs = basis.T * (np.arange(count) + 0.5)[:, None]
    return legendre.legval(np.linspace(-1, 1, _FINE), legendre.legint(coefs, lbnd=-1))


class Posterior:
    """The sufficient statistics of a batch of series, each of shape (series, 1, 1).

    Each unbroken stretch is conditioned on its first value.
    """

    def __init__(self, y: Array, priors: Priors) -> None:
        is_pair = ~np.isnan(y[:, 1:] + y[:, :-1])
        self.count, self.priors = is_pair.sum(axis=1)[:, None, None], priors
        parts = [np.where(is_pair, part, 0) for part in (y[:, 1:], y[:, :-1])]
        self.means = [part.sum(axis=1)[:, None, None] / self.count for part in parts]
        now, past = (is_pair * (p - mean[:, 0]) for p, mean in zip(parts, self.means, strict=True))
        total, sxx = np.vecdot(now, now), np.vecdot(past, past)
        slope = np.vecdot(now, past) / np.maximum(sxx, 1e-300)
        errors = now - slope[:, None] * past
        rss = np.maximum(np.vecdot(errors, errors), 1e-14 * (total + sxx))
        self.slope, self.sxx, self.rss = (part[:, None, None] for part in (slope, sxx, rss))

    def log_density(self, u: Array, log_sigma: Array) -> tuple[Array, Array]:
        """Return the log-posterior and the conditional mean of the process mean, on a grid."""
        priors, phi, variance = self.priors, np.sin(u), np.exp(2 * log_sigma)
        squares = self.rss + self.sxx * (phi - self.slope) ** 2
        mean_error = self.means[0] - phi * self.means[1] - (1 - phi) * priors.mean
        mean_variance = variance / self.count + ((1 - phi) * priors.sd) ** 2
        ratio = mean_error / mean_variance
        of_sigma = (priors.shape - self.count + 1) * log_sigma - priors.rate * np.exp(log_sigma)
        density = of_sigma - (squares / variance + mean_error * ratio + np.log(mean_variance)) / 2
        if not priors.reference:
            density += np.log(np.cos(u))
        return density, priors.mean + (1 - phi) * priors.sd**2 * ratio

    def _box(self, low: Array | float, high: Array | float) -> tuple[Array, Array]:
        """Return the ranges of u, within (low, high), and of log sigma that hold the mass."""
        guess = np.log(self.rss / self.count)[:, 0, 0] / 2
        squares = self.rss + self.sxx * (1 + abs(self.slope)) ** 2
        widest = np.log(squares + sum(m * m for m in self.means))
        prior = np.log((self.priors.shape + 30) / self.priors.rate)
        box = np.empty((2, len(guess), 2))
        box[0, :, 0], box[0, :, 1] = low, high
        box[1, :, 0] = np.minimum(guess, guess * 2 / 3 - np.log(self.priors.rate) / 3) - 3
        box[1, :, 1] = np.maximum(widest[:, 0, 0] / 2, prior) + 1
        moving = np.ones((len(guess), 1), dtype=bool)
        for _ in range(40):
            grid = box[..., :1] + (box[..., 1:] - box[..., :1]) * _SEARCH
            density = self.log_density(grid[0][:, :, None], grid[1][:, None, :])[0]
            live = density > density.max(axis=(1, 2), keepdims=True) - _NEGLIGIBLE
            live = np.array([live.any(axis=2), live.any(axis=1)])
            last = len(_SEARCH) - 1
            before, after = live.argmax(axis=2) - 1, last + 1 - live[..., ::-1].argmax(axis=2)
            ends = np.stack([before, after], axis=-1).clip(0, last)
            # Narrow u only once the grid resolves sigma, on which the spread of u depends.
            ends[0] = np.where(np.diff(ends[1]) < 5, [0, last], ends[0])
            box = np.where(moving, np.take_along_axis(grid, ends, axis=2), box)
            moving &= (np.diff(ends) < 0.7 * last).any(axis=0)
            if not moving.any():
                break
        return box[0], box[1]

    def integrate(self, low: Array | float = -np.pi / 2, high: Array | float = np.pi / 2) -> "Grid":
        u_range, sigma_range = self._box(low, high)
        (u_nodes, u_weights), (s_nodes, s_weights) = _gauss_legendre(96), _gauss_legendre(48)
        u = u_range[:, :1] + np.diff(u_range) * u_nodes
        log_sigma = sigma_range[:, :1] + np.diff(sigma_range) * s_nodes
        density, mean = self.log_density(u[:, :, None], log_sigma[:, None, :])
        peak = density.max(axis=(1, 2), keepdims=True)
        mass = np.exp(density - peak) * np.outer(u_weights, s_weights)
        total = mass.sum(axis=(1, 2))
        evidence = peak[:, 0, 0] + np.log(total * (np.diff(u_range) * np.diff(sigma_range))[:, 0])
        mass /= total[:, None, None]
        sigma = np.vecdot(mass.sum(axis=1), np.exp(log_sigma))
        return Grid(u_range, u, mass.sum(axis=2), evidence, (mass * mean).sum(axis=(1, 2)), sigma)


class Grid(NamedTuple):
    """The marginal posterior of u as masses at nodes, the log-evidence and two posterior means."""

    u_range: Array
    u: Array
    mass: Array
    evidence: Array
    mean: Array
    sigma: Array

    def cumulative(self) -> tuple[Array, Array]:
        """Return a fine even grid of u and the distribution function on it."""
        fine = self.u_range[:, :1] + np.diff(self.u_range) * np.linspace(0, 1, _FINE)
        return fine, np.maximum.accumulate(self.mass @ _cumulative(self.mass.shape[1]), axis=1)


def estimate(y: Array, alpha: float, priors: Priors) -> Estimates:
    """Return posterior means, the equal-tailed interval, and 2 min(P(phi < 0), P(phi > 0))."""
    grid = Posterior(y, priors).integrate()
    nodes = np.sin(grid.u)
    phi = np.vecdot(grid.mass, nodes)
    stderr = np.sqrt(np.vecdot(grid.mass, (nodes - phi[:, None]) ** 2))
    fine, cdf = grid.cumulative()
    lower, upper = (np.sin(_interpolate(share, cdf, fine)) for share in (alpha / 2, 1 - alpha / 2))
    negative = _interpolate(0.0, fine, cdf)
    tail = np.minimum(negative, 1 - negative)
    far = tail < _FAR_TAIL
    if far.any():
        low = np.where(phi[far] > 0, -np.pi / 2, 0)
        side = Posterior(y[far], priors).integrate(low, low + np.pi / 2)
        tail[far] = np.exp(side.evidence - grid.evidence[far])
    return Estimates(phi, stderr, lower, upper, 2 * tail, grid.mean, grid.sigma)


def _interpolate(x: float, known: Array, values: Array) -> Array:
    return np.array([np.interp(x, xp, fp) for xp, fp in zip(known, values, strict=True)])
