"""The exact Gaussian likelihood of many ARMA models on one series, in one banded factorisation.

After Ansley (1979): filtering all but the first p values by the AR polynomial leaves a vector
with a banded covariance. The models' matrices are laid end to end, so LAPACK is called once.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from tsdiag.core.kernels.correlation import lagged
from tsdiag.core.typing import Array

_DENSE = 6  # a longer polynomial is mostly a seasonal one, with many zeros
_PRODUCT = 25  # spreads that share a logarithm
_ZERO = np.zeros(1)


def whiten_rows(series: Array, ar: Array, ma: Array) -> tuple[Array, Array]:
    """Return the rows whitened by each model, (rows, models, n), and the log-determinants."""
    white, spreads = standardised_errors(series, ar, ma)
    # A logarithm costs several products, and a few spreads cannot overflow.
    products = np.multiply.reduceat(spreads, np.arange(0, spreads.shape[1], _PRODUCT), 1)
    return white, 2 * np.add.reduce(np.log(products), 1)


def standardised_errors(series: Array, ar: Array, ma: Array) -> tuple[Array, Array]:
    """Return the whitened rows, and each prediction's standard error (models, n) over sigma.

    Each model whitens the same rows (rows, n), or else its own (rows, models, n).
    """
    models, n, p = len(ar), series.shape[-1], ar.shape[1] - 1
    failed: list[int] = []
    while True:
        band = covariance_band(ar, ma, n)
        if failed:
            band[failed] = np.eye(1, band.shape[-1])
        factor, info = lapack.dpbtrf(band.reshape(models * n, -1).T, lower=1, overwrite_ab=1)
        if info == 0:
            break
        failed.append((info - 1) // n)
    used = ar.any(axis=0) if p > _DENSE else slice(None)
    lags = np.ascontiguousarray(lagged(series, p)[..., used, :])
    sides = ar[:, used] @ lags if series.ndim == 2 else (ar[:, None, used] @ lags)[..., 0, :]
    sides[..., :p] = series.reshape(len(series), -1, n)[..., :p]
    rows = sides.reshape(len(sides), -1)
    if len(rows) == 2 and len(factor) <= _DENSE:
        # The cost of a narrow band is that of its steps, so solve for both as one complex series.
        both = np.empty(rows.shape[1], complex)
        both.real, both.imag = rows
        both = blas.ztbsv(len(factor) - 1, factor.astype(complex), both, lower=1, overwrite_x=1)
        rows[0], rows[1] = both.real, both.imag
    else:
        rows = lapack.dtbtrs(factor, rows.T, uplo="L", overwrite_b=1)[0].T
    spreads = factor[0].reshape(models, n).copy()
    if failed:
        spreads[failed] = np.nan
    return rows.reshape(sides.shape), spreads


def errors_from_state(
    y: Array, ar: Array, ma: Array, state: Array, variance: float
) -> tuple[Array, Array] | None:
    """Return one model's standardised errors and their scales; None if it is singular.

    In Harvey's form, `ar` is the transition's first column, `ma` the selection, and `state` the
    covariance of the first state. Filtered from rest, value t is that state's entry t plus later
    innovations.
    """
    n, width = len(y), len(ma)
    places, sums = _diagonals(width)
    entries = np.concatenate([_ZERO, variance * np.outer(ma, ma), state], axis=None)
    first = sums.dot(entries.take(places))
    band = first[-1:].repeat(n, axis=0)
    band[: width + 1] = first
    factor, info = lapack.dpbtrf(band.T, 1, width, 1)
    if info:
        return None
    filtered = np.convolve(y, np.concatenate([[1], -ar]))[:n]
    return blas.dtbsv(width - 1, factor, filtered, 1, 0, 1), factor[0]


@lru_cache(maxsize=64)
def _diagonals(width: int) -> tuple[Array, Array]:
    """Return the places of entries (t, t + h) in two squares that follow a zero, or else 0.

    Also return the sums that add rows before t of the first square to row t of the second.
    """
    t = np.arange(width)[:, None]
    inside, places = _corner(width, width), 1 + t * (width + 1) + t.T
    sums = np.hstack([np.tri(width + 1, width, -1), np.eye(width + 1, width)])
    return np.vstack([places * inside, (places + width**2) * inside]), sums


def covariance_band(ar: Array, ma: Array, n: int) -> Array:
    """Return band[model, t, h], the covariance of the filtered values at t and t + h."""
    p, q = ar.shape[1] - 1, ma.shape[1] - 1
    width, places = max(p, q + 1), _places(p, q)
    coefs = np.concatenate([np.zeros((len(ar), 1)), ar, ma], axis=1)
    ahead = coefs.take(places.ahead, axis=1)
    # Repeating a row is quicker than broadcasting along so short an axis.
    band = (ma[:, None] @ ahead[..., :width]).repeat(n, axis=1)
    if p:
        psi = ma.copy()
        for j in range(1, q + 1):
            reach = min(j, p)
            psi[:, j] -= np.vecdot(ar[:, reach:0:-1], psi[:, j - reach : j])
        cross = (psi[:, None] @ ahead)[:, 0]
        system = coefs.take(places.before, axis=1) + coefs.take(places.after, axis=1)
        both = np.concatenate([_solved(system, cross[:, : p + 1]), cross], axis=1)
        band[:, :p] = both.take(places.start[:n], axis=1)
    # Nothing may couple the end of one model's series to the start of the next.
    last = min(width, n)
    band[:, -last:] *= _corner(last, width)
    return band


class _Places(NamedTuple):
    """Where matrices find their entries in a row of a zero, the AR and the MA coefficients."""

    ahead: Array  # (j, h) is ma[j + h]
    before: Array  # with `after`, the equations sum_i ar[i] gamma[|h - i|] = cross[h]
    after: Array
    start: Array  # the first p rows of the band, in a row of gamma and cross


@lru_cache(maxsize=64)
def _places(p: int, q: int) -> _Places:
    width, j = max(p, q + 1), np.arange(p + 1)
    lag, h = np.arange(q + 1)[:, None] + np.arange(max(width, p + 1)), j[:, None]
    return _Places(
        (p + 2 + lag) * (lag <= q),
        (1 + h - j) * (j <= h),
        (1 + h + j) * (h + j <= p) * (j > 0),
        np.arange(width) + (p + 1) * ~_corner(p, width),
    )


@lru_cache(maxsize=64)
def _corner(rows: int, width: int) -> Array:
    return np.arange(rows)[:, None] + np.arange(width) < rows


def _solved(system: Array, sides: Array) -> Array:
    try:
        return np.linalg.solve(system, sides[..., None])[..., 0]
    except np.linalg.LinAlgError:
        return (np.linalg.pinv(system) @ sides[..., None])[..., 0]
