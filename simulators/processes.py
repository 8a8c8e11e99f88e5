"""Simulated processes."""

import os
import zlib

import numpy as np
from scipy import signal, special

NOISES = ("normal", "t", "exponential", "garch")
HETEROSKEDASTIC = ("garch", "break", "growth")
BURN = 300
# Added to every seed, to check that a simulated test or figure does not depend on its draws.
SEED = 1_000_000 * int(os.environ.get("TSDIAG_SEED", 0))


def cell_rng(*labels):
    """Return the generator of a cell. Its seed follows from the cell's labels alone."""
    return np.random.default_rng(zlib.crc32(repr(labels).encode()) + SEED)


def noise(rng, kind, shape, burn=0):
    """Draw innovations of mean 0 and variance about 1; time is the last axis.

    A variance that breaks or grows does so after the first `burn` values.
    """
    n = np.ravel(shape)[-1]
    elapsed = np.maximum(np.arange(n) - burn, 0) / (n - burn)
    if kind == "break":
        return rng.standard_normal(shape) * np.where(elapsed < 0.6, 0.5, 1.5)
    if kind == "growth":
        return rng.standard_normal(shape) * 0.5 * 4**elapsed
    if kind == "t3":
        return rng.standard_t(3, shape) / np.sqrt(3)
    if kind == "normal":
        return rng.standard_normal(shape)
    if kind == "t":
        return rng.standard_t(4.5, shape) / np.sqrt(4.5 / 2.5)
    if kind == "exponential":
        return rng.standard_exponential(shape) - 1
    if kind == "counts":
        return (rng.poisson(0.15, shape) - 0.15) / np.sqrt(0.15)
    if kind == "garch":
        return garch(rng, shape, 0.1, 0.2, 0.7)
    if kind == "arch":
        return garch(rng, shape, 0.6, 0.4, 0.0)
    return skewed(rng, shape, 1.5, {"skew_normal": None, "skew_t": 10}[kind])


def garch(rng, shape, omega, alpha, beta, df=None):
    """Draw GARCH(1,1) innovations, from Student's t if `df` is given."""
    shocks = rng.standard_t(df, shape) * np.sqrt(1 - 2 / df) if df else rng.standard_normal(shape)
    variance = omega / (1 - alpha - beta)
    for t in range(shocks.shape[-1]):
        shocks[..., t] *= np.sqrt(variance)
        variance = omega + alpha * shocks[..., t] ** 2 + beta * variance
    return shocks


def skewed(rng, shape, xi, df):
    """Draw Fernández-Steel skewed normal (df None) or t innovations."""
    if df is None:
        size, mean_size = np.abs(rng.standard_normal(shape)), np.sqrt(2 / np.pi)
    else:
        size = np.abs(rng.standard_t(df, shape)) * np.sqrt((df - 2) / df)
        mean_size = 2 * np.sqrt(df - 2) / (df - 1) / special.beta(0.5, df / 2)
    draws = size * np.where(rng.random(shape) < xi**2 / (1 + xi**2), xi, -1 / xi)
    mean = mean_size * (xi - 1 / xi)
    return (draws - mean) / np.sqrt(xi**2 - 1 + xi**-2 - mean**2)


def arma(rng, n, ar=(), ma=(), *, count=None, kind="normal"):
    """Draw one stationary ARMA series, or `count` of them as rows."""
    shape = (n + BURN,) if count is None else (count, n + BURN)
    shocks = noise(rng, kind, shape, BURN)
    return signal.lfilter(np.r_[1, ma], np.r_[1, -np.asarray(ar), 0], shocks)[..., BURN:]


def airline(rng, n=144, theta=-0.4, seasonal_theta=-0.56, *, count=None, kind="normal"):
    """Draw from ARIMA(0,1,1)(0,1,1,12), integrated from zero."""
    ma = np.convolve([1, theta], np.r_[1, np.zeros(11), seasonal_theta])[1:]
    differences = np.convolve([1, -1], np.r_[1, np.zeros(11), -1])
    return signal.lfilter([1], differences, arma(rng, n, ma=ma, count=count, kind=kind))


def var1(rng, n, *, count, kind="normal"):
    """Draw `count` bivariate VAR(1) series with correlated innovations, as (count, n, 2)."""
    coefs, mixing = np.array([[0.5, 0.1], [0.4, 0.5]]), np.array([[1, 0], [0.5, 1]])
    series = (mixing @ noise(rng, kind, (count, 2, n + BURN), BURN)).swapaxes(1, 2).copy()
    for t in range(1, n + BURN):
        series[:, t] += series[:, t - 1] @ coefs.T
    return series[:, BURN:]


def forecast_errors(rng, n, horizon, count, kind="normal", decay=1.0):
    """Draw the errors of the best forecasts of an AR(1), or of a random walk, `horizon` ahead."""
    shocks = noise(rng, kind, (count, n + horizon))
    return signal.lfilter(decay ** np.arange(horizon), [1], shocks)[:, horizon:]


def returns(rng, n, count, df=None):
    """Draw GARCH(1,1) with 0.1 and 0.85, from normal or Student innovations."""
    shape = (count, n + BURN)
    shocks = rng.standard_t(df, shape) * np.sqrt(1 - 2 / df) if df else rng.standard_normal(shape)
    variance = np.ones(count)
    for t in range(shape[1]):
        shocks[:, t] *= np.sqrt(variance)
        variance = 0.05 + 0.1 * shocks[:, t] ** 2 + 0.85 * variance
    return shocks[:, BURN:]
