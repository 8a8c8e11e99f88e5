"""Merge a test's settings and a call's into a `Plan`, and refuse infeasible tests up front."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from tsdiag._cache import Memo, cached_property
from tsdiag._defaults import given
from tsdiag._typing import Array, Lags, Rng
from tsdiag.engine.batch import About, Batch, VectorBatch, batch_of
from tsdiag.errors import InfeasibleTestError
from tsdiag.fit.record import Record
from tsdiag.inputs import options
from tsdiag.nulls import registry
from tsdiag.nulls.budget import affordable
from tsdiag.nulls.interface import Obstacle, Outcome, Plan, Statistic, statistic_work
from tsdiag.nulls.notes import check_refit
from tsdiag.nulls.resampling import replicates

# Round limits on the time and memory of one test, as listed in docs/models.md.
_MAX_MATRIX_LAGS = 1000
_MAX_MATRIX_ROWS = 4000
_MAX_PARTIAL_LAGS = 25_000
_MAX_WORK = 1e12  # multiplications, which take some minutes


class Seed:
    """A user's `rng`, drawn from at most once, so that the tests of a call share replicates."""

    def __init__(self, rng: Rng, fixed: bool = False) -> None:
        self.rng, self.fixed = rng, fixed

    @cached_property
    def value(self) -> int:
        return 0 if self.rng is None and self.fixed else options.draw_seed(self.rng)

    def drawn(self) -> "Seed":
        """Draw the seed now, so that deferred work does not depend on later uses of `rng`."""
        if self.rng is not None:
            self.value = options.draw_seed(self.rng)
        return self

    def or_fixed(self) -> "Seed":
        """Fall back on a fixed seed, so that resampling chosen by "auto" is repeatable."""
        return Seed(None, fixed=True) if self.rng is None else self


class _FreshSeed(Seed):
    @property
    def value(self) -> int:  # type: ignore[override]
        return options.draw_seed(None)


class Call(NamedTuple):
    """The settings of a call, which apply wherever a test was given none of its own."""

    seed: Seed
    progress: bool = False
    lags: Any = None
    method: str = "auto"
    alpha: float = 0.05
    n_resamples: int | None = None
    quick: bool = False

    @classmethod
    def checked(
        cls, rng: Rng, lags: Lags, method: str, alpha: float, n_resamples: int | None
    ) -> "Call":
        method = options.check_choice(method, "method", registry.NULLS)
        count = None if n_resamples is None else options.check_resamples(n_resamples)
        alpha = options.check_alpha(alpha)
        return cls(Seed(rng), False, options.check_lags(lags), method, alpha, count)


ALONE = Call(_FreshSeed(None))  # for one test, which brings all its own settings


class Own(NamedTuple):
    """A test object's own settings, which win over those of a `Call` if they were given."""

    lags: Any
    method: str
    alpha: float
    n_resamples: int
    rng: Rng
    progress: bool


@dataclass(eq=False)
class Procedure:
    """A test as the rest of the package uses it: `plan`, then `measure`, then `finish`."""

    own: Own
    statistic: Statistic
    own_obstacles: Callable[[Plan], Iterable[Obstacle]]
    result: Callable[[Plan, Array, Outcome, Record], Any]
    # The settings of plans that hold for any values of the same shape.
    _resolved: Memo = field(default_factory=Memo, init=False)

    def lags(self, call: Call, nobs: int, about: About, period: int | None) -> Any:
        traits = self.statistic.traits
        default = partial(traits.default_lags, nobs, about.model_df, period=period)
        seasons = [s for s in about.seasons if s <= nobs // 2] if about.seasons else []
        given = self.own.lags or call.lags or (about.groups and about.groups.usual_lag)
        return traits.limit.lags(given, default, seasons)

    def with_settings(self, **changes: Any) -> "Procedure":
        return replace(self, own=self.own._replace(**changes))

    def method(self, call: Call) -> str:
        return given(self.own.method, call.method)

    def run(self, record: Record, call: Call) -> Any:
        plan = self.plan(record, batch_of(record), call)
        observed = plan.statistic.evaluate(plan.view, plan.lags)
        draws = replicates(plan) if plan.null.resamples else None
        return self.result(plan, observed, plan.null.outcome(plan, observed, draws), record)

    def plan(self, record: Record, sample: Batch, call: Call) -> Plan:
        """Plan the test of one series, or of one set of columns."""
        traits = self.statistic.traits
        if sample.columns > 1 and not (
            traits.multivariate or (record.is_fitted and traits.vector_models)
        ):
            raise ValueError(
                f"data has {sample.columns} columns, but {self.statistic.name} tests one series. "
                "Pass one column; use test_panel for separate series, or hosking for a joint test."
            )
        if traits.derive and (derived := traits.derive(record)) is not record:
            record, sample = derived, batch_of(derived)
        plan = self.bind(sample, call, record.nobs, record.period, record)
        for blocked, reason in self.obstacles(plan):
            if blocked:
                raise InfeasibleTestError(reason)
        if plan.null.resamples:
            check_refit(plan, record)
            plan = plan._replace(seed=self.seed(plan, call))
        return plan

    def bind(
        self, sample: Batch, call: Call, nobs: int, period: int | None, record: Record | None = None
    ) -> Plan:
        """Resolve the settings, for one series or a batch of series of equal length."""
        fitted = record is not None and record.description.model is not None
        shape = sample.data.shape, sample.about, nobs, period, fitted, call[1:]
        if (settings := self._resolved.get(shape)) is not None:
            return tuple.__new__(Plan, (sample, self.statistic.view(sample), record, *settings))
        plan = self._resolve(sample, call, nobs, period, record)
        if _holds_for_any_values(plan):
            plan.lags.setflags(write=False)
            self._resolved.keep(shape, plan[3:])
        return plan

    def _resolve(
        self, sample: Batch, call: Call, nobs: int, period: int | None, record: Record | None
    ) -> Plan:
        own, statistic = self.own, self.statistic
        lags = self.lags(call, nobs, sample.about, period)
        if (largest := lags if isinstance(lags, int) else lags[-1]) >= nobs:
            raise ValueError(
                f"lags must be below the number of observed values, {nobs}; got {largest}. "
                f"Up to {max(1, nobs // 4)} would suit so short a series."
            )
        plan = Plan(
            sample,
            statistic.view(sample),
            record,
            statistic,
            statistic.traits.limit,
            registry.find(statistic, given(own.method, call.method)),
            np.arange(1, lags + 1) if isinstance(lags, int) else np.array(lags),
            largest,
            statistic.effective_df(sample.about.model_df),
            given(own.alpha, call.alpha),
            given(own.n_resamples, call.n_resamples or int(own.n_resamples)),
            given(own.progress, call.progress),
            record is not None and record.is_fitted,
            call.quick,
            not (own.lags or call.lags),
        )
        plan = registry.resolve(plan)
        is_budgeted = plan.null.resamples and plan.automatic and plan.limit.is_budgeted
        if is_budgeted and given(own.n_resamples, call.n_resamples) is None:
            plan = plan._replace(n_resamples=affordable(plan))
        _check_size(plan)
        return plan

    def obstacles(self, plan: Plan) -> Iterable[Obstacle]:
        """Yield the conditions under which the data cannot support the test."""
        return chain(_obstacles(plan), self.own_obstacles(plan), plan.null.obstacles(plan))

    def finish(self, plan: Plan, measured: tuple[Array, Any], record: Record) -> Any:
        return self.result(plan, measured[0], plan.null.outcome(plan, *measured), record)

    def seed(self, plan: Plan, call: Call) -> int:
        if self.own.rng is not None:
            return options.draw_seed(self.own.rng)
        return (call.seed.or_fixed() if plan.automatic else call.seed).value


def _holds_for_any_values(plan: Plan) -> bool:
    """Tell whether the method follows from the settings and the shape of the data alone."""
    traits, null = plan.statistic.traits, plan.null
    is_chosen = traits.limit.looks_at_values or traits.method is not None
    return not (is_chosen or null.resamples or null.allows_changing_variance)


def _check_size(plan: Plan) -> None:
    m, statistic = plan.max_lag, plan.statistic
    by_matrix = (limit := statistic.traits.limit).needs_matrix or limit.taper is not None
    rows = plan.null.matrix_rows(plan) or m * plan.sample.columns * by_matrix
    if rows and (m > _MAX_MATRIX_LAGS or rows > _MAX_MATRIX_ROWS):
        most = min(_MAX_MATRIX_LAGS, _MAX_MATRIX_ROWS * m // rows)
        raise InfeasibleTestError(
            f"lags must be at most {most} for {statistic.name} with method={plan.null.name!r}, "
            f"which needs a matrix of lags by lags; got {m}. ljung_box has no such limit."
        )
    if statistic.traits.recursive and m > _MAX_PARTIAL_LAGS:
        raise InfeasibleTestError(
            f"lags must be at most {_MAX_PARTIAL_LAGS:,} for {statistic.name}, whose cost is the "
            f"square of the lag; got {m}. ljung_box and acf_test have no such limit."
        )
    if (work := plan.null.work(plan) + statistic_work(plan)) > _MAX_WORK:
        fewer = "lags or n_resamples" if plan.null.resamples else "lags"
        raise InfeasibleTestError(
            f"{statistic.name} with method={plan.null.name!r} and {m} lags is "
            f"{work / _MAX_WORK:.2g} times the limit on the size of a job. Lower {fewer}, or test "
            "a part of the series."
        )


def _obstacles(plan: Plan) -> Iterator[Obstacle]:
    sample, transform, demean = plan.sample, plan.statistic.transform, plan.statistic.demean
    if groups := sample.about.groups:
        yield (
            plan.limit.reported_lag(plan) > groups.longest_lag,
            f"{plan.statistic.name} needs lags up to {plan.limit.reported_lag(plan)}, but within "
            f"these groups they reach only {groups.longest_lag}. Use fewer, or another test.",
        )
    if sample.observed is not None and not plan.limit.chooses_lags:
        pairs = sample.lengths(plan.max_lag) - np.arange(1, plan.max_lag + 1)
        yield (
            (pairs < 1).any(axis=-1),
            f"The gaps leave no complete pair at some lag up to {plan.max_lag}. Lower lags, "
            "or put the series on the coarser grid on which it was observed.",
        )
    if transform == "log_square":
        zero = (sample.centred if demean else sample.data) == 0
        yield (
            (zero if sample.observed is None else zero & sample.observed).any(axis=-1),
            "transform='log_square' cannot take a value of zero; use 'abs' or 'square'.",
        )
    if transform is not None:
        # A logarithm magnifies rounding, so judge by the absolute values.
        yield (
            sample.transformed("abs" if transform == "log_square" else transform, demean).constant,
            f"data is constant after the {transform!r} transform, so {plan.statistic.name} has "
            "nothing to correlate. Test the values themselves, with ljung_box.",
        )
    if isinstance(plan.view, VectorBatch):
        yield (
            np.linalg.eigvalsh(plan.view.contemporaneous)[0] < 1e-10,
            f"The {sample.columns} columns of data are collinear: one is a combination of "
            "the others. Drop the redundant column (time must run down the rows).",
        )
