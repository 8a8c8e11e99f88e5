"""`Innovations`: a fit's one-step errors, from which a scale and a shape are chosen."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsdiag.core.typing import Array
from tsdiag.modeling.constants import WINSORISED
from tsdiag.modeling.prices import Prices


@dataclass(frozen=True, eq=False)
class Innovations:
    values: Array
    times: Array  # of the values, among those of the series
    floor: float  # the variance below which errors are rounding
    outliers: Array  # the sizes that the model's outliers would have among the values
    fitted: Array  # a mask of the values that an outlier's regressor has taken to zero
    levels: Array  # the prediction of the untransformed series, at every time
    prices: Prices
    pilot: Array | float = 1.0  # a first guess at their variances, against which they are cut

    @property
    def length(self) -> int:
        """That of the series."""
        return len(self.levels)

    @property
    def variance(self) -> float:
        return float(self.values @ self.values / len(self.values) + self.floor)

    @cached_property
    def squares(self) -> Array:
        """Their squares, winsorised so that no single value makes a pattern, with a mean of 1."""
        squares = np.square(self.values) / self.pilot
        rank = len(squares) - 1 - int(np.ceil(WINSORISED * len(squares)))
        squares = np.minimum(squares, np.partition(squares, rank)[rank]) * self.pilot + self.floor
        squares = squares / squares.mean() + 1e-10
        # The zeros that outliers leave would pass for a stretch without variance.
        return np.where(self.fitted, 1, squares)

    def gain(self, variances: Array) -> Array:
        """Return about the fall in -2 log-likelihood from variances (..., length), if normal."""
        at_times = variances[..., self.times]
        scale = np.log((self.squares / at_times).mean(axis=-1))
        return -len(self.times) * scale - np.log(at_times).sum(axis=-1)

    def less(self, effects: Array) -> "Innovations":
        return replace(self, values=self.values - effects[self.times])

    def standardised(self, variances: Array) -> "Innovations":
        at_times = variances[self.times]
        floor = self.floor * float((1 / at_times).mean())
        return replace(self, values=self.values / np.sqrt(at_times), floor=floor)
