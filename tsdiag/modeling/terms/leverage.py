"""`Leverage`: falls and rises move the variance by different amounts, as in the GJR model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal

from tsdiag.core.typing import Array
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.feedback import robust_scores
from tsdiag.modeling.innovations import Innovations
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.term import ScaleTerm, Term
from tsdiag.modeling.wording import Wording, Words

_DECAY = 0.85  # of the weights of the past errors
_PERSISTENCE = 0.7  # the share of their past size that errors are taken to keep, for the weights
_MULTIPLICITY = Multiplicity(
    1, 1 / 3
)  # it is tested at 1.5%, as it seldom comes without clustering


@dataclass(frozen=True)
class Leverage(ScaleTerm):
    """The log of the variance is a `slope` times the smoothed past errors."""

    slope: float
    statistic: float

    kind, noun = "leverage", "leverage effect"

    @classmethod
    def candidates(cls, innovations: Innovations) -> Iterator[tuple[ScaleTerm, Array]]:
        """Regress the errors' size on their past, given their past size."""
        errors, times = _standardised(innovations), innovations.times
        sizes = np.abs(errors)
        usual = sizes[times].mean() + 1e-300
        excess = sizes / usual - 1
        past, *others = _smoothed(np.array([errors, excess, errors**2 - 1]))[:, :-1]
        held = np.array([np.ones(len(past)), *others, np.roll(excess, 1), np.roll(excess, 2)])
        # A size varies in proportion to its expected value.
        weights = 1 / (1 + _PERSISTENCE * others[0][times])

        def tested(given: Array) -> tuple[float, float]:
            rows = np.vstack([past, given])[:, times] * weights
            [statistic], [effect] = robust_scores(
                sizes[times] * weights, rows[:1], rows[1:], len(times)
            )
            return float(statistic), float(
                2 * (effect @ effect) / (effect @ rows[0] + 1e-300) / usual
            )

        (statistic, slope), least = tested(held), innovations.prices.cost(_MULTIPLICITY)
        if statistic > least and slope > 0:
            # Rises that raise the variance may only have raised the level, as in counts.
            levels = innovations.levels / (np.abs(innovations.levels).max() + 1e-300)
            statistic = min(statistic, tested(np.vstack([held, levels]))[0])
        if statistic > least:
            yield cls(slope, statistic), np.exp((slope * past).clip(-5, 5))

    def ahead(self, variances: Array, innovations: Innovations, levels: Array) -> Array:
        recent = np.clip(self.slope * _smoothed(_standardised(innovations))[-1], -5, 5)
        return variances[0] * np.exp(recent * _DECAY ** np.arange(len(levels)))

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        return _MULTIPLICITY

    def tested(self, gain: float) -> float:
        return self.statistic

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        more, less = ("falls", "rises") if self.slope < 0 else ("rises", "falls")
        fit = f"arch.arch_model({wording.residuals}, mean='Zero', o=1, rescale=True).fit()"
        return Words(
            f"There is leverage: {more} raise the volatility more than {less} do",
            f"More ARMA terms will not help. Fit the asymmetric GJR-GARCH model: `{fit}`.",
        )


def _standardised(innovations: Innovations) -> Array:
    """Return the centred errors at every time; 0 at a gap."""
    errors, values = np.zeros(innovations.length), innovations.values
    errors[innovations.times] = (values - values.mean()) / np.sqrt(innovations.variance + 1e-300)
    return errors


def _smoothed(rows: Array) -> Array:
    """Return for each time, and for the next, a weighted mean of the values before it."""
    padded = np.concatenate([rows, np.zeros((*rows.shape[:-1], 1))], axis=-1)
    return signal.lfilter([0, 1 - _DECAY], [1, -_DECAY], padded)
