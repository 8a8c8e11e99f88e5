"""The search for outliers, after Chen and Liu (1993).

An event biases the estimates, and a wrong model makes events of its own. So each candidate is
judged with the model adjusted to it, and with a short autoregression of what is left.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal, special

from tsdiag._typing import Array
from tsdiag.engine.batch import Batch
from tsdiag.fit.record import Record
from tsdiag.kernels.correlation import lagged, winsorise
from tsdiag.kernels.filters import apply_filter
from tsdiag.kernels.regression import inner, project_out, solve_normal
from tsdiag.outliers.events import KINDS, Event, decayed, matched, regressor

MOST_EVENTS = 20  # that are estimated jointly
_LONG = 2000  # beyond this, isolated events hardly move the estimates and are taken in bulk
_TESTS_PER_VALUE = 3.0  # three kinds, and a margin for estimating the model
_WANDERING = 0.4  # raises the threshold of a level shift, in proportion to the persistence
_ROUNDS = 2  # of taking events in bulk: the second finds those beside a larger one
_PROMISING = 0.8
_SETTLED = 4  # events, after which one more hardly moves the model and the scan ranks them well
_EXTRA_LAGS = 2
_PILOT_VALUES = 6000
_WINDOW, _MARGIN = 21, 1.2  # for a local variance, which is itself uncertain


class Finding(NamedTuple):
    """`size` is in the units of the residuals, and `time` counts from the first of them."""

    time: int
    kind: int
    size: float
    statistic: float


class _Fit(NamedTuple):
    events: tuple[Event, ...]
    sizes: Array
    statistics: Array
    cleaned: Array  # the residuals less the events
    white: Array  # the same after adjusting the model
    adjustment: Array  # the filter between the two
    cost: float


class Search:
    """Works on the residuals at unit scale, after as many gaps as the start-up took."""

    def __init__(self, record: Record, sample: Batch, alpha: float) -> None:
        source = record.source
        assert sample.model is not None
        self.model, self.nobs = sample.model, record.nobs
        self.whitening = source.numerator, source.denominator
        self.lead = min(source.start, record.source.dropped, len(source.numerator) - 1)
        self.observed = sample.observed
        self.scale = float(sample.norm[0] / np.sqrt(self.nobs))
        self.unit = self.scale * record.magnitude / np.abs(sample.data).max()
        self.residuals = project_out(sample.centred / self.scale, self.model.fixed)
        self.present = np.ones(len(sample.data)) if self.observed is None else self.observed * 1.0
        # No lag predicts the first value, or one after a gap: it has the variance of the series.
        unpredicted = np.sqrt(max(1 - sample.acf(1)[0] ** 2, 1e-6))
        self.weights = self.present * np.where(np.r_[0, self.present[:-1]] > 0, 1, unpredicted)
        self.is_even = self.observed is None and not self.lead
        self.scans_twice = True
        self.marks: dict[Event, Array] = {}
        self.df = max(self.nobs - len(self.model.fixed) - self.model.order - 2, 2)
        self.threshold = -special.stdtrit(self.df, alpha / (2 * _TESTS_PER_VALUE * self.nobs))
        self.threshold *= self._exaggeration()

    def run(self, advance: Callable[[int], object]) -> tuple[list[Finding], Array]:
        """Return the findings, and the residuals of the model refitted with them."""
        bulk, fit, candidates = self._prepare()
        while len(fit.events) < min(MOST_EVENTS, self.df // 4):
            if (best := self._with_next_event(fit, candidates)) is None:
                break
            fit, candidates = best, self._candidates(best)
            advance(1)
        # A later event can make an earlier one needless.
        while len(fit.events) > 1 and np.abs(fit.statistics).min() < self.threshold:
            weakest = fit.events[int(np.abs(fit.statistics).argmin())]
            fit = self._fit(tuple(event for event in fit.events if event != weakest))
        joint = (
            map(Finding, *zip(*fit.events, strict=True), fit.sizes, fit.statistics)
            if fit.events
            else []
        )
        if not (findings := self._in_units([*bulk, *joint])):
            return [], self.residuals
        return findings, self.model.step(fit.cleaned[None])[0]

    def brief_events(self) -> list[Finding] | None:
        """Return the brief events that stand alone, or None if there is a level shift too."""
        # A shift large enough to mislead the adjustment shows in the means of the whole series.
        self.scans_twice = False
        bulk, fit, candidates = self._prepare()
        trials = (self._fit((event,)) for event in candidates if event.kind == 2)
        if any(self._evidence(fit, trial) >= self.threshold for trial in trials):
            return None
        return self._in_units(bulk)

    def _exaggeration(self) -> float:
        """Return how much STL flatters the largest value: it shrinks the usual ones more."""
        if (smoother := self.model.estimation.prefilter) is None:
            return 1.0
        n = len(self.residuals)
        innovations = np.random.default_rng(0).standard_normal((1 + min(_PILOT_VALUES // n, 60), n))
        sizes = np.abs([innovations, innovations - smoother(innovations)])
        largest, usual = sizes.max(axis=-1).mean(axis=-1), np.sqrt((sizes**2).mean(axis=(1, 2)))
        # Robust weights also make the spread vary between series. The power is set by simulation.
        power = 1.3 + 80 / max(n, 60) if smoother.robust else 1
        return float(max(largest[1] / largest[0], 1) * usual[0] / usual[1]) ** power

    def _in_units(self, findings: list[Finding]) -> list[Finding]:
        return sorted(
            f._replace(time=f.time - self.lead, size=f.size * self.unit) for f in findings
        )

    def _prepare(self) -> tuple[list[Finding], _Fit, list[Event]]:
        """Allow for a changing variance, and take the isolated events of a long series."""
        bulk: list[Finding] = []
        fit = self._fit(())
        if not (candidates := self._candidates(fit)):
            return bulk, fit, candidates
        if (local := self._local_spread(fit.white)) is not None:
            self.weights, self.is_even = self.weights / local, False
            fit = self._fit(())
        for _ in range(_ROUNDS * (self.nobs > _LONG)):
            if not (taken := self._take_isolated(fit, {finding.time for finding in bulk})):
                break
            bulk, fit = bulk + taken, self._fit(())
        return bulk, fit, self._candidates(fit) if bulk or local is not None else candidates

    def _evidence(self, before: _Fit, after: _Fit) -> float:
        """Return the root of the likelihood ratio, in a scale that other outliers leave alone."""
        evidence = float(np.sqrt(max(before.cost - after.cost, 0)) / self._spread(after.white))
        # A persistent series wanders, and a shift lowers its estimated persistence by chance too.
        persistence = np.clip(1 - after.adjustment.sum(), 0, 1) * (after.events[-1].kind == 2)
        return evidence - _WANDERING * persistence

    def _local_spread(self, white: Array) -> Array | None:
        """If the variance changes, return how much larger than usual it is around each time."""
        first = slice(100_000)
        if not Batch(
            white[first], None if self.observed is None else self.observed[first]
        ).clusters_in_size:
            return None
        # The larger of the two sides, so that the first values after a break do not stand out.
        squares = np.square(winsorise(white, self.observed, 0.01))
        sides = [
            ndimage.uniform_filter1d(squares, _WINDOW, origin=side)
            / np.maximum(ndimage.uniform_filter1d(self.present, _WINDOW, origin=side), 0.05)
            for side in (-(_WINDOW // 2), _WINDOW // 2)
        ]
        return np.sqrt(np.maximum(_MARGIN * np.maximum(*sides) / self._spread(white) ** 2, 1))

    def _spread(self, white: Array) -> float:
        size = np.abs(white if self.observed is None else white[self.observed])
        middle = np.partition(size, len(size) // 2)[len(size) // 2]
        usual = size[size <= 6 * middle]  # four standard deviations of a normal law
        return float(np.sqrt(usual @ usual / len(usual) * self.nobs / self.df)) + 1e-12

    def _with_next_event(self, fit: _Fit, candidates: list[Event]) -> _Fit | None:
        """Add the best candidate, if it is clear. A settled model moves only for a level shift."""

        def winner(settled: Array | None) -> _Fit | None:
            trials = (self._fit((*fit.events, event), settled) for event in candidates)
            best = min(trials, key=lambda trial: round(trial.cost, 9), default=None)
            return best if best and self._evidence(fit, best) >= self.threshold else None

        if len(fit.events) >= _SETTLED:
            self._keep_marks((*fit.events, *candidates))
            if (quick := winner(fit.adjustment)) and quick.events[-1].kind != 2:
                return quick
        return winner(None)

    def _keep_marks(self, events: tuple[Event, ...]) -> None:
        if new := [event for event in events if event not in self.marks]:
            courses = np.array([regressor(e, len(self.residuals) + self.lead) for e in new])
            self.marks = {e: self.marks[e] for e in events if e not in new}
            self.marks.update(zip(new, self._marks(courses), strict=True))

    def _fit(self, events: tuple[Event, ...], settled: Array | None = None) -> _Fit:
        """Alternate between the events' sizes and the model's adjustment; once if it is settled."""
        if not events:
            adjustment, white, cost = self._adjust(self.residuals)
            return _Fit((), np.zeros(0), np.zeros(0), self.residuals, white, adjustment, cost)
        self._keep_marks(events)
        marks = np.array([self.marks[event] for event in events])
        both = np.vstack([marks, self.residuals])
        adjustment, turns = (np.ones(1), 3) if settled is None else (settled, 1)
        for _ in range(turns):
            filtered = self._filtered(adjustment, both)
            gram = inner(filtered[:-1], filtered)
            inverse = solve_normal(gram[:, :-1], np.eye(len(events)))
            sizes = inverse @ gram[:, -1]
            cleaned = self.residuals - sizes @ marks
            previous, (adjustment, white, cost) = adjustment, self._adjust(cleaned)
            if len(previous) == len(adjustment) == 1:
                break
        statistics = sizes / (np.sqrt(np.abs(inverse.diagonal())) * self._spread(white))
        return _Fit(events, sizes, statistics, cleaned, white, adjustment, cost)

    def _marks(self, courses: Array) -> Array:
        marks = apply_filter(*self.whitening, courses)[..., self.lead :]
        if (smoother := self.model.estimation.prefilter) and not smoother.robust:
            marks = marks - smoother(marks)
        return project_out(marks * self.present, self.model.fixed)

    def _filtered(self, adjustment: Array, rows: Array) -> Array:
        if len(adjustment) > 1:
            rows = apply_filter(adjustment, np.ones(1), rows)
        return project_out(rows * self.weights, self.model.fixed)

    def _adjust(self, cleaned: Array) -> tuple[Array, Array, float]:
        """Refit the model, with the lags worth their BIC: give the filter, output and cost."""
        dynamics, k = self.model.estimation.dynamics, self.model.order
        rows = np.vstack(
            [dynamics.gradient(cleaned[None]), lagged(cleaned, _EXTRA_LAGS)[1:], cleaned]
        )
        rows = self._filtered(np.ones(1), rows)
        gram = inner(rows, rows)
        options = []
        for used in range(k, k + _EXTRA_LAGS + 1):
            coefs = (
                solve_normal(gram[:used, :used], gram[:used, -1:])[:, 0] if used else np.zeros(0)
            )
            left = max(gram[-1, -1] - coefs @ gram[:used, -1], 0)
            options.append((left * self.nobs ** (used / self.nobs), used, left, coefs))
        _, used, _, coefs = min(options, key=lambda option: option[:2])
        adjustment = np.ones(1)
        if used:
            adjustment = -coefs @ self._responses[:used]
            adjustment[0] = 1
        # The cost allows every lag, so that it compares fits of one size.
        return adjustment, rows[-1] - coefs @ rows[:used], options[-1][2]

    @cached_property
    def _responses(self) -> Array:
        """The impulse responses of the model's gradient and of the extra lags."""
        length = min(len(self.residuals), 200) if self.model.order else _EXTRA_LAGS + 1
        gradient = self.model.estimation.dynamics.gradient(np.eye(1, length))
        return np.vstack([gradient, np.eye(_EXTRA_LAGS, length, 1)])

    def _scan(self, x: Array, adjustment: Array) -> tuple[Array, Array]:
        """Return the t statistic and the size of each kind of event (rows) at each time."""
        numerator, denominator = self.whitening
        numerator = np.convolve(numerator, adjustment)
        rows = np.pad(np.vstack([x, self.model.fixed]) * self.weights, [(0, 0), (self.lead, 0)])
        present, spread = np.pad(self.weights**2, (self.lead, 0)), self._spread(x)
        response = apply_filter(numerator, denominator, np.eye(1, len(present))[0])
        statistics, sizes = np.zeros((2, len(KINDS), len(present)))
        for kind, products in enumerate(matched(rows, numerator, denominator)):
            squares = np.square(decayed(response, kind))
            energy = squares.cumsum()[::-1] if self.is_even else _weighted_ahead(present, squares)
            left = energy - np.einsum("rt,rt->t", products[1:], products[1:])
            # An event that the regressors already describe leaves no mark.
            usable = left > 1e-6 * np.maximum(energy, 1)
            usable[self.lead :] &= present[self.lead :] > 0
            np.divide(products[0], left, out=sizes[kind], where=usable)
            statistics[kind] = sizes[kind] * np.sqrt(np.abs(left)) / spread
        # At the very ends the kinds cannot be told apart.
        statistics[1:, -1] = statistics[2, :2] = 0
        return statistics, sizes

    def _candidates(self, fit: _Fit) -> list[Event]:
        """Propose the best time for each kind, with and without the adjustment."""
        scans = [(fit.white, fit.adjustment)]
        if self.scans_twice and np.abs(fit.adjustment[1:]).sum() > 0.2:
            scans.append((fit.cleaned * self.weights, np.ones(1)))
        events, is_settled = [], len(fit.events) >= _SETTLED
        for scan in scans:
            strength = np.abs(self._scan(*scan)[0])
            rival = _PROMISING * strength.max() * is_settled
            for kind, time in enumerate(strength.argmax(axis=1).tolist()):
                own = strength[kind, time]
                if own > _PROMISING * self.threshold and (kind == 2 or own > rival):
                    events.append(Event(time, kind))
                    # An event that has biased the estimates can pass for another kind.
                    if 1 < time < len(fit.white) - 1 and strength[2, time] >= own / 3 * is_settled:
                        events.append(Event(time, 2))
        return sorted(set(events) - set(fit.events), key=lambda event: event[::-1])

    def _take_isolated(self, fit: _Fit, known: set[int]) -> list[Finding]:
        """Remove from the residuals the brief events that stand alone."""
        statistics, sizes = self._scan(fit.white, fit.adjustment)
        strength = np.abs(statistics[:2]).max(axis=0)
        strength[list(known)] = 0
        if not (strong := strength > self.threshold).any():
            return []
        reach = 2 * (len(self.whitening[0]) + 10) + 1
        times = np.flatnonzero(strong & (strength == ndimage.maximum_filter1d(strength, reach)))
        # The start of a level shift looks like a transient.
        times = times[strength[times] > np.abs(statistics[2, times])]
        kinds = np.abs(statistics[:2, times]).argmax(axis=0)
        pulses = np.zeros((2, len(strength)))
        pulses[kinds, times] = sizes[kinds, times]
        self.residuals = self.residuals - self._marks(pulses[0] + decayed(pulses[1], 1))
        return list(
            map(
                Finding,
                times.tolist(),
                kinds.tolist(),
                sizes[kinds, times],
                statistics[kinds, times],
            )
        )


def _weighted_ahead(weights: Array, squares: Array) -> Array:
    """Return the sums over j of weights[t + j] * squares[j], quickly if the squares settle."""
    passing, backwards = squares - squares[-1], weights[::-1]
    length = 1 + np.flatnonzero(np.abs(passing) > 1e-15 * squares.max()).max(initial=0)
    convolve = np.convolve if length < 300 else signal.oaconvolve
    sums = convolve(backwards, passing[:length])[: len(weights)]
    return (sums + squares[-1] * backwards.cumsum())[::-1]
