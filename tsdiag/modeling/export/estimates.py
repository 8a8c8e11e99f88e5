"""A fit's estimates and their covariance, in the order and with the signs of statsmodels."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from tsdiag.core.kernels.filters import inverse_roots
from tsdiag.core.kernels.regression import solve_normal
from tsdiag.core.typing import Array
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.terms.trend import Trend

_INSIDE = 0.999  # the largest inverse root, as statsmodels cannot start on the unit circle


def regression_order(fit: Fit) -> Array:
    """Return the places of the coefficients of the trend, and then those of the others."""
    return np.argsort([not isinstance(owner, Trend) for owner in fit.owners], kind="stable")


def regression_coefs(fit: Fit) -> Array:
    is_mean = np.array([owner == Trend(0) for owner in fit.owners], dtype=bool)
    return (fit.coefs + fit.response.offset * is_mean)[regression_order(fit)]


def arma_coefs(fit: Fit) -> Array:
    blocks = [np.zeros(0)]
    for kind, polynomial, _ in fit.factors:
        shrinkage = _INSIDE / np.abs(inverse_roots(polynomial)).max(initial=_INSIDE)
        shrunk = polynomial * shrinkage ** np.arange(len(polynomial))
        blocks.append(shrunk[1:] if kind == "MA" else -shrunk[1:])
    return np.concatenate(blocks)


def arma_names(fit: Fit) -> Iterator[str]:
    for place, (kind, polynomial, stride) in enumerate(fit.factors):
        for power in range(1, len(polynomial)):
            yield f"{kind.lower()}{'.S' if place > 1 else ''}.L{power * stride}"


def parameters(fit: Fit) -> Array:
    return np.concatenate([regression_coefs(fit), arma_coefs(fit), [fit.sd * fit.sd]])


def covariance_root(fit: Fit) -> Array:
    """Return a root of the inverse information matrix, which is block diagonal.

    The outer product of the scores, statsmodels' default, fails for a pulse: its one score is zero.
    """
    innovations = fit.residuals * (fit.response.size / (fit.sd + 1e-300))
    gradient = fit.dynamics.gradient(innovations[None])
    values, vectors = np.linalg.eigh(solve_normal(gradient @ gradient.T, np.eye(len(gradient))))
    of_variance = fit.sd * fit.sd * np.sqrt(2 / fit.nobs)
    of_regression = fit.covariance_root[regression_order(fit)]
    return linalg.block_diag(of_regression, vectors * np.sqrt(np.abs(values)), of_variance)


def standard_errors(fit: Fit) -> Array:
    return np.hypot.reduce(covariance_root(fit), axis=1, initial=0)
