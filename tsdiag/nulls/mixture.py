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
_DRAWS = 2000
_FAR = 0.03  # below this p-value normal correlations give too thin a tail
_TAIL = 10  # beyond the tenth largest draw a count is too noisy, so the tail is extrapolated


def mixture_tail(plan: Plan, observed: Array) -> Outcome:
    """Return the p-value; beyond the draws it falls as one over the Bayes factor."""
    null = _null_sample(plan)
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
    notes = [] if plan.coefficients_known else [note]
    if is_beyond.any():
        notes.append(beyond)
    return Outcome(pvalues, tuple(notes))


def _low_frequency_tail(plan: Plan, observed: Array) -> Array:
    """Return the chance that the pattern of a slow decay reaches the statistic by itself.

    Its sum of correlations is the power at a few low frequencies: a gamma variable, with a
    skewness near 12 / sqrt(n).
    """
    shape = 4 * (plan.view.nobs + 40) / 12**2
    needed = np.sqrt(2.2 * np.maximum(observed + 4.2, 0))  # inverts log factor = z**2 / 2.2 - 4.2
    return special.gammaincc(shape, shape + needed * np.sqrt(shape))


def _null_sample(plan: Plan) -> Array:
    """Return the sorted statistics of normal correlations with the model's covariance."""
    patterns, model = plan.limit.patterns(plan.view, plan.max_lag), plan.view.model
    null = _scores(patterns, _DRAWS) if model and model.order else _plain_scores(patterns)
    if model and model.tests_mean_reversion:
        # Taken as independent of the rest, which errs on the safe side.
        draws = _normal_draws(len(null), 1)[0]
        return np.sort(np.logaddexp(null, reversion.log_factor(draws)))
    return null


def _scores(patterns: Patterns, count: int) -> Array:
    return np.sort(patterns.null_scores(_normal_draws(count, len(patterns.lost))))


@lru_cache(maxsize=32)
def _plain_scores(patterns: Patterns) -> Array:
    return _scores(patterns, max(_DRAWS, 200 * _DRAWS // max(len(patterns.lost), 20)))


@lru_cache(maxsize=8)
def _normal_draws(count: int, width: int) -> Array:
    """Return the same points each time, as columns, spread evenly in every coordinate."""
    quantiles = special.ndtri((np.arange(count) + 0.5) / count)
    return np.random.default_rng(0).permuted(np.tile(quantiles, (width, 1)), axis=1)
