"""The exact Gaussian likelihood of many ARMA models on one series, in one banded factorisation.

After Ansley (1979): filtering all but the first p values by the AR polynomial leaves a vector
with a banded covariance. The models' matrices are laid end to end, so LAPACK is called once.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from tsdiag._typing import Array
from tsdiag.kernels.correlation import lagged

_BAND_ELEMENTS = 2**17


class Whitened(NamedTuple):
    """Per model: innovations (rows, n) in the units of the shocks, log-determinant and mean."""

    innovations: Array
    logdet: Array
    mean: Array

    def deviance(self) -> Array:
        """Return -2 log-likelihood, at the best variance."""
        n = self.innovations.shape[-1]
        variance = np.vecdot(self.innovations, self.innovations) / n
        return n * (np.log(2 * np.pi * variance) + 1) + self.logdet

    def scaled(self) -> Array:
        """Return residuals whose sum of squares is least where the likelihood is greatest."""
        return self.innovations * np.exp(self.logdet / (2 * self.innovations.shape[-1]))[:, None]


def whiten(y: Array, ar: Array, ma: Array, constant: bool) -> Whitened:
    """Whiten `y` by each row of the polynomials `ar` (stationary) and `ma`.

    With `constant`, the mean is estimated by generalised least squares. A model whose
    covariance cannot be factorised gets NaN.
    """
    step = max(1, _BAND_ELEMENTS // (len(y) * max(ar.shape[1], ma.shape[1])))
    parts = [
        _whiten(y, ar[i : i + step], ma[i : i + step], constant) for i in range(0, len(ar), step)
    ]
    return Whitened(*map(np.concatenate, zip(*parts, strict=True)))


def _whiten(y: Array, ar: Array, ma: Array, constant: bool) -> Whitened:
    rows, n, p = len(ar), len(y), ar.shape[1] - 1
    failed = np.zeros(rows, dtype=bool)
    while True:
        band = _covariance_band(ar, ma, n)
        band[failed] = np.eye(1, band.shape[-1])
        factor, info = lapack.dpbtrf(band.reshape(rows * n, -1).T, lower=1, overwrite_ab=1)
        if info == 0:
            break
        failed[(info - 1) // n] = True
    sides = np.empty((1 + constant, rows, n))
    sides[0] = np.dot(ar, lagged(y, p))
    sides[0, :, :p] = y[:p]
    if constant:
        sides[1] = ar.sum(axis=1, keepdims=True)
        sides[1, :, :p] = 1
    solved = lapack.dtbtrs(factor, sides.reshape(len(sides), -1).T, uplo="L", overwrite_b=1)[0]
    innovations, *rest = solved.T.reshape(sides.shape)
    mean = np.zeros(rows)
    if constant:
        mean = np.vecdot(rest[0], innovations) / np.vecdot(rest[0], rest[0])
        innovations -= rest[0] * mean[:, None]
    logdet = 2 * np.log(factor[0]).reshape(rows, n).sum(axis=1)
    return Whitened(innovations, np.where(failed, np.nan, logdet), mean)


def _covariance_band(ar: Array, ma: Array, n: int) -> Array:
    """Return band[model, t, h], the covariance of the filtered values at t and t + h."""
    p, q = ar.shape[1] - 1, ma.shape[1] - 1
    width = max(p, q + 1)
    theta = np.zeros((len(ma), max(width, p + 1)))
    theta[:, : q + 1] = ma
    psi = theta.copy()
    for j in range(1, q + 1):
        reach = min(j, p)
        psi[:, j] -= np.vecdot(ar[:, 1 : reach + 1], psi[:, j - reach : j][:, ::-1])
    ahead = lagged(theta[:, ::-1], theta.shape[1] - 1)[..., ::-1]
    cross = np.vecdot(ahead, psi[:, None])
    band = np.empty((len(ma), n, width))
    band[:] = np.vecdot(ahead, theta[:, None])[:, None, :width]
    if p:
        gamma = _autocovariances(ar, cross[:, : p + 1])[:, np.minimum(np.arange(width), p)]
        early = np.arange(p)[:, None] + np.arange(width) < p
        band[:, :p] = np.where(early, gamma[:, None], cross[:, None, :width])[:, :n]
    # Nothing may couple the end of one model's series to the start of the next.
    last = min(width, n)
    band[:, -last:] *= np.arange(last)[:, None] + np.arange(width) < last
    return band


def _autocovariances(ar: Array, cross: Array) -> Array:
    """Solve sum_i ar[i] gamma[|h - i|] = cross[h] for h = 0..p."""
    size = ar.shape[1]
    h, j = np.arange(size)[:, None], np.arange(size)
    padded = np.concatenate([ar, np.zeros_like(ar)], axis=1)
    system = padded[:, h - j] + padded[:, h + j] * (j > 0)
    try:
        return np.linalg.solve(system, cross[..., None])[..., 0]
    except np.linalg.LinAlgError:
        return (np.linalg.pinv(system) @ cross[..., None])[..., 0]
