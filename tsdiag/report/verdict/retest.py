"""Runs tests again by the methods that the rules give them. They share their replicates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tsdiag._defaults import given
from tsdiag.catalogue import BY_NAME
from tsdiag.engine.batch import batch_of
from tsdiag.engine.local_variance import with_restored_innovations
from tsdiag.fit.record import Record
from tsdiag.nulls.budget import affordable, is_costly
from tsdiag.nulls.interface import Plan
from tsdiag.nulls.registry import NULLS, supports
from tsdiag.planning import Call
from tsdiag.report.rows import Request, Run, run_requests
from tsdiag.report.verdict import max_t
from tsdiag.report.verdict.facts import DataFacts
from tsdiag.report.verdict.rules import Rule


class Retester(NamedTuple):
    """`budget` is the plan by whose cost replicates are counted, unless their number is given."""

    record: Record
    data: DataFacts
    call: Call
    budget: Plan | None

    def request(self, run: Run, rule: Rule, is_verdict: bool = False) -> Request | None:
        """Return the re-test of a run under its rule; None if it needs none, or is too costly."""
        test, plan, method = run.test, run.plan, rule.method
        if plan is None or method is None or not supports(plan.statistic, method):
            return None
        needs_permutation = plan.limit.is_studentised or not plan.statistic.is_signed
        if rule.may_permute and (needs_permutation or self.data.is_skewed_and_homoskedastic):
            method = "surrogate"
        if NULLS[method].resamples and is_costly(plan):
            if not is_verdict:
                return None
            test = BY_NAME["ljung_box"]
        lags = plan.lags if is_verdict or plan.limit.is_per_lag else plan.lags[-1:]
        count = given(run.test.n_resamples, self.call.n_resamples)
        settings = {"lags": tuple(lags.tolist()), "method": method, "alpha": plan.alpha}
        budget = plan if is_verdict else self.budget or plan
        return test, settings | {"n_resamples": count or affordable(budget)}

    def run(
        self, verdict: Request | None, rows: Sequence[Request | None]
    ) -> tuple[Run | None, list[Run | None]]:
        """Return the runs of the requests. A verdict that resamples a fit is a max-T test."""
        record, other = self.record, self.record.for_resampling()
        is_max_t = verdict and record.is_fitted and NULLS[verdict[1]["method"]].resamples
        if verdict and is_max_t and other is not record:
            return self._on_representation(verdict, other), self._run_all(rows)
        parts = max_t.components(verdict, self.data.sample) if verdict and is_max_t else [verdict]
        runs = self._run_all([*parts, *rows])
        own = [run for run in runs[: len(parts)] if run]
        return max_t.combine(own) if own else None, runs[len(parts) :]

    def _on_representation(self, verdict: Request, other: Record) -> Run:
        sample = batch_of(other)
        run = max_t.combine(
            run_requests(max_t.components(verdict, sample), other, sample, self.call)
        )
        if other.values is self.record.values:
            return run
        return run._replace(result=replace(run.result, _values_tested=other.description.residuals))

    def _run_all(self, requests: Sequence[Request | None]) -> list[Run | None]:
        runs: dict[int, Run] = {}
        for wild in (True, False):
            own = {i: r for i, r in enumerate(requests) if r and (r[1]["method"] == "wild") == wild}
            if own:
                sample = with_restored_innovations(self.data.sample) if wild else self.data.sample
                done = run_requests([*own.values()], self.record, sample, self.call)
                runs.update(zip(own, done, strict=True))
        return [runs.get(i) for i in range(len(requests))]
