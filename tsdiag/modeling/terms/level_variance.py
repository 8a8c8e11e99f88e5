"""`LevelVariance`: the variance is a power of the level, and no transform mends that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.innovations import Innovations
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.term import ScaleTerm, Term
from tsdiag.modeling.transform import transform_name
from tsdiag.modeling.wording import Wording, Words

MESSAGE = "The spread grows with the level"


@dataclass(frozen=True)
class LevelVariance(ScaleTerm):
    power: int

    kind, noun = "variance_with_level", "spread that grows with the level"

    @classmethod
    def candidates(cls, innovations: Innovations) -> Iterator[tuple[ScaleTerm, Array]]:
        if innovations.levels.min() > 0:
            levels = innovations.levels / innovations.levels.max()
            yield from ((cls(power), levels**power + 1e-100) for power in (1, 2))

    def ahead(self, variances: Array, innovations: Innovations, levels: Array) -> Array:
        past = innovations.levels
        return variances[-1] * (np.maximum(levels, past.min()) / past[-1]) ** self.power

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        return Multiplicity(1, constants.LEVEL_PLACES)

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        record = wording.record
        advice = (
            "A transform is not called for, as it would bend the trend or fit no better. "
            + wording.for_intervals("Widen them with the level.")
        )
        if record.is_regression and not record.source.assumes_normal:
            advice = (
                "The family's variance grows too slowly. For counts fit a negative binomial; or "
                "keep the fit, with `cov_type='HC1'`."
            )
        elif record.source.terms is None:
            advice = f"Fit {transform_name(1 - self.power / 2)} of the series."
        return Words(MESSAGE, advice)
