"""Lag polynomials, in ascending powers with a leading 1, and the filters they define."""

import numpy as np
from scipy import fft, signal

from tsdiag._typing import Array

_LONG_FILTER = 32


def spread(polynomial: Array, stride: int) -> Array:
    """Rewrite a polynomial in B**stride as one in B."""
    out = np.zeros((*polynomial.shape[:-1], (polynomial.shape[-1] - 1) * stride + 1))
    out[..., ::stride] = polynomial
    return out


def inverse_roots(polynomial: Array) -> Array:
    """Return the reciprocals of the roots: inside the unit circle for a stable filter."""
    if len(polynomial) <= 2:
        return -polynomial[1:]
    return np.roots(polynomial)


def stabilise(polynomial: Array) -> Array:
    """Reflect explosive roots in the unit circle, which leaves the autocorrelations alone."""
    roots = inverse_roots(polynomial)
    explosive = np.abs(roots) > 1
    if not explosive.any():
        return polynomial
    roots[explosive] = 1 / roots[explosive].conj()
    return np.poly(roots).real


def apply_filter(numerator: Array, denominator: Array, x: Array, stride: int = 1) -> Array:
    """Filter `x` from rest by a ratio of polynomials in B**stride."""
    if len(denominator) == 1 and len(numerator) > _LONG_FILTER and stride == 1:
        return convolve(numerator[:, None, None], x[..., None, :])[..., 0, :]
    if len(denominator) == 1:
        # SciPy loops over the batch in Python when there is no recursion.
        denominator = np.array([denominator[0], 0.0])
    if stride == 1:
        return signal.lfilter(numerator, denominator, x)
    # One column per season makes the cost independent of the period.
    n = x.shape[-1]
    padded = np.zeros((*x.shape[:-1], -(-n // stride) * stride))
    padded[..., :n] = x
    cycles = padded.reshape(*x.shape[:-1], -1, stride)
    return signal.lfilter(numerator, denominator, cycles, axis=-2).reshape(padded.shape)[..., :n]


def convolve(responses: Array, x: Array) -> Array:
    """Filter `x` (..., b, n) from rest by `responses` (lags from 0, a, b), giving (..., a, n)."""
    n = x.shape[-1]
    responses = responses[:n]
    size = fft.next_fast_len(n + len(responses), real=True)
    transfer, spectrum = fft.rfft(responses, size, axis=0), fft.rfft(x, size)
    product = sum(transfer[:, :, b].T * spectrum[..., b, None, :] for b in range(x.shape[-2]))
    return fft.irfft(product, size)[..., :n]


def powers_times(matrix: Array, start: Array, count: int) -> Array:
    """Return matrix**i @ start for i = 0..count-1, by repeated squaring."""
    powers = start[None]
    while len(powers) < count:
        powers = np.concatenate([powers, matrix @ powers[: count - len(powers)]])
        matrix = matrix @ matrix
    return powers
