"""Intervention analysis: the sizes of given events, estimated jointly with the model."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import signal, special

from tsdiag.core.engine.batch import batch_of
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import is_integrated
from tsdiag.core.kernels.correlation import lagged
from tsdiag.core.kernels.filters import apply_filter
from tsdiag.core.kernels.regression import inner, project_out, solve_normal
from tsdiag.core.typing import Array
from tsdiag.modeling.outliers.events import KINDS, LEVEL_SHIFT, TRANSIENT, Event, decayed, regressor

TESTS_PER_VALUE = 3.0  # one for each kind, in the Bonferroni threshold
EXTRA_LAGS = 2  # of the autoregression that takes up what the model has left
_PILOT_VALUES = 6000  # simulated to measure the effect of STL on the largest value
# A step whose effect has less energy than this many innovations can come from a heavy tail. Longer
# ones are left to the comparison with a trend and a unit root, unless the model is integrated.
JUMP = 3.5
_UNRESOLVED = 0.005  # of the series: that comparison cannot see a shift so near an end
LONG = 2000  # values, beyond which isolated events hardly move the estimates and are taken in bulk


class Outlier(NamedTuple):
    """`size` is in the units of the residuals, and `time` counts from the first of them."""

    time: int
    kind: int
    size: float
    statistic: float
    pvalue: float = np.nan


class Fit(NamedTuple):
    events: tuple[Event, ...]
    sizes: Array
    statistics: Array
    cleaned: Array  # the residuals less the events' effects
    white: Array  # `cleaned` after refitting the model and the extra lags
    adjustment: Array  # the filter from `cleaned` to `white`
    rss: float  # the residual sum of squares


class Interventions:
    """Works on standardised residuals. Times include `lead` values of the start-up."""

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
        self.threshold = -special.stdtrit(self.df, alpha / (2 * TESTS_PER_VALUE * self.nobs))
        self.inflation = self._stl_inflation()
        self.threshold *= self.inflation

    def estimate(self, events: Sequence[Event]) -> list[Outlier]:
        """Return the sizes and the statistics of given events."""
        placed = tuple(event._replace(time=event.time + self.lead) for event in events)
        return self._in_units(self._outliers(self.fit(placed)))

    def _outliers(self, fit: Fit) -> list[Outlier]:
        rows = zip(fit.events, fit.sizes, fit.statistics, strict=True)
        return [Outlier(*event, size, statistic) for event, size, statistic in rows]

    def _in_units(self, found: list[Outlier]) -> list[Outlier]:
        return sorted(o._replace(time=o.time - self.lead, size=o.size * self.unit) for o in found)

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

    def robust_sd(self, white: Array) -> float:
        size = np.abs(white if self.observed is None else white[self.observed])
        middle = np.partition(size, len(size) // 2)[len(size) // 2]
        usual = size[size <= 6 * middle]  # four standard deviations of a normal distribution
        return float(np.sqrt(usual @ usual / len(usual) * self.nobs / self.df)) + 1e-12

    def _cache_effects(self, events: tuple[Event, ...]) -> None:
        if new := [event for event in events if event not in self.effects]:
            regressors = np.array([regressor(e, len(self.residuals) + self.lead) for e in new])
            self.effects = {e: self.effects[e] for e in events if e not in new}
            self.effects.update(zip(new, self._effects_of(regressors), strict=True))

    def fit(self, events: tuple[Event, ...], known: Array | None = None) -> Fit:
        """Estimate the sizes and the adjustment in turns; one turn from a `known` adjustment."""
        if not events:
            adjustment, white, rss = self._adjust(self.residuals)
            return Fit((), np.zeros(0), np.zeros(0), self.residuals, white, adjustment, rss)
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
        statistics = sizes / (np.sqrt(np.abs(inverse.diagonal())) * self.robust_sd(white))
        return Fit(events, sizes, statistics, cleaned, white, adjustment, rss)

    def innovations_of(self, event: Event, fit: Fit) -> Array:
        """Return the effect of an event of size 1 on `fit.white`."""
        self._cache_effects(fit.events)
        return self._filtered(fit.adjustment, self.effects[event])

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

    def scan(self, x: Array, adjustment: Array) -> tuple[Array, Array]:
        """Return the t statistic and the size of each kind of event (rows) at each time."""
        numerator, denominator = self.whitening
        numerator = np.convolve(numerator, adjustment)
        rows = np.pad(np.vstack([x, self.model.fixed]) * self.weights, [(0, 0), (self.lead, 0)])
        present, sd = np.pad(self.weights**2, (self.lead, 0)), self.robust_sd(x)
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
                usable &= left < max(JUMP, _UNRESOLVED * self.nobs) * np.maximum(present, 1)
            usable[self.lead :] &= present[self.lead :] > 0
            np.divide(products[0], left, out=sizes[kind], where=usable)
            statistics[kind] = sizes[kind] * np.sqrt(np.abs(left)) / sd
        # At the end, a transient or shift equals an additive outlier; at the start, a shift does.
        statistics[TRANSIENT:, -1] = statistics[LEVEL_SHIFT, :2] = 0
        return statistics, sizes


def _weighted_ahead(weights: Array, squares: Array) -> Array:
    """Return the sums over j of weights[t + j] * squares[j], quickly if `squares` converges."""
    decaying, backwards = squares - squares[-1], weights[::-1]
    length = 1 + np.flatnonzero(np.abs(decaying) > 1e-15 * squares.max()).max(initial=0)
    convolve = np.convolve if length < 300 else signal.oaconvolve
    sums = convolve(backwards, decaying[:length])[: len(weights)]
    return (sums + squares[-1] * backwards.cumsum())[::-1]
