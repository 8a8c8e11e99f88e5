"""`SeasonalVariance`: the log of the variance follows a season."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsdiag.core.kernels.regression import solve_normal
from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.innovations import Innovations
from tsdiag.modeling.periods import Periodogram, season_multiplicity, wave_count, waves
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.term import ScaleTerm, Term
from tsdiag.modeling.wording import Wording, Words, as_period


@dataclass(frozen=True)
class SeasonalVariance(ScaleTerm):
    """It is one sinusoid, or has its own value at each phase of a whole period."""

    period: float
    harmonics: int

    kind, noun = "seasonal_variance", "season in the variance"

    @classmethod
    def candidates(cls, innovations: Innovations) -> Iterator[tuple[ScaleTerm, Array]]:
        squares, times, every = (
            innovations.squares,
            innovations.times,
            np.arange(innovations.length),
        )
        # The squares of normal values have the variance 2.
        scores = np.zeros(len(every))
        scores[times] = (squares - 1) / np.sqrt(2 * len(times))
        for period in Periodogram(scores, innovations.prices).promising():
            rows = waves(period, 1, every)
            yield cls(period, 1), np.exp(_log_linear(squares, rows[:, times]) @ rows)
            is_whole = period == round(period)
            if is_whole and 3 < period <= len(times) / constants.SHORTEST_REGIME:
                phases = every % round(period)
                # A phase that is never observed gets the usual variance.
                sums = np.bincount(phases[times], squares, round(period)) + 1e-3
                counts = np.bincount(phases[times], minlength=round(period)) + 1e-3
                yield cls(period, round(period) // 2), (sums / counts)[phases]

    def ahead(self, variances: Array, innovations: Innovations, levels: Array) -> Array:
        phases = (len(variances) + np.arange(len(levels))) % self.period
        return np.interp(phases, np.arange(len(variances)), variances)

    def evidence(self, innovations: Innovations) -> float:
        return len(innovations.values) / (1 + wave_count(self.period, self.harmonics))

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        return season_multiplicity(prices, self.period, self.harmonics)

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        return Words(
            f"The variance follows a season of period {self.period:g}",
            wording.for_intervals(
                "Give each part of the season its own: "
                f"`pd.Series(np.ravel(residuals)){wording.settled}"
                f".groupby(lambda t: t % {round(self.period)}).std()`."
            ),
            period=as_period(self.period),
        )


def _log_linear(squares: Array, rows: Array) -> Array:
    """Return the slopes of the log variance on some rows, by Fisher's scoring."""
    design = np.vstack([rows, np.ones(len(squares))])
    inverse = solve_normal(design @ design.T, design)
    coefs = np.zeros(len(design))
    for _ in range(5):
        coefs += inverse @ np.minimum(squares / np.exp(coefs @ design) - 1, 4)
    return coefs[:-1]
