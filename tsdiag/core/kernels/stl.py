"""The seasonal component of STL (Cleveland and others, 1990) for a batch of series."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, sparse

from tsdiag.core.kernels.filters import apply_filter
from tsdiag.core.typing import Array


class Loess(NamedTuple):
    window: int
    degree: int


class SeasonalSmoother(NamedTuple):
    """STL's settings. If `robust`, each pass downweights the outliers of the last."""

    period: int
    seasonal: Loess
    trend: Loess
    low_pass: Loess
    passes: int
    robust: bool = False

    def __call__(self, x: Array) -> Array:
        """Return the seasonal component of each series; time is the last axis."""
        return self.components(x, with_trend=False)

    def components(self, x: Array, with_trend: bool) -> Array:
        """Return the seasonal component, with the trend added if that is asked for."""
        n = x.shape[-1]
        y = np.ascontiguousarray(x.reshape(-1, n).T)
        season, weights = self.season(y, None), None
        for _ in range(self.passes - 1):
            detrended = y - smooth(self.trend, y - season, weights)
            if self.robust:
                size = np.abs(detrended - season)
                scale = 6 * np.partition(size, n // 2, axis=0)[n // 2] + 1e-300
                weights = np.square(1 - np.square(np.minimum(size, scale) / scale)) + 1e-9
            season = self.season(detrended, weights)
        if with_trend:
            season = season + smooth(self.trend, y - season, weights)
        return np.ascontiguousarray(season.T).reshape(x.shape)

    def season(self, detrended: Array, weights: Array | None) -> Array:
        low = cycles = smooth(self.seasonal, detrended, weights, self.period)
        for length in (self.period, self.period, 3):
            low = _moving_average(low, length)
        return cycles[self.period : -self.period] - smooth(self.low_pass, low, None)


class Classical(NamedTuple):
    """The classical decomposition: a moving average that looks `ahead`, and then seasonal means."""

    period: int
    weights: Array
    ahead: int
    robust: bool = False

    def components(self, x: Array, with_trend: bool) -> Array:
        """Return the trend and the season. The values beyond each end come from the other end."""
        origin = self.ahead - len(self.weights) // 2
        trend = ndimage.convolve1d(x, self.weights, mode="wrap", origin=origin)
        n, rest = x.shape[-1], x - trend
        padded = np.pad(rest, [*[(0, 0)] * (x.ndim - 1), (0, -n % self.period)])
        phases = np.arange(n) % self.period
        means = padded.reshape(*x.shape[:-1], -1, self.period).sum(axis=-2) / np.bincount(phases)
        return trend + (means - means.mean(axis=-1, keepdims=True))[..., phases]


class Smoother(NamedTuple):
    """STL with one part, or MSTL with several.

    Given filters from innovations to their series and back, it smooths that series.
    """

    parts: tuple[SeasonalSmoother | Classical, ...]
    to_series: tuple[Array, Array] | None = None
    to_innovations: tuple[Array, Array] | None = None
    with_trend: bool = False  # whether the trend is removed too, which leaves the remainder

    @property
    def periods(self) -> tuple[int, ...]:
        return tuple(part.period for part in self.parts)

    @property
    def robust(self) -> bool:
        return self.parts[0].robust

    def __call__(self, x: Array) -> Array:
        """Return what removing the seasonal components takes from `x`."""
        if self.to_series is None or self.to_innovations is None:
            return self._seasons(x)
        return apply_filter(*self.to_innovations, self._seasons(apply_filter(*self.to_series, x)))

    def without_weights(self, y: Array) -> tuple["Smoother", Array]:
        """Return this smoother without robustness weights, and what that takes from the series."""
        parts = tuple(part._replace(robust=False) for part in self.parts)
        plain, times = Smoother(parts, with_trend=self.with_trend), np.arange(len(y))
        # First take out what the smoother would reproduce in more passes: a line and fixed seasons.
        line, rest = np.zeros(len(y)), y
        for period in self.periods * 2:
            slope = np.polyval(np.polyfit(times, rest, 1), times)
            line, rest, phases = line + slope, rest - slope, times % period
            rest = rest - (np.bincount(phases, rest) / np.bincount(phases))[phases]
        left = rest - plain(rest)
        return plain, y - (left if self.with_trend else left + line)

    def _seasons(self, x: Array) -> Array:
        if len(self.parts) == 1:
            return self.parts[0].components(x, self.with_trend)
        seasons = np.zeros((len(self.parts), *x.shape))
        for turn in range(2):  # MSTL's default number of iterations
            for i, part in enumerate(self.parts):
                is_last = self.with_trend and (turn, i) == (1, len(self.parts) - 1)
                seasons[i] = part.components(x - seasons.sum(axis=0) + seasons[i], is_last)
        return seasons.sum(axis=0)


def _moving_average(y: Array, length: int) -> Array:
    """Double the window for each binary digit, which is several times quicker than a cumsum."""
    sums, width = y, 1
    for digit in f"{length:b}"[1:]:
        sums, width = sums[width:] + sums[:-width], 2 * width
        if digit == "1":
            sums, width = sums[:-1] + y[width:], width + 1
    return sums / length


def smooth(loess: Loess, y: Array, weights: Array | None, period: int = 0) -> Array:
    """Smooth the columns of y; with a period, each season apart and one cycle beyond each end."""
    level = _at_knots(loess, period, y, weights)
    return level if period or len(level) == len(y) else _between_knots(loess, len(y)) @ level


def _knots(loess: Loess, n: int) -> Array:
    """Return the times at which to smooth: a wide window changes little from one to the next."""
    return np.unique(np.r_[np.arange(0, n, max(1, min(loess.window, n) // 10)), n - 1])


@lru_cache(maxsize=4)
def _between_knots(loess: Loess, n: int) -> Any:
    knots, times = _knots(loess, n), np.arange(n)
    left = np.minimum(np.searchsorted(knots, times, side="right"), len(knots) - 1) - 1
    share = (times - knots[left]) / np.diff(knots)[left]
    weights, columns = np.c_[1 - share, share].ravel(), np.c_[left, left + 1].ravel()
    return sparse.csr_array((weights, columns, 2 * np.arange(n + 1)))


def _at_knots(loess: Loess, period: int, y: Array, weights: Array | None) -> Array:
    if weights is None:
        return _matrix(loess, len(y), period, None) @ y
    flat, linear, square = (_matrix(loess, len(y), period, power) for power in range(3))
    share, weighted = 1 / (flat @ weights), weights * y
    level = flat @ weighted * share
    if loess.degree:
        centre = linear @ weights * share
        spread = square @ weights * share - centre * centre
        spread = np.where(spread > 1e-4, spread, np.inf)
        slope = (linear @ weighted * share - centre * level) / spread
        level -= centre * slope
    return level


@lru_cache(maxsize=12)
def _matrix(loess: Loess, n: int, period: int, power: int | None) -> Any:
    """Return the smoother itself or, for a power, its kernel times that power of the distance."""
    if not period:
        return _loess_matrix(loess, n, _knots(loess, n), power)
    parts, counts = [], (n - np.arange(period) + period - 1) // period
    for count in np.unique(counts):
        one = _loess_matrix(loess, count, np.arange(-1, count + 1), power).tocoo()
        seasons = np.flatnonzero(counts == count)
        rows, columns = (np.add.outer(i * period, seasons).ravel() for i in one.coords)
        weights = one.data.repeat(len(seasons))
        parts.append(sparse.csr_array((weights, (rows, columns)), shape=(n + 2 * period, n)))
    return sum(parts)


def _loess_matrix(loess: Loess, n: int, times: Array, power: int | None) -> Any:
    width = min(loess.window, n)
    times = times[:, None]
    columns = np.clip(times - width // 2, 0, n - width) + np.arange(width)
    ahead = columns - times
    reach = np.abs(ahead).max(axis=1, keepdims=True) + max(loess.window - n, 0) // 2
    weights = np.abs(ahead) / np.maximum(reach, 1e-9)
    weights = 1 - weights * weights * weights
    weights = weights * weights * weights + 1e-30
    weights /= weights.sum(axis=1, keepdims=True)
    if power is not None:
        weights *= ahead**power
    elif loess.degree:
        centre = np.vecdot(weights, ahead)[:, None]
        spread = np.vecdot(weights, (ahead - centre) ** 2)[:, None]
        # As in the published algorithm, a narrow window on a long series has no slope.
        sloped = np.sqrt(spread) > 0.001 * (n - 1)
        weights *= 1 - centre * (ahead - centre) / np.where(sloped, spread, np.inf)
    starts = np.arange(len(times) + 1) * width
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=(len(times), n))
