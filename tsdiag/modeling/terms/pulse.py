"""`Pulse`: an additive outlier."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tsdiag.core.kernels.filters import ONE
from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.scan import Scan
from tsdiag.modeling.term import Candidate, Term
from tsdiag.modeling.terms.event import Outlier

_MEDIAN_OF_CHI2 = 0.455  # with one degree of freedom


@dataclass(frozen=True)
class Pulse(Outlier):
    noun, label, to_pulse, formula = "additive outlier", "additive", ONE, "t == {0}"

    @classmethod
    def candidates(cls, scan: Scan) -> Iterator[Candidate]:
        allowed = cls.allowed(scan)
        explained = np.where(allowed, scan.explained_by_event(cls.to_pulse), 0)
        yield Candidate((cls(int(explained.argmax())),), scan.gain(explained.max()))

        # Several outliers hide each other in the variance, but not in the median of the squares.
        variance = np.median(explained) / _MEDIAN_OF_CHI2 + scan.floor
        large = explained > variance * scan.prices.cost(Multiplicity(1, scan.prices.nobs))
        if np.count_nonzero(large) > 1:
            # A filter spreads one outlier over its neighbours, as far as the polynomials reach.
            reach = max(map(len, scan.event_filter))
            peaks = large & (explained == ndimage.maximum_filter1d(explained, 2 * reach + 1))
            times = np.flatnonzero(peaks)
            times = times[np.argsort(-explained[times])[: scan.room]]
            yield Candidate(tuple(map(cls, times.tolist())), scan.gain(explained[times].sum()))

        for width in range(2, constants.SHORTEST_LEVEL):
            explained = scan.explained_by_block(width)
            start = int(explained.argmax())
            patch = [cls(time) for time in range(start, start + width) if allowed[time]]
            yield Candidate(tuple(patch), scan.gain(explained[start]))

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        if Pulse(self.time - 1) in others:
            return Multiplicity(1, constants.PATCH_PLACES)
        # Outliers come in company, so each makes the next less surprising.
        earlier = sum(isinstance(other, Pulse) and other.time < self.time for other in others)
        return Multiplicity(1, prices.nobs / min(1 + earlier, 4))

    def effect(self, since: Array) -> Array:
        return since == 0
