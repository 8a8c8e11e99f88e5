"""How much autocorrelation matters: for a forecast, and for a mean."""

from typing import NamedTuple

import numpy as np

from tsdiag.core.engine.batch import Batch
from tsdiag.core.engine.heteroskedasticity import is_heteroskedastic
from tsdiag.core.kernels.correlation import winsorise
from tsdiag.core.kernels.regression import regress_out
from tsdiag.core.kernels.toeplitz import durbin_levinson
from tsdiag.core.typing import Array
from tsdiag.stattests.portmanteau.adaptive import WINSORISED_SHARE

_MOST_LAGS = 60  # a rule of thumb that bounds the cost of `explained`
_LARGEST = 0.999  # a correlation, kept off 1 so that its atanh is finite
_Z = 1.96


def explained(sample: Batch, max_lag: int, far_lags: list[int], winsorised: bool) -> float:
    """Return the share of variance that the lags to `max_lag` and `far_lags` predict."""
    model, n, g = sample.model, sample.nobs, sample.columns
    assert model is not None
    if winsorised:
        sample = sample.like(winsorise(sample.rows, sample.observed, WINSORISED_SHARE))
    m = max(1, min(max_lag, _MOST_LAGS, n // (3 * g)))
    # A lag's gain is the fall in log prediction variance; `chance` is its mean for white noise.
    chance = 1 / (sample.correction(m) * sample.lengths(m))
    if g > 1:
        gains = sample.logdet_increments(m) / g - g * chance
    else:
        bias = 0 if model.estimation.regressors is None else model.bias(m)
        partial = durbin_levinson(sample.acf(m) - bias)
        valid = np.logical_and.accumulate(np.abs(partial) < 1)
        partial = np.where(valid, partial, sample.filled_pacf(m))
        gains = -np.log1p(-np.minimum(partial**2, 1 - 1e-12)) - chance
        if far := sorted(lag for lag in far_lags if lag > m):
            # What the nearer lags predict is taken out first.
            gains = np.append(gains, _gain_at(sample.prewhitened(m).white[0], far))
    absorbed = np.square(model.absorbed(m)).sum() / model.absorbed_per_lag() * g / n
    return float(max(0.0, -np.expm1(-gains.sum() - absorbed)))


def _gain_at(x: Array, lags: list[int]) -> float:
    """Return the fall in log variance from a regression on some lags, less that of chance."""
    lags = [lag for lag in lags if lag < len(x) / 2] or lags[:1]
    later = x[None, lags[-1] :]
    rest = regress_out(later, np.array([x[lags[-1] - lag : -lag] for lag in lags]))
    ratio = (np.vdot(later, later) + 1e-300) / (np.vdot(rest, rest) + 1e-300)
    return float(np.log(ratio) - len(lags) / later.size)


class Precision(NamedTuple):
    """How well a stationary series determines its mean, with 95% intervals."""

    effective_size: float  # the number of independent values that would do as well
    size_interval: tuple[float, float]
    first_lag_interval: tuple[float, float]  # of the correlation at lag 1


def precision_of_mean(sample: Batch, is_correlated: bool) -> Precision:
    """Estimate it by an AR(1) or, if a test has found autocorrelation, by the order of AIC.

    The log of the effective size is log n less twice the sum of atanh of the partial
    autocorrelations, each of which has the variance 1 / (n (1 - pacf**2)).
    """
    n = sample.nobs
    partial = sample.pacf(max(1, min(int(10 * np.log10(n)), n // 5)))
    partial = np.clip(partial, -_LARGEST, _LARGEST)
    order = 1 + (n * np.log1p(-(partial**2)) + 2).cumsum().argmin() if is_correlated else 1
    # The sample's first correlation falls short by about (1 + 4 r) / n.
    first = np.clip(partial[0] + (1 + 4 * partial[0]) / n, -_LARGEST, _LARGEST)
    terms = np.arctanh([first, *partial[1:order]])
    variances = 1 / (max(n - 3, 1) * (1 - partial[:order] ** 2))
    if is_heteroskedastic(sample):
        squares = np.square(sample.white[0])
        variances *= max(n * (squares[1:] @ squares[:-1]) / (1 + 2 * first**2), 1)
    sides = _Z * np.array([-1, 1])
    size = n * np.exp(-2 * terms.sum())
    low, high = size * np.exp(2 * sides * np.sqrt(variances.sum()))
    lower, upper = np.tanh(terms[0] + sides * np.sqrt(variances[0]))
    return Precision(max(float(size), 1.0), (max(low, 1.0), max(high, 1.0)), (lower, upper))
