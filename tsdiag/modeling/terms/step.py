"""`Step`: a lasting shift in the level."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.scan import STEP, Scan
from tsdiag.modeling.term import Candidate, Term
from tsdiag.modeling.terms.event import Outlier, describe, positions_of
from tsdiag.modeling.wording import Wording, Words


@dataclass(frozen=True)
class Step(Outlier):
    kind = label = "level_shift"
    moves_level = True
    noun, to_pulse, formula = "level shift", STEP, "t >= {0}"

    @classmethod
    def candidates(cls, scan: Scan) -> Iterator[Candidate]:
        yield from super().candidates(scan)
        # Neither end of a short block gains much without the other.
        shortest, longest = constants.SHORTEST_LEVEL, len(scan) // 2
        doublings = range(max(longest // shortest, 0).bit_length())
        block = cls._best_block(scan, [shortest * 2**count for count in doublings])
        if block.gain > scan.prices.cost(Multiplicity(1, scan.prices.nobs)):
            width = block.terms[1].time - block.terms[0].time
            nearby = np.geomspace(max(0.6 * width, shortest), min(1.6 * width, longest), 9)
            yield cls._best_block(scan, {width, *nearby.round().astype(int).tolist()})

    @classmethod
    def _best_block(cls, scan: Scan, widths: Iterable[int]) -> Any:
        allowed, best = cls.allowed(scan), Candidate((), 0.0)
        for width in widths:
            explained = scan.explained_by_block(width) * (allowed[:-width] & allowed[width:])
            start = int(explained.argmax())
            if (gain := scan.gain(explained[start])) > best.gain:
                best = Candidate((cls(start), cls(start + width)), gain)
        return best

    @classmethod
    def allowed(cls, scan: Scan, spacing: int = constants.SHORTEST_LEVEL) -> Array:
        allowed = super().allowed(scan, spacing)
        allowed[:spacing] = False
        # A late shock is taken to last only where others do: after a difference, or another step.
        if not (scan.differences.d or any(isinstance(term, cls) for term in scan.held)):
            allowed[1 - spacing :] = False
        return allowed

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        # Steps at nearby times are nearly the same regressor, until a difference makes them pulses.
        return Multiplicity(1, prices.nobs * (1 if differences.d else constants.STEP_PLACES))

    def effect(self, since: Array) -> Array:
        return since >= 0

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        events, remedy = describe(group, wording)
        advice = f"If something changed then, {remedy}"
        return Words(f"There is {events}", advice, positions_of(group, wording))
