"""Bayes factors of standardised correlations for patterns of autocorrelation.

Under a pattern the true correlations are normal around zero, with a variance v on a set of lags
or along one direction. With z ~ N(0, C) under the null hypothesis, the log Bayes factor is
z' (1/v + C)^-1 z / 2 - log det(I + v C) / 2.
"""

from collections.abc import Sequence

import numpy as np

from tsdiag.core.kernels.correlation import time_blocks
from tsdiag.core.kernels.regression import row_space
from tsdiag.core.typing import Array

_ABSORBED = 0.95  # a direction that loses more of its variance is left out; a rule of thumb
_BLOCK = 500  # draws that are scored together, and stay in the processor's cache


class Prior:
    """A prior over patterns of the correlations at some `lags`.

    `sets` are (members, weight, variance), with a mask of correlations. `directions` has a
    column for each further pattern, with its own weight and variance.
    """

    def __init__(
        self, lags: Array, sets: Sequence[tuple[Array, float, float]], directions: tuple[Array, ...]
    ) -> None:
        self.lags = lags
        self.members, weights, variances = (np.array(column) for column in zip(*sets, strict=True))
        self.along, along_weights, self.along_variances = directions
        self.ridge = 1 + 1 / variances[:, None]
        self.logdets = self.members.sum(axis=1) * np.log1p(variances)
        self.shrunk = self.members / (2 * self.ridge)
        self.logs = np.log((weights := np.r_[weights, along_weights]) / weights.sum())
        self.lengths = (squares := np.square(self.along)).sum(axis=0)
        self.loadings = np.hstack([self.members.T, squares / squares.max(axis=0)])


class Patterns:
    """A prior, for correlations whose covariance is I - lost lost'.

    `lost` has a column for each direction that estimation absorbs.
    """

    def __init__(self, prior: Prior, lost: Array) -> None:
        self.prior, self.lags, self.lost = prior, prior.lags, lost
        own, ridge = lost * prior.members[:, :, None], prior.ridge
        # By Woodbury's identity the fit adds a few squares to each set's sum.
        values, vectors = np.linalg.eigh(own.mT @ own)
        extra = own @ vectors / np.sqrt(2 * ridge * (ridge - values))[:, None]
        logdets = prior.logdets + np.log1p(-values / ridge).sum(axis=1)
        taken = np.vecdot(projected := prior.along.T @ lost, projected)
        spread = 1 + prior.along_variances * np.maximum(prior.lengths - taken, 0)
        singular, basis = row_space(lost.T)
        self._basis, self._shares_lost = basis.T, singular * singular
        self._absorbed = self._basis[:, self._shares_lost > _ABSORBED]
        along = prior.along * np.sqrt(prior.along_variances / (2 * spread))
        # The rows whose products with z are squared.
        self._rows = np.concatenate([along.T, extra.transpose(2, 0, 1).reshape(-1, len(lost))])
        self._offsets = (prior.logs - np.concatenate([logdets, np.log(spread)]) / 2)[:, None]

    def null_scores(self, draws: Array) -> Array:
        """Return `score` of standard normal columns given the covariance."""
        kept = np.sqrt(np.maximum(1 - self._shares_lost, 0)) * (self._shares_lost <= _ABSORBED)
        root = np.eye(len(self.lost)) - self._basis * (1 - kept) @ self._basis.T
        of_squares, rows, weights = self.prior.shrunk, self._rows, np.exp(self._offsets[:, 0])
        sums = []
        for start, stop in time_blocks(draws.shape[1], _BLOCK):
            logs = _quadratic_forms(root @ draws[:, start:stop], of_squares, rows, len(weights))
            # Under the null hypothesis no factor is large enough to overflow.
            sums.append(weights @ np.exp(logs, out=logs))
        return np.log(np.concatenate(sums))

    def score(self, z: Array) -> Array:
        """Return the log of the mean Bayes factor."""
        logs = self._log_factors(z.reshape(-1, z.shape[-1]).T)
        top = logs.max(axis=0)
        logs -= top
        return (top + np.log(np.exp(logs, out=logs).sum(axis=0))).reshape(z.shape[:-1])

    def shares(self, z: Array) -> Array:
        """Return how much of the evidence each lag of one series carries."""
        logs = self._log_factors(z[:, None])[:, 0]
        shares = self.prior.loadings @ np.exp(logs - logs.max()) * z * z
        return shares.reshape(len(self.lags), -1).sum(axis=1)

    def _log_factors(self, z: Array) -> Array:
        """Return a row for each pattern, and a column for each column of z."""
        if self._absorbed.size:
            # z has almost no asymptotic variance there, so what remains is finite-sample error.
            z = z - self._absorbed @ (self._absorbed.T @ z)
        logs = _quadratic_forms(z, self.prior.shrunk, self._rows, len(self._offsets))
        logs += self._offsets
        return logs


def _quadratic_forms(z: Array, of_squares: Array, rows: Array, count: int) -> Array:
    """Return those of the sets and then the directions; further `rows` add to the sets in turn."""
    sets = len(of_squares)
    forms = np.empty((sets + len(rows), z.shape[1]))
    np.matmul(of_squares, z * z, out=forms[:sets])
    squares = np.matmul(rows, z, out=forms[sets:])
    squares *= squares
    for start in range(count, len(forms), sets):
        forms[:sets] += forms[start : start + sets]
    return forms[:count]
