"""`Shape`: innovations with heavy tails or skew, in Jones and Pewsey's (2009) family."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.innovations import Innovations
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.term import Term
from tsdiag.modeling.wording import Wording, Words

_NORMAL_DECILES = 2.563  # from the first to the last, in standard deviations
_NEARLY_ZERO = 1e-6  # a power that stands for the limit at 0


@dataclass(frozen=True)
class Shape(Term):
    """sinh(power * asinh((e - centre) / width)) is normal, or for the power 0 the asinh itself.

    e has the median 0 and a robust scale of 1. A `centre` of 0 gives heavy tails, and any other
    skew. The power 0 has lognormal tails, and 0.4 about those of a gamma distribution.
    """

    centre: float
    width: float
    power: float = 0.0

    kind, noun = "heavy_tails", "heavy tail"

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        return Multiplicity(1, constants.TAIL_PLACES * (2 if self.centre else 1))

    def quantiles(self, innovations: Innovations, scores: Array) -> Array:
        """Return the innovations that have these normal scores, over their root mean square."""
        median, spread = _median_and_spread(innovations)
        floor = innovations.floor / spread**2
        normal = _transformed([self], (innovations.values - median) / spread, floor)[0][0]
        width, power = max(self.width, 2 * np.sqrt(floor)), max(self.power, _NEARLY_ZERO)
        stretched = np.arcsinh(power * (normal.mean() + normal.std() * scores)) / power
        values = median + spread * (self.centre + width * np.sinh(stretched.clip(-100, 100)))
        return values / np.sqrt(innovations.variance)

    def topic(self, own: Differences) -> tuple[str, float]:
        return "skew" if self.centre else "heavy_tails", 0

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        message = "The errors have heavier tails than a normal distribution"
        if self.centre:
            message = f"The errors are skewed to the {'right' if self.centre < 0 else 'left'}"
        quantiles = f"`np.quantile({wording.residuals}, [0.025, 0.975])`"
        advice = wording.for_intervals(f"Take the errors' own quantiles: {quantiles}.")
        return Words(message, advice)


# The grid on which the likelihood is maximised.
_SYMMETRIC = [(0.07, 0), (0.2, 0), (0.5, 0), (1, 0), (2, 0), (0.4, 0.4)]
_SKEWED: list[tuple[float, ...]] = [
    (0.6, 0.1, 0),
    (1, 0.3, 0),
    (1.3, 0.4, 0),
    (2, 0.6, 0),
    (3, 0.8, 0),
    (5, 1, 0),
    (8, 1, 0),
]
_SKEWED += [(0.3, 0.3, 0.4), (0.8, 0.1, 0.4), (1.4, 0.2, 0.4)]
SHAPES = (
    *(Shape(0, *shape) for shape in _SYMMETRIC),
    *(Shape(side * centre, *rest) for side in (-1, 1) for centre, *rest in _SKEWED),
)


def shape_gains(shapes: Sequence[Shape], innovations: Innovations) -> Array:
    """Return how far each shape lowers -2 log-likelihood below that of normal errors.

    An outlier's regressor would gain by the density in a far tail, which is thin even where that
    tail is likely. So each outlier keeps the Jacobian of its size, and gains only its normal score.
    """
    count, floor = len(innovations.values), innovations.floor
    median, spread = _median_and_spread(innovations)
    starts, counts = _blocks(count)
    values = (np.add.reduceat(np.sort(innovations.values), starts) / counts - median) / spread
    shares, floor = counts / count, floor / spread**2

    normal, squared_slopes = _transformed(shapes, values, floor)
    variances = np.square(normal - (normal @ shares)[:, None]) + floor * squared_slopes
    variance = np.square(values - values @ shares) @ shares + floor
    gains = count * (np.log(variance / (variances @ shares)) + np.log(squared_slopes) @ shares)
    if len(innovations.outliers):
        slopes = _transformed(shapes, np.append(innovations.outliers / spread, 0), floor)[1]
        gains += np.log(slopes[:, :-1] / slopes[:, -1:]).clip(max=0).sum(axis=1)
    return gains


def _median_and_spread(innovations: Innovations) -> tuple[float, float]:
    # With the outliers put back, the grid is the same whether a model has them or not.
    every = np.sort(np.concatenate([innovations.values, innovations.outliers]))
    low, median, high = every[[len(every) // 10, len(every) // 2, -1 - len(every) // 10]]
    least = innovations.floor + 1e-4 * innovations.values.var()
    return median, np.sqrt(((high - low) / _NORMAL_DECILES) ** 2 + least)


def _transformed(shapes: Sequence[Shape], values: Array, floor: float) -> tuple[Array, Array]:
    """Return for each shape the values that it takes to be normal, and the squared slopes."""
    centres, widths, powers = np.array([(s.centre, s.width, s.power) for s in shapes]).T[..., None]
    # No peak is narrower than the rounding of the values.
    widths = np.maximum(widths, 2 * np.sqrt(floor))
    scaled, powers = (values - centres) / widths, np.maximum(powers, _NEARLY_ZERO)
    normal = np.sinh(powers * np.arcsinh(scaled))
    squared_slopes = (1 + np.square(normal)) / (np.square(widths) * (1 + np.square(scaled)))
    return normal / powers, squared_slopes


@lru_cache(maxsize=16)
def _blocks(count: int) -> tuple[Array, Array]:
    """Group sorted values, singly in the tails, so that a long series costs little more."""
    sizes = np.geomspace(1, count / 2 + 1, 1000).astype(int)
    starts = np.unique(np.concatenate([sizes - 1, count - sizes]))
    return starts, np.diff(starts, append=count)
