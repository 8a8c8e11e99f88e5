"""`VarianceShift`: the variance changes once or twice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.innovations import Innovations
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.term import ScaleTerm, Term
from tsdiag.modeling.wording import Wording, Words


@dataclass(frozen=True)
class VarianceShift(ScaleTerm):
    times: tuple[int, ...]
    factors: tuple[float, ...]  # by which the standard deviation changes at those times

    kind, noun = "variance_shift", "shift in the variance"

    @classmethod
    def candidates(cls, innovations: Innovations) -> Iterator[tuple[ScaleTerm, Array]]:
        sums, count = np.concatenate([[0], innovations.squares.cumsum()]), len(innovations.times)
        if (first := _best_split(sums, [0, count])) is None:
            return
        yield cls._at([first], sums, innovations)
        if (second := _best_split(sums, [0, first, count])) is not None:
            # Beside the second, the first may lie elsewhere.
            first = _best_split(sums, [0, second, count]) or first
            yield cls._at(sorted([first, second]), sums, innovations)

    @classmethod
    def _at(
        cls, splits: list[int], sums: Array, innovations: Innovations
    ) -> tuple[ScaleTerm, Array]:
        edges, times = [0, *splits, len(innovations.times)], innovations.times[splits]
        variances = np.diff(sums[edges]) / np.diff(edges)
        factors = np.sqrt(variances[1:] / variances[:-1])
        lengths = np.diff([0, *times, innovations.length])
        return cls(tuple(times.tolist()), tuple(factors.tolist())), variances.repeat(lengths)

    def ahead(self, variances: Array, innovations: Innovations, levels: Array) -> Array:
        return np.full(len(levels), variances[-1])

    def evidence(self, innovations: Innovations) -> float:
        return float((innovations.times >= self.times[-1]).sum())

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        places = constants.SHIFT_PLACES * np.log(prices.nobs)
        return Multiplicity(len(self.times), places ** len(self.times))

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        changes = zip(self.factors, map(wording.place, self.times), strict=True)
        text = ", and of ".join(f"{factor:.2g} near {place}" for factor, place in changes)
        positions = tuple(map(wording.position, self.times))
        source = wording.record.source
        since = source.skipped + source.start + len(wording.record.values) - positions[-1]
        return Words(
            f"The standard deviation changes by a factor of {text}",
            wording.for_intervals(f"Take the errors since then: `np.std(residuals[-{since}:])`."),
            positions,
        )


def _best_split(sums: Array, edges: list[int]) -> int | None:
    """Return the further split that gains most, from the cumulative sums of the squares."""

    def deviance(start: Any, stop: Any) -> Array:
        return (stop - start) * np.log((sums[stop] - sums[start]) / (stop - start) + 1e-300)

    best, best_gain = None, -np.inf
    shortest = max(constants.SHORTEST_REGIME, int(np.sqrt(edges[-1]) / 2))
    for start, stop in pairwise(edges):
        splits = np.arange(start + shortest, stop - shortest + 1)
        gains = deviance(start, stop) - deviance(start, splits) - deviance(splits, stop)
        if len(splits) and gains.max() > best_gain:
            best, best_gain = int(splits[gains.argmax()]), gains.max()
    return best
