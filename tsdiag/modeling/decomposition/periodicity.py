"""A scan of white noise for anything periodic, and the share of alpha that each period gets."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, special

from tsdiag.core.typing import Array

COMMON = (4, 5, 7, 12, 24, 52, 168, 365)
LONGEST = 60  # of the whole periods that are all tried
MIN_CYCLES = 3  # for a period that is not known


class Periods(NamedTuple):
    """The periods to consider on n values: those `known` from the user, dates or model, or any."""

    n: int
    known: tuple[float, ...]

    @classmethod
    def of(cls, n: int, known: tuple[float, ...]) -> "Periods":
        return cls(n, tuple(period for period in known if period >= 2 and round(period) <= n / 2))

    @lru_cache(maxsize=512)  # noqa: B019 - a small tuple
    def weight(self, period: float) -> float:
        """Return a period's weight in a weighted Bonferroni correction, or its prior probability.

        Known periods share 0.7, common ones half of the rest, and the other whole ones a quarter,
        of which the short ones get more.
        """
        if period in self.known:
            return 0.7 / len(self.known)
        rest = 0.3 if self.known else 1.0
        if period in COMMON:
            return rest / 2 / max(sum(MIN_CYCLES * s <= self.n for s in COMMON), 1)
        if period == round(period) and period <= LONGEST:
            return rest / 4 / period / np.log(min(LONGEST, max(self.n // MIN_CYCLES, 3)))
        # A line that may lie between the Fourier frequencies counts as about n tests.
        return rest / 4 / self.n

    def settled(self, period: float, cycles: float = 0.5) -> float:
        """Return the known period with a harmonic within so many `cycles`, or else the period."""
        for known in self.known:
            harmonic = round(known / period)
            if 0 < harmonic <= 12 and abs(harmonic / known - 1 / period) * self.n < cycles:
                return known
        return period


class Scan(NamedTuple):
    """The strongest sinusoid, and the whole period with the strongest pattern.

    `period` is the likeliest of all that were tried, with its `evidence` and its `pvalue`, which
    allow for the search.
    """

    line: float
    whole: int
    period: float
    evidence: float
    pvalue: float


def scan(x: Array, periods: Periods) -> Scan:
    """Scan a centred series, which is zero at its gaps, by its zero-padded periodogram."""
    size, wholes, bins, starts, df, weights = _layout(periods)
    spectrum = np.fft.rfft(x, size)
    power = (np.square(spectrum.real) + np.square(spectrum.imag)) * (2 / (x @ x + 1e-300))
    power[-1] /= 2  # the frequency 1/2 has a cosine but no sine
    lowest = -(-MIN_CYCLES * size // periods.n)
    peak = lowest + int(power[lowest:].argmax())
    # The tests: all harmonics of each whole period, the first harmonic of each, and the peak.
    harmonics = power[bins]
    statistics = np.concatenate(
        [np.add.reduceat(harmonics, starts), harmonics[starts], [power[peak]]]
    )
    scores = evidence(statistics, df) + np.log(weights)
    best, whole = int(scores.argmax()), int(wholes[scores[: len(wholes)].argmax()])
    pvalue = min(special.chdtrc(df[best], statistics[best]) / weights[best], 1.0)
    period = size / peak if best == 2 * len(wholes) else int(wholes[best % len(wholes)])
    return Scan(size / peak, whole, period, float(scores[best]), float(pvalue))


def evidence(statistic: Any, df: Any) -> Any:
    """Return Chernoff's bound on -log p for a chi-square statistic, which does not underflow."""
    statistic = np.maximum(statistic, df)
    return (statistic - df - df * np.log(statistic / df)) / 2


@lru_cache(maxsize=16)
def _layout(periods: Periods) -> tuple[int, Array, Array, Array, Array, Array]:
    """Return the transform's size, the whole periods, their harmonics' bins, and the tests."""
    n = periods.n
    size = 2 * fft.next_fast_len(n * (3 if n < 50_000 else 1), real=True)
    tried = {s for s in (*range(2, LONGEST + 1), *COMMON) if MIN_CYCLES * s <= n}
    weights = {s: periods.weight(s) for s in tried}
    weights |= {round(known): periods.weight(known) for known in periods.known}
    bins = [np.rint(size * np.arange(1, s // 2 + 1) / s).astype(int) for s in weights]
    starts = np.cumsum([0, *map(len, bins[:-1])])
    wholes, shares = np.array(list(weights)), np.array(list(weights.values()))
    df = np.r_[wholes - 1, np.minimum(wholes - 1, 2), 2]
    shares = np.r_[shares / 2, shares / 2, periods.weight(np.pi)]
    return size, wholes, np.concatenate(bins), starts, df, shares


def phase_means(rows: Array, period: int, present: Array) -> Array:
    """Return each row's mean at the phase of each time; `present` is 1, or 0 at the gaps."""
    phases = np.arange(len(present)) % period
    counts = np.maximum(np.bincount(phases, present), 1)
    means = np.array([np.bincount(phases, row) / counts for row in np.atleast_2d(rows)])
    return (means[:, phases] * present).reshape(rows.shape)


def waves(period: float, harmonics: int, n: int) -> Array:
    """Return the cosines and sines of a period's first harmonics."""
    angles = np.outer(np.arange(1, harmonics + 1), np.arange(n) * (2 * np.pi / period))
    return np.vstack([np.cos(angles), np.sin(angles[2 * np.arange(1, harmonics + 1) < period])])
