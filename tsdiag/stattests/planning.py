"""Merge a test's settings and a call's into a `Plan`, and refuse infeasible tests up front."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from tsdiag.core.defaults import given
from tsdiag.core.engine.batch import About, Batch, VectorBatch, batch_of
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.record import Record
from tsdiag.core.inputs import options
from tsdiag.core.typing import Array, Lags, Rng
from tsdiag.stattests.nulls import facts, registry
from tsdiag.stattests.nulls.budget import affordable
from tsdiag.stattests.nulls.interface import (
    MAX_MATRIX_LAGS,
    Obstacle,
    Outcome,
    Plan,
    Statistic,
    statistic_work,
)
from tsdiag.stattests.nulls.notes import check_refit
from tsdiag.stattests.nulls.resampling import replicates
from tsdiag.stattests.nulls.rules import automatic_plan

# Round limits on the time and memory of one test, as listed in docs/speed.md.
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


class Call(NamedTuple):
    """The settings of a call, which apply wherever a test was given none of its own."""

    seed: Seed
    progress: bool | None = False
    lags: Any = None
    method: str = "auto"
    alpha: float = 0.05
    n_resamples: int | None = None

    @classmethod
    def checked(
        cls, rng: Rng, lags: Lags, method: str, alpha: float, n_resamples: int | None
    ) -> "Call":
        method = options.check_choice(method, "method", registry.NULLS)
        count = None if n_resamples is None else options.check_resamples(n_resamples)
        alpha = options.check_alpha(alpha)
        return cls(Seed(rng), False, options.check_lags(lags), method, alpha, count)


class Own(NamedTuple):
    """A test object's own settings, which win over those of a `Call` if they were given."""

    lags: Any
    method: str
    alpha: float
    n_resamples: int
    rng: Rng
    progress: bool | None


@dataclass(eq=False)
class Procedure:
    """A test as the rest of the package uses it: `plan`, then `measure`, then `finish`."""

    own: Own
    statistic: Statistic
    own_obstacles: Callable[[Plan], Iterable[Obstacle]]
    result: Callable[[Plan, Array, Outcome], Any]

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
        return self.finish(plan, (observed, replicates(plan)))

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
        bound = self.bind(sample, call, record.nobs, record.main_period, record)
        plan = automatic_plan(bound) if bound.null.name == "auto" else bound
        plan = self.completed(plan, bound, call)
        for blocked, reason in self.obstacles(plan):
            if blocked:
                raise InfeasibleTestError(reason)
        if plan.null.resamples:
            check_refit(plan, record)
        return plan

    def bind(
        self, sample: Batch, call: Call, nobs: int, period: int | None, record: Record | None = None
    ) -> Plan:
        """Resolve every setting but the method, for one series or a batch with the same lags."""
        own, statistic = self.own, self.statistic
        lags = self.lags(call, nobs, sample.about, period)
        if (largest := lags if isinstance(lags, int) else lags[-1]) >= nobs:
            raise ValueError(
                f"lags must be below the number of observed values, {nobs}; got {largest}. "
                f"Up to {max(1, nobs // 4)} would suit so short a series."
            )
        return Plan(
            sample=sample,
            view=statistic.view(sample),
            record=record,
            statistic=statistic,
            limit=statistic.traits.limit,
            null=registry.find(statistic, self.method(call)),
            lags=np.arange(1, lags + 1) if isinstance(lags, int) else np.array(lags),
            max_lag=largest,
            model_df=statistic.effective_df(sample.about.model_df),
            alpha=given(own.alpha, call.alpha),
            n_resamples=given(own.n_resamples, call.n_resamples or int(own.n_resamples)),
            progress=given(own.progress, call.progress),
            fitted=record is not None and record.is_fitted,
            default_lags=not (own.lags or call.lags),
        )

    def completed(self, plan: Plan, bound: Plan, call: Call) -> Plan:
        """Resolve what depends on the method, which a rule may have chosen for `bound`."""
        is_default_count = given(self.own.n_resamples, call.n_resamples) is None
        if plan.null.resamples and plan.automatic and is_default_count:
            plan = plan._replace(n_resamples=affordable(plan))
        plan = plan.null.resolve(plan)
        _check_size(plan)
        if plan.null.resamples:
            plan = plan._replace(seed=self.seed(plan, call))
        if (textbook := plan.limit.textbook) not in (None, plan.null.name):
            plan = plan._replace(published=bound._replace(null=registry.NULLS[textbook]))
        return plan

    def obstacles(self, plan: Plan) -> Iterable[Obstacle]:
        """Yield the conditions under which the data cannot support the test."""
        return chain(_obstacles(plan), self.own_obstacles(plan), plan.null.obstacles(plan))

    def finish(self, plan: Plan, measured: tuple[Array, Any]) -> Any:
        return self.result(plan, measured[0], plan.null.outcome(plan, *measured))

    def seed(self, plan: Plan, call: Call) -> int:
        if self.own.rng is not None:
            return options.draw_seed(self.own.rng)
        return (call.seed.or_fixed() if plan.automatic else call.seed).value


def _check_size(plan: Plan) -> None:
    m, statistic = plan.max_lag, plan.statistic
    by_matrix = (limit := statistic.traits.limit).needs_matrix or limit.taper is not None
    rows = plan.null.matrix_rows(plan) or m * plan.sample.columns * by_matrix
    if rows and (m > MAX_MATRIX_LAGS or rows > _MAX_MATRIX_ROWS):
        most = min(MAX_MATRIX_LAGS, _MAX_MATRIX_ROWS * m // rows)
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
    if plan.automatic and plan.record and plan.record.source.blends_errors:
        yield (
            facts.non_normal(plan),
            "These residuals blend several errors, and are skewed or heavy-tailed. Their squares "
            "are then dependent even if the model is correct, so no test on them holds.",
        )
    if transform == "log_square":
        is_centred = sample.about.demean if demean is None else demean
        zero = (sample.centred if is_centred else sample.data) == 0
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
