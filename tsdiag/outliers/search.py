"""The search for outliers, after Chen and Liu (1993).

An outlier biases the estimates, and a wrong model produces spurious outliers. So each candidate is
tested with the model refitted to allow for it, and with a short autoregression of the residuals.
Those that pass a threshold for normal values must then pass the test of the tails, or that of
`contamination`.
The tuned constants are rules of thumb, unless a comment derives them.
"""

from collections.abc import Sequence
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal, special

from tsdiag._cache import cached_property
from tsdiag._progress import progress_bar
from tsdiag._typing import Array
from tsdiag.decomposition.level import LONGEST_PATCH
from tsdiag.engine.batch import Batch, batch_of
from tsdiag.fit.record import Record
from tsdiag.fit.source import is_integrated
from tsdiag.kernels.correlation import lagged, winsorise
from tsdiag.kernels.filters import apply_filter
from tsdiag.kernels.regression import inner, project_out, solve_normal
from tsdiag.outliers.contamination import contamination_pvalue
from tsdiag.outliers.events import (
    ADDITIVE,
    KINDS,
    LEVEL_SHIFT,
    TRANSIENT,
    Event,
    decayed,
    regressor,
    total_effect,
)
from tsdiag.outliers.tails import tail_pvalues

MOST_EVENTS = 20  # estimated jointly, which bounds the cost
LONG = 2000  # values, beyond which isolated events hardly move the estimates and are taken in bulk
_ROUNDS = 2  # of taking events in bulk: the second finds those beside a larger one
_TESTS_PER_VALUE = 3.0  # one for each kind, in the Bonferroni threshold
_REFITTED = 4.0  # a further factor in a p-value, as the refit and the robust scale favour the event
_SHIFT_PENALTY = 0.4  # times the persistence, added to the threshold of a level shift
_NEAR = 0.8  # a candidate's t statistic must reach this share of the threshold to earn a refit
_MANY = 4  # events, after which one more hardly moves the model, so that refits can be saved
EXTRA_LAGS = 2  # of the autoregression that takes up what the model has left
_PILOT_VALUES = 6000  # simulated to measure the effect of STL on the largest value
# A step whose effect has less energy than this many innovations can come from a heavy tail. Longer
# ones are left to the comparison with a trend and a unit root, unless the model is integrated.
_JUMP = 3.5
_UNRESOLVED = 0.005  # of the series: that comparison cannot see a shift so near an end
_BESIDE = 4  # steps, under which events may be one patch of additive outliers
EVENT_COST = 8.0  # what each event adds to twice the negative log-likelihood
_WINDOW, _MARGIN = 21, 1.2  # values in a local variance, and a factor for its sampling error


class Outlier(NamedTuple):
    """`size` is in the units of the residuals, and `time` counts from the first of them."""

    time: int
    kind: int
    size: float
    statistic: float
    pvalue: float = np.nan


class _Fit(NamedTuple):
    events: tuple[Event, ...]
    sizes: Array
    statistics: Array
    cleaned: Array  # the residuals less the events' effects
    white: Array  # `cleaned` after refitting the model and the extra lags
    adjustment: Array  # the filter from `cleaned` to `white`
    rss: float  # the residual sum of squares


class Search:
    """A forward search on standardised residuals. Times include `lead` values of the start-up."""

    def __init__(self, record: Record, scale: Array, alpha: float) -> None:
        """`scale` is the relative standard deviation at each time, as far as it is known."""
        source, sample, self.alpha = record.source, batch_of(record), alpha
        assert sample.model is not None
        self.model, self.nobs = sample.model, record.nobs
        self.whitening = source.numerator, source.denominator
        self.lead = min(source.start, source.dropped, len(source.numerator) - 1)
        self.observed = sample.observed
        self.scale = float(sample.norm[0] / np.sqrt(self.nobs))
        self.unit = self.scale * record.magnitude / np.abs(sample.data).max()
        self.residuals = project_out(sample.centred / self.scale, self.model.fixed)
        self.present = np.ones(len(sample.data)) if self.observed is None else self.observed * 1.0
        # No lag predicts the first value, or one after a gap: it has the variance of the series.
        unpredicted = np.sqrt(max(1 - sample.acf(1)[0] ** 2, 1e-6))
        self.weights = self.present * np.where(np.r_[0, self.present[:-1]] > 0, 1, unpredicted)
        self.weights /= scale
        self.uniform = self.observed is None and not self.lead and not np.ptp(scale)
        self.is_integrated = is_integrated(source)
        self.effects: dict[Event, Array] = {}  # on the residuals, of events of size 1
        self.df = max(self.nobs - len(self.model.fixed) - self.model.order - 2, 2)
        self.threshold = -special.stdtrit(self.df, alpha / (2 * _TESTS_PER_VALUE * self.nobs))
        self.inflation = self._stl_inflation()
        self.threshold *= self.inflation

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
        found = self._confirmed([*bulk, *self._outliers(fit)], fit)
        joint = {Event(*o[:2]): o.pvalue for o in found if Event(*o[:2]) in fit.events}
        if 0 < len(joint) < len(fit.events):
            refitted = self._outliers(self._fit(tuple(joint)))
            found = found[: -len(joint)] + [
                o._replace(pvalue=joint[Event(*o[:2])]) for o in refitted
            ]
        return self._in_units(found)

    def _pruned(self, fit: _Fit) -> _Fit:
        """A later event can make an earlier one insignificant."""
        while len(fit.events) > 1 and np.abs(fit.statistics).min() < self.threshold:
            weakest = fit.events[int(np.abs(fit.statistics).argmin())]
            fit = self._fit(tuple(event for event in fit.events if event != weakest))
        return fit

    def _as_patches(self, fit: _Fit) -> _Fit:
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
                fit = min(fit, self._pruned(self._fit(events)), key=self._criterion)
        return fit

    def _criterion(self, fit: _Fit) -> float:
        # The later values of a patch have a size to estimate, but no time.
        additive = {event.time for event in fit.events if event.kind == ADDITIVE}
        count = len(fit.events) - sum(time - 1 in additive for time in additive) / 2
        return float(self.nobs * np.log(fit.rss + 1e-300) + EVENT_COST * count)

    def estimate(self, events: Sequence[Event]) -> list[Outlier]:
        """Return the sizes and the statistics of given events."""
        placed = tuple(event._replace(time=event.time + self.lead) for event in events)
        return self._in_units(self._outliers(self._fit(placed)))

    def _outliers(self, fit: _Fit) -> list[Outlier]:
        rows = zip(fit.events, fit.sizes, fit.statistics, strict=True)
        return [Outlier(*event, size, statistic) for event, size, statistic in rows]

    def _confirmed(self, found: list[Outlier], fit: _Fit) -> list[Outlier]:
        """Compare each t statistic with those of its kind, and of additive outliers, elsewhere."""
        if not found:
            return found
        scan = self._scan(fit.white, fit.adjustment)[0]
        times, kinds, effects, statistics = np.array(found).T[:4]
        statistics, level = statistics / self.inflation, self.alpha
        sudden = (kinds != LEVEL_SHIFT) | (
            statistics**2 < _JUMP * (effects / self._robust_sd(fit.white)) ** 2
        )
        count = _TESTS_PER_VALUE * _REFITTED * self.nobs
        pvalues = 2 * count * special.stdtr(self.df, -np.abs(statistics))
        scan[:, times.astype(int)] = 0
        of_tails = np.zeros(len(found))
        for kind in {ADDITIVE, *kinds[sudden].astype(int).tolist()} if sudden.any() else ():
            if len(others := scan[kind, scan[kind] != 0]) >= self.nobs / 2:
                own = tail_pvalues(statistics[sudden], others, level)
                own *= (kinds[sudden] == kind) | (kind == ADDITIVE)
                of_tails[sudden] = np.maximum(of_tails[sudden], own)
        if self.nobs <= LONG and ((left := of_tails > level) & (pvalues <= level)).any():
            before = self._fit(tuple(compress(fit.events, ~left))).white
            values = before[self.present > 0], fit.white[self.present > 0]
            of_tails[left] = contamination_pvalue(*values, statistics[left], kinds[left])
        pvalues = np.maximum(pvalues, of_tails)
        pairs = zip(found, np.maximum(pvalues, 1e-300).tolist(), strict=True)
        return [outlier._replace(pvalue=pvalue) for outlier, pvalue in pairs if pvalue <= level]

    def _stl_inflation(self) -> float:
        """Return the factor by which STL inflates the largest standardised normal value."""
        if (smoother := self.model.estimation.prefilter) is None:
            return 1.0
        n = len(self.residuals)
        innovations = np.random.default_rng(0).standard_normal((1 + min(_PILOT_VALUES // n, 60), n))
        sizes = np.abs([innovations, innovations - smoother(innovations)])
        largest, usual = sizes.max(axis=-1).mean(axis=-1), np.sqrt((sizes**2).mean(axis=(1, 2)))
        # Robust weights also make the scale vary between series. The power is set by simulation.
        power = 1.3 + 80 / max(n, 60) if smoother.robust else 1
        return float(max(largest[1] / largest[0], 1) * usual[0] / usual[1]) ** power

    def _in_units(self, found: list[Outlier]) -> list[Outlier]:
        return sorted(o._replace(time=o.time - self.lead, size=o.size * self.unit) for o in found)

    def _prepare(self, is_steady: bool) -> tuple[list[Outlier], _Fit, list[Event]]:
        """Allow for a changing variance, and take the isolated events of a long series."""
        bulk: list[Outlier] = []
        fit = self._fit(())
        if not (candidates := self._candidates(fit)):
            return bulk, fit, candidates
        if (local := None if is_steady else self._local_scale(fit.white)) is not None:
            self.weights, self.uniform = self.weights / local, False
            fit = self._fit(())
        for _ in range(_ROUNDS * (self.nobs > LONG)):
            if not (taken := self._take_isolated(fit, {outlier.time for outlier in bulk})):
                break
            bulk, fit = bulk + taken, self._fit(())
        return bulk, fit, self._candidates(fit) if bulk or local is not None else candidates

    def _score(self, before: _Fit, after: _Fit) -> float:
        """Return the root of the likelihood ratio for the newest event, on a robust scale."""
        root = float(np.sqrt(max(before.rss - after.rss, 0)) / self._robust_sd(after.white))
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
        return np.sqrt(np.maximum(_MARGIN * np.maximum(*sides) / self._robust_sd(white) ** 2, 1))

    def _robust_sd(self, white: Array) -> float:
        size = np.abs(white if self.observed is None else white[self.observed])
        middle = np.partition(size, len(size) // 2)[len(size) // 2]
        usual = size[size <= 6 * middle]  # four standard deviations of a normal distribution
        return float(np.sqrt(usual @ usual / len(usual) * self.nobs / self.df)) + 1e-12

    def _with_next_event(self, fit: _Fit, candidates: list[Event]) -> _Fit | None:
        """Add the best candidate if significant. After `_MANY`, refit only for a level shift."""

        def best_fit(known: Array | None) -> _Fit | None:
            trials = (self._fit((*fit.events, event), known) for event in candidates)
            best = min(trials, key=lambda trial: round(trial.rss, 9), default=None)
            return best if best and self._score(fit, best) >= self.threshold else None

        if len(fit.events) >= _MANY:
            self._cache_effects((*fit.events, *candidates))
            if (quick := best_fit(fit.adjustment)) and quick.events[-1].kind != LEVEL_SHIFT:
                return quick
        return best_fit(None)

    def _cache_effects(self, events: tuple[Event, ...]) -> None:
        if new := [event for event in events if event not in self.effects]:
            regressors = np.array([regressor(e, len(self.residuals) + self.lead) for e in new])
            self.effects = {e: self.effects[e] for e in events if e not in new}
            self.effects.update(zip(new, self._effects_of(regressors), strict=True))

    def _fit(self, events: tuple[Event, ...], known: Array | None = None) -> _Fit:
        """Estimate the sizes and the adjustment in turns; one turn from a `known` adjustment."""
        if not events:
            adjustment, white, rss = self._adjust(self.residuals)
            return _Fit((), np.zeros(0), np.zeros(0), self.residuals, white, adjustment, rss)
        self._cache_effects(events)
        effects = np.array([self.effects[event] for event in events])
        both = np.vstack([effects, self.residuals])
        adjustment, turns = (np.ones(1), 3) if known is None else (known, 1)
        for _ in range(turns):
            filtered = self._filtered(adjustment, both)
            gram = inner(filtered[:-1], filtered)
            inverse = solve_normal(gram[:, :-1], np.eye(len(events)))
            sizes = inverse @ gram[:, -1]
            cleaned = self.residuals - sizes @ effects
            previous, (adjustment, white, rss) = adjustment, self._adjust(cleaned)
            if len(previous) == len(adjustment) == 1:
                break
        statistics = sizes / (np.sqrt(np.abs(inverse.diagonal())) * self._robust_sd(white))
        return _Fit(events, sizes, statistics, cleaned, white, adjustment, rss)

    def _effects_of(self, regressors: Array) -> Array:
        effects = apply_filter(*self.whitening, regressors)[..., self.lead :]
        if (smoother := self.model.estimation.prefilter) and not smoother.robust:
            effects = effects - smoother(effects)
        return project_out(effects * self.present, self.model.fixed)

    def _filtered(self, adjustment: Array, rows: Array) -> Array:
        if len(adjustment) > 1:
            rows = apply_filter(adjustment, np.ones(1), rows)
        return project_out(rows * self.weights, self.model.fixed)

    def _adjust(self, cleaned: Array) -> tuple[Array, Array, float]:
        """Refit the model with extra lags chosen by BIC; return the filter, its output and RSS."""
        dynamics, k = self.model.estimation.dynamics, self.model.order
        lags = lagged(cleaned, EXTRA_LAGS)[1:]
        rows = np.vstack([dynamics.gradient(cleaned[None]), lags, cleaned])
        rows = self._filtered(np.ones(1), rows)
        gram = inner(rows, rows)
        options = []
        for used in range(k, k + EXTRA_LAGS + 1):
            block = gram[:used]
            coefs = solve_normal(block[:, :used], block[:, -1:])[:, 0] if used else np.zeros(0)
            left = max(gram[-1, -1] - coefs @ gram[:used, -1], 0)
            options.append((left * self.nobs ** (used / self.nobs), used, left, coefs))
        _, used, _, coefs = min(options, key=lambda option: option[:2])
        adjustment = np.ones(1)
        if used:
            adjustment = -coefs @ self._responses[:used]
            adjustment[0] = 1
        # The RSS is that with all the extra lags, so that fits compare at equal order.
        return adjustment, rows[-1] - coefs @ rows[:used], options[-1][2]

    @cached_property
    def _responses(self) -> Array:
        """The impulse responses of the model's gradient and of the extra lags."""
        length = min(len(self.residuals), 200) if self.model.order else EXTRA_LAGS + 1
        gradient = self.model.estimation.dynamics.gradient(np.eye(1, length))
        return np.vstack([gradient, np.eye(EXTRA_LAGS, length, 1)])

    def _scan(self, x: Array, adjustment: Array) -> tuple[Array, Array]:
        """Return the t statistic and the size of each kind of event (rows) at each time."""
        numerator, denominator = self.whitening
        numerator = np.convolve(numerator, adjustment)
        rows = np.pad(np.vstack([x, self.model.fixed]) * self.weights, [(0, 0), (self.lead, 0)])
        present, sd = np.pad(self.weights**2, (self.lead, 0)), self._robust_sd(x)
        response = apply_filter(numerator, denominator, np.eye(1, len(present))[0])
        statistics, sizes = np.zeros((2, len(KINDS), len(present)))
        # Filtering in reverse time gives the product with an event's effect for all times at once.
        backwards = apply_filter(numerator, denominator, rows[..., ::-1])
        for kind in range(len(KINDS)):
            products = decayed(backwards, kind)[..., ::-1]
            squares = np.square(decayed(response, kind))
            energy = squares.cumsum()[::-1] if self.uniform else _weighted_ahead(present, squares)
            left = energy - np.einsum("rt,rt->t", products[1:], products[1:])
            # An event that is collinear with the regressors cannot be estimated.
            usable = left > 1e-6 * np.maximum(energy, 1)
            if kind == LEVEL_SHIFT and not self.is_integrated:
                usable &= left < max(_JUMP, _UNRESOLVED * self.nobs) * np.maximum(present, 1)
            usable[self.lead :] &= present[self.lead :] > 0
            np.divide(products[0], left, out=sizes[kind], where=usable)
            statistics[kind] = sizes[kind] * np.sqrt(np.abs(left)) / sd
        # At the end, a transient or shift equals an additive outlier; at the start, a shift does.
        statistics[TRANSIENT:, -1] = statistics[LEVEL_SHIFT, :2] = 0
        return statistics, sizes

    def _candidates(self, fit: _Fit) -> list[Event]:
        """Propose the best time for each kind, with and without the adjustment."""
        scans = [(fit.white, fit.adjustment)]
        if np.abs(fit.adjustment[1:]).sum() > 0.2:
            scans.append((fit.cleaned * self.weights, np.ones(1)))
        events, has_many = [], len(fit.events) >= _MANY
        for scan in scans:
            strength = np.abs(self._scan(*scan)[0])
            near_best = _NEAR * strength.max() * has_many
            for kind, time in enumerate(strength.argmax(axis=1).tolist()):
                own, as_shift = strength[kind, time], strength[LEVEL_SHIFT, time]
                if own > _NEAR * self.threshold and (kind == LEVEL_SHIFT or own > near_best):
                    events.append(Event(time, kind))
                    # A level shift that has biased the estimates can pass for another kind.
                    if 1 < time < len(fit.white) - 1 and as_shift > own / 3 * has_many:
                        events.append(Event(time, LEVEL_SHIFT))
        return sorted(set(events) - set(fit.events), key=lambda event: event[::-1])

    def _take_isolated(self, fit: _Fit, known: set[int]) -> list[Outlier]:
        """Remove from the residuals each sudden event that is a local maximum."""
        statistics, sizes = self._scan(fit.white, fit.adjustment)
        # The start of a lasting shift looks like a transient; the joint search takes it.
        shifts = np.abs(statistics[LEVEL_SHIFT])
        lasting = shifts**2 > _JUMP * (sizes[LEVEL_SHIFT] / self._robust_sd(fit.white)) ** 2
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


def _weighted_ahead(weights: Array, squares: Array) -> Array:
    """Return the sums over j of weights[t + j] * squares[j], quickly if `squares` converges."""
    decaying, backwards = squares - squares[-1], weights[::-1]
    length = 1 + np.flatnonzero(np.abs(decaying) > 1e-15 * squares.max()).max(initial=0)
    convolve = np.convolve if length < 300 else signal.oaconvolve
    sums = convolve(backwards, decaying[:length])[: len(weights)]
    return (sums + squares[-1] * backwards.cumsum())[::-1]
