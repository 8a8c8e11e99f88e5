"""The search for outliers, after Chen and Liu (1993).

An outlier biases the estimates, and a wrong model produces spurious outliers. So each candidate is
tested with the model refitted to allow for it, and with a short autoregression of the residuals.
Those that pass a threshold for normal values must then pass `confirm`.
The tuned constants are rules of thumb, unless a comment derives them.
"""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from tsdiag.core.engine.batch import Batch
from tsdiag.core.kernels.correlation import winsorise
from tsdiag.core.progress import progress_bar
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.level import LONGEST_PATCH
from tsdiag.modeling.outliers.confirm import confirmed
from tsdiag.modeling.outliers.events import ADDITIVE, LEVEL_SHIFT, Event, total_effect
from tsdiag.modeling.outliers.interventions import JUMP, LONG, Fit, Interventions, Outlier

MOST_EVENTS = 20  # estimated jointly, which bounds the cost
_ROUNDS = 2  # of taking events in bulk: the second finds those beside a larger one
_SHIFT_PENALTY = 0.4  # times the persistence, added to the threshold of a level shift
_NEAR = 0.8  # a candidate's t statistic must reach this share of the threshold to earn a refit
_MANY = 4  # events, after which one more hardly moves the model, so that refits can be saved
_BESIDE = 4  # steps, under which events may be one patch of additive outliers
EVENT_COST = 8.0  # what each event adds to twice the negative log-likelihood
_WINDOW, _MARGIN = 21, 1.2  # values in a local variance, and a factor for its sampling error


class Search(Interventions):
    """A forward search for events."""

    def run(self, progress: bool = False, is_steady: bool = False) -> list[Outlier]:
        """Return the outliers that the rest cannot give; if `is_steady`, at the given scale."""
        with progress_bar(progress, MOST_EVENTS, "events") as advance:
            bulk, fit, candidates = self._prepare(is_steady)
            while len(fit.events) < min(MOST_EVENTS, self.df // 4):
                if (best := self._with_next_event(fit, candidates)) is None:
                    break
                fit, candidates = best, self._candidates(best)
                advance(1)
        fit = self._pruned(fit)
        if 0 < len(fit.events) < MOST_EVENTS and self.nobs <= LONG:
            fit = self._as_patches(fit)
        found = confirmed(self, [*bulk, *self._outliers(fit)], fit)
        joint = {Event(*o[:2]): o.pvalue for o in found if Event(*o[:2]) in fit.events}
        if 0 < len(joint) < len(fit.events):
            refitted = self._outliers(self.fit(tuple(joint)))
            found = found[: -len(joint)] + [
                o._replace(pvalue=joint[Event(*o[:2])]) for o in refitted
            ]
        return self._in_units(found)

    def _pruned(self, fit: Fit) -> Fit:
        """A later event can make an earlier one insignificant."""
        while len(fit.events) > 1 and np.abs(fit.statistics).min() < self.threshold:
            weakest = fit.events[int(np.abs(fit.statistics).argmin())]
            fit = self.fit(tuple(event for event in fit.events if event != weakest))
        return fit

    def _as_patches(self, fit: Fit) -> Fit:
        """Try runs of additive outliers, which taken one at a time pass for other kinds."""
        ordered = sorted(fit.events)
        starts = 1 + np.flatnonzero(np.diff([event.time for event in ordered]) >= _BESIDE)
        for first, last in pairwise([0, *starts, len(ordered)]):
            near = ordered[first:last]
            if all(event.kind == ADDITIVE for event in near) or not {*near} <= {*fit.events}:
                continue
            end = min(
                max(near[-1].time + 1, near[0].time + LONGEST_PATCH),
                len(self.residuals) + self.lead,
            )
            patch = [Event(time, ADDITIVE) for time in range(near[0].time, end)]
            events = (*(event for event in fit.events if event not in near), *patch)
            if len(events) <= min(MOST_EVENTS, self.df // 4):
                fit = min(fit, self._pruned(self.fit(events)), key=self._criterion)
        return fit

    def _criterion(self, fit: Fit) -> float:
        # The later values of a patch have a size to estimate, but no time.
        additive = {event.time for event in fit.events if event.kind == ADDITIVE}
        count = len(fit.events) - sum(time - 1 in additive for time in additive) / 2
        return float(self.nobs * np.log(fit.rss + 1e-300) + EVENT_COST * count)

    def _prepare(self, is_steady: bool) -> tuple[list[Outlier], Fit, list[Event]]:
        """Allow for a changing variance, and take the isolated events of a long series."""
        bulk: list[Outlier] = []
        fit = self.fit(())
        if not (candidates := self._candidates(fit)):
            return bulk, fit, candidates
        if (local := None if is_steady else self._local_scale(fit.white)) is not None:
            self.weights, self.uniform = self.weights / local, False
            fit = self.fit(())
        for _ in range(_ROUNDS * (self.nobs > LONG)):
            if not (taken := self._take_isolated(fit, {outlier.time for outlier in bulk})):
                break
            bulk, fit = bulk + taken, self.fit(())
        return bulk, fit, self._candidates(fit) if bulk or local is not None else candidates

    def _score(self, before: Fit, after: Fit) -> float:
        """Return the root of the likelihood ratio for the newest event, on a robust scale."""
        root = float(np.sqrt(max(before.rss - after.rss, 0)) / self.robust_sd(after.white))
        if after.events[-1].kind != LEVEL_SHIFT:
            return root
        # Near a unit root, a step fits by chance more often than the t distribution allows.
        return root - _SHIFT_PENALTY * np.clip(1 - after.adjustment.sum(), 0, 1)

    def _local_scale(self, white: Array) -> Array | None:
        """If the variance changes, return the ratio of local to overall scale, at least 1."""
        head = slice(100_000)  # enough to detect ARCH effects, at a bounded cost
        observed = None if self.observed is None else self.observed[head]
        if not Batch(white[head], observed).has_clustered_sizes:
            return None
        # The larger of the two sides, so that the first values after a break do not stand out.
        # A value in its own variance would make heavy tails look light, up to the winsorised ones.
        rows = np.array([np.square(winsorise(white, self.observed, 0.01)), self.present])
        sums = [
            ndimage.uniform_filter1d(rows, _WINDOW, origin=side) * _WINDOW - rows
            for side in (-(_WINDOW // 2), _WINDOW // 2)
        ]
        sides = [squares / np.maximum(counts, 1) for squares, counts in sums]
        return np.sqrt(np.maximum(_MARGIN * np.maximum(*sides) / self.robust_sd(white) ** 2, 1))

    def _with_next_event(self, fit: Fit, candidates: list[Event]) -> Fit | None:
        """Add the best candidate if significant. After `_MANY`, refit only for a level shift."""

        def best_fit(known: Array | None) -> Fit | None:
            trials = (self.fit((*fit.events, event), known) for event in candidates)
            best = min(trials, key=lambda trial: round(trial.rss, 9), default=None)
            return best if best and self._score(fit, best) >= self.threshold else None

        if len(fit.events) >= _MANY:
            self._cache_effects((*fit.events, *candidates))
            if (quick := best_fit(fit.adjustment)) and quick.events[-1].kind != LEVEL_SHIFT:
                return quick
        return best_fit(None)

    def _candidates(self, fit: Fit) -> list[Event]:
        """Propose the best time for each kind, with and without the adjustment."""
        scans = [(fit.white, fit.adjustment)]
        if np.abs(fit.adjustment[1:]).sum() > 0.2:
            scans.append((fit.cleaned * self.weights, np.ones(1)))
        events, has_many = [], len(fit.events) >= _MANY
        for scan in scans:
            strength = np.abs(self.scan(*scan)[0])
            near_best = _NEAR * strength.max() * has_many
            for kind, time in enumerate(strength.argmax(axis=1).tolist()):
                own, as_shift = strength[kind, time], strength[LEVEL_SHIFT, time]
                if own > _NEAR * self.threshold and (kind == LEVEL_SHIFT or own > near_best):
                    events.append(Event(time, kind))
                    # A level shift that has biased the estimates can pass for another kind.
                    if 1 < time < len(fit.white) - 1 and as_shift > own / 3 * has_many:
                        events.append(Event(time, LEVEL_SHIFT))
        return sorted(set(events) - set(fit.events), key=lambda event: event[::-1])

    def _take_isolated(self, fit: Fit, known: set[int]) -> list[Outlier]:
        """Remove from the residuals each sudden event that is a local maximum."""
        statistics, sizes = self.scan(fit.white, fit.adjustment)
        # The start of a lasting shift looks like a transient; the joint search takes it.
        shifts = np.abs(statistics[LEVEL_SHIFT])
        lasting = shifts**2 > JUMP * (sizes[LEVEL_SHIFT] / self.robust_sd(fit.white)) ** 2
        strength = np.abs(statistics).max(axis=0)
        strength[list(known)] = 0
        if not (strong := strength > self.threshold).any():
            return []
        reach = 2 * (len(self.whitening[0]) + 10) + 1
        times = np.flatnonzero(strong & (strength == ndimage.maximum_filter1d(strength, reach)))
        kinds = np.abs(statistics[:, times]).argmax(axis=0)
        sudden = (kinds != LEVEL_SHIFT) | ~lasting[times]
        times, kinds = times[sudden], kinds[sudden]
        sizes, statistics = sizes[kinds, times], statistics[kinds, times]
        effect = self._effects_of(total_effect(times, kinds, sizes, len(strength)))
        self.residuals = self.residuals - effect
        return list(map(Outlier, times.tolist(), kinds.tolist(), sizes, statistics))
