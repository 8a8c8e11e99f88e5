"""Confirms a panel's discoveries by sequential resampling.

An adjustment over M series needs p-values that are accurate near alpha / M, where limit
distributions are not. So each discovery is resampled until it is clear on which side of the
threshold it lies, and the larger of its two p-values is adjusted. A series' replicates depend only
on its name and on the thresholds, so the partitions of a panel can be processed separately.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsdiag.core.progress import Advance
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.interface import Plan
from tsdiag.stattests.nulls.registry import NULLS
from tsdiag.stattests.nulls.resampling import Resampling, exceedances, simulate, simulate_panel
from tsdiag.workflows.panel.settings import Settings, own_seed

# Rules of thumb. benchmarks.panels measures the false discovery rates that they give.
ROUNDS = 5  # each lowers a threshold that was set by false discoveries about twentyfold
_DRAWS = (0, 63, 255, 1023, 2047, 4095, 8191, 16383)  # in all, after each stage
_TOP = 32  # an exponential tail is fitted to this many of the largest draws
_COSTLY = 2e-4  # below this threshold, counting alone would take over 10,000 draws
_FIT_FROM = 3  # the stage from which the fitted tail may decide a series


class Tally(NamedTuple):
    """For each series: stages done, exceedances, largest draws, and whether it was ruled out."""

    stage: Array
    exceedances: Array
    top: Array
    dropped: Array

    @classmethod
    def empty(cls, count: int) -> "Tally":
        stage, counts = np.zeros((2, count), dtype=int)
        return cls(stage, counts, np.zeros((count, _TOP)), np.zeros(count, bool))

    def pvalues(self, observed: Array, inflation: float = 1.25) -> Array:
        """Count exceedances; with none, fit an exponential tail, its scale times `inflation`."""
        draws = np.take(_DRAWS, self.stage)
        counted = (self.exceedances + 1) / (draws + 1)
        with np.errstate(all="ignore"):
            scale = inflation * (self.top[:, 1:] - self.top[:, :1]).mean(axis=1)
            far = _TOP * counted * np.exp(np.maximum((self.top[:, 0] - observed) / scale, -680))
        return np.where((self.exceedances == 0) & (scale > 0), np.fmin(far, counted), counted)


class Candidates(NamedTuple):
    """Rows of a part's frame whose p-values are small, with the plan that resamples them."""

    rows: Array
    test: int
    plan: Plan
    observed: Array
    floor: Array  # a lower bound on the confirmed p-value

    @classmethod
    def among(
        cls, rows: Array, test: int, plan: Plan, observed: Array, pvalues: Array, settings: Settings
    ) -> list["Candidates"]:
        """Pick the series of a plan that could be discoveries."""
        # Resampling that was asked for has given valid p-values already.
        if plan.null.resamples and not (plan.automatic and plan.limit.is_known):
            return []
        pvalues, observed = np.atleast_1d(pvalues, observed)
        if not len(chosen := np.flatnonzero(pvalues <= settings.confirm)) or not settings.confirm:
            return []
        floor = pvalues[chosen]
        if plan.null.resamples:
            # A p-value of 1 / (replicates + 1) is only an upper bound.
            floor = np.where(floor * (plan.n_resamples + 1) < 1.5, 0.0, floor)
        if plan.sample.shape:
            sample = plan.sample.take(chosen)
            plan = plan._replace(sample=sample, view=sample, published=None)
        return [cls(rows[chosen], test, plan, observed[chosen], floor)]

    def settle(
        self, tally: Tally, threshold: float, names: pd.Index, seed: int, advance: Advance
    ) -> Tally:
        """Draw until each series at or below the threshold is settled."""
        if not (~tally.dropped & (self.floor <= threshold)).any():
            return tally
        stage, counts, top, dropped = tally = Tally(*(part.copy() for part in tally))
        for turn in range(len(_DRAWS) - 1):
            done = _DRAWS[turn]
            if done * threshold >= 2:
                break
            active = ~dropped & (self.floor <= threshold) & (stage == turn)
            if turn >= _FIT_FROM:
                active &= (counts > 0) | (tally.pvalues(self.observed, 1.5) > threshold / 20)
            if not len(members := np.flatnonzero(active)):
                continue
            seeds = [own_seed(seed, name) for name in names[self.rows[members]]]
            draws = self._draw(members, seeds, _DRAWS[turn + 1] - done, turn + 1)
            advance(draws.size)
            counts[members] += exceedances(self.observed[members], draws)
            pooled = np.hstack([top[members], draws.T]) if done else draws.T
            top[members] = np.sort(pooled)[:, -_TOP:]
            stage[members] += 1
            not_discovered = counts + 1 > max(2, 2 * threshold * (_DRAWS[turn + 1] + 1))
            if turn + 1 >= _FIT_FROM and threshold < _COSTLY:
                not_discovered |= (counts == 0) & (
                    tally.pvalues(self.observed, 1.0) > 2 * threshold
                )
            dropped[members] = not_discovered[members]
        return tally

    def confirmed(self, tally: Tally, optimistic: bool = False) -> Array:
        """Return the larger of the two p-values, or if `optimistic` the least it can become."""
        resampled = np.where(tally.stage > 0, tally.pvalues(self.observed), 0)
        if optimistic:
            resampled *= tally.dropped | (tally.exceedances > 1)
        return np.maximum(self.floor, resampled)

    def _draw(self, members: Array, seeds: list[int], count: int, turn: int) -> Array:
        """Use the wild bootstrap, which allows a changing variance, if valid; else permute."""
        plan, statistic = self.plan, self.plan.statistic
        wild = statistic.is_signed and not plan.limit.is_studentised
        if not plan.sample.shape:
            null = NULLS["wild" if wild and not plan.sparse else "surrogate"]
            assert isinstance(null, Resampling)
            return simulate(null, [plan._replace(null=null, seed=seeds[0])], count, turn)[0]
        sample, draws = plan.sample.take(members), np.empty((count, len(members)))
        is_wild = wild & ~statistic.view(sample).sparse
        for name, mask in [("wild", is_wild), ("surrogate", ~is_wild)]:
            if len(chosen := np.flatnonzero(mask)):
                own = plan._replace(null=NULLS[name], sample=sample.take(chosen))
                own_seeds = [seeds[i] for i in chosen]
                draws[:, chosen] = simulate_panel(own, own_seeds, count, turn)[..., 0]
        return draws


def threshold(pvalues: Sequence[Array], count: int, alpha: float, adjust: str) -> float:
    """Return the p-value up to which a series is a discovery, from the small ones of `count`."""
    ordered = np.sort(np.concatenate([*pvalues, []]))
    ranks = np.arange(1, len(ordered) + 1)
    step = alpha / max(count, 1)
    if adjust == "bonferroni":
        return step
    if adjust == "holm":
        passed = np.logical_and.accumulate(ordered <= alpha / (count - ranks + 1)).sum()
        return alpha / (count - passed + 1) if passed else 0.0
    if adjust != "fdr_bh":
        step /= np.sum(1 / np.arange(1, max(count, 1) + 1))
    return step * ranks[ordered <= step * ranks].max(initial=0)
