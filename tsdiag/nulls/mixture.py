"""The limit law of a Bayes factor over patterns, from a fixed set of normal correlations."""

from functools import lru_cache

import numpy as np
from scipy import special

from tsdiag._typing import Array
from tsdiag.fit.record import SUPPLY_COEFFICIENTS
from tsdiag.kernels import reversion
from tsdiag.kernels.patterns import Patterns
from tsdiag.nulls.interface import Outcome, Plan

_DRAWS = 2000
_FAR = 0.03  # the p-values below which the normal law's tail is too thin
_TAIL = 10  # the last draws are too few to count on


def mixture_tail(plan: Plan, observed: Array) -> Outcome:
    """Return the p-value; beyond the draws it falls as one over the Bayes factor."""
    patterns = plan.limit.patterns(plan.view, plan.max_lag)
    model = plan.view.model
    law = _law(patterns, _DRAWS) if model and model.order else _plain_law(patterns)
    if model and model.may_revert:
        # Taken as independent of the rest, which errs on the safe side.
        law = np.sort(np.logaddexp(law, reversion.log_factor(_normal_draws(len(law), 1)[:, 0])))
    counted = (1 + len(law) - np.searchsorted(law, observed)) / (len(law) + 1)
    far = np.exp(np.clip(law[-_TAIL] - observed, -680, 0)) * _TAIL / len(law)
    note = (
        f"Only model_df={plan.model_df} is known, so the first {plan.model_df} lags are left out. "
        f"For more power, {SUPPLY_COEFFICIENTS}."
    )
    pvalues = np.where(observed > law[-_TAIL], far, counted)
    pvalues = np.maximum(pvalues, np.minimum(pvalues + _slow_swings(plan, observed), _FAR))
    return Outcome(pvalues, () if plan.coefficients_known else (note,))


def _slow_swings(plan: Plan, observed: Array) -> Array:
    """Return the chance that the pattern of a slow decay reaches the statistic by itself.

    Its sum of correlations is the power at a few low frequencies: a gamma variable, with a
    skewness near 12 / sqrt(n).
    """
    shape = 4 * (plan.view.nobs + 40) / 12**2
    needed = np.sqrt(2.2 * np.maximum(observed + 4.2, 0))  # from its weight and variance
    return special.gammaincc(shape, shape + needed * np.sqrt(shape))


def _law(patterns: Patterns, count: int) -> Array:
    """Return the sorted statistics of normal correlations with the model's covariance."""
    z, lost = _normal_draws(count, len(patterns.lost)), patterns.lost
    if lost.size:
        basis, singular, _ = np.linalg.svd(lost, full_matrices=False)
        z = z - (z @ basis * (1 - np.sqrt(np.maximum(1 - singular**2, 0)))) @ basis.T
    return np.sort(patterns.score(z))


@lru_cache(maxsize=32)
def _plain_law(patterns: Patterns) -> Array:
    return _law(patterns, max(_DRAWS, 200 * _DRAWS // max(len(patterns.lost), 20)))


@lru_cache(maxsize=4)
def _normal_draws(count: int, width: int) -> Array:
    """Return the same points each time, spread evenly in every coordinate."""
    quantiles = special.ndtri((np.arange(count) + 0.5) / count)
    return np.random.default_rng(0).permuted(np.tile(quantiles, (width, 1)), axis=1).T.copy()
