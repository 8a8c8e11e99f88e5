"""How much autocorrelation matters: for a forecast, and for a mean."""

import numpy as np

from tsdiag.engine.batch import Batch
from tsdiag.kernels.correlation import products_at, winsorise
from tsdiag.kernels.toeplitz import durbin_levinson
from tsdiag.portmanteau.adaptive import WINSORISED_SHARE

_MOST_LAGS = 60  # a rule of thumb that bounds the cost of `explained`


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
            rest = sample.prewhitened(m).white[0]
            gains = np.r_[gains, products_at(rest, rest, np.array([1, *far]))[1:] ** 2 - 1 / n]
    absorbed = np.square(model.absorbed(m)).sum() / model.absorbed_per_lag() * g / n
    return float(max(0.0, -np.expm1(-gains.sum() - absorbed)))


def effective_size(sample: Batch) -> float:
    """Return how many independent values estimate a mean as well, by an autoregression and AIC."""
    n = sample.nobs
    partial = np.clip(sample.pacf(max(1, min(int(10 * np.log10(n)), n // 5))), -0.999, 0.999)
    order = np.r_[0, (n * np.log1p(-(partial**2)) + 2).cumsum()].argmin()
    return float(n * np.prod((1 - partial[:order]) / (1 + partial[:order])))
