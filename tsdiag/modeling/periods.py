"""Which periods are worth a closer look, by the periodogram; and the waves of a period."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.prices import Multiplicity, Prices

_PADDING = 4  # so that a frequency between two bins loses at most 5% of its power


def most_harmonics(period: float) -> int:
    return min(int(period // 2), constants.MOST_HARMONICS)


def wave_count(period: float, harmonics: int) -> int:
    """Count the sines and cosines. At the frequency 1/2 there is no sine."""
    return 2 * harmonics - (2 * harmonics == period)


def waves(period: float, harmonics: int, times: Array) -> Array:
    """Return the sine and the cosine of each harmonic, as rows."""
    # Powers of the first harmonic cost less than a sine and a cosine of each.
    first = np.exp(2j * np.pi / period * (times % period))
    powers = np.cumprod(np.broadcast_to(first, (harmonics, len(times))), axis=0)
    rows = np.empty((2 * harmonics, len(times)))
    rows[0::2], rows[1::2] = powers.imag, powers.real
    return np.delete(rows, -2, axis=0) if 2 * harmonics == period else rows


def season_multiplicity(prices: Prices, period: float, harmonics: int) -> Multiplicity:
    """Each further harmonic doubles the places, but all those of a known period need no search."""
    places, count = prices.period_places(period), wave_count(period, harmonics)
    return Multiplicity(
        count,
        places
        if count == period - 1 and period in prices.periods
        else places * 2 ** (harmonics - 1),
    )


class Periodogram:
    """That of `values` which are scaled so that, without a season, their squares sum to 1."""

    def __init__(self, values: Array, prices: Prices) -> None:
        self._size = 2 * fft.next_fast_len(_PADDING * len(values) // 2, real=True)
        self._prices, self._length = prices, len(values)
        spectrum = fft.rfft(values, self._size)
        self._gains = 2 * (np.square(spectrum.real) + np.square(spectrum.imag))
        self._gains[-1] /= 2

    def promising(self) -> list[float]:
        """Return the known periods, and the best two others, whose score tests are promising."""
        options = _options(self._prices, self._length, self._size)
        if not len(options.periods):
            return []
        gains = np.add.reduceat(self._gains[options.bins], options.starts)
        order = np.argsort(options.costs - gains)
        order = order[gains[order] > options.promises[order]]
        best = {options.periods[option]: option for option in order[::-1]}

        def adds_to(period: float, divisor: float) -> bool:
            longer, other = best[period], best[divisor]
            extra = Multiplicity(
                max(options.multiplicities[longer].df - options.multiplicities[other].df, 2), 1
            )
            return gains[longer] - gains[other] > self._prices.cost(extra)

        # A multiple of a period has all its waves, and so needs evidence for its own.
        periods = [
            period
            for period in dict.fromkeys(options.periods[option] for option in order)
            if all(adds_to(period, s) for s in best if s < period and period % s == 0)
        ]
        return [s for rank, s in enumerate(periods) if rank < 2 or s in self._prices.periods]

    def harmonics(self, period: float, held: int = 0) -> int:
        """Return about how many harmonics pay, beyond so many `held`; 0 if none is promising."""
        counts = range(held + 1, most_harmonics(period) + 1)
        gains = self._gains[np.rint(np.multiply(counts, self._size / period)).astype(int)].cumsum()
        multiplicities = (season_multiplicity(self._prices, period, count) for count in counts)
        gains -= list(map(self._prices.promise, multiplicities))
        if held:
            gains += self._prices.promise(season_multiplicity(self._prices, period, held))
        return counts[gains.argmax()] if (gains > 0).any() else 0

    def peak(self) -> float | None:
        """Return the period of the strongest sinusoid, if it is promising as a free one."""
        lowest = -(-constants.FEWEST_CYCLES * self._size // self._length)
        if lowest >= len(self._gains):
            return None
        peak = lowest + int(self._gains[lowest:].argmax())
        multiplicity = Multiplicity(2, constants.FREE_PERIOD_PLACES * self._prices.nobs)
        return self._size / peak if self._gains[peak] > self._prices.promise(multiplicity) else None


class _Options(NamedTuple):
    """Seasons with 1, 2, 4, ... and all harmonics. Each has the `bins` from one of `starts` on."""

    periods: list[float]
    multiplicities: list[Multiplicity]
    costs: Array
    promises: Array
    bins: Array
    starts: Array


@lru_cache(maxsize=32)
def _options(prices: Prices, length: int, size: int) -> _Options:
    whole = {*range(2, constants.LONGEST_SEASONAL_LAG + 1), *constants.COMMON_PERIODS}
    tried = {*prices.periods, *(s for s in whole if constants.FEWEST_CYCLES * s <= length)}
    periods, multiplicities, bins = [], [], [np.zeros(0)]
    for period in sorted(tried):
        most = most_harmonics(period)
        for harmonics in {min(2**doubling, most) for doubling in range(most.bit_length() + 1)}:
            periods.append(period)
            multiplicities.append(season_multiplicity(prices, period, harmonics))
            bins.append(np.arange(1, harmonics + 1) * (size / period))
    starts = np.cumsum([len(of_option) for of_option in bins[:-1]], dtype=int)
    costs, promises = (
        np.array(list(map(of, multiplicities))) for of in (prices.cost, prices.promise)
    )
    return _Options(
        periods, multiplicities, costs, promises, np.rint(np.concatenate(bins)).astype(int), starts
    )
