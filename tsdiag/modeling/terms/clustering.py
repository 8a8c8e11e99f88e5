"""`Clustering`: large errors follow large ones, as in GARCH(1,1)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal

from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.innovations import Innovations
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.term import ScaleTerm, Term
from tsdiag.modeling.wording import Wording, Words

MESSAGE = "There is volatility clustering: large errors follow large ones"
# The grid on which the likelihood is maximised.
_DECAYS = (0.0, 0.4, 0.7, 0.87)
_SHARES = np.array([0.15, 0.35, 0.7, 0.9, 0.97])


@dataclass(frozen=True)
class Clustering(ScaleTerm):
    """A `share` of the variance is a mean of the past squares, whose weights fall by `decay`."""

    share: float
    decay: float

    kind, noun = "volatility_clustering", "cluster of volatility"

    @classmethod
    def candidates(cls, innovations: Innovations) -> Iterator[tuple[ScaleTerm, Array]]:
        excess, options = _excess(innovations), []
        for decay in _DECAYS:
            variances = 1 + _SHARES[:, None] * signal.lfilter([0, 1 - decay], [1, -decay], excess)
            gains = innovations.gain(variances)
            best = gains.argmax()
            options.append((gains[best], cls(float(_SHARES[best]), decay), variances[best]))
        yield max(options, key=lambda option: option[0])[1:]

    def ahead(self, variances: Array, innovations: Innovations, levels: Array) -> Array:
        recent = signal.lfilter([1 - self.decay], [1, -self.decay], _excess(innovations))[-1]
        persistence = self.decay + (1 - self.decay) * self.share
        # The first variance has no past, and so is the usual one.
        return variances[0] * (1 + self.share * recent * persistence ** np.arange(len(levels)))

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        return Multiplicity(1, constants.GARCH_PLACES)

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        fit = f"`arch.arch_model({wording.residuals}, mean='Zero', rescale=True).fit()`"
        advice = wording.for_intervals("They need a model of the variance.")
        advice = f"More ARMA terms will not help. {advice} To fit GARCH, call {fit}."
        if wording.record.estimation.variance:
            advice = "Raise the orders of the variance model, or let it be asymmetric."
        return Words(MESSAGE, advice)


def _excess(innovations: Innovations) -> Array:
    """Return at every time by what share the square exceeds the mean square; 0 at a gap."""
    squares = np.square(innovations.values) + innovations.floor
    excess = np.zeros(innovations.length)
    excess[innovations.times] = squares / squares.mean() - 1
    return excess
