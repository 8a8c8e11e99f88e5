"""Which method can be trusted, given the model and what the data contradict."""

from functools import cached_property

import numpy as np

from tsdiag.data.batch import Batch
from tsdiag.data.record import Record
from tsdiag.nulls.bias import is_biased
from tsdiag.nulls.interface import Plan
from tsdiag.nulls.registry import needs_shuffles
from tsdiag.nulls.traits import Lagrange, Mixture, Quadratic, Selected

VOLATILE = "the variance changes"
_BUDGET = 6e7  # multiplications, roughly, for the replicates of a report that did not ask for any
_MANY_LAGS = 26
_PER_LAG = 8  # values; with fewer, a 5% Lagrange multiplier test rejects about 2%
_FEW_PER_VALUE = 0.05  # correlations; with more, the sandwich of several series is far too large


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
            flips = known and (crowded or plan.limit is None)
            return "wild" if flips else "robust", VOLATILE
        is_short = isinstance(plan.limit, Lagrange) and self.record.nobs < _PER_LAG * plan.max_lag
        if known and is_short and plan.automatic and not null.resamples:
            return "surrogate", "the series is short for so many lags"
        counts = isinstance(plan.limit, Quadratic) and not (
            null.resamples or null.uses_coefficients
        )
        if known and signed and counts and self.record.origin.miscounted:
            return "model", "model_df misstates what the fit absorbs"
        return None

    def n_resamples(self, plan: Plan) -> int:
        """Return as many replicates as keep a report quick. The level does not depend on it."""
        quick = int(np.clip(_BUDGET / self._work(plan) // 200, 0, 5)) * 200
        return max(quick, min(round(5 / plan.alpha), 20_000), 100) - 1

    def is_costly(self, plan: Plan) -> bool:
        """Tell whether the statistic needs large matrices in every replicate."""
        if isinstance(plan.limit, Lagrange):
            return self._work(plan) > _BUDGET / 80
        return plan.statistic.traits.workspace is not None and plan.max_lag > _MANY_LAGS

    def _work(self, plan: Plan) -> float:
        design, (g, n) = self.sample.design, self.sample.rows.shape
        assert design is not None
        m, filters, regressors = plan.max_lag, design.order * g, len(design.fixed)
        work = g * m + (1 + filters) * (40 + regressors / 2)
        if smoother := design.estimation.smoother:
            work += 1500 if smoother.robust else 400
        if isinstance(plan.limit, Lagrange):
            by_qr = filters or design.observed is not None
            work += 3 * (m + regressors) ** 2 if by_qr else m * regressors / 4
        return g * n * work + m**3

    @cached_property
    def _skewed_but_steady(self) -> bool:
        """Flipping the signs of skewed values rejects too rarely; shuffle if nothing forbids it."""
        sample = self.sample
        return bool(np.max(sample.skewness**2) >= 24 / sample.nobs) and not sample.clusters_in_size

    @cached_property
    def is_echo(self) -> bool:
        """Whether the squares are correlated only because the values are."""
        m = max(1, min(10, self.sample.nobs // 5))
        return not self.sample.prewhitened(m).transformed("square").is_correlated(m, 0.05)
