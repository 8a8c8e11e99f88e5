"""Large-sample standard errors of the correlations at lags 1..m."""

import numpy as np

from tsdiag._typing import Array
from tsdiag.nulls import model, robust
from tsdiag.sample import Sample


def flat(sample: Sample, max_lag: int) -> Array:
    """Under white noise."""
    return np.ones(max_lag) / np.sqrt(sample._lengths(max_lag))


def moving_average(sample: Sample, max_lag: int) -> Array:
    """At each lag j under an MA(j - 1)."""
    squares = sample.acf(max_lag) ** 2
    return flat(sample, max_lag) * np.sqrt(1 + 2 * (squares.cumsum() - squares))


def bartlett(sample: Sample, max_lag: int, truncation: int) -> Array:
    """By Bartlett's full formula, at the estimated autocorrelations."""
    n = sample._data.shape[-1]
    truncation = min(truncation, n + max_lag)
    r = np.zeros(2 * max_lag + truncation + 1)
    known = min(len(r), n) - 1
    r[0], r[1 : known + 1] = 1, sample.acf(known)
    variances = np.empty(max_lag)
    for j in range(1, max_lag + 1):
        # The leading term is at u = j, so beyond the truncation the sum must move with the lag.
        u = np.arange(1, (truncation if j <= truncation else j + truncation) + 1)
        terms = r[u + j] + r[np.abs(u - j)] - 2 * r[j] * r[u]
        variances[j - 1] = terms @ terms
    return flat(sample, max_lag) * np.sqrt(variances)


def under_model(sample: Sample, max_lag: int) -> Array:
    """For the residuals of a correct model."""
    lost = model.absorbed(sample, max_lag)
    # A fit can remove all first-order variance from a lag; what is left is O(1/n).
    variances = np.maximum(1 - np.vecdot(lost, lost), 1 / sample.nobs)
    return flat(sample, max_lag) * np.sqrt(variances)


def sandwich(sample: Sample, max_lag: int) -> Array:
    """Allowing a changing variance."""
    return np.sqrt(robust.variances(sample, max_lag)) * sample.nobs / sample._lengths(max_lag)
