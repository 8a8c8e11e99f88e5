"""The base class of tests that tend to a weighted sum of squared correlations."""

from tsdiag.core.engine.batch import Batch
from tsdiag.core.engine.sample import Sample, batch_behind
from tsdiag.core.typing import Array
from tsdiag.stattests.base import AutocorrTest
from tsdiag.stattests.nulls.interface import Traits
from tsdiag.stattests.nulls.limits import Quadratic

_UNWEIGHTED = Traits(Quadratic())


class QuadraticTest(AutocorrTest):
    """A subclass gives one term per lag and, if it weights the lags, declares their taper."""

    linear = True

    def _traits(self) -> Traits:
        return _UNWEIGHTED

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        """Return each lag's contribution, about chi-square under the null hypothesis."""
        raise NotImplementedError

    def statistic(self, sample: Sample, lags: Array) -> Array:
        return weighted_sum(self._terms(batch_behind(sample), int(lags[-1])), lags, self._traits())


def weighted_sum(terms: Array, lags: Array, traits: Traits) -> Array:
    """Add up the terms to each largest lag, with the declared weights."""
    sums, limit = terms.cumsum(axis=-1), traits.limit
    if limit.taper is None:
        return sums[..., lags - 1]
    return sums.cumsum(axis=-1)[..., lags - 1] * limit.taper(lags)


def ljung_box_terms(sample: Batch, squares: Array) -> Array:
    """Scale squared correlations at lags 1..m by n (n + 2) / (n - j), allowing for gaps."""
    return sample.corrected_precision(squares.shape[-1]) * squares
