"""`Case`: what the findings have to go on. Each part is computed when first needed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tsdiag.core.engine.batch import Batch, batch_of
from tsdiag.core.fit.record import Record
from tsdiag.core.progress import if_slow, progress_bar
from tsdiag.core.typing import Array
from tsdiag.modeling.outlier_table import Outliers, outliers_of
from tsdiag.modeling.search import Solution, search
from tsdiag.modeling.start import Start, start_of
from tsdiag.report.explained import explained
from tsdiag.report.findings.arch import arch_pvalues
from tsdiag.stattests.nulls.interface import usual_lags
from tsdiag.stattests.planning import Call
from tsdiag.stattests.results.portmanteau import PortmanteauResult
from tsdiag.stattests.verdict import default_verdict


@dataclass(eq=False)
class Case:
    """Under a horizon, `record` has the innovations of the errors.

    `reported` and `adaptive` are the report's verdict and its adaptive test, if it has run them.
    """

    record: Record
    sample: Batch | None  # that of the tests
    call: Call
    horizon: int = 1
    reported: PortmanteauResult | None = None
    adaptive: PortmanteauResult | None = None

    def __getstate__(self) -> dict[str, Any]:
        # What is cached is many times the size of the residuals.
        return {name: getattr(self, name) for name in self.__dataclass_fields__} | {"sample": None}

    @property
    def alpha(self) -> float:
        return self.call.alpha

    @cached_property
    def batch(self) -> Batch:
        return self.sample or batch_of(self.record)

    @cached_property
    def verdict(self) -> PortmanteauResult:
        """The report's verdict on autocorrelation, or else that of a default report."""
        return self.reported or self.adaptive or self._default_verdict

    @cached_property
    def general(self) -> PortmanteauResult:
        """The adaptive test, or the textbook one where that cannot run."""
        return self.adaptive or self._default_verdict

    @cached_property
    def _default_verdict(self) -> PortmanteauResult:
        return default_verdict(self.record, self.batch, self.call).result

    @cached_property
    def max_lag(self) -> int:
        """The largest lag of a textbook test."""
        record, groups = self.record, self.record.source.groups
        return (
            groups.usual_lag if groups else usual_lags(record.nobs, record.model_df, record.period)
        )

    @cached_property
    def arch_pvalues(self) -> Array:
        return arch_pvalues(self.batch, self.max_lag, self.alpha)

    @cached_property
    def explained(self) -> float:
        """The share of the variance that autocorrelation predicts, if outliers are left aside."""
        has_outliers = self.record.is_one_series and bool(self.outliers)
        far_lags = self.general.leading_lags if self.general.reject else []
        named = self.verdict.lags if self.verdict is not self.general else 0
        return explained(self.batch, max(self.max_lag, named), far_lags, winsorised=has_outliers)

    @cached_property
    def start(self) -> Start:
        return start_of(self.record, is_overlapping=self.horizon > 1)

    @cached_property
    def solution(self) -> Solution:
        """The best model of the one series."""
        with progress_bar(if_slow(self.call.progress), None, "candidates") as advance:
            return search(self.start.fit, self.start.scope, self.alpha, advance)

    @cached_property
    def outliers(self) -> Outliers:
        return outliers_of(self.solution.fit, self.record, self.record.notes)


def case_of(record: Record, call: Call) -> Case:
    """Return the case of a default report, without running its rows."""
    return Case(record, batch_of(record), call)
