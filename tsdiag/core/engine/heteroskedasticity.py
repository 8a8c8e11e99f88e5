"""Whether a changing variance would invalidate p-values that assume independent values.

Given the absolute values, n times the variance of the correlation at lag j is 1 + (kurtosis - 1)
times the correlation of the squares at that lag. So the textbook distributions hold wherever those
correlations are small, even in a GARCH series too short to be recognised as one.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tsdiag.core.cache import cached_per_object
from tsdiag.core.engine.batch import Batch
from tsdiag.core.typing import Array

_NEAR_LAGS = 10  # a break, a drift or GARCH correlates the squares at all of these
_FAR_LAGS = 24  # a seasonal variance may do so at just one of these, or at the seasonal lag
# One-sided z-scores that independent normal values exceed in about 4%, 1% and 0.5% of series.
_Z_NEAR, _Z_FIRST, _Z_ANY = 1.8, 2.6, 4.4
# A smaller excess of variance raises the size of a 5% test by about a point at most.
_EXCESS_NEAR, _EXCESS_ONE = 0.03, 0.08
_CLEAR = 3e-3  # the p-value below which the values themselves are taken to be autocorrelated


class _Screen(NamedTuple):
    """One-sided tests of the squares' correlations at some `lags`, for series of one length."""

    lags: Array
    contrasts: Array  # a column for each test: each lag alone, and then the mean of the near lags
    critical: Array
    least_excess: Array

    def exceeds(self, correlations: Array, kurtosis: Any) -> Any:
        """Tell whether any is both significant and large enough to matter."""
        scores = correlations @ self.contrasts
        matters = scores * np.asarray(kurtosis - 1)[..., None] > self.least_excess
        return ((scores > self.critical) & matters).any(axis=-1)


@cached_per_object
def is_heteroskedastic(sample: Batch) -> Any:
    """Tell for each series of a batch, or for one set of columns, whether its variance changes."""
    if isinstance(sample.nobs, np.ndarray):
        is_changing = np.zeros(sample.shape, dtype=bool)
        for nobs in np.unique(sample.counts).tolist():
            members = np.flatnonzero(sample.counts == nobs)
            is_changing[members] = _of_one_length(sample.take(members), nobs)
        return is_changing
    return _of_one_length(sample, int(sample.nobs))


def _of_one_length(sample: Batch, nobs: int) -> Any:
    screen, g = _screen(nobs, sample.about.seasons), sample.columns
    if g == 1:
        squares, kurtosis = sample.transformed("square", demean=True), sample.kurtosis
    else:
        # The squared Mahalanobis distances take the place of the squares.
        squares = Batch(np.square(sample.white).sum(axis=-2), sample.observed)
        kurtosis = 1 + nobs * (squares.norm[0] / g) ** 2
    max_lag, places = int(screen.lags[-1]), screen.lags - 1
    correlations = squares.filled(max_lag)[..., places] + 1 / nobs
    is_changing = screen.exceeds(correlations, kurtosis)
    if not np.count_nonzero(is_changing):
        return is_changing

    # A correlation r of the values gives their squares one of about r**2 at a constant variance,
    # and makes that of the squares noisier. Allow for that only if r is beyond doubt: otherwise
    # the large r that a changing variance gives by chance would hide their own cause.
    induced = sample.squares(max_lag)[..., places] / g
    noise = 1 + 2 * induced.sum(axis=-1, keepdims=True)
    remains = screen.exceeds((correlations - induced) / noise, kurtosis)
    variances = np.maximum(1 + np.asarray(kurtosis - 1)[..., None] * correlations, 1)
    return is_changing & (remains | _may_be_chance(nobs * g * induced / variances, g * g))


def _may_be_chance(squared_scores: Array, df_per_lag: int) -> Any:
    """Tell whether studentised correlations are not clearly large, in their sum or at one lag."""
    count = squared_scores.shape[-1]
    together = special.chdtrc(df_per_lag * count, squared_scores.sum(axis=-1))
    # Bonferroni's weights for the lags alone: half go to the first, and the rest are equal.
    multiples = np.where(np.arange(count) == 0, 2, 2 * count)
    alone = (multiples * special.chdtrc(df_per_lag, squared_scores)).min(axis=-1)
    return (together > _CLEAR) & (alone > _CLEAR)


@lru_cache(maxsize=256)
def _screen(nobs: int, seasons: tuple[int, ...]) -> _Screen:
    last = max(nobs // 4, 1)
    far_seasons = [lag for lag in seasons if _FAR_LAGS < lag <= last]
    lags = np.array([*range(1, min(_FAR_LAGS, last) + 1), *far_seasons])
    near = min(max(nobs // 5, 1), _NEAR_LAGS)
    # On a short series the correlations are negatively related, and their mean varies less.
    stderr_of_mean = (near * (nobs + 2 * near)) ** -0.5
    return _Screen(
        lags,
        np.column_stack([np.eye(len(lags)), (lags <= near) / near]),
        np.append(np.where(lags == 1, _Z_FIRST, _Z_ANY) / nobs**0.5, _Z_NEAR * stderr_of_mean),
        np.append(np.full(len(lags), _EXCESS_ONE), _EXCESS_NEAR),
    )
