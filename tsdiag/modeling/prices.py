"""`Prices`: what a term must gain to enter a model."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences


class Multiplicity(NamedTuple):
    """A term has `df` coefficients, and was the best of about so many independent `places`."""

    df: int
    places: float

    def pvalue(self, gain: float) -> float:
        """Return Bonferroni's bound on the chance of such a fall in -2 log-likelihood."""
        return float(
            np.clip(max(self.places, 1) * special.chdtrc(self.df, max(gain, 0)), 1e-300, 1)
        )


class Prices(NamedTuple):
    share: float  # of correct models that one kind of term may alarm
    nobs: int
    periods: tuple[float, ...]  # the seasonal ones that are known
    own: Differences  # of the model from which the search starts

    def cost(self, multiplicity: Multiplicity) -> float:
        """Return the gain whose p-value is `share`."""
        return (
            _quantile(multiplicity.df, self.share / multiplicity.places) if multiplicity.df else 0.0
        )

    def promise(self, multiplicity: Multiplicity) -> float:
        """Return the gain of a score test from which a term is worth fitting."""
        return multiplicity.df + constants.PROMISE * (self.cost(multiplicity) - multiplicity.df)

    def period_places(self, period: float) -> float:
        if period in self.periods:
            return constants.KNOWN_PERIOD_PLACES
        if period in constants.COMMON_PERIODS:
            return constants.COMMON_PERIOD_PLACES
        free = constants.FREE_PERIOD_PLACES * self.nobs
        return min(constants.WHOLE_PERIOD_PLACES, free) if period == round(period) else free


@lru_cache(maxsize=4096)
def _quantile(df: int, tail: float) -> float:
    return float(special.chdtri(df, min(tail, 1)))
