"""The frequentist estimates for one series with gaps: `d` is centred, and NaN there."""

import numpy as np
from scipy import optimize, signal, special

from tsdiag.core.typing import Array
from tsdiag.workflows.ar1.classical import Estimates, as_correlation, ols_on_pairs

_SIMULATED, _LONGEST_SIMULATED = 2000, 1000  # replicates and values: rules of thumb, for speed


def pairs(y: Array) -> tuple[Array, Array]:
    """Return the later and the earlier values of the complete pairs, along the last axis."""
    complete = ~np.isnan(y[..., 1:] + y[..., :-1]).reshape(-1, y.shape[-1] - 1)[0]
    return y[..., 1:][..., complete], y[..., :-1][..., complete]


def estimate(d: Array, method: str, alpha: float) -> Estimates:
    now, past = pairs(d[None])
    length, variance = now.shape[1] + 1, np.nanmean(d * d)
    if method == "ols":
        return ols_on_pairs(now, past, alpha)
    if method == "r1":
        phi = np.vecdot(now, past) / (length * variance)
        return as_correlation(np.clip(phi, -1, 1), length, alpha)
    if method == "c":
        phi = 1 - np.square(now - past).sum(axis=1) / (2 * length * variance)
        return as_correlation(np.maximum(phi, -1), length, alpha, is_c=True)
    # On a long series the MLE's bias is far below its standard error, so it needs no correction.
    if method == "mle" or len(d) > _LONGEST_SIMULATED:
        return as_correlation(np.full(1, _mle(d)), length, alpha)
    return _median_unbiased(d, alpha)


def _mle(d: Array) -> float:
    """Maximise the exact likelihood, in which values h steps apart have the coefficient phi**h."""
    times = np.flatnonzero(~np.isnan(d))
    y, steps = d[times], np.diff(times)

    def deviance(z: float) -> float:
        coefs = np.r_[0, np.tanh(z) ** steps]
        sd = np.sqrt(1 - coefs**2)
        errors, ones = (y - coefs * np.r_[0, y[:-1]]) / sd, (1 - coefs) / sd
        squares = errors @ errors - (errors @ ones) ** 2 / (ones @ ones)
        return len(y) * np.log(max(squares, 1e-300)) + 2 * np.log(sd).sum()

    start = min(np.linspace(-8.5, 8.5, 35), key=deviance)
    bounds = start - 0.5, start + 0.5
    found = optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-9})
    return float(np.tanh(found.x))


def _median_unbiased(d: Array, alpha: float) -> Estimates:
    """Invert the distribution of the pairs' correlation, simulated with the same gaps."""

    def correlation(y: Array) -> Array:
        now, past = pairs(y - np.nanmean(y, axis=-1, keepdims=True))
        return 2 * np.vecdot(now, past) / (np.vecdot(now, now) + np.vecdot(past, past))

    def simulate(phi: float) -> Array:
        start = innovations[:, :1] / np.sqrt(1 - phi * phi)
        series = signal.lfilter([1], [1, -phi], np.hstack([start, innovations[:, 1:]]))
        return correlation(series + 0 * d)  # 0 * d copies the gaps

    innovations = np.random.default_rng(0).standard_normal((_SIMULATED, len(d)))
    r, grid = correlation(d), 0.999 * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 21))
    draws = np.array([simulate(phi) for phi in grid])
    quantiles = np.quantile(draws, [0.5, 1 - alpha / 2, alpha / 2], axis=1)
    phi, lower, upper = (np.interp([r], np.maximum.accumulate(q), grid, -1, 1) for q in quantiles)
    null = draws[len(grid) // 2]  # phi = 0
    tail = (1 + min((null >= r).sum(), (null <= r).sum())) / (_SIMULATED + 1)
    stderr = np.maximum((upper - lower) / (-2 * special.ndtri(alpha / 2)), 1 / len(d))
    return Estimates(phi, stderr, lower, upper, np.full(1, min(2 * tail, 1)))
