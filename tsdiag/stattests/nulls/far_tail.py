"""P-values for a statistic that exceeds all its replicates, where "auto" chose to resample.

Counting cannot go below 1 / (replicates + 1). A smaller p-value is given only as far as two tests
both support it: the textbook one, and one whose far tail holds where the textbook's does not. The
result is then as valid as that second test.
"""

import numpy as np
from scipy import special

from tsdiag.core.engine.batch import Batch
from tsdiag.core.kernels.correlation import studentised_squares
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.bias import is_biased
from tsdiag.stattests.nulls.interface import Plan

_TINY = np.finfo(float).tiny


def beyond_replicates(plan: Plan, observed: Array, counted: Array, replicates: int) -> Array:
    """Return the p-values by lag, lowered where no replicate reached the statistic."""
    is_beyond = counted * (replicates + 1) < 1.5
    if not (plan.automatic and plan.published and is_beyond.any()):
        return counted
    # No limit distribution holds for the correlations of sparse values or of a biased fit.
    if np.any(plan.sparse) or is_biased(plan) or plan.statistic is not plan.published.statistic:
        return counted
    published = plan.published.on(plan.sample)._replace(lags=plan.lags)
    textbook = published.null.outcome(published, observed, None).pvalues
    supported = np.maximum(np.fmax(textbook, _studentised_pvalues(plan)), _TINY)
    return np.where(is_beyond, np.minimum(counted, supported), counted)


def _studentised_pvalues(plan: Plan) -> Array:
    """Test the values, or the ranks of their sizes, allowing for ARCH effects and heavy tails."""
    if not plan.statistic.sign_free:
        return _portmanteau(plan.view, plan.lags)
    sizes = plan.sample.transformed("abs", demean=True)
    of_sizes = np.where(
        sizes.sparse[..., None], 1, _portmanteau(sizes.transformed("rank"), plan.lags)
    )
    if plan.statistic.transform:
        return of_sizes
    # The statistic also responds to the values themselves, so take the better of two tests.
    return 2 * np.minimum(of_sizes, _portmanteau(plan.sample, plan.lags))


def _portmanteau(sample: Batch, lags: Array) -> Array:
    """Return the chi-square p-values of sums of self-normalised correlations."""
    terms = studentised_squares(sample.white, int(lags[-1])).sum(axis=(-3, -2))
    return special.chdtrc(lags * sample.columns**2, terms.cumsum(axis=-1)[..., lags - 1])
