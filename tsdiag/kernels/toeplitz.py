"""Partial autocorrelations and log-determinants of (block) Toeplitz correlation matrices."""

import numpy as np

from tsdiag._typing import Array


def durbin_levinson(acf: Array) -> Array:
    """Return the partial autocorrelations of autocorrelations at lags 1..m.

    Where the input is not positive definite, the first value outside [-1, 1] is returned
    as it is, and the later ones mean nothing.
    """
    r = np.ascontiguousarray(acf.T)
    partial, coefs = np.empty_like(r), np.empty_like(r)
    variance = np.ones(r.shape[1:])
    with np.errstate(all="ignore"):
        for j in range(len(r)):
            known = coefs[:j]
            last = (r[j] - np.einsum("j...,j...->...", known, r[:j][::-1])) / variance
            known -= last * known[::-1]
            partial[j] = coefs[j] = last
            variance = variance * (1 - last * last)
    return partial.T


def logdet_increments(blocks: Array) -> Array:
    """Return by how much lag j lowers the log-determinant of the prediction error covariance.

    `blocks` has shape (..., m + 1, g, g) and holds corr(x[t], x[t - j]) for j = 0..m. For
    g = 1 the result is -log(1 - pacf**2). One Cholesky factor serves every lag.
    """
    size, g = blocks.shape[-3], blocks.shape[-1]
    time, series = np.divmod(np.arange(size * g), g)
    # Cholesky reads the lower triangle only, so negative lags need no entry.
    index = (np.abs(time[:, None] - time) * g + series[:, None]) * g + series
    matrix = np.take(blocks.reshape(*blocks.shape[:-3], -1), index, axis=-1)
    try:
        factor = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        # Singular to rounding means perfectly predictable: the answer is huge, not missing.
        factor = np.linalg.cholesky(matrix + 1e-11 * np.eye(size * g))
    logs = 2 * np.log(np.diagonal(factor, axis1=-2, axis2=-1))
    return np.maximum(-np.diff(logs.reshape(*logs.shape[:-1], size, g).sum(axis=-1)), 0)
