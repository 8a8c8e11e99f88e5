"""Bayes factors of standardised correlations for patterns of autocorrelation.

Under a pattern the true correlations are normal around zero, with a variance v on a set of lags
or along one direction. With z ~ N(0, C) under the null hypothesis, the log Bayes factor is
z' (1/v + C)^-1 z / 2 - log det(I + v C) / 2.
"""

from collections.abc import Sequence

import numpy as np

from tsdiag._typing import Array

_ABSORBED = 0.95  # a direction that loses more of its variance is left out; a rule of thumb


class Patterns:
    """A prior over patterns, for correlations whose covariance is I - lost lost'.

    `lost` has a column for each direction that estimation absorbs.
    `sets` are (members, weight, variance), with a mask of correlations. `directions` has a
    column for each further pattern, with its own weight and variance.
    """

    def __init__(
        self,
        lags: Array,
        lost: Array,
        sets: Sequence[tuple[Array, float, float]],
        directions: tuple[Array, Array, Array],
    ) -> None:
        self.lags, self.lost = lags, lost
        members, weights, variances = (np.array(column) for column in zip(*sets, strict=True))
        own, ridge = lost * members[:, :, None], 1 + 1 / variances[:, None]
        # By Woodbury's identity the fit adds a few squares to each set's sum.
        values, vectors = np.linalg.eigh(own.mT @ own)
        extra = own @ vectors / np.sqrt(ridge * (ridge - values))[:, None]
        logdets = members.sum(axis=1) * np.log1p(variances) + np.log1p(-values / ridge).sum(axis=1)
        along, along_weights, along_variances = directions
        spread = 1 + along_variances * np.maximum(
            np.square(along).sum(axis=0) - np.square(lost.T @ along).sum(axis=0), 0
        )
        directions_lost, shares_lost, _ = np.linalg.svd(lost, full_matrices=False)
        self._absorbed = directions_lost[:, shares_lost**2 > _ABSORBED]
        self._members = members.T / (2 * ridge.T)
        self._extra = np.hstack(list(extra)) / np.sqrt(2)
        self._along = along * np.sqrt(along_variances / (2 * spread))
        prior = np.r_[weights, along_weights]
        self._offsets = np.log(prior / prior.sum()) - np.r_[logdets, np.log(spread)] / 2
        self._loadings = np.hstack([members.T, np.square(along) / np.square(along).max(axis=0)])

    def score(self, z: Array) -> Array:
        """Return the log of the mean Bayes factor."""
        logs = self._log_factors(z.reshape(-1, z.shape[-1]).T)
        top = logs.max(axis=0)
        logs -= top
        return (top + np.log(np.exp(logs, out=logs).sum(axis=0))).reshape(z.shape[:-1])

    def shares(self, z: Array) -> Array:
        """Return how much of the evidence each lag of one series carries."""
        logs = self._log_factors(z[:, None])[:, 0]
        shares = self._loadings @ np.exp(logs - logs.max()) * z * z
        return shares.reshape(len(self.lags), -1).sum(axis=1)

    def _log_factors(self, z: Array) -> Array:
        """Return a row for each pattern, and a column for each column of z."""
        count, k = self._members.shape[1], self.lost.shape[1]
        if self._absorbed.size:
            # z has almost no asymptotic variance there, so what remains is finite-sample error.
            z = z - self._absorbed @ (self._absorbed.T @ z)
        logs = np.empty((len(self._offsets), z.shape[1]))
        logs[:count] = self._members.T @ np.square(z)
        if k:
            logs[:count] += np.square(self._extra.T @ z).reshape(count, k, -1).sum(axis=1)
        np.square(self._along.T @ z, out=logs[count:])
        logs += self._offsets[:, None]
        return logs
