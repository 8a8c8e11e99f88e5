"""A resampled verdict that looks at the residuals in more than one way, with one error rate.

A sum over two years of lags dilutes a correlation at the first ones, and a smoothed level hides
it. The same replicates serve every look, and give the law of the strongest.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tsdiag._typing import Array
from tsdiag.base import AutocorrTest
from tsdiag.display.summary import lag_list
from tsdiag.engine.batch import Batch
from tsdiag.engine.sample import Sample, batch_behind
from tsdiag.fit.record import Record
from tsdiag.kernels.correlation import winsorise
from tsdiag.planning import Call
from tsdiag.portmanteau.adaptive import CLIPPED
from tsdiag.portmanteau.box import LjungBox
from tsdiag.report.rows import Run, noted, run_rows

Settings = dict[str, Any]

_FREE_LAGS = 2  # that the short look takes, beyond those which the fit absorbs
_HANDICAP = 0.3  # of the short look, in standard deviations: the full sum keeps most of the level
_STL = (
    "Robust STL changes the correlations around its seasonal lags by an amount that is not known, "
    "so the verdict's p-value leaves those lags out."
)
_GARCH = (
    "A fitted volatility shrinks what follows a large value, and replicates do not refit it, so "
    "the verdict's p-value is that of the residuals with their extremes clipped."
)


class _Reversion(AutocorrTest):
    linear = True

    def statistic(self, sample: Sample, lags: Array) -> Array:
        batch = batch_behind(sample)
        assert batch.model is not None
        return batch.model.reversion(batch.centred)[..., None]


class _OffSeason(LjungBox):
    def _terms(self, sample: Batch, max_lag: int) -> Array:
        assert sample.model is not None
        known = sample.model.estimation.is_known_at(np.arange(1, max_lag + 1))
        return super()._terms(sample, max_lag) * known


class _Clipped(LjungBox):
    def _terms(self, sample: Batch, max_lag: int) -> Array:
        assert sample.model is not None
        # Unlike a replicate, the joint fit does not leave the mean at its least squares optimum.
        rows = winsorise(sample.model.step(sample.rows), sample.observed, CLIPPED)
        return super()._terms(sample.like(rows), max_lag)


class _Look(NamedTuple):
    """A statistic, and the scale at each of its lags on which it is about standard normal."""

    evaluate: Callable[[Batch, Array], Array]
    lags: Array
    centre: Array
    spread: Array

    @classmethod
    def of(cls, run: Run, handicap: float = 0.0) -> "_Look":
        """Pool the data with the replicates, so that all stay exchangeable."""
        assert run.plan is not None
        roots = np.cbrt(np.vstack(run.measured))
        spread = np.maximum(roots.std(axis=0), 1e-9)
        centre = roots.mean(axis=0) + handicap * spread
        return cls(run.plan.statistic.evaluate, run.plan.lags, centre, spread)

    def score(self, statistics: Array) -> Array:
        return (np.cbrt(statistics) - self.centre) / self.spread


def run_with_looks(
    tests: Sequence[AutocorrTest],
    record: Record,
    sample: Batch,
    call: Call,
    changes: Sequence[Settings],
) -> list[Run]:
    """Run the tests, of which the first is a resampled verdict and gets the further looks."""
    lags, short = changes[0]["lags"], _absorbed_lags(tests[0], record) + _FREE_LAGS
    test, note = _stand_in(record, lags[-1]) or (tests[0], "")
    further = {lags: test} if note else {}
    if 2 * short <= lags[-1]:
        further[short,] = test
    if sample.model and sample.model.may_revert:
        further[1,] = _Reversion()
    changes = [*changes, *(changes[0] | {"lags": own} for own in further)]
    runs = run_rows([*tests, *further.values()], record, sample, call, True, changes)
    whole, looks = runs[0], runs[len(tests) :]
    if note and (stand_in := looks.pop(0)).plan:
        whole = whole._replace(
            plan=stand_in.plan, measured=stand_in.measured, result=noted(whole.result, note)
        )
    looks = [run for run in looks if run.plan]
    return [_strongest(whole, looks) if looks or note else whole, *runs[1 : len(tests)]]


def _stand_in(record: Record, max_lag: int) -> tuple[AutocorrTest, str] | None:
    """Return a statistic that avoids what replicates cannot repeat, and the note that says so."""
    if not record.estimation.is_known_at(np.arange(1, max_lag + 1)).all():
        return _OffSeason(), _STL
    return (_Clipped(), _GARCH) if record.origin.volatility_fitted else None


def _absorbed_lags(test: AutocorrTest, record: Record) -> int:
    if test.name == "breusch_godfrey":
        return 0
    return max(record.model_df, record.estimation.order * (record.columns == 1))


def _strongest(whole: Run, further: Sequence[Run]) -> Run:
    """Give the verdict the p-values of its strongest look; its statistics stay as they are.

    Its plan gets the strongest score as the statistic, for a panel that resamples it further.
    """
    if whole.plan is None:
        return whole
    plan, looks, names, reverts = whole.plan, [_Look.of(whole)], [], False
    scores = looks[0].score(np.vstack(whole.measured))
    for run in further:
        on_level = isinstance(run.test, _Reversion)
        looks.append(_Look.of(run, 0.0 if on_level else _HANDICAP))
        first_lags = lag_list(range(1, run.result.lags + 1))
        names.append("whether the level wanders" if on_level else f"{first_lags} alone")
        own = looks[-1].score(np.vstack(run.measured))
        scores = np.where(plan.lags >= run.result.lags, np.maximum(scores, own), scores)
        reverts = on_level and run.result.reject
    outcome = plan.null.outcome(plan, scores[0], scores[1:])
    result = replace(
        whole.result,
        mc_error=outcome.mc_error,
        _pvalues=outcome.pvalues,
        _looks=tuple(names),
        _reverts=reverts,
    )
    statistic = plan.statistic._replace(evaluate=partial(_largest_score, looks))
    return whole._replace(plan=plan._replace(statistic=statistic), result=result)


def _largest_score(looks: Sequence[_Look], view: Batch, lags: Array) -> Array:
    scores = [look.score(look.evaluate(view, look.lags[-1:]))[..., -1:] for look in looks]
    return np.max(scores, axis=0)
