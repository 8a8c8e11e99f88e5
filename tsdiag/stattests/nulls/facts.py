"""What the rules may ask about a test, its model and its data.

Each function is one fact, and its docstring is its definition in docs/verdict.md. A panel's plain
series are judged together, so a fact about the values gives an answer for each series of a batch.
"""

from typing import Any

import numpy as np

from tsdiag.core.engine.batch import Batch
from tsdiag.core.engine.heteroskedasticity import is_heteroskedastic
from tsdiag.stattests.nulls.bias import TOLERATED_SHIFT, is_biased
from tsdiag.stattests.nulls.interface import MAX_MATRIX_LAGS, Plan

# All were set against the sizes in benchmarks.size_grid and benchmarks.family_grid.
_SKEWNESS_Z, _KURTOSIS_Z = 2.3, 2.0  # standard errors; 5% of normal samples exceed one of them
_SKEWNESS_OF_CORRELATIONS = 0.25  # with less, the chi-square tail holds down to 1%
_DOMINANT_SHARE = 0.15  # of the squared variance; one value with 40% of the variance has it
_LEAST_VARIANCE_LEFT = 25.0  # over n, as a share of a correlation's variance
_VALUES_PER_CORRELATION = 20  # with fewer, a 5% test by the sandwich estimate rejects under 3%


def sparse(plan: Plan) -> Any:
    """The values lie mostly near one number, with a few spikes, as in low counts."""
    if plan.statistic.sign_free:
        return False
    # The running estimates of a recursive fit blur the zeros that its final ones show.
    other = plan.sample.representation
    return plan.view.sparse or plan.statistic.view(other[1]).sparse if other else plan.view.sparse


def fitted_variance(plan: Plan) -> bool:
    """The test involves squares, and the fit has a GARCH-type variance."""
    model = plan.sample.model
    return plan.statistic.sign_free and model is not None and bool(model.estimation.variance)


def non_normal(plan: Plan) -> Any:
    """The test involves squares, and skew or heavy tails make their correlations skewed."""
    if not plan.statistic.sign_free:
        return False
    sample, nobs = plan.sample, plan.sample.counts
    is_skewed = sample.skewness**2 > _SKEWNESS_Z**2 * 6 / nobs
    is_heavy = sample.kurtosis > 3 + _KURTOSIS_Z * np.sqrt(24 / nobs)
    squares = sample.transformed(plan.statistic.transform or "square", plan.statistic.demean)
    matters = squares.skewness**2 > _SKEWNESS_OF_CORRELATIONS * np.sqrt(nobs)
    return _in_any_column(sample, (is_skewed | is_heavy) & matters)


def biased(plan: Plan) -> bool:
    """STL, or many dummies, harmonics or initial states for the length, bias the correlations."""
    model = plan.sample.model
    if plan.null.refits or not plan.coefficients_known or model is None:
        return False
    # A seasonal filter fits the first and last cycles more closely, which shows in the squares.
    return is_biased(plan) or (plan.statistic.sign_free and model.estimation.prefilter is not None)


def shared_shocks(plan: Plan) -> bool:
    """The groups move together, so that their correlations do not average out."""
    groups = plan.sample.about.groups
    return bool(groups and groups.shared_times) and not plan.statistic.sign_free


def grouped(plan: Plan) -> bool:
    """The residuals are within groups, and the test is neither studentised nor on squares."""
    return plan.sample.about.groups is not None and _assumes_constant_variance(plan)


def absorbed(plan: Plan) -> bool:
    """For a band: the fit leaves some lag less than 25/n of its variance."""
    model = plan.view.model
    if not (plan.limit.is_per_lag and model and model.order and plan.coefficients_known):
        return False
    lost = model.absorbed(plan.max_lag)[plan.lags - 1]
    return bool(1 - np.vecdot(lost, lost).max() < _LEAST_VARIANCE_LEFT / model.nobs)


def inaccurate(plan: Plan) -> Any:
    """The test's limit distribution needs more values, or ignores the fit or the gaps."""
    return plan.limit.is_inaccurate(plan)


def dominated(plan: Plan) -> Any:
    """A few values carry so much of the variance that every correlation is shrunk."""
    if not _assumes_constant_variance(plan):
        return False
    view = plan.view
    is_dominated = view.kurtosis > 3 + _DOMINANT_SHARE * view.counts
    return _in_any_column(view, is_dominated)


def heteroskedastic(plan: Plan) -> Any:
    """The squares are correlated, by more than the values' own correlations explain."""
    if not _assumes_constant_variance(plan):
        return False
    model = plan.view.model
    if model and model.estimation.overlap:
        return is_heteroskedastic(Batch(model.innovations[0], plan.view.observed))
    return is_heteroskedastic(plan.view)


def heteroskedastic_and_short(plan: Plan) -> Any:
    """`heteroskedastic` holds, but the test has no `robust` method, over 1,000 lags, or under 20
    values for each correlation that it sums.
    """
    correlations = plan.max_lag * plan.sample.columns**2
    if not plan.limit.allows("robust") or plan.null.resamples:
        return heteroskedastic(plan)
    if plan.limit.is_per_lag or (correlations <= MAX_MATRIX_LAGS and not plan.coefficients_known):
        return False
    is_short = plan.view.counts < _VALUES_PER_CORRELATION * correlations
    return heteroskedastic(plan) & (is_short | (correlations > MAX_MATRIX_LAGS))


def miscounted(plan: Plan) -> bool:
    """`model_df` misstates what the fit absorbs: lags beside regressors, variances, or roots near
    the unit circle, whose effect lies mostly beyond the lags tested.
    """
    model = plan.view.model
    if model is None or not (plan.coefficients_known and plan.statistic.traits.affected_by_fit):
        return False
    if plan.null.uses_coefficients or not plan.limit.is_quadratic:
        return False
    if model.estimation.dynamics.miscounted or not (model.order and plan.model_df):
        return model.estimation.dynamics.miscounted
    width = plan.sample.columns**2
    taken = np.square(model.absorbed(plan.max_lag)).sum() * width / model.absorbed_per_lag()
    df = (plan.max_lag - plan.model_df) * width + plan.max_lag * plan.limit.extra
    return bool(plan.model_df * width - taken > TOLERATED_SHIFT * np.sqrt(2 * max(df, 0)))


def _assumes_constant_variance(plan: Plan) -> bool:
    return plan.statistic.is_signed and not plan.limit.is_studentised


def _in_any_column(sample: Batch, flags: Any) -> Any:
    return flags.any(axis=-1) if sample.columns > 1 else flags
