"""The limit distribution of the adaptive test's Bayes factor, simulated from fixed draws."""

from functools import lru_cache

import numpy as np
from scipy import special

from tsdiag._notes import Code
from tsdiag._typing import Array
from tsdiag.fit.record import SUPPLY_COEFFICIENTS
from tsdiag.kernels import reversion
from tsdiag.kernels.patterns import Patterns
from tsdiag.nulls.interface import Outcome, Plan

# Rules of thumb; benchmarks.power measures the size that they give.
_DRAWS, _FIRST = 2000, 500
_FAR = 0.03  # below this p-value normal correlations give too thin a tail
_ROUNDING = 5e-5  # a bound on the error of a score in single precision
_TAIL = 10  # beyond the tenth largest draw a count is too noisy, so the tail is extrapolated


def mixture_tail(plan: Plan, observed: Array) -> Outcome:
    """A report seldom quotes a p-value that does not reject, which a few draws can tell."""
    model = plan.view.model
    if plan.quick and model and model.order and plan.coefficients_known and observed.size == 1:
        patterns = plan.limit.patterns(plan.view, plan.max_lag)
        first = _normal_draws(_DRAWS, len(patterns.lost), np.float32)[:, :_FIRST]
        count = np.count_nonzero(patterns.null_scores(first) > observed.item() + _ROUNDING)
        if count >= _TAIL and (least := (1 + count) / (_DRAWS + 1)) > plan.alpha:
            bound = np.full(observed.shape, least)
            return Outcome(bound, exact=lambda: _from_all_draws(plan, observed).pvalues)
    return _from_all_draws(plan, observed)


def _from_all_draws(plan: Plan, observed: Array) -> Outcome:
    """Return the p-value; beyond the draws it falls as one over the Bayes factor."""
    model = plan.view.model
    null = _null_sample(plan, np.float32 if model and model.order else np.float64)
    if model and model.order and _needs_more_digits(null, observed):
        null = _null_sample(plan, np.float64)
    counted = (1 + len(null) - np.searchsorted(null, observed)) / (len(null) + 1)
    far = np.exp(np.clip(null[-_TAIL] - observed, -680, 0)) * _TAIL / len(null)
    note = Code.COEFFICIENTS_UNKNOWN(
        f"Only model_df={plan.model_df} is known, so the first {plan.model_df} lags are left out. "
        f"For more power, {SUPPLY_COEFFICIENTS}."
    )
    is_beyond = observed > null[-_TAIL]
    pvalues = np.where(is_beyond, far, counted)
    pvalues = np.maximum(pvalues, np.minimum(pvalues + _low_frequency_tail(plan, observed), _FAR))
    beyond = Code.EXTRAPOLATED(
        f"The statistic lies beyond nearly all {len(null):,} simulated values of its null "
        f"distribution, so its p-value is extrapolated. Counting them gives {counted.min():.2g}."
    )
    notes = (note,) * (not plan.coefficients_known) + (beyond,) * bool(is_beyond.any())
    return Outcome(pvalues, notes)


def _low_frequency_tail(plan: Plan, observed: Array) -> Array:
    """Return the chance that the pattern of a slow decay reaches the statistic by itself.

    Its sum of correlations is the power at a few low frequencies: a gamma variable, with a
    skewness near 12 / sqrt(n).
    """
    shape = 4 * (plan.view.nobs + 40) / 12**2
    needed = np.sqrt(2.2 * np.maximum(observed + 4.2, 0))  # inverts log factor = z**2 / 2.2 - 4.2
    return special.gammaincc(shape, shape + needed * np.sqrt(shape))


def _needs_more_digits(null: Array, observed: Array) -> bool:
    """Tell whether single precision, which is twice as fast, could change the p-value."""
    low, high = null.searchsorted(observed - _ROUNDING), null.searchsorted(observed + _ROUNDING)
    return bool(np.count_nonzero((low < high) | (high > len(null) - _TAIL)))


def _null_sample(plan: Plan, dtype: type) -> Array:
    """Return the sorted statistics of normal correlations with the model's covariance."""
    patterns, model = plan.limit.patterns(plan.view, plan.max_lag), plan.view.model
    null = _scores(patterns, _DRAWS, dtype) if model and model.order else _plain_scores(patterns)
    if model and model.tests_mean_reversion:
        # Taken as independent of the rest, which errs on the safe side.
        draws = _normal_draws(len(null), 1, np.float64)[0]
        return np.sort(np.logaddexp(null, reversion.log_factor(draws)))
    return null


def _scores(patterns: Patterns, count: int, dtype: type) -> Array:
    z = _normal_draws(count, len(patterns.lost), dtype)
    return np.sort(patterns.null_scores(z)).astype(float)


@lru_cache(maxsize=32)
def _plain_scores(patterns: Patterns) -> Array:
    return _scores(patterns, max(_DRAWS, 200 * _DRAWS // max(len(patterns.lost), 20)), np.float64)


@lru_cache(maxsize=8)
def _normal_draws(count: int, width: int, dtype: type) -> Array:
    """Return the same points each time, as columns, spread evenly in every coordinate."""
    quantiles = special.ndtri((np.arange(count) + 0.5) / count)
    return np.random.default_rng(0).permuted(np.tile(quantiles, (width, 1)), axis=1).astype(dtype)
