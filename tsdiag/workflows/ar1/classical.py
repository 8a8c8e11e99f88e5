"""Closed-form and maximum likelihood estimates, with their t tests."""

from typing import NamedTuple

import numpy as np
from scipy import special

from tsdiag.core.typing import Array


class Estimates(NamedTuple):
    """One value per series; only the Bayesian methods give `mean` and `sigma`."""

    phi: Array
    stderr: Array
    lower: Array
    upper: Array
    pvalue: Array
    mean: Array | None = None
    sigma: Array | None = None


def lag1_autocorrelation(d: Array) -> Array:
    return np.vecdot(d[:, 1:], d[:, :-1]) / np.vecdot(d, d)


def r1(d: Array, alpha: float) -> Estimates:
    return as_correlation(lag1_autocorrelation(d), d.shape[1], alpha)


def c_statistic(d: Array, alpha: float) -> Estimates:
    phi = lag1_autocorrelation(d) + (d[:, 0] ** 2 + d[:, -1] ** 2) / (2 * np.vecdot(d, d))
    return as_correlation(phi, d.shape[1], alpha, is_c=True)


def ols(d: Array, alpha: float) -> Estimates:
    return ols_on_pairs(d[:, 1:], d[:, :-1], alpha)


def ols_on_pairs(now: Array, past: Array, alpha: float) -> Estimates:
    df = now.shape[1] - 2
    past_squares = np.vecdot(past, past)
    phi = np.vecdot(now, past) / past_squares
    errors = now - phi[:, None] * past
    # Two degrees of freedom go to the slope and the mean.
    stderr = np.sqrt(np.vecdot(errors, errors) / df / past_squares)
    width = -special.stdtrit(df, alpha / 2) * stderr
    pvalue = 2 * special.stdtr(df, -np.abs(phi) / np.maximum(stderr, 1e-150))
    return Estimates(phi, stderr, phi - width, phi + width, pvalue)


def mle(d: Array, alpha: float) -> Estimates:
    """Maximise the exact likelihood, with the mean and the variance profiled out."""
    length, ends = d.shape[1], (d[:, 0] + d[:, -1])[:, None]
    total = np.vecdot(d, d)[:, None]
    inner, cross = total - d[:, :1] ** 2 - d[:, -1:] ** 2, lag1_autocorrelation(d)[:, None] * total

    def deviance(phi: Array) -> Array:
        by_mean = (phi * ends) ** 2 * (1 - phi) / (length * (1 - phi) + 2 * phi)
        squares = total - 2 * phi * cross + phi * phi * inner - by_mean
        return length * np.log(np.maximum(squares, 1e-15 * total)) - np.log1p(-phi * phi)

    # A grid that narrows around its best point is not misled by a second local optimum.
    centre, width = np.zeros((len(d), 1)), 9.0
    for points in (73, *[9] * 12):
        grid = np.clip(centre + np.linspace(-width, width, points), -9, 9)
        centre = np.take_along_axis(grid, deviance(np.tanh(grid)).argmin(axis=1)[:, None], axis=1)
        width = 2 * width / (points - 1)
    return as_correlation(np.tanh(centre[:, 0]), length, alpha)


def as_correlation(phi: Array, length: int, alpha: float, is_c: bool = False) -> Estimates:
    """Add the t test and interval of a correlation; the C statistic has its own standard error."""
    unexplained, df = np.maximum(1 - phi * phi, 1e-300), length - 3
    variance = (length - 2) / (length**2 - 1) if is_c else unexplained / (length - 1)
    stderr = np.full(len(phi), np.sqrt(variance))
    width = -special.stdtrit(df, alpha / 2) * stderr
    pvalue = 2 * special.stdtr(df, -np.abs(phi) * np.sqrt((length - 2) / unexplained))
    return Estimates(phi, stderr, np.maximum(phi - width, -1), np.minimum(phi + width, 1), pvalue)
