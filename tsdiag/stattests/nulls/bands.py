"""Bounds with matching p-values: a lag is outside its bounds exactly when p <= the level."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special
from statsmodels.stats.multitest import multipletests

from tsdiag.core.typing import Array

TIE = 1e-10  # statistics this close differ by rounding only, and count as equal
_SIDES = np.array([[1.0], [-1.0]])
_TINY = np.finfo(float).tiny
Bounds = tuple[Array, Array]


@dataclass
class NormalBand:
    """Multiples of a standard error, around zero or around the estimate.

    `shrinkage` is the small-sample standard deviation of each lag in units of `stderr`. The
    largest of many deviations is sensitive to it.
    """

    estimate: Array
    stderr: Array
    centre: Array | float = 0.0
    shrinkage: Array | float = 1.0

    def _z(self) -> Array:
        return np.abs(self.estimate) / np.maximum(self.stderr, 1e-150)

    def _around(self, z: float) -> Bounds:
        return self.centre - z * self.stderr, self.centre + z * self.stderr

    def pvalues(self) -> Array:
        return 2 * special.ndtr(-self._z())

    def bounds(self, level: float) -> Bounds:
        return self._around(-special.ndtri(level / 2))

    def simultaneous(self, alpha: float) -> tuple[Array, Bounds]:
        shrinkage = self.shrinkage * np.ones(len(self.estimate))

        def crossed(z: Array | float) -> Array:
            single = 2 * special.ndtr(-np.divide.outer(z, shrinkage))
            return -np.expm1(special.log1p(-single).sum(axis=-1))

        upper = 40 * shrinkage.max()  # the normal tail underflows before 40
        critical = optimize.brentq(lambda z: crossed(z) - alpha, 0, upper, xtol=1e-13)
        return crossed(self._z()), self._around(critical)


class ResampledBand:
    """Order statistics of the replicates, compared with `target`.

    The target is the estimate for a null band and zero for a confidence interval.
    """

    def __init__(self, draws: Array, target: Array, is_null: bool) -> None:
        self.draws = np.asfortranarray(draws)  # every count and sort runs along a lag
        self.target = target
        self.is_null = is_null
        self.bias = self.acceleration = np.zeros(len(target))

    def correct(self, pivot: Array | float, acceleration: Array, alpha: float) -> Array:
        """Switch to BCa bounds; return which lags they fail at, and so keep percentile ones."""
        # Ties count half, or discrete data would look biased.
        below = (self.draws < pivot - TIE).mean(axis=0) + (self.draws <= pivot + TIE).mean(axis=0)
        one_sided = (below == 0) | (below == 2)
        self.bias = special.ndtri(np.where(one_sided, 0.5, below / 2))
        self.acceleration = acceleration
        failed = one_sided | (np.minimum(*self._ranks(alpha)) < 1)
        self.bias = np.where(failed, 0.0, self.bias)
        self.acceleration = np.where(failed, 0.0, acceleration)
        return failed

    def _nominal(self, share: Array, side: int) -> Array:
        """Map the share of replicates in one tail to its nominal probability: BCa's inverse."""
        if not (self.bias.any() or self.acceleration.any()):
            return share
        bias, acceleration = side * self.bias, side * self.acceleration
        w = special.ndtri(np.minimum(share, 1 - 1e-16)) - bias
        stretch = 1 + acceleration * w
        nominal = special.ndtr(w / np.maximum(stretch, 1e-300) - bias)
        corrected = np.where(stretch > 0, nominal, w > 0)
        return np.where((bias == 0) & (acceleration == 0), share, corrected)

    def _ranks(self, level: float) -> Bounds:
        """Return how many replicates lie at or beyond the lower and the upper bound."""
        z, count = special.ndtri(level / 2), len(self.draws)
        bias, acceleration = _SIDES * self.bias, _SIDES * self.acceleration
        stretch = np.maximum(1 - acceleration * (bias + z), 1e-150)
        share = special.ndtr(bias + (bias + z) / stretch)
        low, high = np.minimum(share * (count + 1) + 1e-9, count).astype(int)
        return low, high

    def pvalues(self) -> Array:
        total = len(self.draws) + 1
        below = (self.draws < self.target + TIE).sum(0, np.int32)
        above = (self.draws > self.target - TIE).sum(0, np.int32)
        low, high = self._nominal((1 + below) / total, 1), self._nominal((1 + above) / total, -1)
        return np.minimum(np.maximum(2 * np.minimum(low, high), _TINY), 1)

    def bounds(self, level: float) -> Bounds:
        ordered, lags = np.sort(self.draws.T), np.arange(len(self.target))
        low, high = self._ranks(level)
        ends = ordered[lags, [low - 1, -high]]
        lower, upper = np.where(np.abs(ends - self.target) < TIE, self.target, ends)
        return np.where(low > 0, lower, -1.0), np.where(high > 0, upper, 1.0)

    def simultaneous(self, alpha: float) -> tuple[Array, Bounds]:
        # With the estimate in the pool, it and its null replicates are exchangeable.
        pool = np.vstack([self.draws, self.target]) if self.is_null else self.draws
        centre, spread = pool.mean(axis=0), np.maximum(pool.std(axis=0), TIE)
        largest = np.sort((np.abs(self.draws - centre) / spread).max(axis=1))
        count = len(largest)
        beyond = count - np.searchsorted(largest, np.abs(self.target - centre) / spread - TIE)
        rank = int(alpha * (count + 1) + 1e-9)
        width = spread * (largest[-rank] + 2 * TIE if rank else np.inf)
        bounds = np.maximum(centre - width, -1), np.minimum(centre + width, 1)
        return (1 + beyond) / (count + 1), bounds


Band = NormalBand | ResampledBand


def adjusted(band: Band, alpha: float, adjust: str | None) -> tuple[Array, Bounds, float]:
    """Return p-values and bounds that allow for many lags, and the level of a single lag."""
    if adjust == "simultaneous":
        return *band.simultaneous(alpha), 2 * alpha
    pvalues, level = band.pvalues(), alpha
    if adjust is not None:
        pvalues = adjust_pvalues(pvalues, adjust)
        # The threshold at which the stepwise procedure stops separates the lags as it does.
        rejected, count = int((pvalues <= alpha).sum()), len(pvalues)
        level *= 1 / max(count - rejected, 1) if adjust == "holm" else max(rejected, 1) / count
    return pvalues, band.bounds(level), level


def adjust_pvalues(pvalues: Array, method: str) -> Array:
    """Adjust p-values for multiple testing, by a method of statsmodels' `multipletests`."""
    if method != "holm":
        return multipletests(pvalues, method=method)[1]
    # statsmodels' version runs the garbage collector, which takes longer than a whole report.
    order = np.argsort(pvalues)
    result = np.empty(len(pvalues))
    result[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(pvalues), 0, -1))
    return np.minimum(result, 1)
