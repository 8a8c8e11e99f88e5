"""Lag polynomials, in ascending powers with a leading 1, and the filters they define."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft, linalg, signal

from tsdiag.core.typing import Array

# Rules of thumb, which affect only speed.
_LONG_FILTER = 32  # a longer moving average is applied by FFT
_BLOCK, _MANY, _SHORT = 16, 32, 1024  # `_in_blocks`: block length, least batch, largest n * order
ONE = np.ones(1)  # the polynomial 1
ONE.setflags(write=False)


def spread(polynomial: Array, stride: int) -> Array:
    """Rewrite a polynomial in B**stride as one in B."""
    if stride == 1:
        return polynomial.astype(float)
    out = np.zeros((*polynomial.shape[:-1], (polynomial.shape[-1] - 1) * stride + 1))
    out[..., ::stride] = polynomial
    return out


def differenced(x: Array, lags: Sequence[int]) -> Array:
    """Take a difference at each lag; the first sum(lags) times are lost."""
    for lag in lags:
        x = x[..., lag:] - x[..., :-lag]
    return x


def inverse_roots(polynomial: Array) -> Array:
    """Return the reciprocals of the roots: inside the unit circle for a stable filter."""
    if len(polynomial) <= 2:
        return -polynomial[1:]
    companion = np.eye(len(polynomial) - 1, k=-1)
    companion[0] = -polynomial[1:]
    return np.linalg.eigvals(companion)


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
    n, order = x.shape[-1], len(denominator) - 1
    many_short = x.size >= _MANY * n and 2 * _BLOCK <= n <= _SHORT // max(order, 1)
    if many_short and stride == 1 and 0 < order <= 4 and numerator.tolist() == [1]:
        return _in_blocks(tuple(denominator.tolist()), x)
    if len(denominator) == 1:
        # SciPy loops over the batch in Python when there is no recursion.
        denominator = np.array([denominator[0], 0.0])
    if stride == 1:
        return signal.lfilter(numerator, denominator, x)
    # One column per season makes the cost independent of the period.
    padded = np.zeros((*x.shape[:-1], -(-n // stride) * stride))
    padded[..., :n] = x
    cycles = padded.reshape(*x.shape[:-1], -1, stride)
    return signal.lfilter(numerator, denominator, cycles, axis=-2).reshape(padded.shape)[..., :n]


def _in_blocks(denominator: tuple[float, ...], x: Array) -> Array:
    """Run a recursion on many short series by matrix products, which vectorise over time."""
    n, order = x.shape[-1], len(denominator) - 1
    within, feedback, across = _block_filters(denominator, n)
    rows, size = x.reshape(-1, n), len(within)
    blocks = (np.pad(rows, [(0, 0), (0, -n % size)]) if n % size else rows).reshape(-1, size)
    # What the earlier blocks leave behind acts as an input to the first steps of each.
    ends = (blocks @ within[:, -order:]).reshape(len(rows), -1)
    blocks = blocks if n % size else blocks.copy()
    blocks[:, :order] += (ends @ across).reshape(-1, order) @ feedback
    return (blocks @ within).reshape(*x.shape[:-1], -1)[..., :n]


@lru_cache(maxsize=16)
def _block_filters(denominator: tuple[float, ...], n: int) -> tuple[Array, ...]:
    """Return matrices that filter a block, feed its end into the next, and carry ends onward."""
    size = min(range(_BLOCK // 2, 2 * _BLOCK), key=lambda size: (-n % size > 0, abs(size - _BLOCK)))
    order, count = len(denominator) - 1, -(-n // size)
    within = signal.lfilter([1], denominator, np.eye(size))
    feedback = -linalg.hankel(denominator[1:])[::-1]
    steps = powers_times(feedback @ within[:order, -order:], np.eye(order), count)
    later = np.subtract.outer(range(count), range(count)).T - 1
    across = steps[np.maximum(later, 0)] * (later >= 0)[..., None, None]
    return within, feedback, across.swapaxes(1, 2).reshape(count * order, -1)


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


def running_median(x: Array) -> Array:
    """Return the medians of five, mirrored at the ends. SciPy 1.15.0's filter corrupts memory."""
    padded = np.concatenate([x[2:0:-1], x, x[-2:-4:-1]])
    lows, highs = np.minimum(padded[1:], padded[:-1]), np.maximum(padded[1:], padded[:-1])
    # The median is that of the centre and of the middle two of its four neighbours.
    a, b = np.maximum(lows[:-3], lows[3:]), np.minimum(highs[:-3], highs[3:])
    return np.clip(x, np.minimum(a, b), np.maximum(a, b))
