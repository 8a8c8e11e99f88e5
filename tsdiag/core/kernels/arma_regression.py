"""Regressions with ARMA errors, for many error models of one series at once."""

from typing import NamedTuple

import numpy as np

from tsdiag.core.kernels.gaps import Gaps
from tsdiag.core.kernels.likelihood import whiten_rows
from tsdiag.core.kernels.regression import solve_normal
from tsdiag.core.typing import Array

_BAND_ELEMENTS = 2**17  # per factorisation (1 MB), to bound memory


class Whitened(NamedTuple):
    """Per model: the innovations (rows, n) and the log-determinant. `nobs` is n less the gaps."""

    innovations: Array
    logdet: Array
    nobs: int

    def deviance(self) -> Array:
        return deviance_of(np.vecdot(self.innovations, self.innovations), self.nobs) + self.logdet

    def scaled(self) -> Array:
        """Return residuals whose sum of squares is least where the likelihood is greatest."""
        return self.innovations * np.exp(self.logdet / (2 * self.nobs))[:, None]


def deviance_of(squares: Array, nobs: int) -> Array:
    """Return -2 log-likelihood of independent normal errors, at the best variance."""
    return nobs * (np.log(2 * np.pi * squares / nobs) + 1)


def whiten(
    y: Array,
    ar: Array,
    ma: Array,
    regressors: Array | None = None,
    gaps: Gaps | None = None,
    weights: Array | None = None,
) -> Whitened:
    """Whiten `y` by each row of the polynomials `ar` (stationary) and `ma`.

    The rows of `regressors` are removed by generalised least squares, after the innovations are
    multiplied by any `weights`. A model whose covariance cannot be factorised gets NaN.
    """
    rows = y[None] if regressors is None else np.concatenate([y[None], regressors])
    step = max(1, _BAND_ELEMENTS // (len(y) * max(ar.shape[1], ma.shape[1], len(rows))))
    innovations, logdet = np.empty((len(ar), len(y))), np.empty(len(ar))
    whitened = whiten_rows if gaps is None else gaps.whiten_rows
    for first in range(0, len(ar), step):
        models = slice(first, first + step)
        white, logdet[models] = whitened(rows, ar[models], ma[models])
        innovations[models] = _residuals(white if weights is None else white * weights)
    return Whitened(innovations, logdet, len(y) - (0 if gaps is None else len(gaps.times)))


def _residuals(rows: Array) -> Array:
    """Regress the first of the rows (rows, models, n) on the others, model by model."""
    response, design = rows[0], rows[1:].swapaxes(0, 1)
    if len(rows) == 1:
        return response
    if len(rows) == 2:
        slopes = np.vecdot(rows[1], response) / np.vecdot(rows[1], rows[1])
        return response - rows[1] * slopes[:, None]
    coefs = solve_normal(design @ design.mT, design @ response[..., None])
    return response - (coefs.mT @ design)[:, 0]
