"""Which method can be trusted, given the model and what the data contradict."""

from functools import cached_property

import numpy as np
from scipy import special

from tsdiag._typing import Array
from tsdiag.engine.batch import Batch
from tsdiag.engine.linearised import LONG_ENOUGH
from tsdiag.engine.local_variance import levelled
from tsdiag.fit.record import Record
from tsdiag.nulls.bias import is_biased
from tsdiag.nulls.interface import Plan
from tsdiag.nulls.registry import NULLS, needs_shuffles
from tsdiag.nulls.traits import Lagrange, Mixture, Quadratic, Selected
from tsdiag.portmanteau.adaptive import reversion_score

VOLATILE = "the variance changes"
UNSTEADY = "the variance may change"
HIDDEN = "a level that moves can hide autocorrelation"
_SECOND_CHANCE = 0.1  # of alpha: how often a correct model's level seems not to wander
_HINT = 0.1  # the one-sided level at which the squares hint at a changing variance
_BEYOND_DOUBT = 0.01  # of alpha: a mere hint of a changing variance does not explain less
_PER_LAG = 8  # values; with fewer, a 5% Lagrange multiplier test rejects about 2%
_FEW_PER_VALUE = 0.05  # correlations; with more, the sandwich of several series is far too large


def is_doubtful(plan: Plan, pvalue: Array | float) -> Array:
    """Tell which series' textbook rejections may be due to a variance that changes.

    McLeod-Li misses most short GARCH series. What inflates Ljung-Box is a one-sided sum.
    """
    sample, m, nobs = plan.sample, plan.max_lag, np.squeeze(plan.sample.nobs)
    textbook = plan.automatic and isinstance(plan.limit, Quadratic) and not plan.null.resamples
    narrow = (_BEYOND_DOUBT * plan.alpha < pvalue) & (pvalue <= plan.alpha) & (nobs < LONG_ENOUGH)
    narrow = np.asarray(narrow & (textbook and sample.columns == 1 and plan.coefficients_known))
    if not narrow.any():
        return narrow
    excess = sample.transformed("square", demean=True).filled(m).sum(axis=-1) + m / nobs
    return narrow & (excess * np.sqrt(nobs / m) > -special.ndtri(_HINT))


class Trust:
    """`volatile` tells whether the squares are correlated."""

    def __init__(self, record: Record, sample: Batch, volatile: bool) -> None:
        self.record, self.sample, self.volatile = record, sample, volatile

    def better_method(self, plan: Plan) -> tuple[str, str] | None:
        """Return the method that the plan should have and why, or None if its own holds."""
        null, statistic, known = plan.null, plan.statistic, self.record.coefficients_known
        if needs_shuffles(plan):
            return None if null.allows_sparse else ("surrogate", "the values are sparse")
        signed = statistic.linear and not statistic.sign_free
        studentised = isinstance(plan.limit, Selected | Mixture)
        exposed = self.volatile and signed and not (null.allows_changing_variance or studentised)
        if known and is_biased(plan) and (exposed or not null.refits):
            flips = signed and not studentised and not self._skewed_but_steady
            cause = "STL" if self.record.estimation.smoother else "the fit"
            if not null.refits or flips:
                return "wild" if flips else "surrogate", f"{cause} biases the correlations"
            return None
        if exposed:
            width = self.sample.columns**2
            crowded = width > 1 and plan.max_lag * width > _FEW_PER_VALUE * self.record.nobs
            short = isinstance(plan.limit, Lagrange) and self._is_short(plan)
            flips = known and (crowded or short or plan.limit is None)
            return "wild" if flips else "robust", VOLATILE
        if known and plan.automatic and not null.resamples and self._is_short(plan):
            method = "surrogate" if self._skewed_but_steady else "wild"
            return method, "the series is short for so many lags"
        counts = isinstance(plan.limit, Quadratic) and not (
            null.resamples or null.uses_coefficients
        )
        if known and signed and counts and self.record.origin.miscounted:
            return "model", "model_df misstates what the fit absorbs"
        return None

    def verdict_method(self, plan: Plan, pvalue: float) -> tuple[str, str] | None:
        """Return `better_method`, or else resampling for further looks or to check a rejection."""
        better = self.better_method(plan)
        is_settled = pvalue <= plan.alpha and better is None
        if (better and NULLS[better[0]].resamples) or not self._level_hides(plan, is_settled):
            return ("wild", UNSTEADY) if is_settled and is_doubtful(plan, pvalue) else better
        shuffles = self._skewed_but_steady and not self.volatile
        return "surrogate" if shuffles else "wild", better[1] if better else HIDDEN

    def _level_hides(self, plan: Plan, is_settled: bool) -> bool:
        model, record = self.sample.model, self.record
        if not (model and plan.automatic and record.coefficients_known):
            return False
        if record.estimation.empirical:
            return record.nobs < LONG_ENOUGH
        if not (model.may_revert and record.origin.keeps_law):
            return model.may_revert
        # The robust law is conservative, which leaves more of the level to spend.
        bound = -special.ndtri(_SECOND_CHANCE * plan.alpha * (4 if self.volatile else 1))
        return not is_settled and bool(reversion_score(self.sample) > bound)

    def _is_short(self, plan: Plan) -> bool:
        """Tell whether a score test, or the law of a VECM or state space model, needs more data."""
        record, estimation = self.record, self.record.estimation
        general = record.origin.miscounted and estimation.counted is not None
        general = general if record.columns == 1 else estimation.partial_df > 0
        general = general and isinstance(plan.limit, Quadratic) and not plan.statistic.sign_free
        fragile = general or isinstance(plan.limit, Lagrange)
        return fragile and record.nobs < _PER_LAG * plan.max_lag

    @cached_property
    def _skewed_but_steady(self) -> bool:
        """Flipping the signs of skewed values rejects too rarely; shuffle if nothing forbids it."""
        sample = self.sample
        if np.max(sample.skewness**2) < 24 / sample.nobs or sample.clusters_in_size:
            return False
        # A break in the variance passes for skewness. Levelling removes it, and thins the tails.
        if np.max(levelled(sample).skewness ** 2) < 15 / sample.nobs:
            return False
        sizes = sample.transformed("abs", demean=True).transformed("rank").white
        return bool(special.kolmogorov(np.abs(sizes.cumsum(axis=-1)).max()) > 0.05)

    @cached_property
    def is_echo(self) -> bool:
        """Whether the squares are correlated only because the values are."""
        m = max(1, min(10, self.sample.nobs // 5))
        return not self.sample.prewhitened(m).transformed("square").is_correlated(m, 0.05)
