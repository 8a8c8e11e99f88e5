"""`GrowingSeason`: the size of a fixed season changes steadily."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.periods import wave_count
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.scan import Scan
from tsdiag.modeling.term import Candidate, Column, MeanTerm, Term
from tsdiag.modeling.terms.season import Season
from tsdiag.modeling.wording import Wording, Words, as_period


@dataclass(frozen=True)
class GrowingSeason(MeanTerm):
    """The first wave of a season, times the time."""

    period: float

    kind, noun, rank = "season", "steady change in the season", 2
    keeps_form = True

    @classmethod
    def candidates(cls, scan: Scan) -> Iterator[Candidate]:
        held = [term.period for term in scan.held if isinstance(term, Season)]
        # The user's regressors may have a known season.
        known = scan.prices.periods if len(scan.basis) > len(scan.held) else ()
        for term in map(cls, dict.fromkeys([*held, *known])):
            if term not in scan.held:
                explained = scan.explained_by(term.values(scan.times) / len(scan))[-1]
                yield Candidate((term,), scan.gain(explained))

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        # It is as dear as a period of its own, so that a log or a seasonal difference comes first.
        return Multiplicity(self.width, constants.WHOLE_PERIOD_PLACES)

    @property
    def width(self) -> int:
        return wave_count(self.period, 1)

    def values(self, times: Array) -> Array:
        return Season(self.period, 1).values(times) * times

    def columns(self, first: int) -> list[Column]:
        waves = Season(self.period, 1).columns(first)
        return [Column(f"t*{name}", f"(t - {first}) * {source}") for name, source in waves]

    def topic(self, own: Differences) -> tuple[str, float]:
        return self.kind, self.period

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        period = as_period(self.period)
        return Words(
            f"There is a season of period {period:g}, whose size changes over time",
            f"Add Fourier terms of period {period:g}, and their products with time.",
            period=period,
        )
