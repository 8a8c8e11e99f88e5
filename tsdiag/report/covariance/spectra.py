"""The error models over which standard errors are averaged, as spectra with two parameters.

The parameters u and v are inverse hyperbolic tangents of coefficients. Their priors were set
against the coverage and the width in benchmarks.standard_errors.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tsdiag.core.kernels.autoregression import yule_walker
from tsdiag.core.kernels.correlation import lagged_products
from tsdiag.core.kernels.toeplitz import durbin_levinson
from tsdiag.core.typing import Array

_COMMON = (4, 5, 7, 12, 24, 52)
_CLEAR, _ANY_LAG = 2.5, 4.5  # standard errors, from which an unknown seasonal lag is considered
_LONGEST_SEASON, _LONGEST_AR = 400, 30


class Family(NamedTuple):
    """`spectra` maps columns of coefficients and a row of frequencies to (models, frequencies)."""

    spectra: Callable[[Array, Array, Array], Array]
    log_prior: Callable[[Array, Array], Array]
    second: tuple[float, float] | None = None  # the range of v, if there is a v


def _gain(coefficient: Array, cosines: Array) -> Array:
    """Return |1 - coefficient * exp(i w)| ** 2, without cancellation near a unit root."""
    # A matrix product is several times as fast as broadcasting a column against a row.
    columns = np.concatenate([np.square(1 - coefficient), coefficient], axis=1)
    return columns @ np.array([cosines**0, 2 - 2 * cosines])


def _normal(x: Array, mean: float, sd: float) -> Array:
    return -np.square((x - mean) / sd) / 2 - np.log(2.5066 * sd)


def _first(u: Array) -> Array:
    """A quarter of the prior is on next to no autocorrelation."""
    return np.logaddexp(_normal(u, 0.4, 0.8) + np.log(0.75), _normal(u, 0, 0.1) + np.log(0.25))


def _arma(a: Array, b: Array, w: Array) -> Array:
    return _gain(b, np.cos(w)) / _gain(a, np.cos(w))


def _arma_prior(u: Array, v: Array) -> Array:
    return _normal(u, 0.6, 1.3) + _normal(u - v, 0.3, 0.8)


def _ar2(a: Array, b: Array, w: Array) -> Array:
    first = a * (1 - b)
    columns = np.concatenate([1 + first**2 + b**2, -2 * first * (1 - b), -2 * b], axis=1)
    return 1 / (columns @ np.cos(np.arange(3)[:, None] * w))


def families(residuals: Array, period: int | None, weight: float, top: float) -> Iterator[Family]:
    """Yield the models that may suit. `weight` is the prior of the period, `top` the largest u."""
    yield Family(lambda a, _, w: 1 / _gain(a, np.cos(w)), lambda u, _: _first(u))
    yield Family(_arma, lambda u, v: _arma_prior(u, v) + np.log(0.2), (-1.4, top))
    yield Family(
        _ar2, lambda u, v: _normal(u, 0.3, 0.8) + _normal(v, 0, 0.4) + np.log(0.1), (-1.4, 1.1)
    )
    if period:
        yield Family(
            lambda a, b, w: 1 / (_gain(a, np.cos(w)) * _gain(b, np.cos(period * w))),
            lambda u, v: _normal(u, 0.2, 0.6) + _normal(v, 0.3, 0.6) + np.log(weight),
            (-0.7, 1.8),
        )
    if (order := _long_order(residuals)) > 2:
        polynomial, cost = yule_walker(residuals, order), order * np.log(len(residuals)) / 2

        def spectra(a: Array, b: Array, w: Array) -> Array:
            return _arma(a, b, w) / np.abs(np.polyval(polynomial, np.exp(1j * w))) ** 2

        yield Family(spectra, lambda u, v: _first(u) - cost + order)
        yield Family(spectra, lambda u, v: _arma_prior(u, v) - cost + order - 1.6, (-1.4, top))


def seasonal_lag(residuals: Array, known: tuple[int, ...]) -> tuple[int | None, float]:
    """Return the seasonal lag to allow for, if any, and its prior weight."""
    n = len(residuals)
    if (reach := min(n // 3, _LONGEST_SEASON)) < 4:
        return None, 0.0
    rest = np.convolve(residuals, yule_walker(residuals, 1))[:n]
    products = lagged_products(rest, rest, reach)
    z = products * np.sqrt(n) / (products[0] + 1e-300)
    options = [(abs(z[s]) + _CLEAR, s, 0.3) for s in known if s <= reach]
    options += [(z[s], s, 0.05) for s in _COMMON if s <= reach]
    options.append((z[4:].max() - _ANY_LAG + _CLEAR, 4 + int(z[4:].argmax()), 0.005))
    score, lag, weight = max(options)
    return (lag, weight) if score >= _CLEAR else (None, 0.0)


def _long_order(residuals: Array) -> int:
    """Return the order of an autoregression, by Hannan and Quinn's criterion."""
    n = len(residuals)
    products = lagged_products(residuals, residuals, max(min(_LONGEST_AR, n // 12), 1))
    partial = np.clip(durbin_levinson(products[1:] / (products[0] + 1e-300)), -0.999, 0.999)
    gains = n * np.log1p(-(partial**2)) + 2 * np.log(np.log(n))
    return int(np.r_[0, gains.cumsum()].argmin())
