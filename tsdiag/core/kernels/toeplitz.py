"""Partial autocorrelations and log-determinants of (block) Toeplitz correlation matrices."""

from functools import lru_cache

import numpy as np

from tsdiag.core.typing import Array

# Rows from which Schur's O(m²) recursion beats Cholesky; rules of thumb. A batch shares its loop.
_RECURSIVE_FROM, _RECURSIVE_IN_BATCHES = 600, 200


def durbin_levinson(acf: Array) -> Array:
    """Return the partial autocorrelations of autocorrelations at lags 1..m.

    Where the input is not positive definite, the first value outside [-1, 1] is returned
    as it is, and the later ones mean nothing.
    """
    # Schur's form needs no inner products. The backward errors' covariances with the lags that are
    # still to come start at row 0, and the forward errors' at row m + j.
    m, *batch = acf.T.shape
    rows, partial = np.empty((4 * m + 1, *batch)), np.empty(acf.T.shape)
    rows[0], rows[1:m], rows[m : 2 * m] = 1, acf.T[:-1], acf.T
    with np.errstate(all="ignore"):
        for j in range(m):
            both = rows[: 2 * (m + j)].reshape(2, m + j, *batch)[:, : m - j]
            partial[j] = both[1, 0] / both[0, 0]
            both -= partial[j] * both[::-1]
    return partial.T


def logdet_workspace(max_lag: int, g: int) -> int:
    """Return the elements that `logdet_increments` needs for each series of a batch."""
    rows = (max_lag + 1) * g
    return rows**2 if rows < _RECURSIVE_IN_BATCHES else 8 * rows * g


def logdet_increments(blocks: Array) -> Array:
    """Return by how much lag j lowers the log-determinant of the prediction error covariance.

    `blocks` has shape (..., m + 1, g, g) and holds corr(x[t], x[t - j]) for j = 0..m. For
    g = 1 the result is -log(1 - pacf**2). One Cholesky factor serves every lag.
    """
    size, g = blocks.shape[-3], blocks.shape[-1]
    is_batch = blocks.ndim > 3
    if size * g >= (_RECURSIVE_IN_BATCHES if is_batch else _RECURSIVE_FROM):
        if (logs := _schur(blocks)) is not None:
            return np.maximum(-np.diff(logs), 0)
        if is_batch:  # whose matrices would not fit in memory together
            return np.stack([logdet_increments(one) for one in blocks])
    matrix = blocks.reshape(*blocks.shape[:-3], -1).take(_places(size, g), axis=-1)
    try:
        factor = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        # Singular to rounding means perfectly predictable: the answer is huge, not missing.
        factor = np.linalg.cholesky(matrix + 1e-11 * np.eye(size * g))
    logs = 2 * np.log(factor.diagonal(0, -2, -1))
    logs = logs.reshape(*logs.shape[:-1], size, g).sum(axis=-1)
    return np.maximum(logs[..., :-1] - logs[..., 1:], 0)


@lru_cache(maxsize=4)
def _places(size: int, g: int) -> Array:
    """Return where each entry of a block Toeplitz matrix lies among its blocks."""
    time, series = np.divmod(np.arange(size * g), g)
    # Cholesky reads the lower triangle only, so negative lags need no entry.
    return (np.abs(time[:, None] - time) * g + series[:, None]) * g + series


def _schur(blocks: Array) -> Array | None:
    """Return the log-determinants at lags 0..m by Schur's recursion; None if all but singular."""
    *batch, size, g, _ = blocks.shape
    # The covariances of the forward and the backward errors with the lags that are still to come.
    rows = blocks.swapaxes(-3, -2).reshape(*batch, g, size * g)
    forward, backward = rows[..., g:], rows[..., :-g]
    variances = np.empty((size, 2, *batch, g, g))
    variances[0] = blocks[..., 0, :, :]
    try:
        for j in range(1, size):
            link = np.array([forward[..., :g], forward[..., :g].mT])
            gains = link @ np.linalg.inv(variances[j - 1, ::-1])
            variances[j] = variances[j - 1] - gains @ link[::-1]
            forward, backward = (
                forward[..., g:] - gains[0] @ backward[..., g:],
                backward[..., :-g] - gains[1] @ forward[..., :-g],
            )
    except np.linalg.LinAlgError:
        return None
    determinants = np.moveaxis(np.linalg.det(variances[:, 0]), 0, -1)
    return np.log(determinants) if (determinants > 1e-6).all() else None
