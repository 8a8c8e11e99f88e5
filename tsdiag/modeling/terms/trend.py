"""`Trend`: a power of time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsdiag.core.fit.source import is_integrated
from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.scan import Scan
from tsdiag.modeling.term import Candidate, Column, MeanTerm, Term
from tsdiag.modeling.wording import Wording, Words

FREE_THE_SLOPE = "Let the slope change: smooth a trend, or take another difference."


@dataclass(frozen=True)
class Trend(MeanTerm):
    """A mean, a line or a curve. After one difference the line is a drift."""

    degree: int

    kind, noun, rank = "trend", "steady trend", 0
    keeps_form = moves_level = True

    @classmethod
    def candidates(cls, scan: Scan) -> Iterator[Candidate]:
        # After a difference a curve is a drift that grows, whose forecasts run away.
        degrees = range(scan.differences.total, 2 if scan.differences.total else 3)
        missing = [term for term in map(cls, degrees) if term not in scan.held]
        if missing:
            times = scan.times
            columns = np.vstack([term.values(times) / len(scan) ** term.degree for term in missing])
            for count, explained in enumerate(scan.explained_by(columns), 1):
                yield Candidate(tuple(missing[:count]), scan.gain(explained))

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        if self.degree > 1:
            return Multiplicity(1, 4 * constants.LINE_PLACES)
        if not differences.total:
            return Multiplicity(1, constants.LINE_PLACES)
        # A missing drift costs a short series' forecasts most, and other kinds seldom alarm there.
        places = min(prices.nobs / constants.DRIFT_LENGTH, 1) ** 2
        # The drift of a new difference is no finding of its own.
        return Multiplicity(1, places / 4 if differences.total > prices.own.total else places)

    def values(self, times: Array) -> Array:
        return (times[None] + 1.0) ** self.degree  # statsmodels counts time from 1

    def columns(self, first: int) -> list[Column]:
        name = {0: "const", 1: "drift"}.get(self.degree, f"trend.{self.degree}")
        return [Column(name, f"(t - {first - 1}) ** {self.degree}")]

    def is_removed_by(self, differences: Differences) -> bool:
        return self.degree < differences.total

    def name(self, differences: Differences) -> str:
        if self.degree == 1:
            return "a drift" if differences.total else "a linear trend"
        names = {0: "a mean", 2: "a quadratic trend"}
        return names.get(self.degree, f"a trend of degree {self.degree}")

    def topic(self, own: Differences) -> tuple[str, float]:
        return "drift" if self.degree == own.total else "trend", 0

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        record = wording.record
        if self.topic(wording.own)[0] == "drift":
            size = np.nanmean(record.values) * np.nanmedian(record.source.unit)
            term = "a drift or a trend" if is_integrated(record.source) else "a constant"
            return Words(
                f"The residuals' mean is {size:+.3g} and not zero, so the forecasts are too "
                f"{'low' if size > 0 else 'high'}",
                f"Add {term} to the model.",
            )
        if is_integrated(record.source):
            return Words("The slope of the series changes over time", FREE_THE_SLOPE)
        shape, terms = ("curved", "t and t ** 2") if self.degree > 1 else ("steady", "t")
        return Words(
            f"There is a {shape} trend{' that the model lacks' if record.has_model else ''}",
            f"Add a trend: regress on {terms}, with t = np.arange(len(y)).",
        )
