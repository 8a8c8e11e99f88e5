"""The rows of a report that test overlapping forecast errors without whitening them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tsdiag.core.defaults import given
from tsdiag.core.engine.batch import batch_of
from tsdiag.core.fit.record import Record
from tsdiag.stattests.base import AutocorrTest, procedure_of
from tsdiag.stattests.correlogram.per_lag import PerLagTest
from tsdiag.stattests.nulls.registry import NULLS
from tsdiag.stattests.planning import Call
from tsdiag.stattests.portmanteau.cumby_huizinga import CumbyHuizinga
from tsdiag.stattests.rows import Run, run_rows

_REPLICATED_VALUES = 2_000_000  # values in all the replicates of a band, which bounds its cost


def horizon_of(test: AutocorrTest) -> int:
    """Return the horizon that a test object was given, or 1."""
    return int(test.horizon) if isinstance(test, CumbyHuizinga) else 1


def allows_overlap(test: AutocorrTest) -> bool:
    """Tell whether a test's null hypothesis can be the MA(horizon - 1) of optimal forecasts."""
    return isinstance(test, CumbyHuizinga) or (isinstance(test, PerLagTest) and not test.transform)


def run_on_errors(
    tests: Sequence[AutocorrTest], errors: Record, horizon: int, call: Call
) -> list[Run]:
    """Return the rows. Bands come from replicates of the moving average."""
    chosen: list[Any] = [
        replace(t, horizon=given(t.horizon, horizon)) if isinstance(t, CumbyHuizinga) else t
        for t in tests
    ]
    count = min(1999, max(199, _REPLICATED_VALUES // errors.nobs // 200 * 200 - 1))
    changes = []
    for test in chosen:
        method, own = procedure_of(test).method(call), {}
        if isinstance(test, PerLagTest):
            own["n_resamples"] = given(test.n_resamples, call.n_resamples or count)
            own["method"] = method if NULLS[method].refits else "bootstrap"
        elif not (NULLS[method].refits or method in ("chi2", "bootstrap")):
            own["method"] = "auto"
        changes.append(own)
    call = call._replace(seed=call.seed.or_fixed())
    runs = run_rows(chosen, errors, batch_of(errors), call, True, changes)
    assumes = f"a moving average of order {horizon - 1}, as the errors of the best forecasts are"
    return [
        run._replace(result=replace(run.result, _assumes=assumes))
        if run.plan and isinstance(run.test, PerLagTest)
        else run
        for run in runs
    ]
