"""Whether a changing variance would invalidate p-values that assume independent values.

Given the absolute values, n times the variance of the correlation at lag j is 1 + (kurtosis - 1)
times the correlation of the squares at that lag. So the textbook distributions hold wherever those
correlations are small, even in a GARCH series too short to be recognised as one.
"""

from typing import Any

import numpy as np
from scipy import special

from tsdiag._cache import cached_per_object
from tsdiag._typing import Array
from tsdiag.engine.batch import Batch

_NEAR_LAGS = 10  # a break, a drift or GARCH correlates the squares at all of these
_FAR_LAGS = 24  # a seasonal variance may do so at just one of these, or at the seasonal lag
# One-sided z-scores that independent normal values exceed in about 4%, 1% and 0.5% of series.
_Z_NEAR, _Z_FIRST, _Z_ANY = 1.8, 2.6, 4.4
# A smaller excess of variance raises the size of a 5% test by about a point at most.
_EXCESS_NEAR, _EXCESS_ONE = 0.03, 0.08
_CLEAR = 1e-3  # the p-value below which the values themselves are taken to be autocorrelated


@cached_per_object
def is_heteroskedastic(sample: Batch) -> Any:
    """Tell for each series of a batch, or for one set of columns, whether its variance changes."""
    nobs = np.asarray(sample.counts)[..., None]
    last = max(int(nobs.max()) // 4, 1)
    seasons = [lag for lag in sample.about.seasons if _FAR_LAGS < lag <= last]
    lags = np.array([*range(1, min(_FAR_LAGS, last) + 1), *seasons])
    # For several series these are the squared Mahalanobis distances.
    squares = Batch(np.square(sample.white).sum(axis=-2), sample.observed)
    correlations = squares.filled(lags[-1])[..., lags - 1] + 1 / nobs
    correlations *= lags <= nobs // 4
    spread = nobs * np.square(squares.norm / sample.columns)  # of one series: its kurtosis less 1
    is_changing = _exceeds(correlations, spread, lags, nobs)
    if not is_changing.any():
        return is_changing

    # A correlation r of the values gives their squares one of about r**2 at a constant variance,
    # and makes that of the squares noisier. Allow for that only if r is beyond doubt: otherwise
    # the large r that a changing variance gives by chance would hide their own cause.
    induced = sample.squares(lags[-1])[..., lags - 1] * (lags <= nobs // 4)
    studentised = nobs * induced / np.maximum(1 + spread * correlations, 1)
    is_clear = _is_clear(studentised, sample.columns**2, (lags <= nobs // 4).sum(axis=-1))
    induced = induced / sample.columns
    noise = 1 + 2 * induced.sum(axis=-1, keepdims=True)
    remains = _exceeds((correlations - induced) / noise, spread, lags, nobs)
    return is_changing & (remains | ~is_clear)


def _exceeds(correlations: Array, spread: Array, lags: Array, nobs: Array) -> Any:
    """Tell whether the squares' correlations are both significant and large enough to matter."""
    count = np.clip(nobs // 5, 1, _NEAR_LAGS)
    near = (correlations * (lags <= count)).sum(axis=-1, keepdims=True) / count
    # On a short series the correlations are negatively related, and their mean varies less.
    z_near = near * np.sqrt(count * (nobs + 2 * count))
    at_near = (z_near > _Z_NEAR) & (near * spread > _EXCESS_NEAR)
    critical = np.where(lags == 1, _Z_FIRST, _Z_ANY)
    at_one = (correlations * np.sqrt(nobs) > critical) & (correlations * spread > _EXCESS_ONE)
    return at_near[..., 0] | at_one.any(axis=-1)


def _is_clear(studentised: Array, df_per_lag: int, count: Array) -> Any:
    """Tell whether squared z-scores show autocorrelation, in their sum or at one lag."""
    together = special.chdtrc(df_per_lag * count, studentised.sum(axis=-1))
    alone = count * special.chdtrc(df_per_lag, studentised.max(axis=-1))
    return np.minimum(together, alone) < _CLEAR
