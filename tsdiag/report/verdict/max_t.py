"""A resampled verdict as a max-T test (Westfall and Young, 1993) of several statistics.

A sum over many lags dilutes a correlation at the first ones, and a stochastic level hides it. So
the verdict adds statistics for both. Each is standardised over the same replicates, and the largest
is ranked among the replicates' largest, which gives one error rate.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tsdiag._notes import Code, Note
from tsdiag._typing import Array
from tsdiag.base import AutocorrTest
from tsdiag.display.summary import lag_list
from tsdiag.engine.batch import Batch
from tsdiag.engine.sample import Sample, batch_behind
from tsdiag.kernels.correlation import winsorise
from tsdiag.portmanteau.adaptive import WINSORISED_SHARE, simulated_bias
from tsdiag.portmanteau.box import LjungBox
from tsdiag.portmanteau.breusch_godfrey import BreuschGodfrey
from tsdiag.portmanteau.quadratic import ljung_box_terms
from tsdiag.report.rows import Request, Run, noted

# Both were set against the verdict's power in benchmarks.family_grid.
_FREE_LAGS = 2  # in the statistic of the first lags, beyond those that the fit absorbs
_OFFSET = 0.3  # standard deviations taken off that statistic, so that the full sum keeps its power


class _MeanReversion(AutocorrTest):
    linear = True

    def statistic(self, sample: Sample, lags: Array) -> Array:
        batch = batch_behind(sample)
        assert batch.model is not None
        return batch.model.reversion(batch.centred)[..., None]


class _Substitute(LjungBox):
    """Takes the place of Ljung-Box where replicates cannot repeat all that the fit did."""

    note: Note


class _OffSeason(_Substitute):
    title = "Ljung-Box without the seasonal lags"
    note = Code.STATISTIC_REPLACED(
        "Robust STL changes the correlations around its seasonal lags by an amount that is not "
        "known, so the verdict's p-value leaves those lags out."
    )

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        assert sample.model is not None
        known = sample.model.estimation.is_known_at(np.arange(1, max_lag + 1))
        return super()._terms(sample, max_lag) * known


class _Winsorised(_Substitute):
    title = "Ljung-Box of winsorised residuals"
    note = Code.STATISTIC_REPLACED(
        "A fitted volatility shrinks what follows a large value, and replicates do not refit it, "
        "so the verdict's p-value is that of the winsorised residuals."
    )

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        assert sample.model is not None
        # A joint fit leaves the mean off its least-squares optimum, where replicates have it.
        rows = winsorise(sample.model.step(sample.rows), sample.observed, WINSORISED_SHARE)
        return super()._terms(sample.like(rows), max_lag)


class _Centred(LjungBox):
    """Removing a trend correlates the first lags negatively, which would cancel a positive one."""

    title = "Ljung-Box about the filter's own correlations"

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        assert sample.model is not None
        bias = simulated_bias(sample.model, tuple(range(1, max_lag + 1)))
        return ljung_box_terms(sample, np.square(sample.filled(max_lag) - bias))


def components(textbook: Request, sample: Batch) -> list[Request]:
    """Return the textbook test, and then the other statistics of its max-T test."""
    assert sample.model is not None
    (test, settings), estimation = textbook, sample.model.estimation
    max_lag, requests = settings["lags"][-1], [textbook]
    absorbed = max(sample.about.model_df, estimation.dynamics.order * (sample.columns == 1))
    first_lags = _FREE_LAGS + absorbed * (not isinstance(test, BreuschGodfrey))
    if not estimation.is_known_at(np.arange(1, max_lag + 1)).all():
        requests.append((test := _OffSeason(), settings))
    elif estimation.variance:
        requests.append((test := _Winsorised(), settings))
    elif estimation.prefilter and estimation.prefilter.with_trend:
        test = _Centred()
    if 2 * first_lags <= max_lag:
        requests.append((test, settings | {"lags": (first_lags,)}))
    if sample.model.tests_mean_reversion:
        requests.append((_MeanReversion(), settings | {"lags": (1,)}))
    return requests


class _Component(NamedTuple):
    """A statistic, and the scale at each of its lags on which it is about standard normal."""

    evaluate: Callable[[Batch, Array], Array]
    lags: Array
    centre: Array
    spread: Array

    @classmethod
    def of(cls, run: Run, offset: float = 0.0) -> "_Component":
        """Pool the data with the replicates, so that all stay exchangeable."""
        assert run.plan is not None
        roots = np.cbrt(np.vstack(run.measured))
        spread = np.maximum(roots.std(axis=0), 1e-9)
        centre = roots.mean(axis=0) + offset * spread
        return cls(run.plan.statistic.evaluate, run.plan.lags, centre, spread)

    def score(self, statistics: Array) -> Array:
        return (np.cbrt(statistics) - self.centre) / self.spread


def combine(runs: Sequence[Run]) -> Run:
    """Join the runs of `components`: the textbook statistics, with the max-T p-values.

    The plan gets the largest score as its statistic, for a panel that resamples it further.
    """
    textbook, *others = [runs[0], *(run for run in runs[1:] if run.plan)]
    whole, result = textbook, textbook.result
    if others and isinstance(substitute := others[0].test, _Substitute):
        whole, result = others.pop(0), noted(result, substitute.note)
    if whole.plan is None or (whole is textbook and not others):
        return textbook
    plan, parts, names, reverts = whole.plan, [_Component.of(whole)], [_name(whole)], False
    scores = parts[0].score(np.vstack(whole.measured))
    for run in others:
        is_level = isinstance(run.test, _MeanReversion)
        parts.append(_Component.of(run, 0.0 if is_level else _OFFSET))
        names.append("mean reversion of the level" if is_level else _name(run))
        own = parts[-1].score(np.vstack(run.measured))
        scores = np.where(plan.lags >= run.result.lags, np.maximum(scores, own), scores)
        reverts = is_level and run.result.reject
    outcome = plan.null.outcome(plan, scores[0], scores[1:])
    result = replace(
        result,
        mc_error=outcome.mc_error,
        _title="Max-T" if others else whole.test.title,
        _statistic_title=textbook.test.title,
        _pvalues=outcome.pvalues,
        _max_t_of=tuple(names) if others else (),
        _mean_reverting=reverts,
    )
    statistic = plan.statistic._replace(evaluate=partial(_largest_score, parts))
    return textbook._replace(plan=plan._replace(statistic=statistic), result=result)


def _name(run: Run) -> str:
    return f"{run.test.title} at {lag_list(range(1, run.result.lags + 1))}"


def _largest_score(parts: Sequence[_Component], view: Batch, lags: Array) -> Array:
    scores = [part.score(part.evaluate(view, part.lags[-1:]))[..., -1:] for part in parts]
    return np.max(scores, axis=0)
