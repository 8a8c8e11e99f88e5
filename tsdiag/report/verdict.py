"""Chooses the one test that decides a report, and its method, from the model and the data."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from tsdiag._defaults import given
from tsdiag.base import AutocorrTest
from tsdiag.catalogue import BY_NAME
from tsdiag.display.summary import p_equals
from tsdiag.engine.batch import Batch, batch_of
from tsdiag.engine.local_variance import with_restored_shocks
from tsdiag.fit.record import Record
from tsdiag.nulls.budget import affordable, is_costly
from tsdiag.nulls.interface import Plan
from tsdiag.nulls.registry import NULLS
from tsdiag.planning import Call
from tsdiag.portmanteau.multivariate import Hosking
from tsdiag.report.looks import run_with_looks
from tsdiag.report.rows import Run, noted, run_rows
from tsdiag.report.trust import HIDDEN, UNSTEADY, VOLATILE, Trust
from tsdiag.results.correlogram import CorrelogramResult
from tsdiag.results.portmanteau import PortmanteauResult, other_looks

_SQUARES_JOINTLY = Hosking(transform="square")


def verdict_of(record: Record, sample: Batch, call: Call) -> Run:
    """Return the default verdict alone."""
    first = _alone(_verdict_test(record), record, sample, call, call.method)
    volatility = find_volatility([], record, sample, call)
    trust = Trust(record, sample, volatility is not None and volatility.reject)
    return second_opinions([first], trust, call)[0] if first.plan else first


def _verdict_test(record: Record) -> AutocorrTest:
    return BY_NAME["hosking" if record.columns > 1 else record.origin.verdict]


def find_volatility(
    runs: Sequence[Run], record: Record, sample: Batch, call: Call
) -> PortmanteauResult | None:
    """Return the test for volatility clustering, if the data support one."""
    test = _SQUARES_JOINTLY if sample.columns > 1 else BY_NAME["mcleod_li"]
    run = own_row(runs, test) or _alone(test, record, sample, call, "auto")
    return run.result if run.plan else None


class _Need(NamedTuple):
    run: Run
    plan: Plan
    method: str
    reason: str


def second_opinions(runs: list[Run], trust: Trust, call: Call) -> tuple[Run, list[Run]]:
    """Return the verdict, and the rows as they may be shown.

    Where the model or the data contradict a method, the verdict and the bands take one that
    holds. Another row keeps its numbers, and counts as evidence only if that method agrees.
    """
    record, sample = trust.record, trust.sample
    test = _verdict_test(record)
    first = own_row(runs, test) or _alone(test, record, sample, call, "auto")

    def better_method(run: Run, plan: Plan) -> tuple[str, str] | None:
        if run is first:
            return trust.verdict_method(plan, run.result.pvalue)
        return trust.better_method(plan) if _matters(run) else None

    needs = {
        id(run): _Need(run, run.plan, *better)
        for run in (first, *runs)
        if run.plan and (better := better_method(run, run.plan))
    }
    if not needs:
        return first, runs
    second = _rerun(needs, first, trust, call)
    verdict, own = first, needs.get(id(first))
    if own and own.reason == UNSTEADY and not second[id(first)].result.pvalue > own.plan.alpha:
        del needs[id(first)]  # the rejection stands, and keeps its textbook p-value
    elif (better_run := second.get(id(first))) and better_run.plan is None:
        note = "With this many lags the verdict has no robust p-value; use method='wild'."
        verdict = first._replace(result=noted(first.result, note))
    elif better_run and (trust.volatile or needs[id(first)].plan.automatic):
        # A method that was asked for gives way only to a changing variance.
        verdict = better_run._replace(doubt=needs[id(first)].reason)

    def shown(need: _Need) -> Run:
        if not isinstance(need.run.result, CorrelogramResult):
            return _weighed(need, second.get(id(need.run), verdict))
        # Autocorrelation alone correlates the squares, and that contradicts no band.
        is_echo = need.reason == VOLATILE and verdict.result.reject and trust.is_echo
        return need.run if is_echo else _band(need, second[id(need.run)])

    return verdict, [shown(needs[id(run)]) if id(run) in needs else run for run in runs]


def _rerun(needs: dict[int, _Need], first: Run, trust: Trust, call: Call) -> dict[int, Run]:
    """Run the tests again by their better methods, except those too costly to resample."""
    tests, changes, counts = {}, [], []
    for key, (run, plan, method, _) in needs.items():
        test, lags = run.test, tuple(plan.lags.tolist())
        if NULLS[method].resamples and is_costly(plan):
            if run is not first:
                continue
            test = BY_NAME["ljung_box"]
        by_lag = run is first or isinstance(run.result, CorrelogramResult)
        tests[key] = test
        counts.append(given(run.test.n_resamples, call.n_resamples))
        changes.append(
            {"lags": lags if by_lag else lags[-1:], "method": method, "alpha": plan.alpha}
        )
    usual = affordable(next(iter(needs.values())).plan)
    changes = [{**c, "n_resamples": n or usual} for c, n in zip(changes, counts, strict=True)]
    call = call._replace(seed=call.seed.or_fixed())
    own, again, record = dict(zip(tests, changes, strict=True)), {}, trust.record
    need = needs.get(id(first))
    looks = need is not None and NULLS[need.method].resamples and need.plan.fitted
    if looks and (twin := record.best_account()) is not record:
        test, settings, looks = tests.pop(id(first)), own.pop(id(first)), False
        [again[id(first)]] = run_with_looks([test], twin, batch_of(twin), call, [settings])
    run_all = run_with_looks if looks else partial(run_rows, forgiving=True)
    flips = any(settings["method"] == "wild" for settings in own.values())
    sample = with_restored_shocks(trust.sample) if flips else trust.sample
    rest = run_all([*tests.values()], record, sample, call, changes=[*own.values()])
    return again | dict(zip(tests, rest, strict=True))


def _matters(run: Run) -> bool:
    if isinstance(run.result, CorrelogramResult):
        return run.result.bounds == "null band" and run.result.interval != "bca"
    return run.result.reject


def _band(need: _Need, second: Run) -> Run:
    if second.plan is None or need.plan.automatic:
        return second._replace(remark=need.run.remark) if second.plan else need.run
    doubt = f"As {need.reason}, the band shown is that of method={second.result.method!r}."
    return need.run._replace(doubt=doubt, shown=second.result)


def _weighed(need: _Need, second: Run) -> Run:
    if second.result.reject or not need.run.result.reject or need.reason == HIDDEN:
        return need.run
    doubt = f"Not evidence: {need.reason}"
    if second.plan:
        result = second.result
        name = "the verdict" if other_looks(result) else result.name
        doubt += f"; {name} with method={result.method!r} gives {p_equals(result.pvalue)}"
    return need.run._replace(doubt=doubt + ".")


def own_row(runs: Sequence[Run], test: AutocorrTest) -> Run | None:
    """Return the first row that is this test, whatever its lags and method."""
    same = (run for run in runs if run.plan and type(run.test) is type(test))
    return next((run for run in same if run.test.transform == test.transform), None)


def _alone(test: AutocorrTest, record: Record, sample: Batch, call: Call, method: str) -> Run:
    return run_rows([test], record, sample, call._replace(method=method), forgiving=True)[0]
