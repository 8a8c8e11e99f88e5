"""The error models under which the models of the level are compared: a grid of ARMA(1,1)."""

from functools import lru_cache

import numpy as np

from tsdiag.core.kernels.filters import inverse_roots
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.lags import Lags, best_step

_AR = np.array(
    [-0.7, -0.4, -0.2, 0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.86, 0.9, 0.93, 0.96, 0.98, 1]
)
_MA = np.array([0.8, 0.5, 0.25, 0, -0.25, -0.45, -0.6, -0.72, -0.82, -0.9])
# Log prior weights, set against the error rates in benchmarks.findings.
_WHITE, _WITH_MA, _PERSISTENT, _CANCELLING, _UNIT_ROOT = 2.7, -1.0, 0.7, -1.4, 1.5
_CYCLE = 1.5  # against a unit root beside a strong cycle, whose changing size moves the level
_NEAREST = 10.0  # stationary AR coefficients stay this many times 1/n below 1


def error_spectra(x: Array, observed: Array, seasonal: Array, count: int) -> tuple[Array, ...]:
    """Return each error model's AR coefficient, persistence, log prior weight and spectrum."""
    n = len(x)
    ar, log_prior, spectra = _grid(count)

    def gain(polynomial: Array) -> Array:
        lags = np.flatnonzero(polynomial)
        angles = np.outer(np.arange(1, count + 1) * np.pi / n, lags)
        return np.abs(np.exp(1j * angles) @ polynomial[lags]) ** 2 + 1e-6

    spectra = spectra / gain(seasonal)
    # A cycle, or a second persistent root, is beyond ARMA(1,1): offer them as a further factor.
    times = np.arange(n)
    terms = np.array([np.ones(n), times / n, times >= best_step(x - x.mean(), 3)])
    roots = inverse_roots(Lags(x, observed, min(6, n // 8), terms).fit().polynomial)
    if len(roots) < 2:
        return ar, ar, log_prior, spectra
    real = np.where(np.abs(roots.imag) < 0.1, roots.real, 0)
    if real.max() > 0:
        roots = np.delete(np.where(real == real.max(), real, roots), real.argmax())
    # A root estimated from these data costs what BIC charges.
    cost = len(roots) * np.log(count) / 2 - 1 + _CYCLE * (ar == 1) * (np.abs(roots) > 0.75).any()
    shaped = spectra / gain(np.poly(roots / np.maximum(np.abs(roots), 1)).real)
    # The sum of the coefficients of both factors together; a cycle does not lower it.
    both = 1 - (1 - ar) * min(np.prod(1 - roots).real, 1)
    return (
        np.tile(ar, 2),
        np.r_[ar, both],
        np.r_[log_prior, log_prior - cost],
        np.vstack([spectra, shaped]),
    )


@lru_cache(maxsize=4)
def _grid(count: int) -> tuple[Array, Array, Array]:
    ar, ma = (values.ravel() for values in np.meshgrid(_AR, _MA))
    is_distinct = (ma == 0) | (ar + ma > 0.09) | ((ar == 0) & (ma < 0))
    keep = is_distinct & ((ar == 1) | (ar <= max(1 - _NEAREST / count, 0.6)))
    ar, ma = ar[keep], ma[keep]
    log_prior = _WHITE * ((ar == 0) & (ma == 0)) + _WITH_MA * (ma != 0) + _UNIT_ROOT * (ar == 1)
    log_prior += (_PERSISTENT + _CANCELLING * (ma < 0)) * (ar > 0.75)
    cosine = 2 * np.cos(np.pi * np.arange(1, count + 1) / (count + 1))
    spectra = (1 + ma[:, None] * (cosine + ma[:, None])) / (
        1 - ar[:, None] * (cosine - ar[:, None])
    )
    return ar, log_prior, spectra
