"""How each kind of statistic behaves on long series, and what follows for its p-value."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from tsdiag.core.engine.batch import Batch
from tsdiag.core.kernels.patterns import Patterns
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.far_tail import beyond_replicates
from tsdiag.stattests.nulls.form import Form, covariance_tail, last_row_first
from tsdiag.stattests.nulls.interface import MANY_LAGS, USE_AUTO, Limit, Outcome, Plan
from tsdiag.stattests.nulls.mixture import NORMAL_FROM, mixture_tail

# The lengths from which a limit distribution is accurate. Each was set against the size of the
# test in simulations of white noise and of fitted models: see benchmarks.power and size_grid.
_BANDS_FROM = 200
_WEIGHTED_FROM = 80
_SIMULATED_FROM, _MIXTURE_FROM = 24, 96
_SELECTED_FROM = 5000  # the lag chosen for white noise is then nearly always 1
_WALD_FROM = 50  # for each step of the horizon
_VALUES_PER_LAG = 8  # with fewer, a 5% score test rejects about 2%, and a sum of many lags 8%
_LEAST_VALUES_PER_LAG = 3  # with fewer, even a sum of few lags rejects 8%

_UNSTUDENTISED = Code.STATISTIC_REPLACED(
    "The values are sparse, so the statistic's terms are not studentised."
)
_IGNORES_FIT = Code.CONSERVATIVE(
    "The chi-square(1) distribution does not allow for a fitted model: the test then rejects too "
    f"rarely. {USE_AUTO}"
)
_IGNORES_CHOICE = Code.LIBERAL(
    f"The chi-square(1) distribution rejects too often on series this short. {USE_AUTO}"
)
_SHORT_FOR_HORIZON = Code.CONSERVATIVE(
    "On a series this short for its horizon the chi-square distribution rejects too rarely. "
    + USE_AUTO
)


@dataclass(frozen=True)
class Quadratic(Limit):
    """The statistic tends to a weighted sum of squared correlations."""

    published: tuple[str, ...] = ("chi2",)  # the approximations that its authors give
    taper: Callable[[Array], Array] | None = None  # lag j of m weighs taper(m) * (m + 1 - j)
    extra: int = 0  # correlations per lag beside those of the values
    corrected: bool = True  # the terms carry Ljung and Box's small-sample factor
    df_in_mean: bool = True  # the published gamma approximation takes model_df from its mean
    correlations: Callable[[Batch, int], Array] | None = None  # of the terms: (..., lags, per lag)
    mixing: Callable[[Batch], Array] | None = None  # a matrix applied to each lag's correlations

    is_quadratic = True

    def allows(self, method: str) -> bool:
        return method in (*self.published, "model", "robust", "rwb")

    @property
    def textbook(self) -> str:
        return self.published[0]

    def usual(self, plan: Plan) -> str:
        has_df = plan.max_lag * (1 + self.extra) > plan.model_df
        return "chi2" if has_df and self.taper is None else "model"

    def is_inaccurate(self, plan: Plan) -> Any:
        model = plan.view.model
        is_slow = bool(model and model.estimation.dynamics.converges_slowly)
        is_slow = is_slow and not plan.statistic.sign_free
        needed = _LEAST_VALUES_PER_LAG * plan.max_lag
        if is_slow or plan.max_lag > MANY_LAGS:
            needed = _VALUES_PER_LAG * plan.max_lag
        elif self.taper is not None:
            needed = max(needed, min(_VALUES_PER_LAG * plan.max_lag, _WEIGHTED_FROM))
        return plan.view.counts < needed

    def extrapolated(self, plan: Plan, observed: Array, draws: Array, pvalues: Array) -> Array:
        return beyond_replicates(plan, observed, pvalues, len(draws))


@dataclass(frozen=True, kw_only=True)
class Mixed(Quadratic):
    """The statistic is a determinant, for which `substitute` may give a safer one to permute."""

    substitute: Callable[[Plan], Plan]

    def for_permutation(self, plan: Plan) -> Plan:
        return self.substitute(plan)


class OfSquares(Quadratic):
    """The values tested are themselves squares, whose correlations are skewed at any length."""

    def is_inaccurate(self, plan: Plan) -> Any:
        return True


@dataclass(frozen=True)
class Lagrange(Limit):
    """The statistic is a score test of m lags; `scores` gives its terms, (..., n, m)."""

    scores: Callable[[Batch, int], Array]

    methods = ("chi2", "robust")
    is_score_test = needs_matrix = True

    def is_inaccurate(self, plan: Plan) -> Any:
        return plan.view.counts < _VALUES_PER_LAG * plan.max_lag

    def extrapolated(self, plan: Plan, observed: Array, draws: Array, pvalues: Array) -> Array:
        return beyond_replicates(plan, observed, pvalues, len(draws))

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        if not plan.null.allows_changing_variance:
            return Outcome(special.chdtrc(plan.lags, observed), df=plan.lags * 1.0)
        scores = self.scores(plan.view, plan.max_lag)
        tail = partial(covariance_tail, scores.mT @ scores, plan.view.nobs)
        return last_row_first(tail, Form(plan.lags), observed)

    def replicate_work(self, plan: Plan, refit: float) -> tuple[float, int]:
        model, m = plan.sample.model, plan.max_lag
        regressors = len(model.fixed) if model else 1
        by_qr = (model and model.order) or plan.sample.observed is not None
        return refit + (3 * (m + regressors) ** 2 if by_qr else m * regressors / 4), m


@dataclass(frozen=True)
class Selected(Limit):
    """The statistic is taken at a lag that the data choose, which tends to 1 under the null."""

    unstudentised: Callable[[Batch, Array], Array]  # the statistic with i.i.d. variances

    methods = ("chi2",)
    is_studentised = True

    def is_inaccurate(self, plan: Plan) -> Any:
        return (plan.view.counts < _SELECTED_FROM) | bool(plan.model_df or _has_dynamics(plan))

    def for_permutation(self, plan: Plan) -> Plan:
        if not np.any(plan.sparse):
            return plan
        # A lag with no non-zero product has no variance, and studentised it would dominate.
        statistic = plan.statistic._replace(evaluate=self.unstudentised)
        return plan._replace(statistic=statistic, notes=(_UNSTUDENTISED,))

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        notes: Notes = ()
        if plan.model_df:
            notes = (_IGNORES_FIT,)
        elif np.min(plan.sample.nobs) < _SELECTED_FROM:
            notes = (_IGNORES_CHOICE,)
        return Outcome(special.chdtrc(1, observed), notes, plan.lags**0.0)

    def extrapolated(self, plan: Plan, observed: Array, draws: Array, pvalues: Array) -> Array:
        """The chi-square tail of all m studentised terms bounds that of the chosen ones."""
        if not plan.automatic or np.any(plan.sparse):
            return pvalues
        bound = np.minimum(special.chdtrc(plan.lags, observed), pvalues)
        return np.where(pvalues * (len(draws) + 1) < 1.5, bound, pvalues)


@dataclass(frozen=True)
class Mixture(Limit):
    """The statistic is the log of a Bayes factor, from near-normal correlations at some lags.

    It has one row, covers every season, and its `patterns` depend on the sample's model.
    """

    patterns: Callable[[Batch, int], Patterns]
    statistic: Callable[[Batch, Array], Array]

    methods = ("model",)
    is_studentised = bootstraps_by_permutation = chooses_lags = True

    def lags(self, given: Any, default: Callable[..., int], seasons: list[int]) -> Any:
        return (int(np.max(given or default(period=max(seasons, default=None)))),)

    @property
    def textbook(self) -> None:
        return None

    def usual(self, plan: Plan) -> str:
        return "model"

    def is_inaccurate(self, plan: Plan) -> Any:
        model = plan.view.model
        if not plan.coefficients_known:
            return False
        if model and (model.estimation.dynamics.is_empirical or model.tests_mean_reversion):
            return True
        counts = plan.view.counts
        if model and not model.is_empty:
            return counts < _MIXTURE_FROM * plan.view.columns
        # `mixture_tail` simulates a short series at its own length, but not with its gaps.
        has_gaps = np.reshape(plan.view.lengths(1), np.shape(counts)) < counts
        is_simulated = (counts >= _SIMULATED_FROM) & ~has_gaps & (plan.view.columns == 1)
        return (counts < NORMAL_FROM * plan.view.columns) & ~is_simulated

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        return mixture_tail(plan, observed)

    def extrapolated(self, plan: Plan, observed: Array, draws: Array, pvalues: Array) -> Array:
        """By Markov's inequality the tail falls at least as fast as one over the Bayes factor."""
        return pvalues * np.exp(np.clip(draws.max(axis=0) - observed, -680, 0))

    def replicate_work(self, plan: Plan, refit: float) -> tuple[float, int]:
        # The statistic refits once more, and skips most of the far lags.
        return 2 * refit, min(plan.max_lag, MANY_LAGS)


@dataclass(frozen=True)
class Wald(Limit):
    """The statistic is m correlations of a moving average, whitened by their covariance."""

    horizon: int

    methods = ("chi2",)
    needs_matrix = True

    def _is_short(self, plan: Plan) -> bool:
        return bool(plan.view.nobs < _WALD_FROM * self.horizon)

    def is_inaccurate(self, plan: Plan) -> Any:
        return plan.coefficients_known and (self._is_short(plan) or _has_dynamics_or_gaps(plan))

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        df = np.where(plan.lags > plan.model_df, plan.lags - plan.model_df, np.nan)
        notes = (_SHORT_FOR_HORIZON,) if self._is_short(plan) and not plan.automatic else ()
        return Outcome(special.chdtrc(df, observed) + 0 * df, notes, df)  # NaN on every SciPy


class Spectral(Limit):
    """The statistic is the largest gap of a cumulative periodogram. It takes no lags."""

    methods = ("kolmogorov",)
    chooses_lags = True

    def lags(self, given: Any, default: Callable[..., int], seasons: list[int]) -> Any:
        return 1

    def reported_lag(self, plan: Plan) -> int:
        return plan.view.data.shape[-1] // 2

    def is_inaccurate(self, plan: Plan) -> Any:
        model = plan.view.model
        has_regressors = model is not None and model.estimation.regressors is not None
        return plan.coefficients_known and (has_regressors or _has_dynamics_or_gaps(plan))


@dataclass(frozen=True)
class FirstOrder(Limit):
    """The statistic concerns the first lag alone, and `pvalue` gives its exact tail."""

    pvalue: Callable[[Batch], float]

    methods = ("exact",)

    def lags(self, given: Any, default: Callable[..., int], seasons: list[int]) -> Any:
        return 1

    def extrapolated(self, plan: Plan, observed: Array, draws: Array, pvalues: Array) -> Array:
        return beyond_replicates(plan, observed, pvalues, len(draws))

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        return Outcome(np.array([self.pvalue(plan.view)]))


@dataclass(frozen=True)
class PerLag(Limit):
    """The statistic is a correlation at each lag, partial or not, and gets bounds."""

    partial: bool
    interval: str
    adjust: str | None
    block_length: int | None
    truncation: int = 0

    methods = ("normal", "model", "robust", "block")
    is_per_lag = True

    def allows(self, method: str) -> bool:
        return method in self.methods or (method in ("ma", "bartlett") and not self.partial)

    def usual(self, plan: Plan) -> str:
        if not plan.coefficients_known:
            return "normal"
        if self.interval == "bca" or not (plan.fitted or plan.sample.nobs >= _BANDS_FROM):
            return "surrogate"
        return "model" if plan.fitted else "normal"


def _has_dynamics(plan: Plan) -> bool:
    return plan.view.model is not None and plan.view.model.order > 0


def _has_dynamics_or_gaps(plan: Plan) -> bool:
    return _has_dynamics(plan) or plan.view.observed is not None
