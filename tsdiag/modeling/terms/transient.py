"""`Transient`: a jump that fades (Chen and Liu, 1993)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.term import Term
from tsdiag.modeling.terms.event import Outlier

DECAY = 0.7  # a step, as in that paper and in X-13ARIMA-SEATS


@dataclass(frozen=True)
class Transient(Outlier):
    noun = label = "transient"
    to_pulse = np.array([1, -DECAY])
    formula = f"(t >= {{0}}) * {DECAY} ** abs(t - {{0}})"

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        return Multiplicity(1, constants.TRANSIENT_PLACES * prices.nobs)

    def effect(self, since: Array) -> Array:
        return DECAY**since
