"""`Estimation`: what was estimated on the way to the residuals, in independent parts."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from tsdiag.core.fit.dynamics import Dynamics
from tsdiag.core.kernels.stl import Smoother
from tsdiag.core.typing import Array

# A level that keeps a smaller share of each innovation is treated as fixed. Set against the
# verdict's size and power on the smoothing families of benchmarks.family_grid.
LEAST_PERSISTENCE = 0.1


@dataclass(frozen=True, eq=False)
class Mean:
    """A constant, and any `regressors` (r, n), filtered as the residuals were."""

    regressors: Array | None = None

    is_estimated: ClassVar[bool] = True
    textbook_test: ClassVar[str] = "ljung_box"
    is_static: ClassVar[bool] = False
    is_dynamic: ClassVar[bool] = False


class RegressionMean(Mean):
    """The mean of a regression, whose regressors may include lags of the response."""

    textbook_test = "breusch_godfrey"
    is_dynamic = True


class PenalisedMean(RegressionMean):
    """The mean of a regression on fixed regressors, whose coefficients are shrunk."""

    is_dynamic = False


class StaticMean(RegressionMean):
    """The mean of a regression on fixed regressors, to which the residuals are orthogonal."""

    is_static, is_dynamic = True, False


@dataclass(frozen=True, eq=False)
class ZeroMean(Mean):
    """The model has neither a constant nor regressors."""

    regressors: None = field(default=None, init=False)

    is_estimated = False


@dataclass(frozen=True, eq=False)
class ShapingFilter:
    """The filter from innovations to residuals, where even a correct model leaves correlation."""

    numerator: Array
    denominator: Array


@dataclass(frozen=True, eq=False)
class Overlap(ShapingFilter):
    """The errors of multi-step forecasts, which are a moving average of `innovations` (1, n)."""

    innovations: Array


class StochasticLevel(NamedTuple):
    """The model smooths a level with a unit root, which absorbs most short-lag autocorrelation."""

    is_efficient: bool = True  # whether the estimates minimise these residuals' sum of squares


class FittedVariance(NamedTuple):
    """A GARCH-type variance; `gradient` (k, n) has the derivatives of its logarithm."""

    gradient: Array


@dataclass(frozen=True, eq=False)
class Estimation:
    """An adapter gives the parts that its model has; any combination is valid."""

    dynamics: Dynamics = field(default_factory=Dynamics)
    mean: Mean = field(default_factory=Mean)
    prefilter: Smoother | None = None  # gives the STL season, removed before the rest was fitted
    shaping: ShapingFilter | None = None
    level: StochasticLevel | None = None
    variance: FittedVariance | None = None

    @cached_property
    def order(self) -> int:
        return self.dynamics.order

    @cached_property
    def model_df(self) -> int:
        return self.order if self.dynamics.counted is None else self.dynamics.counted

    @property
    def regressors(self) -> Array | None:
        return self.mean.regressors

    @property
    def overlap(self) -> Overlap | None:
        return self.shaping if isinstance(self.shaping, Overlap) else None

    @property
    def distorts(self) -> bool:
        """Whether the fit biases the correlations, and by no formula."""
        return self.prefilter is not None or self.shaping is not self.overlap

    @property
    def is_detrended(self) -> bool:
        """Whether a smoother has taken out the trend, as in the remainder of a decomposition."""
        return self.prefilter is not None and self.prefilter.with_trend

    def with_regressors(self, regressors: Array | None) -> "Estimation":
        """Replace the regressors; a zero mean becomes an estimated one."""
        kind = type(self.mean) if self.mean.is_estimated else Mean
        return replace(self, mean=kind(regressors))

    def without_lagged(self) -> "Estimation":
        """Drop the lagged dependent variables, for residuals that no longer match them."""
        return replace(self, dynamics=self.dynamics.map_lagged(lambda rows: None))

    def at(self, keep: slice | Array, observed: Array) -> "Estimation":
        """Return the estimation for some of the times, with zeros at the gaps."""
        if self.regressors is None and self.variance is None and self.dynamics.lagged is None:
            return self

        def select(rows: Array) -> Array:
            return np.where(observed, rows[:, keep], 0.0)

        own = self if self.regressors is None else self.with_regressors(select(self.regressors))
        variance = self.variance and FittedVariance(select(self.variance.gradient))
        return replace(own, dynamics=self.dynamics.map_lagged(select), variance=variance)
