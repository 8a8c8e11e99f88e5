"""`Parts`: one series of residuals, taken apart in the order season, level, lags, variance.

Each search has a quick screen, which is all that the residuals of an adequate fit cost.
"""

from functools import cached_property
from itertools import compress

import numpy as np
from scipy import special

from tsdiag.core.engine.batch import Batch, batch_of
from tsdiag.core.fit.estimation import Estimation, Mean
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.roots import NEAR_UNIT, whitening_filter
from tsdiag.core.fit.source import Source, is_integrated
from tsdiag.core.inputs.values import observed_extremes
from tsdiag.core.kernels.correlation import centre
from tsdiag.core.kernels.filters import apply_filter, running_median
from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.candidates import seasonal_lag_pvalue
from tsdiag.modeling.decomposition.growth import over_wide_range, season_grows
from tsdiag.modeling.decomposition.lags import Lags, fill_gaps
from tsdiag.modeling.decomposition.level import Level, find_level
from tsdiag.modeling.decomposition.periodicity import Periods, scan
from tsdiag.modeling.decomposition.season import NO_SEASON, Seasons, find_seasons, is_long_cycle
from tsdiag.modeling.decomposition.variance import Change, Levels, Variance, find_variance

SHORTEST = 20  # values; fewer cannot tell one cause from another
# Each test's share of alpha, and the screens' thresholds, set against benchmarks.findings.
_SEASON, _LEVEL, _VARIANCE = 0.25, 0.2, 0.12
_AFTER_STL = 0.1  # of those shares, as the tests do not allow for what STL has smoothed
_CORRELATED = 0.01  # the level of Ljung-Box from which the screens, which assume none, are skipped
_STEP, _SLOPE, _EDGE = 3.1, 2.6, 3.0  # standard errors
# A short fit underestimates persistence. At these lengths, its first two are so much higher.
_IF_SHORT = (24, 70), (0.3, 0)
_BLOCK = 12  # values in a short block
_OF_BLOCKS = 0.002  # the chance that a block of one length passes the screen
_LARGE_SHIFT = 1.6  # the ratio of standard deviations from which the mean is judged with weights
_LOWEST = 0.7  # of the neighbouring values, that a fitted level is taken to be
_SLOW = Change.WITH_LEVEL, Change.SHIFT
_BESIDE_SEASON = 0.25  # the most of the variance that a dominant season leaves
_NEAREST = 3.0  # times 1/n: an AR root that is further from 1 may well be stationary
_PERSISTENT = 0.93  # the sum of AR coefficients from which they may hide a trend or a shift
# The log odds from which a trend or a shift replaces several ARMA terms; less in a longer series.
_CLEAR, _OF_LENGTH = 2.0, 100
# Of the variance. Without a trace of noise, lags fit an exact line or sinusoid as well as it does.
_TRACE, _EXACT = 1e-12, 1e-11


class Parts:
    """The residuals are scaled to unit variance; `unit` takes them back."""

    def __init__(
        self,
        record: Record,
        alpha: float,
        has_fixed_level: bool = False,
        sample: Batch | None = None,
    ) -> None:
        self.record, self.alpha, self.sample = record, alpha, sample or batch_of(record)
        self._has_fixed_level = has_fixed_level or record.estimation.is_detrended
        sample, n = self.sample, len(record.values)
        assert sample.model is not None
        self.model, smoother = sample.model, record.estimation.prefilter
        self._alpha = alpha * (_AFTER_STL if smoother else 1)
        # Robust weights fit some values closely and leave others out, which shapes the residuals.
        self.is_reweighted = bool(smoother and smoother.robust)
        self.observed = np.ones(n, dtype=bool) if record.observed is None else record.observed
        spread = float(sample.norm[0] / np.sqrt(record.nobs))
        self.unit = spread * record.magnitude / np.abs(sample.data).max()
        self.x = fill_gaps(project_out(sample.centred / spread, self.model.fixed), self.observed)
        known = record.given_periods or (
            *record.model_periods,
            record.period or 1,
            *record.calendar,
        )
        self.periods = Periods.of(n, tuple(dict.fromkeys(known)))
        self.is_long_enough = record.nobs - len(self.model.fixed) >= SHORTEST - 1
        self.is_correlated = sample.is_correlated(max(min(10, record.nobs // 5), 1), _CORRELATED)
        # In a long series that wanders, even a trace would be large beside the innovations.
        if self.is_correlated and n <= 20_000:
            self.x = self.x + np.sqrt(_TRACE) * np.random.default_rng(0).standard_normal(n)

    def confirmed(self) -> "Parts":
        """Return these parts, or others with a fixed level if it is the variance that moves."""
        if self.level.is_block and Change.CLUSTERING in self.variances:
            return Parts(self.record, self.alpha, has_fixed_level=True)
        if not self.level.moves or (weighted := self.weighted(self.base.x)) is None:
            return self
        record = self.base.record
        again = record.with_values(weighted, record.estimation.without_lagged())
        again = again._replace(source=record.source._replace(arima=None, data=None))
        moves = Parts(again, self.alpha).level.moves
        return self if moves else Parts(self.record, self.alpha, has_fixed_level=True)

    def weighted(self, x: Array) -> Array | None:
        """Return `x`, centred, over its standard deviation if that moves a lot; or else None."""
        slow = [v.scale for v in self.variances.values() if v.change in _SLOW]
        if not slow or (scale := np.prod(slow, axis=0)).max() < _LARGE_SHIFT * scale.min():
            return None
        mean = np.average(x, weights=self.observed / scale**2)
        return (x - mean) / scale * self.observed

    @cached_property
    def seasons(self) -> Seasons:
        level, x = _SEASON * self._alpha, self.x * self.observed
        if not self.is_long_enough:
            return NO_SEASON
        screened = min(scan(x, self.periods).pvalue, seasonal_lag_pvalue(x, self.periods))
        if not (self.is_correlated or screened < 3 * level):
            return NO_SEASON
        lags = np.array([round(period) for period in self.periods.known], dtype=int)
        bias = self.model.bias(lags.max(initial=1))[lags - 1]
        if self.record.estimation.distorts:
            bias = np.full(len(lags), np.nan)
        fixed, known = self.model.fixed, self.periods.known
        seasons = find_seasons(self.x, self.observed, fixed, self.periods, level, bias)
        if (start := self._start_up(seasons)) is not None:
            # The first values have bent the pattern, so estimate both in turns.
            again = find_seasons(self.x - start, self.observed, fixed, self.periods, level, bias)
            if (start := self._start_up(again)) is not None:
                seasons = again._replace(pattern=again.pattern + start)
        if not (seasons.found and all(is_long_cycle(season, known) for season in seasons.found)):
            return seasons
        # A long wave can stand in for steps, a bend or, beside wandering regressors, a walk.
        rival = find_level(self.x, self.observed, fixed, np.ones(1), _LEVEL * self._alpha, False)
        if len(fixed) == 1 and len(rival.shifts) < 2 and rival.degree < 2:
            return seasons
        rest = self.x - rival.fitted_trend - rival.steps(len(x))
        again = find_seasons(
            rest - rest.mean(), self.observed, fixed[:0], self.periods, level, bias
        )
        return seasons if again.found else NO_SEASON

    @cached_property
    def base(self) -> "Parts":
        """These parts, or those of the series itself if ARMA terms have absorbed its mean."""
        arima = self.record.source.arima
        if not (arima and arima.factors and self.is_long_enough) or arima.differences:
            return self
        if self._has_fixed_level:
            return self
        persistence = 1 - first.polynomial.sum() if (first := arima.factors[0]).kind == "AR" else 0
        if not (persistence > _PERSISTENT or self._may_move):
            return self
        series = Parts(_series_behind(self.record), self.alpha)
        # An AR root near 1 does the work of a difference, and need not give way to one.
        is_near_one = persistence > max(NEAR_UNIT, 1 - _NEAREST / self.record.nobs)
        is_needless = series.level.unit_root < 1 and not (self.is_correlated or is_near_one)
        # The fitted terms may be right, and several of them can wander as a trend or a step does.
        least = _CLEAR * min(_OF_LENGTH / self.record.nobs, 1)
        is_clear = series.level.log_odds > least or self.model.order < 2 or self.is_correlated
        if not series.level.moves:
            # The fit mispredicts its first values by a part of the season, whose past it lacks.
            return series if _dominates(self.seasons, self.x) else self
        return series if is_clear and not is_needless else self

    def _start_up(self, seasons: Seasons) -> Array | None:
        """Return a differenced fit's first errors from a dominant season, whose past it lacks."""
        source, n = self.record.source, len(self.x)
        if not (source.arima and source.arima.differences and _dominates(seasons, self.x)):
            return None
        count = max(map(len, whitening_filter(source.arima.factors))) - 1
        if not 0 < count < n / 8:
            return None
        responses = apply_filter(np.ones(1), source.denominator, np.eye(count + 1, n))
        rows = np.vstack([responses, np.ones(n)]) * self.observed
        coefs = np.linalg.lstsq(rows.T, self.x - seasons.pattern, rcond=None)[0]
        return coefs[:-1] @ rows[:-1]

    @property
    def level(self) -> Level:
        return self.base._own_level  # noqa: SLF001 - of the same class

    @cached_property
    def _own_level(self) -> Level:
        arima, rest = self.record.source.arima, self.x - self.seasons.pattern
        was_compared = self._has_fixed_level or (arima and arima.factors and not arima.differences)
        if was_compared or not (self.is_long_enough and self._may_move) or self._is_exact(rest):
            return Level()
        fixed, seasonal = self.model.fixed, self.seasons.polynomial
        level = find_level(rest, self.observed, fixed, seasonal, _LEVEL * self._alpha)
        if not (is_integrated(source := self.record.source) and len(source.denominator) > 1):
            return level
        # A smoothed level takes some values to follow a step, which is no change of slope.
        edges = np.diff([0, *(shift.time for shift in level.shifts), len(rest)])
        is_brief = np.minimum(edges[:-1], edges[1:]) <= _BLOCK
        return level._replace(shifts=tuple(compress(level.shifts, ~is_brief)))

    @cached_property
    def _may_move(self) -> bool:
        """Screen for a step or a trend by score tests, which allow for the fitted ARMA terms."""
        if self.is_correlated or self.seasons.found:
            return True
        basis, x = self.model.fixed, self.x * self.observed
        if self.model.order:
            basis = orthonormal_rows(self.model.observed_gradient)
        times = project_out(np.arange(1 - (n := len(x)), n, 2) / (n - 1) * self.observed, basis)
        left = self.observed.cumsum() - np.square(basis.cumsum(axis=1)).sum(axis=0)
        steps = np.square(x.cumsum()) / np.maximum(left, 2)
        higher = np.interp(n, *_IF_SHORT) if self.model.order else 0
        step, slope = _STEP + higher, _SLOPE + higher
        if steps.max() > step**2 or (times @ x) ** 2 > slope**2 * (times @ times + 1e-9):
            return True
        return bool(self.model.order) and _may_have_block(x, self.record.source)

    @cached_property
    def adjusted(self) -> Array:
        """The values of `base` without their fixed seasons, trend and level shifts."""
        x = self.base.x - self.base.seasons.pattern - self.level.fitted_trend
        x = x - self.level.steps(len(x), with_jumps=False)
        if len(fixed := self.base.model.fixed) > 1 and (self.level.degree or self.level.shifts):
            # The regressors had taken up part of those terms, and must now give it back.
            x = fill_gaps(project_out(x, fixed), self.observed)
        return x - x[self.observed].mean()

    @cached_property
    def long_filter(self) -> Array:
        """The difference and the seasonal lag that `adjusted` needs."""
        difference = [1.0, -1.0] if self.level.unit_root < 1 else [1.0]
        seasonal = self.base.seasons.polynomial
        # A seasonal lag near 1 has removed a unit root already.
        return seasonal if seasonal.sum() < 0.1 else np.convolve(difference, seasonal)

    @cached_property
    def filter(self) -> Array:
        """The AR polynomial that whitens `adjusted`."""
        # A peak at a long lag can hide the correlation of what it leaves.
        if not (self.is_long_enough and (self.base.is_correlated or self.base.seasons.found)):
            return self.long_filter
        x, observed = self.filtered(self.long_filter)
        lags = Lags(fill_gaps(x, observed), observed, min(8, len(x) // 8), np.ones((1, len(x))))
        return np.convolve(self.long_filter, lags.fit().polynomial)

    def filtered(self, polynomial: Array) -> tuple[Array, Array]:
        """Return `adjusted` after a filter, centred, and where it has the lags that matter most."""
        if len(polynomial) == 1:
            return self.adjusted * self.observed, self.observed
        observed = self.observed & (np.arange(len(self.x)) >= len(polynomial) - 1)
        if self.record.observed is not None:
            missing = apply_filter(
                1.0 * (np.abs(polynomial) > 0.4), np.ones(1), ~self.observed * 1.0
            )
            observed = observed & (missing < 0.5) if (missing < 0.5).mean() > 0.3 else observed
        x = apply_filter(polynomial, np.ones(1), self.adjusted)
        return (x - x[observed].mean()) * observed, observed

    @cached_property
    def white(self) -> tuple[Array, Array]:
        """The innovations, and where they exist."""
        return self.filtered(self.filter)

    @cached_property
    def is_random(self) -> bool:
        """Whether enough innovations are left to say anything of their distribution."""
        white, observed = self.white
        return bool(observed.sum() >= SHORTEST // 2 + 2) and not self._is_exact(white)

    def _is_exact(self, x: Array) -> bool:
        return bool((centred := centre(x, None)) @ centred < _EXACT * len(x))

    @cached_property
    def is_mostly_constant(self) -> bool:
        """Whether half of the series has one value, as sparse counts do."""
        data = self.record.values if self.record.source.data is None else self.record.source.data
        data = data[:: 1 + len(data) // 10_000]
        data = np.sort(data[~np.isnan(data)])
        half = len(data) // 2
        return bool((data[half:] == data[: len(data) - half]).any())

    @cached_property
    def variances(self) -> dict[Change, Variance]:
        if not (self.is_long_enough and self.is_random) or self.is_mostly_constant:
            return {}
        level, fitted = _VARIANCE * self._alpha, self._fitted(self.white[0])
        found = find_variance(*self.white, fitted, self.periods, level)
        if self.is_reweighted:
            found = {k: v for k, v in found.items() if k in _SLOW}
        if fitted is None or Change.WITH_LEVEL in found:
            return found
        is_fitted, terms = self.record.is_fitted, self.record.source.terms
        if found and (not is_fitted or (terms is not None and not len(terms.exog))):
            wide = over_wide_range(self.record.series)
            if wide and wide.pvalue <= level:
                return {wide.change: wide}
        periods = [round(season.period) for season in self.seasons.found if season.df or is_fitted]
        if not (periods and (self.level.moves or is_fitted)):
            return found
        # A season that grows with the level misfits at both ends; its yearly change does not.
        polynomial = np.convolve([1, -1], np.r_[1, np.zeros(max(periods) - 1), -1])
        changes, observed = self.filtered(polynomial)
        if observed.sum() < SHORTEST:
            return found
        again = find_variance(changes, observed, self._fitted(changes), self.periods, level)
        return again if Change.WITH_LEVEL in again else found

    def scale(self, with_clustering: bool = False) -> Array | float:
        """Return the relative standard deviation of the innovations at each time."""
        found = [
            v for v in self.variances.values() if with_clustering or v.change != Change.CLUSTERING
        ]
        return np.prod([v.scale for v in found], axis=0) if found else 1.0

    def _fitted(self, errors: Array) -> Levels | None:
        """Return the fitted values of a positive series, whose variance was not modelled."""
        record, source = self.record, self.record.source
        rows = slice(source.start, source.start + len(self.x))
        if (
            record.estimation.variance
            or source.is_relative
            or (source.data is None and record.is_fitted)
        ):
            return None
        data = record.series
        if len(data) != len(self.x) or not (least := observed_extremes(data)[0]) > 0:
            return None
        unit = source.unit[rows] if np.ndim(source.unit) else source.unit
        fitted = np.fmax(data - errors * self.base.unit * unit, least / 2)
        if 2 * fitted.min() < fitted.max():
            # An additive model of a falling series predicts values near zero, which are no level.
            fitted = np.fmax(fitted, _LOWEST * running_median(data))
        return Levels(fitted / least, self._season_grows)

    def _season_grows(self) -> bool | None:
        periods = *self.periods.known, *(season.period for season in self.base.seasons.found)
        return season_grows(self.record.series, round(periods[0]) if periods else 1)


def _dominates(seasons: Seasons, x: Array) -> bool:
    return bool(seasons.found) and bool(np.var(x - seasons.pattern) < _BESIDE_SEASON)


def _may_have_block(x: Array, source: Source) -> bool:
    """ARMA terms leave little of a short block but its edges, so try one from the largest value."""
    low, high = int(x.argmin()), int(x.argmax())
    time = high if x[high] > -x[low] else low
    if abs(x[time]) < _EDGE:
        return False
    first = max(time - _BLOCK, 0)
    near = x[first : time + 2 * _BLOCK]
    times, edge = np.arange(len(near)), time - first
    others = times[: edge + _BLOCK + 1, None]
    step = apply_filter(source.numerator, source.denominator, np.ones(len(near)))
    steps = step[times - others] * (times >= others)
    effects = steps - steps[edge]
    least = special.ndtri(_OF_BLOCKS / len(x)) ** 2
    return bool((np.square(effects @ near) > least * np.vecdot(effects, effects)).any())


def _series_behind(record: Record) -> Record:
    """Return the series behind an ARMA fit, at the times and in the units of `record`."""
    source, n = record.source, len(record.values)
    assert source.arima is not None and source.data is not None
    rows, exog = slice(source.start, source.start + n), source.arima.exog
    values = source.data[rows] / np.nanmedian(source.unit)
    values = np.where(np.isnan(record.values), 0, values - values[0])
    estimation = Estimation(mean=Mean(None if exog is None else exog[:, rows]))
    return record.with_values(values, estimation)._replace(model_df=0, source=Source())
