"""Sums of lagged products, the raw material of every correlation."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import fft
from scipy.linalg import blas

from tsdiag.core.kernels import BATCH_ELEMENTS
from tsdiag.core.typing import Array

# Blocks stay in cache, and below the length at which BLAS starts threads for a dot product.
_TIME_BLOCK = 8192
_FFT_FROM_LAG = 400  # about where an FFT beats a dot product per lag; a rule of thumb
_UNROLLED = 16  # BLAS takes what is left of a dot product one value at a time, so pad to this


def lagged(x: Array, max_lag: int, start: int = 0, stop: int | None = None) -> Array:
    """Return ``out[..., j, i] = x[..., start + i - j]`` for j = 0..max_lag, zero before time 0.

    The rows overlap in memory, so the result must not be written to.
    """
    stop = x.shape[-1] if stop is None else stop
    history = min(start, max_lag)
    padded = np.zeros((*x.shape[:-1], max_lag + stop - start))
    padded[..., max_lag - history :] = x[..., start - history : stop]
    return _windows(padded, max_lag)


def _windows(padded: Array, max_lag: int) -> Array:
    shape = (*padded.shape[:-1], max_lag + 1, padded.shape[-1] - max_lag)
    step = padded.itemsize
    strides = (*padded.strides[:-1], -step, step)
    return np.ndarray(shape, float, padded.data, max_lag * step, strides)


def time_blocks(n: int, size: int = _TIME_BLOCK) -> Iterator[tuple[int, int]]:
    """Yield (start, stop) pairs that cover ``range(n)``."""
    return ((start, min(start + size, n)) for start in range(0, n, size))


def lagged_products(later: Array, earlier: Array, max_lag: int) -> Array:
    """Return the sums over t of ``later[t] * earlier[t - j]`` for j = 0..max_lag."""
    n = later.shape[-1]
    if max_lag >= _FFT_FROM_LAG:
        size = fft.next_fast_len(n + max_lag, real=True)
        spectrum = fft.rfft(later, size) * fft.rfft(earlier, size).conj()
        return fft.irfft(spectrum, size)[..., : max_lag + 1].copy()
    if n <= _TIME_BLOCK and later.ndim == earlier.ndim == 1:
        return np.correlate(np.concatenate([later, np.zeros(max_lag)]), earlier)
    if n <= _TIME_BLOCK:
        return np.vecdot(lagged(earlier, max_lag), later[..., None, :])
    total = np.zeros(1)
    for start, stop in time_blocks(n):
        block = lagged(earlier, max_lag, start, stop)
        total = total + np.vecdot(block, later[..., None, start:stop])
    return total


def studentised_squares(white: Array, max_lag: int) -> Array:
    """Return the squared self-normalised correlations (..., g, g, m) of rows (..., g, n)."""
    products, variances = (
        lagged_products(x[..., :, None, :], x[..., None, :, :], max_lag)[..., 1:]
        for x in (white, white**2)
    )
    return products**2 / np.maximum(variances, np.finfo(float).tiny)


def centred_products(rows: Array, max_lag: int) -> Array:
    """Return the lagged products of each centred row, in any memory order, without a full copy."""
    count, n = rows.shape
    size = min(count, max(1, BATCH_ELEMENTS // n))
    width = max_lag + n + -n % _UNROLLED
    padded, products = np.zeros((size, width)), np.empty((count, max_lag + 1))
    past, averaging = _windows(padded, max_lag), np.full(n, 1 / n)
    inside = np.zeros(width)
    inside[max_lag : max_lag + n] = 1
    for start in range(0, count, size):
        part = rows[start : start + size]
        block = padded[: len(part), max_lag:]
        block[:, :n] = part
        # In place, BLAS subtracts the means several times as fast as broadcasting does.
        blas.dger(-1.0, inside, block[:, :n] @ averaging, a=padded[: len(part)].T, overwrite_a=1)
        np.vecdot(past[: len(part)], block[:, None], out=products[start : start + size])
    return products


def centre(x: Array, observed: Array | None) -> Array:
    """Subtract the mean of the observed values; `x` and the result are zero at the gaps."""
    total = x.sum(axis=-1, keepdims=True)
    if observed is None:
        return np.subtract(x, total / x.shape[-1], order="C")
    return (x - total / observed.sum(axis=-1, keepdims=True)) * observed


def pair_correlations(x: Array, observed: Array | None, weights: Array, max_lag: int) -> Array:
    """Return the Pearson correlations of the pairs (x[t], x[t - j]), weighted by weights[t].

    `x` is centred and zero at the gaps. A lag whose pairs are constant gives NaN.
    """
    present = np.ones(x.shape[-1]) if observed is None else observed.astype(float)
    weighted = weights * x
    later, earlier = (weights * present, weighted, weighted * x), (present, x, x * x)
    return pearson(lambda a, b: lagged_products(a, b, max_lag)[..., 1:], later, earlier)


def pearson(sums: Callable[..., Array], later: Sequence[Array], earlier: Sequence[Array]) -> Array:
    """Return the correlations of pairs, with NaN where either side is constant.

    `later` and `earlier` hold the powers 0, 1 and 2 of each side, and `sums` adds their products.
    """
    count, a, aa = (sums(power, earlier[0]) for power in later)
    b, bb = (sums(later[0], power) for power in earlier[1:])
    spread_a, spread_b = count * aa - a * a, count * bb - b * b
    floor = 1e-12 * count * (aa + bb)
    varies = (spread_a > floor) & (spread_b > floor) & (count > 1.5)
    scale = np.sqrt(np.where(varies, spread_a * spread_b, np.nan))
    return np.clip((count * sums(later[1], earlier[1]) - a * b) / scale, -1, 1)


def products_at(later: Array, earlier: Array, lags: Array) -> Array:
    """Return the lagged products at increasing `lags`: a run from 1, and then a few others."""
    near = int((lags == np.arange(1, len(lags) + 1)).sum())
    run = lagged_products(later, earlier, near)[..., 1:]
    far = [np.vecdot(later[..., lag:], earlier[..., :-lag])[..., None] for lag in lags[near:]]
    return np.concatenate([run, *far], axis=-1) if far else run


def winsorise(x: Array, observed: Array | None, share: float) -> Array:
    """Winsorise about the median: up to `share` (or two) of the values a side; gaps stay zero."""
    n = x.shape[-1] if observed is None else observed.sum(axis=-1, keepdims=True)
    count = np.minimum(np.maximum(np.rint(share * n), 2), n // 8).astype(int)
    ranks = count, (n - 1) // 2, n // 2, n - 1 - count
    ordered = _ordered(x if observed is None else np.where(observed, x, np.inf), ranks)
    low, below, above, high = (
        ordered[..., rank, None]
        if observed is None
        else np.take_along_axis(ordered, np.broadcast_to(rank, (*x.shape[:-1], 1)), axis=-1)
        for rank in ranks
    )
    # Asymmetric limits would shift the mean of high-variance periods, and so add autocorrelation.
    median = (below + above) / 2
    radius = np.maximum(high - median, median - low)
    # If only the extremes vary, keep them: winsorising would leave a constant.
    radius[radius <= 1e-12 * np.abs(median)] = np.inf
    winsorised = np.minimum(
        np.maximum(x, median - radius, out=ordered), median + radius, out=ordered
    )
    return winsorised if observed is None else winsorised * observed


def _ordered(x: Array, ranks: tuple[Any, ...]) -> Array:
    """Return a copy with the order statistics at `ranks`; one long series is only partitioned."""
    if not x.size == x.shape[-1] > _TIME_BLOCK:
        return np.sort(x, axis=-1)
    ordered, stop = x.flatten(), x.size
    # One rank at a time takes NumPy's vectorised path.
    for rank in np.unique([np.ravel(rank) for rank in ranks])[::-1]:
        ordered[:stop].partition(rank)
        stop = rank
    return ordered.reshape(x.shape)
