"""`Ramp`: a change of slope."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsdiag.core.fit.source import is_integrated
from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.scan import STEP, Scan
from tsdiag.modeling.term import Candidate, Term
from tsdiag.modeling.terms.event import Event, positions_of
from tsdiag.modeling.terms.trend import FREE_THE_SLOPE, Trend
from tsdiag.modeling.wording import Wording, Words, listed


@dataclass(frozen=True)
class Ramp(Event):
    kind, noun, label = "trend", "slope change", "ramp"
    moves_level = True
    to_pulse, formula = np.convolve(STEP, STEP), "np.maximum(t - {0}, 0)"

    @classmethod
    def candidates(cls, scan: Scan) -> Iterator[Candidate]:
        ramp, explained = cls._best(scan)
        yield Candidate((ramp,), scan.gain(explained))
        cost = scan.prices.cost(ramp.multiplicity(scan.prices, scan.differences, ()))
        if Trend(1) not in scan.held and scan.gain(explained) > cost:
            # A series that was not flat before its knot needs a line too, which moves the knot.
            line = scan.times / len(scan)
            ramp, explained = cls._best(scan.given(line))
            explained += scan.explained_by(line[None])[0]
            yield Candidate((Trend(1), ramp), scan.gain(explained))

    @classmethod
    def _best(cls, scan: Scan) -> tuple["Ramp", float]:
        # The ramp is zero at its knot, so its pulse comes one step later.
        explained = np.roll(scan.explained_by_event(cls.to_pulse), -1) * cls.allowed(scan)
        return cls(int(explained.argmax())), explained.max()

    @classmethod
    def allowed(cls, scan: Scan, spacing: int = constants.SHORTEST_LEVEL) -> Array:
        # A slope is carried into every forecast, so it needs a longer run than a level.
        spacing = max(2 * spacing, len(scan) // 20)
        allowed = super().allowed(scan, spacing)
        allowed[:spacing] = allowed[-spacing:] = False
        return allowed & (scan.differences.total < 2)

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        return Multiplicity(1, constants.RAMP_PLACES)

    def effect(self, since: Array) -> Array:
        return since

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        ramps = [term for term in group if isinstance(term, Ramp)]
        places = listed([wording.place(ramp.time) for ramp in ramps])
        positions = positions_of(ramps, wording)
        if is_integrated(wording.record.source):
            return Words(f"The slope of the series changes at {places}", FREE_THE_SLOPE, positions)
        hinges = listed([f"`{self.formula.format(position)}`" for position in positions])
        return Words(
            f"There is a trend whose slope changes near {places}",
            f"Regress on t and {hinges}, with t = np.arange(len(y)).",
            positions,
        )
