"""`Case`: what the tests of the findings have to go on. Each part is computed when first needed."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tsdiag.core.display.summary import moment
from tsdiag.core.engine.batch import Batch, batch_of
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import is_integrated
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.parts import Parts
from tsdiag.modeling.decomposition.variance import Change, Variance
from tsdiag.modeling.outlier_table import Outliers
from tsdiag.modeling.outliers.api import as_result
from tsdiag.modeling.outliers.separate import Separated, is_wild, separate
from tsdiag.report.explained import explained
from tsdiag.report.findings.arch import arch_pvalues
from tsdiag.stattests.nulls.interface import usual_lags
from tsdiag.stattests.planning import Call
from tsdiag.stattests.results.portmanteau import PortmanteauResult
from tsdiag.stattests.verdict import default_verdict

# Causes of correlated residuals. The other kinds concern their distribution.
OF_THE_MEAN = frozenset(
    ["unit_root", "overdifferenced", "drift", "trend", "level_shift", "season", "short_lags"]
)
_DOMINATED = 0.5  # of the variance; if less is left, one step does not mend the estimates
_SLOW_TO_SEARCH = 100_000  # values, from which a progress bar is worth showing
_SLOW = 0.3  # of each error, that a smoothed level takes up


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
    earlier: set[str] = field(default_factory=set)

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
        has_outliers = self.record.is_one_series and bool(self.separated.outliers)
        far_lags = self.general.leading_lags if self.general.reject else []
        named = self.verdict.lags if self.verdict is not self.general else 0
        return explained(self.batch, max(self.max_lag, named), far_lags, winsorised=has_outliers)

    @cached_property
    def separated(self) -> Separated:
        progress = self.call.progress and self.record.nobs > _SLOW_TO_SEARCH
        return separate(self.record, self.alpha, progress, self.sample)

    @property
    def parts(self) -> Parts:
        """The parts of the residuals, without their outliers."""
        return self.separated.parts

    @cached_property
    def outliers(self) -> Outliers:
        found = self.separated
        return as_result(found.outliers, self.record, self.record.notes + found.notes)

    @property
    def is_fitted(self) -> bool:
        """Whether the values are residuals, even of a model that is known only by its model_df."""
        return self.record.is_fitted or self.record.model_df > 0

    @property
    def is_regression(self) -> bool:
        return self.record.estimation.mean.textbook_test == "breusch_godfrey"

    @cached_property
    def share_left(self) -> float:
        """The share of the residuals' variance that is neither outliers nor a fixed season."""
        parts, size = self.parts, self.record.magnitude
        left = (parts.x - parts.seasons.pattern).var() * (parts.unit / size) ** 2
        return float(left / np.nanvar(self.record.values / size))

    @property
    def has_dominant_outliers(self) -> bool:
        return "outlier" in self.earlier and self.record.is_fitted and self.share_left < _DOMINATED

    @property
    def has_wild_value(self) -> bool:
        return any(is_wild(outlier, self.record.nobs) for outlier in self.separated.outliers)

    @property
    def has_frozen_level(self) -> bool:
        """Whether outliers or a season have kept the fit from following a moving level.

        They pass for noise, which a model smooths away. Its residuals then wander until a refit.
        """
        source = self.record.source
        if is_integrated(source):
            is_slow = source.denominator.sum() < _SLOW
        else:
            is_slow = bool(self.record.estimation.level)
        return is_slow and self.share_left < _DOMINATED

    @property
    def has_variance_function(self) -> bool:
        """Whether the model takes the variance from the mean, as a Poisson regression does."""
        source = self.record.source
        return bool(np.ndim(source.unit)) and self.is_regression and not source.assumes_normal

    def variance(self, change: Change, parts: Parts | None = None) -> Variance | None:
        """Return a change in variance, unless it follows from a mean that the model has wrong."""
        if self.has_variance_function and (self.parts.level.moves or self.parts.seasons.found):
            return None
        return (parts or self.parts).variances.get(change)

    @property
    def has_components(self) -> bool:
        """Whether the model is neither a regression nor of the ARIMA kind, as ETS is."""
        record, source = self.record, self.record.source
        is_linear = source.terms or source.arima or record.estimation.mean.is_dynamic
        is_other = record.is_fitted and not (is_linear or self.is_regression)
        return bool(record.estimation.level or is_other)

    @property
    def settled(self) -> str:
        """Source for a slice of the user's residuals that leaves out their start-up."""
        return f"[{dropped}:]" if (dropped := self.record.source.dropped) else ""

    def position(self, time: int) -> int:
        """Return the place in the user's series of a time among the residuals."""
        return int(time) + self.record.source.start + self.record.source.skipped

    def place(self, time: int) -> str:
        """Name a time among the residuals by the user's label, or else by its position."""
        labels, position = self.record.source.labels, self.position(time)
        label = position if labels is None else labels[time + self.record.source.start]
        return "position " * (str(label) == str(position)) + moment(label)


def case_of(record: Record, call: Call) -> Case:
    """Return the case of a default report, without running its rows."""
    return Case(record, batch_of(record), call)
