"""How each kind of statistic behaves on long series, and what follows for its p-value."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from tsdiag._notes import Code, Notes
from tsdiag._typing import Array
from tsdiag.engine.batch import Batch
from tsdiag.fit.record import SUPPLY_COEFFICIENTS
from tsdiag.kernels.patterns import Patterns
from tsdiag.nulls.bias import is_biased
from tsdiag.nulls.form import Form, covariance_tail, last_row_first
from tsdiag.nulls.interface import LONGEST_PERMUTED, MANY_LAGS, Limit, Outcome, Plan
from tsdiag.nulls.mixture import mixture_tail

# The lengths from which a limit distribution is "auto". Each was set against the size of the
# test in simulations of white noise and of fitted models: see benchmarks.power and size_grid.
_BANDS_FROM = 200
_PLAIN_MIXTURE_FROM, _MIXTURE_FROM = 50, 96
_SELECTED_FROM = 5000  # the lag chosen for white noise is then nearly always 1
_WALD_FROM = 50  # for each step of the horizon
LENGTHS_THAT_MATTER = (_PLAIN_MIXTURE_FROM, _SELECTED_FROM)  # where "auto" changes for an array

_FLAT = Code.COEFFICIENTS_UNKNOWN(
    "Without the model's coefficients the ACF and PACF bands are flat, which is too wide at low "
    f"lags. For the right ones, {SUPPLY_COEFFICIENTS}."
)
_UNSTUDENTISED = Code.STATISTIC_REPLACED(
    "The values are sparse, so the statistic's terms are not studentised."
)
_IGNORES_FIT = Code.CONSERVATIVE(
    "The chi-square(1) distribution does not allow for a fitted model: the test then rejects too "
    "rarely. Use method='surrogate', which refits and repeats the choice of lag."
)
_IGNORES_CHOICE = Code.LIBERAL(
    "The chi-square(1) distribution rejects too often on series this short. Use "
    "method='surrogate', which repeats the choice of lag in each replicate."
)
_SHORT_FOR_HORIZON = Code.CONSERVATIVE(
    "On a series this short for its horizon the chi-square distribution rejects too rarely. Use "
    "method='bootstrap'."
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

    is_quadratic, looks_at_values = True, False

    def allows(self, method: str) -> bool:
        return method in (*self.published, "model", "robust", "rwb")

    def automatic(self, plan: Plan) -> tuple[str, Plan]:
        has_df = plan.max_lag * (1 + self.extra) > plan.model_df
        return "chi2" if has_df and self.taper is None else "model", plan


@dataclass(frozen=True)
class Lagrange(Limit):
    """The statistic is a score test of m lags; `scores` gives its terms, (..., n, m)."""

    scores: Callable[[Batch, int], Array]

    methods = ("chi2", "robust")
    is_score_test = needs_matrix = True
    looks_at_values = False

    def automatic(self, plan: Plan) -> tuple[str, Plan]:
        return "chi2", plan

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

    def automatic(self, plan: Plan) -> tuple[str, Plan]:
        if plan.needs_permutation:
            # A lag with no non-zero product has no variance, and studentised it would dominate.
            statistic = plan.statistic._replace(evaluate=self.unstudentised)
            return "surrogate", plan._replace(statistic=statistic, notes=(_UNSTUDENTISED,))
        model = plan.view.model
        is_long = np.min(plan.view.nobs) >= _SELECTED_FROM and not (model and model.order)
        resamples = not is_long or np.any(plan.sparse) or is_biased(plan)
        return "surrogate" if plan.coefficients_known and resamples else "chi2", plan

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        notes: Notes = (_IGNORES_CHOICE,) * bool(np.min(plan.sample.nobs) < _SELECTED_FROM)
        notes = (_IGNORES_FIT,) if plan.model_df else notes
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

    methods = ("model",)
    is_studentised = bootstraps_by_permutation = is_budgeted = chooses_lags = True

    def lags(self, given: Any, default: Callable[..., int], seasons: list[int]) -> Any:
        return (int(np.max(given or default(period=max(seasons, default=None)))),)

    def automatic(self, plan: Plan) -> tuple[str, Plan]:
        n, model = int(np.min(plan.view.nobs)), plan.view.model
        inexact = model and (model.estimation.dynamics.is_empirical or model.tests_mean_reversion)
        non_normal = n <= LONGEST_PERMUTED and (np.any(plan.sparse) or inexact)
        least = _PLAIN_MIXTURE_FROM if model is None or model.is_empty else _MIXTURE_FROM
        resamples = n < least * plan.view.columns or non_normal or is_biased(plan)
        return "surrogate" if plan.coefficients_known and resamples else "model", plan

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
    is_budgeted = needs_matrix = True
    notes_season = False

    def _is_short(self, plan: Plan) -> bool:
        return bool(plan.view.nobs < _WALD_FROM * self.horizon)

    def automatic(self, plan: Plan) -> tuple[str, Plan]:
        resamples = plan.coefficients_known and (self._is_short(plan) or not _seems_iid(plan))
        return "bootstrap" if resamples else "chi2", plan

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        df = np.where(plan.lags > plan.model_df, plan.lags - plan.model_df, np.nan)
        notes = (_SHORT_FOR_HORIZON,) * (self._is_short(plan) and not plan.automatic)
        return Outcome(special.chdtrc(df, observed) + 0 * df, notes, df)  # NaN on every SciPy


class Spectral(Limit):
    """The statistic is the largest gap of a cumulative periodogram. It takes no lags."""

    methods = ("kolmogorov",)
    is_budgeted = chooses_lags = True

    def lags(self, given: Any, default: Callable[..., int], seasons: list[int]) -> Any:
        return 1

    def reported_lag(self, plan: Plan) -> int:
        return plan.view.data.shape[-1] // 2

    def automatic(self, plan: Plan) -> tuple[str, Plan]:
        model = plan.view.model
        is_plain = (model is None or model.estimation.regressors is None) and _seems_iid(plan)
        return "bootstrap" if plan.coefficients_known and not is_plain else "kolmogorov", plan


@dataclass(frozen=True)
class FirstOrder(Limit):
    """The statistic concerns the first lag alone, and `pvalue` gives its exact tail."""

    pvalue: Callable[[Batch], float]

    methods = ("exact",)
    chooses_lags = True

    def lags(self, given: Any, default: Callable[..., int], seasons: list[int]) -> Any:
        return 1

    def automatic(self, plan: Plan) -> tuple[str, Plan]:
        return "exact", plan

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
    notes_season = False

    def allows(self, method: str) -> bool:
        return method in self.methods or (method in ("ma", "bartlett") and not self.partial)

    def automatic(self, plan: Plan) -> tuple[str, Plan]:
        if not plan.coefficients_known:
            return "normal", plan._replace(notes=(_FLAT,))
        is_short = plan.sample.nobs < _BANDS_FROM and not (plan.quick or plan.fitted)
        if is_short or self.interval == "bca":
            return "surrogate", plan
        if not plan.quick and (plan.needs_permutation or is_biased(plan)):
            return "bootstrap", plan
        return "model" if plan.fitted else "normal", plan


def _seems_iid(plan: Plan) -> bool:
    """Tell whether one series is complete, unfitted, and shows no sign of ARCH effects."""
    view, model = plan.view, plan.view.model
    if (model and model.order) or view.observed is not None or is_biased(plan) or plan.sparse:
        return False
    # Test at 20%, because ARCH effects too weak to detect at 5% still raise the size.
    squares = Batch(np.square(model.innovations[0] if model else view.centred), None)
    return not squares.is_correlated(max(1, min(5, view.nobs // 5)), 0.2)
