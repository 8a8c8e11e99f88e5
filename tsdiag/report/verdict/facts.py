"""What the rules may ask about a test, its model and its data. Each fact is computed at most once.

A fact's docstring is its definition in docs/verdict.md. A panel's plain series are judged together,
with no model, so a fact about the values must work along the last axis, and use & for "and".
Its rows may be padded with gaps at the ends. A fact that leads to resampling must require `_known`.
"""

from typing import Any

import numpy as np
from scipy import special

from tsdiag._cache import cached_property
from tsdiag.engine.batch import Batch
from tsdiag.engine.linearised import LONG_SERIES
from tsdiag.engine.local_variance import variance_standardised
from tsdiag.fit.dynamics import Joint
from tsdiag.fit.estimation import Estimation
from tsdiag.nulls.bias import is_biased
from tsdiag.nulls.interface import LONGEST_PERMUTED, Plan, usual_lags
from tsdiag.planning import Call
from tsdiag.report.verdict.arch import ArchTest, arch_test

# All were set against the verdict's size and power in benchmarks.family_grid.
_VALUES_PER_LAG = 8  # with fewer, a 5% Lagrange multiplier test rejects about 2%
_CORRELATIONS_PER_VALUE = (
    0.05  # with more, the sandwich estimate of several series is far too large
)
_REVERSION_SHARE = 0.1  # of alpha
# The robust test under-rejects, so the mean-reversion check may use a larger share of alpha.
_REVERSION_SHARE_IF_ROBUST = 0.4
_BEYOND_DOUBT = 0.01  # of alpha; weak ARCH effects do not explain a smaller p-value


class DataFacts:
    """What is known of the residuals, whichever test looks at them."""

    def __init__(self, sample: Batch, call: Call, period: int | None) -> None:
        self.sample, self.alpha, self.nobs = sample, call.alpha, np.squeeze(sample.nobs)
        self.estimation = sample.model.estimation if sample.model else Estimation()
        self.coefficients_known = self.estimation.model_df == sample.about.model_df
        shortest = int(np.min(self.nobs))
        lags = call.lags or (sample.about.groups and sample.about.groups.usual_lag)
        lags = lags or usual_lags(shortest, sample.about.model_df, period)
        self.max_lag = min(int(np.max(lags)), shortest - 1)

    @cached_property
    def arch(self) -> ArchTest:
        return arch_test(self.sample, self.max_lag, self.alpha)

    @cached_property
    def is_skewed_and_homoskedastic(self) -> bool:
        """Whether to permute, as the wild bootstrap under-rejects on skewed values."""
        sample = self.sample
        # The sample skewness has the variance 6 / n: these are 2 and 1.6 standard errors.
        if np.max(sample.skewness**2) < 24 / sample.nobs or sample.has_clustered_sizes:
            return False
        # A break in the variance passes for skewness, until the variance is standardised.
        if np.max(variance_standardised(sample).skewness ** 2) < 15 / sample.nobs:
            return False
        sizes = sample.transformed("abs", demean=True).transformed("rank").white
        return bool(special.kolmogorov(np.abs(sizes.cumsum(axis=-1)).max()) > 0.05)


class Facts:
    """The facts about one test, which has been run by its `plan` and gave `pvalue`."""

    def __init__(self, data: DataFacts, plan: Plan, pvalue: Any) -> None:
        self._data, self._plan, self._pvalue = data, plan, pvalue
        self._known, self._dynamics = data.coefficients_known, data.estimation.dynamics

    @cached_property
    def method_given(self) -> bool:
        """You chose the method."""
        return not self._plan.automatic

    @cached_property
    def homoskedastic(self) -> Any:
        """The test for ARCH effects does not reject, whatever the method."""
        return np.logical_not(self._data.arch.reject)

    @cached_property
    def sparse(self) -> Any:
        """Up to 100,000 values lie mostly near one number, with a few spikes, as in low counts."""
        return self._is_sparse & (not self._plan.null.allows_sparse)

    @cached_property
    def arch_effects(self) -> Any:
        """The squares correlate, also after prewhitening, and the method does not allow for it."""
        plan = self._plan
        is_robust = plan.null.allows_changing_variance or plan.limit.is_studentised
        if is_robust or not plan.statistic.is_signed:
            return False
        return self._data.arch.reject & np.logical_not(self._is_sparse)

    @cached_property
    def no_arch_effects(self) -> Any:
        """The opposite of `arch_effects`."""
        return np.logical_not(self.arch_effects)

    @cached_property
    def biased_fit(self) -> bool:
        """STL, or many dummies, harmonics or initial states for the length, bias the ACF."""
        is_biased_here = self._known and is_biased(self._plan)
        return is_biased_here and (not self._plan.null.refits or self.arch_effects)

    @cached_property
    def grouped(self) -> bool:
        """The residuals are within groups, and the method does not resample."""
        return self._plan.sample.about.groups is not None and not self._plan.null.resamples

    @cached_property
    def joint_state_space(self) -> bool:
        """`miscounted` holds for a state space model of several series, such as a factor model."""
        return isinstance(self._dynamics, Joint) and self.miscounted

    @cached_property
    def short_for_sandwich(self) -> Any:
        """`robust` lacks data: a regression has under 8 values a lag, or a VAR under 20 for each
        correlation tested. Also for a test that has no `robust` method.
        """
        plan, width = self._plan, self._plan.sample.columns**2
        is_crowded = width > 1 and plan.max_lag * width > _CORRELATIONS_PER_VALUE * self._data.nobs
        is_short = plan.limit.is_score_test and self._has_few_values
        return self._known and (is_crowded or is_short or not plan.limit.allows("robust"))

    @cached_property
    def short_for_chi2(self) -> Any:
        """A regression, a VECM or a general state space model has under 8 values a lag."""
        plan = self._plan
        is_slow = self._dynamics.converges_slowly and plan.limit.is_quadratic
        is_slow = plan.limit.is_score_test or (is_slow and not plan.statistic.sign_free)
        return self._known and self._is_asymptotic and is_slow and self._has_few_values

    @cached_property
    def stochastic_level(self) -> bool:
        """Under 500 values follow a Markov switching model, or 30 to 499 have a smoothed level.

        A smoothed trend rules it out. ETSModel and Holt-Winters, whose textbook test holds its
        size, qualify only if that passes and the test of mean reversion rejects at 0.1 alpha, or
        under ARCH effects if the latter rejects at 0.4 alpha.
        """
        model, level = self._plan.sample.model, self._data.estimation.level
        if not (model and self._plan.automatic and self._known):
            return False
        if self._dynamics.is_empirical:
            return bool(self._data.nobs < LONG_SERIES)
        if not (model.tests_mean_reversion and level and level.holds_chi2):
            return model.tests_mean_reversion
        if self._pvalue <= self._plan.alpha and not self.arch_effects:
            return False
        share = _REVERSION_SHARE_IF_ROBUST if self.arch_effects else _REVERSION_SHARE
        score = model.reversion_score(self._plan.sample.centred)
        return bool(score > -special.ndtri(share * self._plan.alpha))

    @cached_property
    def miscounted(self) -> bool:
        """`model_df` misstates what the fit absorbs: lags beside regressors, or variances."""
        plan = self._plan
        subtracts_df = plan.limit.is_quadratic and not plan.null.resamples
        subtracts_df = subtracts_df and plan.statistic.is_signed and not plan.null.uses_coefficients
        return self._known and subtracts_df and self._dynamics.miscounted

    @cached_property
    def borderline(self) -> Any:
        """On one series of under 500 values, Ljung-Box has a p-value from alpha / 100 to alpha."""
        plan, pvalue = self._plan, self._pvalue
        applies = self._known and self._is_asymptotic and plan.limit.is_quadratic
        is_narrow = (_BEYOND_DOUBT * plan.alpha < pvalue) & (pvalue <= plan.alpha)
        return is_narrow & (self._data.nobs < LONG_SERIES) & (applies and plan.sample.columns == 1)

    @cached_property
    def weak_arch_effects(self) -> Any:
        """The squares' correlations have a sum that passes its one-sided 10% point."""
        return self._data.arch.is_weak

    @cached_property
    def _is_sparse(self) -> Any:
        return self._plan.sparse & (self._data.nobs <= LONGEST_PERMUTED) & self._known

    @property
    def _is_asymptotic(self) -> bool:
        return self._plan.automatic and not self._plan.null.resamples

    @property
    def _has_few_values(self) -> Any:
        return self._data.nobs < _VALUES_PER_LAG * self._plan.max_lag
