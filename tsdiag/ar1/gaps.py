"""The frequentist estimates for one series with gaps: `d` is centred, and NaN there."""

import numpy as np
from scipy import optimize, signal, special

from tsdiag._typing import Array
from tsdiag.ar1.classical import Estimates, as_correlation, on_pairs

_SIMULATED, _LONGEST_SIMULATED = 2000, 1000


def pairs(y: Array) -> tuple[Array, Array]:
    """Return the later and the earlier values of the complete pairs, along the last axis."""
    complete = ~np.isnan(y[..., 1:] + y[..., :-1]).reshape(-1, y.shape[-1] - 1)[0]
    return y[..., 1:][..., complete], y[..., :-1][..., complete]


def estimate(d: Array, method: str, alpha: float) -> Estimates:
    now, past = pairs(d[None])
    length, variance = now.shape[1] + 1, np.nanmean(d * d)
    if method == "ols":
        return on_pairs(now, past, alpha)
    if method == "r1":
        return as_correlation(
            np.clip(np.vecdot(now, past) / (length * variance), -1, 1), length, alpha
        )
    if method == "c":
        phi = 1 - np.square(now - past).sum(axis=1) / (2 * length * variance)
        stderr = np.full(1, np.sqrt((length - 2) / (length**2 - 1)))
        return as_correlation(np.maximum(phi, -1), length, alpha, stderr)
    # On so long a series the two agree, and the bias is far below the standard error.
    if method == "mle" or len(d) > _LONGEST_SIMULATED:
        return as_correlation(np.full(1, _mle(d)), length, alpha)
    return _median_unbiased(d, alpha)


def _mle(d: Array) -> float:
    """Given the last value observed, h steps back, a value is normal around phi**h times it."""
    times = np.flatnonzero(~np.isnan(d))
    y, steps = d[times], np.diff(times)

    def deviance(z: float) -> float:
        carried = np.r_[0, np.tanh(z) ** steps]
        spread = np.sqrt(1 - carried**2)
        errors, ones = (y - carried * np.r_[0, y[:-1]]) / spread, (1 - carried) / spread
        squares = errors @ errors - (errors @ ones) ** 2 / (ones @ ones)
        return len(y) * np.log(max(squares, 1e-300)) + 2 * np.log(spread).sum()

    start = min(np.linspace(-8.5, 8.5, 35), key=deviance)
    found = optimize.minimize_scalar(
        deviance, bounds=(start - 0.5, start + 0.5), options={"xatol": 1e-9}
    )
    return float(np.tanh(found.x))


def _median_unbiased(d: Array, alpha: float) -> Estimates:
    """Invert the distribution of the pairs' correlation, simulated with the same gaps."""

    def correlation(y: Array) -> Array:
        now, past = pairs(y - np.nanmean(y, axis=-1, keepdims=True))
        return 2 * np.vecdot(now, past) / (np.vecdot(now, now) + np.vecdot(past, past))

    def law(phi: float) -> Array:
        start = innovations[:, :1] / np.sqrt(1 - phi * phi)
        return correlation(
            signal.lfilter([1], [1, -phi], np.hstack([start, innovations[:, 1:]])) + 0 * d
        )

    innovations = np.random.default_rng(0).standard_normal((_SIMULATED, len(d)))
    r, grid = correlation(d), 0.999 * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 21))
    laws = np.array([law(phi) for phi in grid])
    quantiles = np.maximum.accumulate(
        np.quantile(laws, [0.5, 1 - alpha / 2, alpha / 2], axis=1), axis=1
    )
    phi, lower, upper = (np.interp([r], row, grid, -1, 1) for row in quantiles)
    white = laws[len(grid) // 2]
    tail = (1 + min((white >= r).sum(), (white <= r).sum())) / (_SIMULATED + 1)
    stderr = np.maximum((upper - lower) / (-2 * special.ndtri(alpha / 2)), 1 / len(d))
    return Estimates(phi, stderr, lower, upper, np.full(1, min(2 * tail, 1)))
