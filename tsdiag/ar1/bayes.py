"""The posterior of an AR(1), given its first value, by quadrature.

The mean is integrated analytically. That leaves u, with phi = sin(u), and log(sigma), on a
Gauss-Legendre grid over a box that is first narrowed to where the posterior has its mass.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from tsdiag._typing import Array
from tsdiag.ar1.classical import Estimates
from tsdiag.ar1.gaps import pairs

_SEARCH = np.linspace(0, 1, 20)
_NEGLIGIBLE = 22.0  # log-density below the peak
_FINE = 2049
_FAR_TAIL = 1e-4


class Priors(NamedTuple):
    """mean ~ N(mean, sd) and sigma ~ Gamma(shape, rate); phi has a reference or flat prior."""

    reference: bool
    mean: float
    sd: float
    shape: float
    rate: float


@cache
def _rule(count: int) -> tuple[Array, Array]:
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def _cumulative(count: int) -> Array:
    """Return the matrix from node masses to the interpolant's integral on a fine even grid."""
    coefs = (
        legendre.legvander(2 * _rule(count)[0] - 1, count - 1).T * (np.arange(count) + 0.5)[:, None]
    )
    return legendre.legval(np.linspace(-1, 1, _FINE), legendre.legint(coefs, lbnd=-1))


@dataclass
class Posterior:
    """The sufficient statistics of a batch of series, each of shape (series, 1, 1)."""

    count: int
    means: tuple[Array, Array]  # of the values and of their lags
    slope: Array
    spread: Array
    least: Array
    priors: Priors

    @classmethod
    def of(cls, y: Array, priors: Priors) -> "Posterior":
        """With gaps, which the rows must share, each stretch is given its own first value."""
        later, earlier = pairs(y) if np.isnan(y).any() else (y[:, 1:], y[:, :-1])
        now, past = (part - part.mean(axis=1, keepdims=True) for part in (later, earlier))
        total, spread = np.vecdot(now, now), np.vecdot(past, past)
        slope = np.vecdot(now, past) / np.maximum(spread, 1e-300)
        errors = now - slope[:, None] * past
        least = np.maximum(np.vecdot(errors, errors), 1e-14 * (total + spread))
        parts = later.mean(axis=1), earlier.mean(axis=1), slope, spread, least
        columns = [part[:, None, None] for part in parts]
        return cls(
            now.shape[1], (columns[0], columns[1]), columns[2], columns[3], columns[4], priors
        )

    def log_density(self, u: Array, log_sigma: Array) -> tuple[Array, Array]:
        """Return the log-posterior and the conditional mean of the process mean, on a grid."""
        priors, phi, variance = self.priors, np.sin(u), np.exp(2 * log_sigma)
        squares = self.least + self.spread * (phi - self.slope) ** 2
        surprise = self.means[0] - phi * self.means[1] - (1 - phi) * priors.mean
        uncertainty = variance / self.count + ((1 - phi) * priors.sd) ** 2
        ratio = surprise / uncertainty
        of_sigma = (priors.shape - self.count + 1) * log_sigma - priors.rate * np.exp(log_sigma)
        density = of_sigma - (squares / variance + surprise * ratio + np.log(uncertainty)) / 2
        if not priors.reference:
            density += np.log(np.cos(u))
        return density, priors.mean + (1 - phi) * priors.sd**2 * ratio

    def _box(self, low: Array | float, high: Array | float) -> tuple[Array, Array]:
        """Return the ranges of u, within (low, high), and of log sigma that hold the mass."""
        guess = np.log(self.least[:, 0, 0] / self.count) / 2
        widest = np.log(
            self.least + self.spread * (1 + abs(self.slope)) ** 2 + sum(m * m for m in self.means)
        )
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
            ends = np.stack(
                [live.argmax(axis=2) - 1, last + 1 - live[..., ::-1].argmax(axis=2)], axis=-1
            ).clip(0, last)
            # While sigma is unresolved, the range of u at the best grid value says little.
            ends[0] = np.where(np.diff(ends[1]) < 5, [0, last], ends[0])
            box = np.where(moving, np.take_along_axis(grid, ends, axis=2), box)
            moving &= (np.diff(ends) < 0.7 * last).any(axis=0)
            if not moving.any():
                break
        return box[0], box[1]

    def integrate(self, low: Array | float = -np.pi / 2, high: Array | float = np.pi / 2) -> "Grid":
        u_range, sigma_range = self._box(low, high)
        (u_nodes, u_weights), (s_nodes, s_weights) = _rule(96), _rule(48)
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
    """Return posterior means, the equal-tailed interval, and twice the smaller side of zero."""
    grid = Posterior.of(y, priors).integrate()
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
        side = Posterior.of(y[far], priors).integrate(low, low + np.pi / 2)
        tail[far] = np.exp(side.evidence - grid.evidence[far])
    return Estimates(phi, stderr, lower, upper, 2 * tail, grid.mean, grid.sigma)


def _interpolate(x: float, known: Array, values: Array) -> Array:
    """Interpolate each row linearly at `x`, holding the end values beyond the ends."""
    right = np.clip((known < x).sum(axis=1), 1, known.shape[1] - 1)
    rows = np.arange(len(known))
    x0, x1, y0, y1 = (a[rows, i] for a in (known, values) for i in (right - 1, right))
    return y0 + (y1 - y0) * np.clip((x - x0) / np.maximum(x1 - x0, 1e-300), 0, 1)
