"""Confirms a panel's discoveries by sequential resampling.

An adjustment over M series needs p-values that are right near alpha / M, where limit laws are not.
So each discovery is resampled until it is clear on which side of the threshold it lies, and the
larger of its two p-values is adjusted. What a series draws depends only on its name and on the
thresholds, so that the parts of a panel can work apart.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsdiag._typing import Array
from tsdiag.nulls.interface import Plan
from tsdiag.nulls.registry import NULLS
from tsdiag.nulls.resampling import Resampling, exceedances, simulate, simulate_panel
from tsdiag.panel.settings import Settings, own_seed

ROUNDS = 5  # each lowers a threshold that was set by false discoveries about twentyfold
_DRAWS = (0, 63, 255, 1023, 2047, 4095, 8191, 16383)  # after each stage
_TOP = 32  # the largest draws, which give the slope of the tail
_COSTLY = 2e-4  # below this threshold, counting alone would take over 10,000 draws
_FIT_FROM = 3  # the stage from which that slope may settle a series


class Tally(NamedTuple):
    """For each series: its stages done, the draws that reached it, and its largest draws."""

    stage: Array
    hits: Array
    top: Array
    dropped: Array

    @classmethod
    def empty(cls, count: int) -> "Tally":
        stage, hits = np.zeros((2, count), dtype=int)
        return cls(stage, hits, np.zeros((count, _TOP)), np.zeros(count, bool))

    def pvalues(self, observed: Array, caution: float = 1.25) -> Array:
        """Count the hits; with none, follow an exponential tail that is `caution` times flatter."""
        draws = np.take(_DRAWS, self.stage)
        counted = (self.hits + 1) / (draws + 1)
        with np.errstate(all="ignore"):
            scale = caution * (self.top[:, 1:] - self.top[:, :1]).mean(axis=1)
            far = _TOP * counted * np.exp(np.maximum((self.top[:, 0] - observed) / scale, -680))
        return np.where((self.hits == 0) & (scale > 0), np.fmin(far, counted), counted)


class Suspects(NamedTuple):
    """Rows of a part's frame whose p-values are small, with the plan that resamples them.

    `floor` is what the confirmed p-value cannot be below.
    """

    rows: Array
    test: int
    plan: Plan
    observed: Array
    floor: Array

    @classmethod
    def among(
        cls, rows: Array, test: int, plan: Plan, observed: Array, pvalues: Array, settings: Settings
    ) -> list["Suspects"]:
        """Pick the series of a plan that could be discoveries."""
        # Resampling that was asked for has given valid p-values already.
        if plan.null.resamples and not (plan.automatic and plan.limit.is_known):
            return []
        pvalues, observed = np.atleast_1d(pvalues, observed)
        if not len(chosen := np.flatnonzero(pvalues <= settings.confirm)) or not settings.confirm:
            return []
        floor = pvalues[chosen]
        if plan.null.resamples:
            # The replicates ran out before the p-value did.
            floor = np.where(floor * (plan.n_resamples + 1) < 1.5, 0.0, floor)
        if plan.sample.shape:
            sample = plan.sample.take(chosen)
            plan = plan._replace(sample=sample, view=sample)
        return [cls(rows[chosen], test, plan, observed[chosen], floor)]

    @property
    def is_refitted(self) -> bool:
        """False if only the number of the model's parameters is known."""
        return self.plan.coefficients_known

    def advance(self, tally: Tally, threshold: float, names: pd.Index, seed: int) -> Tally:
        """Draw until each series at or below the threshold is settled."""
        if not (~tally.dropped & (self.floor <= threshold)).any():
            return tally
        stage, hits, top, dropped = tally = Tally(*(part.copy() for part in tally))
        for turn in range(len(_DRAWS) - 1):
            done = _DRAWS[turn]
            if done * threshold >= 2:
                break
            live = ~dropped & (self.floor <= threshold) & (stage == turn)
            if turn >= _FIT_FROM:
                live &= (hits > 0) | (tally.pvalues(self.observed, 1.5) > threshold / 20)
            if not len(members := np.flatnonzero(live)):
                continue
            seeds = [own_seed(seed, name) for name in names[self.rows[members]]]
            draws = self._draw(members, seeds, _DRAWS[turn + 1] - done, turn + 1)
            hits[members] += exceedances(self.observed[members], draws)
            top[members] = np.sort(np.hstack([top[members], draws.T]) if done else draws.T)[
                :, -_TOP:
            ]
            stage[members] += 1
            hopeless = hits + 1 > max(2, 2 * threshold * (_DRAWS[turn + 1] + 1))
            if turn + 1 >= _FIT_FROM and threshold < _COSTLY:
                hopeless |= (hits == 0) & (tally.pvalues(self.observed, 1.0) > 2 * threshold)
            dropped[members] = hopeless[members]
        return tally

    def confirmed(self, tally: Tally, hopeful: bool = False) -> Array:
        """Return the larger of the two p-values; if `hopeful`, the least that it may yet become."""
        resampled = np.where(tally.stage > 0, tally.pvalues(self.observed), 0)
        if hopeful:
            resampled *= tally.dropped | (tally.hits > 1)
        return np.maximum(self.floor, resampled)

    def _draw(self, members: Array, seeds: list[int], count: int, turn: int) -> Array:
        """Flip signs, which allows a changing variance; shuffle where that cannot serve."""
        plan, statistic = self.plan, self.plan.statistic
        wild = statistic.is_signed and not plan.limit.is_studentised
        if not plan.sample.shape:
            null = NULLS["wild" if wild and not plan.sparse else "surrogate"]
            assert isinstance(null, Resampling)
            return simulate(null, [plan._replace(null=null, seed=seeds[0])], count, turn)[0]
        sample, draws = plan.sample.take(members), np.empty((count, len(members)))
        flipped = wild & ~statistic.view(sample).sparse
        for name, chosen in [
            ("wild", np.flatnonzero(flipped)),
            ("surrogate", np.flatnonzero(~flipped)),
        ]:
            if len(chosen):
                own = plan._replace(null=NULLS[name], sample=sample.take(chosen))
                draws[:, chosen] = simulate_panel(own, [seeds[i] for i in chosen], count, turn)[
                    ..., 0
                ]
        return draws


def threshold(pvalues: Sequence[Array], count: int, alpha: float, adjust: str) -> float:
    """Return the p-value up to which a series is a discovery, from the small ones of `count`."""
    ordered = np.sort(np.concatenate([*pvalues, []]))
    ranks = np.arange(1, len(ordered) + 1)
    if adjust == "bonferroni":
        return alpha / max(count, 1)
    if adjust == "holm":
        passed = np.logical_and.accumulate(ordered <= alpha / (count - ranks + 1)).sum()
        return alpha / (count - passed + 1) if passed else 0.0
    step = (
        alpha
        / max(count, 1)
        / (1 if adjust == "fdr_bh" else np.sum(1 / np.arange(1, max(count, 1) + 1)))
    )
    return step * ranks[ordered <= step * ranks].max(initial=0)
