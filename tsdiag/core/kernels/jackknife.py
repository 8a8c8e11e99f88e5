"""Jackknife autocorrelations by updating sums, so that the cost is linear in the length.

Each function takes one centred series that is zero at its gaps, with a 0/1 array of the
observed points, and returns a row of autocorrelations per deletion.
"""

import numpy as np

from tsdiag.core.kernels.correlation import lagged, pearson
from tsdiag.core.typing import Array


def delete_one(x: Array, present: Array, max_lag: int) -> Array:
    """Return the autocorrelations with each observed point removed and the series closed up."""
    count = present.sum() - 1
    mean = -x / count
    pairs = _closed_up_sums(present, present, max_lag)
    margins = _closed_up_sums(x, present, max_lag) + _closed_up_sums(present, x, max_lag)
    products = _closed_up_sums(x, x, max_lag) - mean * margins + mean * mean * pairs
    total = x @ x
    variance = (total - x * x) / count - mean * mean
    variance = np.where(variance > 1e-12 * total / count, variance, np.nan)
    lengths = pairs + np.arange(1, max_lag + 1)[:, None]
    return (products / lengths / variance).T[present > 0]


def _closed_up_sums(later: Array, earlier: Array, max_lag: int) -> Array:
    """Return the lagged products at lags 1..max_lag (rows) without each time point (columns)."""
    n = len(later)
    running = np.zeros((max_lag + 1, n + 1))
    np.cumsum(lagged(earlier, max_lag + 1)[1:] * later, axis=1, out=running[:, 1:])
    # Pairs that touch or span t are lost; those one lag longer that span it take their place.
    end = np.minimum(np.arange(n) + np.arange(2, max_lag + 2)[:, None], n)
    lost = np.take_along_axis(running[:-1], end, axis=1) - running[:-1, :-1]
    gained = np.take_along_axis(running[1:], end, axis=1) - running[1:, 1:]
    return running[:-1, -1:] - lost + gained


def delete_block(x: Array, present: Array, max_lag: int, length: int) -> Array:
    """Return the correlations of the pairs (x[t], x[t - j]) without each block of times t."""

    def remaining(later: Array, earlier: Array) -> Array:
        running = np.zeros((max_lag, len(x) + 1))
        np.cumsum(lagged(earlier, max_lag)[1:] * later, axis=1, out=running[:, 1:])
        return (running[:, -1:] - running[:, length:] + running[:, :-length]).T

    powers = present, x, x * x
    return pearson(remaining, powers, powers)


def acceleration(estimates: Array) -> Array:
    """Return the BCa acceleration of each column, leaving out undefined rows."""
    valid = np.isfinite(estimates)
    mean = np.where(valid, estimates, 0).sum(axis=0) / np.maximum(valid.sum(axis=0), 1)
    influence = np.where(valid, mean - estimates, 0)
    square = influence * influence
    spread = square.sum(axis=0)
    return (square * influence).sum(axis=0) / (6 * np.where(spread > 1e-24, spread, np.inf) ** 1.5)
