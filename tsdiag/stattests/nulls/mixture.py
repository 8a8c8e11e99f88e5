"""The limit distribution of the adaptive test's Bayes factor, simulated from fixed draws."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from tsdiag.core.engine.batch import About, Batch
from tsdiag.core.fit.record import SUPPLY_COEFFICIENTS
from tsdiag.core.kernels import reversion
from tsdiag.core.kernels.patterns import Patterns
from tsdiag.core.notes import Code
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.bands import TIE
from tsdiag.stattests.nulls.interface import Outcome, Plan

# Rules of thumb; benchmarks.power measures the size that they give.
NORMAL_FROM = 50  # values
_DRAWS = 2000
_FAR = 0.03  # below this p-value normal correlations give too thin a tail
_TAIL = 10  # beyond the tenth largest draw a count is too noisy, so the tail is extrapolated


def mixture_tail(plan: Plan, observed: Array) -> Outcome:
    """Return the p-values of one series or a batch."""
    counts = np.broadcast_to(np.asarray(plan.view.counts)[..., None], observed.shape)
    lengths = np.minimum(counts, NORMAL_FROM)
    counted, pvalues = np.empty(observed.shape), np.empty(observed.shape)
    for length in np.unique(lengths).tolist():
        null, chosen = _null_sample(plan, length), lengths == length
        counted[chosen] = (1 + len(null) - np.searchsorted(null, observed[chosen] - TIE)) / (
            len(null) + 1
        )
        # Beyond the draws the tail falls as one over the Bayes factor.
        excess = observed[chosen] - null[-_TAIL]
        far = np.exp(-np.clip(excess, 0, 680)) * _TAIL / len(null)
        pvalues[chosen] = np.where(excess > 0, far, counted[chosen])
    notes = []
    if not plan.coefficients_known:
        text = (
            f"Only model_df={plan.model_df} is known, so the first {plan.model_df} lags are left "
            f"out. For more power, {SUPPLY_COEFFICIENTS}."
        )
        notes.append(Code.COEFFICIENTS_UNKNOWN(text))
    if (pvalues != counted).any():
        text = (
            f"The statistic lies beyond nearly all {len(null):,} simulated values of its null "
            f"distribution, so its p-value is extrapolated. Counting gives {counted.min():.2g}."
        )
        notes.append(Code.EXTRAPOLATED(text))
    unmodelled = _low_frequency_tail(plan, observed) * ~_is_simulated(plan, lengths)
    pvalues = np.maximum(pvalues, np.minimum(pvalues + unmodelled, _FAR))
    return Outcome(pvalues, tuple(notes))


def _is_simulated(plan: Plan, length: Any) -> Any:
    model = plan.view.model
    return (length < NORMAL_FROM) & (plan.view.columns == 1 and (model is None or model.is_empty))


def _low_frequency_tail(plan: Plan, observed: Array) -> Array:
    """Return the chance that the pattern of a slow decay reaches the statistic by itself.

    Its sum of correlations is the power at a few low frequencies: a gamma variable, with a
    skewness near 12 / sqrt(n).
    """
    shape = 4 * (plan.view.nobs + 40) / 12**2
    needed = np.sqrt(2.2 * np.maximum(observed + 4.2, 0))  # inverts log factor = z**2 / 2.2 - 4.2
    return special.gammaincc(shape, shape + needed * np.sqrt(shape))


def _null_sample(plan: Plan, length: int) -> Array:
    """Return the sorted statistics of normal correlations with the model's covariance.

    Those of a short plain series are not yet normal, so series of its length are simulated.
    """
    view, model = plan.view, plan.view.model
    if _is_simulated(plan, length):
        return _of_short_series(plan.limit.statistic, length, plan.max_lag, view.about)
    patterns = plan.limit.patterns(view, plan.max_lag)
    null = _scores(patterns, _DRAWS) if model and model.order else _plain_scores(patterns)
    if model and model.tests_mean_reversion:
        # Taken as independent of the rest, which errs on the safe side.
        draws = _normal_draws(len(null), 1)[0]
        return np.sort(np.logaddexp(null, reversion.log_factor(draws)))
    return null


@lru_cache(maxsize=128)
def _of_short_series(
    statistic: Callable[[Batch, Array], Array], length: int, max_lag: int, about: About
) -> Array:
    noise = np.random.default_rng(0).standard_normal((2 * _DRAWS, length))
    return np.sort(statistic(Batch(noise, None, None, about), np.array([max_lag]))[:, 0])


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
