"""Chooses the one test that decides a report, and its method, from the model and the data."""

from collections.abc import Sequence

from tsdiag.base import AutocorrTest
from tsdiag.catalogue import BY_NAME
from tsdiag.data.batch import Batch
from tsdiag.data.record import Record
from tsdiag.planning import Call
from tsdiag.portmanteau.multivariate import Hosking
from tsdiag.report.rows import Run, noted, run_rows
from tsdiag.results.portmanteau import PortmanteauResult

_SQUARES_JOINTLY = Hosking(transform="square")


def find_volatility(
    runs: Sequence[Run], record: Record, sample: Batch, call: Call
) -> PortmanteauResult | None:
    """Return the test for volatility clustering, if the data support one."""
    test = _SQUARES_JOINTLY if sample.columns > 1 else BY_NAME["mcleod_li"]
    run = _own_row(runs, test) or _alone(test, record, sample, call, "auto")
    return run.result if run.plan else None


def find_verdict(
    runs: Sequence[Run], record: Record, sample: Batch, call: Call, volatile: bool
) -> Run:
    """Return the verdict: the model's own row where that can be trusted."""
    origin = record.origin
    test = BY_NAME["hosking" if sample.columns > 1 else origin.verdict]
    run = _own_row(runs, test)
    plan = run.plan if run else None
    if plan:
        call = call._replace(lags=tuple(plan.lags.tolist()), alpha=plan.alpha)
    exposed = volatile and not (plan and plan.null.allows_changing_variance)
    if exposed and (robust := _alone(test, record, sample, call, "robust")).plan:
        return robust
    method = origin.verdict_method if record.coefficients_known else "auto"
    if run is None or (plan and plan.automatic and method != "auto"):
        run = _alone(test, record, sample, call, method)
    if exposed and run.plan:
        note = "With this many lags the verdict has no robust p-value; use method='wild'."
        return run._replace(result=noted(run.result, note))
    return run


def _own_row(runs: Sequence[Run], test: AutocorrTest) -> Run | None:
    """Return the first row that is this test, whatever its lags and method."""
    same = (run for run in runs if run.plan and type(run.test) is type(test))
    return next((run for run in same if run.test.transform == test.transform), None)


def _alone(test: AutocorrTest, record: Record, sample: Batch, call: Call, method: str) -> Run:
    return run_rows([test], record, sample, call._replace(method=method), forgiving=True)[0]
