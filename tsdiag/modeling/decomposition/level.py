"""How the level moves: not at all, by a trend, by shifts, or by a unit root.

Each of these can pass for another, and for stationary autocorrelation. So all are compared by their
restricted likelihoods, averaged over a grid of ARMA(1,1) errors that includes the unit root. The
discrete cosine transform makes the covariance of any such errors nearly diagonal, which turns
generalised least squares into weighted least squares (Müller and Watson, 2008).
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal, special

from tsdiag.core.kernels.filters import running_median
from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.lags import Lags, best_step
from tsdiag.modeling.decomposition.spectra import error_spectra

_FREQUENCIES = 400  # the lowest; the others say little about the level of a long series
_LONGEST_WITH_BLOCK = 2000  # values; those frequencies cannot place a short block in more
LONGEST_PATCH, _BESIDE_KNOT = 3, 8  # values: of additive outliers in a row; on each side of a knot
DECAY = 0.7  # the rate that Chen and Liu (1993) use for a transient
_EVEN = 3.0  # standard deviations of a block's own values, by which it must stand apart
_MOST_SHIFTS, _MOST_REGRESSORS = 6, 6
# Log prior weights, set against the error rates in benchmarks.findings.
_TREND, _DRIFT, _CURVE, _SHIFT, _FURTHER = -2.1, -0.7, -2.5, -2.0, -0.5
_BROKEN, _BLOCK = -5.0, -2.0  # beside a line; two steps that cancel
_GIVEN_LINE = -1.2
# A freer curve can follow any wandering, so it needs a strong trend and nearly white errors.
_SMOOTH, _STRONG, _NEARLY_WHITE, _HIGHEST = -4.0, 20.0, 0.3, 8
CLOSE = np.log(5)  # the log odds within which a rival cause is named too
_AS_ROOT = -2.0  # a unit root, standing in for stationary roots nearer to 1 than the grid's
# Of a spectrum's median. After a needless difference, the least wobble would otherwise be a shift.
_FLOOR = 0.12
_JUMP = 0.4  # of a shift's evidence in one innovation, from which a heavy tail can give it
_NEAR_END, _AT_END = 12, 9.0  # values; the likelihood ratio statistic that a shift needs there
_BEYOND_JUMP = 3.5  # standard errors, at which the other innovations show the shift by themselves


class Shift(NamedTuple):
    """`is_jump` says that the errors are so persistent that the shift is one large innovation."""

    time: int
    size: float
    statistic: float
    pvalue: float
    is_jump: bool


class Level(NamedTuple):
    """The p-values of a unit root and of a trend are 1 if the comparison does not choose them."""

    unit_root: float = 1.0
    trend: float = 1.0
    shifts: tuple[Shift, ...] = ()
    fitted_trend: Array | float = 0.0
    degree: int = 0
    persistence: float = 1.0  # the p-value of a unit root, even if a rival was chosen
    knot: int | None = None  # where the trend's slope changes, in place of a curve
    is_block: bool = False  # nothing moves but a few values in a row
    log_odds: float = np.inf  # of the trend and shifts, against errors alone, however persistent
    rival_step: int | None = None  # where a step fits nearly as well as the straight trend
    has_rival_line: bool = False  # a straight trend fits nearly as well as the one shift
    has_rival_errors: bool = False  # persistent errors alone fit nearly as well as the terms

    def steps(self, n: int, with_jumps: bool = True) -> Array | float:
        """Return the sum of the shifts at each time."""
        own = [shift for shift in self.shifts if with_jumps or not shift.is_jump]
        return sum(shift.size * (np.arange(n) >= shift.time) for shift in own)

    @property
    def moves(self) -> bool:
        return min(self.unit_root, self.trend) < 1 or not all(s.is_jump for s in self.shifts)


class _Fit(NamedTuple):
    """A regression in the frequency domain, with a row for each error spectrum."""

    scale: Array  # whitens the cosine coefficients
    residuals: Array
    basis: tuple[Array, ...]
    log_evidence: Array
    size: float  # the frequencies, less those taken up by regressors that are not in `basis`
    times: tuple[int, ...] = ()  # of its shifts
    degree: int = 0  # of its trend; 2 for a broken line too
    knot: int | None = None
    is_block: bool = False  # its two shifts cancel

    def _direction(self, regressor: Array) -> tuple[Array, Array]:
        direction = regressor * self.scale
        for row in self.basis:
            direction -= row * np.vecdot(row, direction)[:, None]
        length = np.maximum(np.linalg.norm(direction, axis=1), 1e-7 * np.abs(regressor).max())
        return direction / length[:, None], length

    def _gain(self, explained: Array, residuals: Array) -> Array:
        """Return the rise in log-likelihood from explaining this sum of squares."""
        df, total = self.size - len(self.basis), np.vecdot(residuals, residuals)
        share = np.minimum(explained.T / (total + 1e-300), 1 - 1e-15).T
        return -df / 2 * np.log1p(-share)

    def plus(self, regressor: Array, log_prior: Array | float | None) -> "_Fit":
        """Add a term; with no prior it is one of the user's, and is integrated out."""
        direction, length = self._direction(regressor)
        effect = np.vecdot(direction, self.residuals)
        gain = self._gain(effect**2, self.residuals)
        residuals = self.residuals - direction * effect[:, None]
        if log_prior is None:
            gain = gain + np.log(np.vecdot(residuals, residuals) + 1e-300) / 2 - np.log(length)
        else:
            gain = gain - _occam(gain) + log_prior
        basis = (*self.basis, direction)
        return self._replace(
            residuals=residuals, basis=basis, log_evidence=self.log_evidence + gain
        )

    def plus_shift(self, steps: Array, times: Array, log_prior: float, row: int | None) -> "_Fit":
        """Add a step at its best time, under all spectra or under one; average over the times."""
        judging = self._with_steps(steps, slice(None) if row is None else slice(row, row + 1))
        odds = np.exp(np.maximum(judging - judging.max(), -700)).sum(axis=0)
        best = int(odds.argmax())
        evidence = self._with_steps(steps[:, best, None], slice(None))[:, 0]
        evidence += np.log(odds.mean() / odds[best]) + log_prior
        fit = self.plus(steps[:, best], 0.0)
        return fit._replace(log_evidence=evidence, times=(*self.times, int(times[best])))

    def _with_steps(self, steps: Array, rows: slice) -> Array:
        """Return the log evidence with each step, under some of the spectra."""
        scale, residuals = self.scale[rows], self.residuals[rows]
        energy = np.square(scale) @ np.square(steps)
        left = energy - sum(np.square((row[rows] * scale) @ steps) for row in self.basis)
        explained = np.square((residuals * scale) @ steps) / np.maximum(left, 1e-6 * energy)
        gain = self._gain(explained, residuals)
        return gain + self.log_evidence[rows, None] - _occam(gain)


def _occam(gain: Array) -> Array:
    """The prior of an effect is as wide as the effect, and at least three standard errors."""
    return np.log(np.maximum(2 * gain, 9)) / 2


def find_level(
    x: Array, observed: Array, fixed: Array, seasonal: Array, level: float, is_smooth: bool = True
) -> Level:
    """Compare the models of the level of a series without gaps or fixed seasons.

    `fixed` is an orthonormal basis of its regressors, and `seasonal` its seasonal AR polynomial.
    Unless `is_smooth` is False, curves beyond a parabola are among the models.
    """
    n = len(x)
    count, times = min(n - 1, _FREQUENCIES), np.linspace(-1, 1, n)
    raw, x = x, _without_spikes(x)
    values, line, curve, cubic = _cosines(np.array([x, times, times**2, times**2 * times]), count)
    is_low = np.arange(count) < n / 12
    ar, persistence, log_prior, spectra = error_spectra(x, observed, seasonal, count)
    scale = np.maximum(spectra, _FLOOR * np.median(spectra, axis=1, keepdims=True) * is_low) ** -0.5
    whitened = values * scale
    squares = np.vecdot(whitened, whitened)
    evidence = log_prior + np.log(scale).sum(axis=1) - count / 2 * np.log(squares)
    nuisance = _slow_directions(taken := _cosines(fixed, count), n)
    size = count - np.square(taken).sum() + np.square(nuisance).sum()
    plain = _Fit(scale, whitened, (), evidence, size)
    for regressor in nuisance:
        plain = plain.plus(regressor, None)
    # A line that the model has already must not be paid for in full by a curve or a knot.
    has_line = np.square(project_out(line, orthonormal_rows(nuisance))).sum() < 1e-3 * (line @ line)
    if has_line:
        sloped = plain._replace(degree=1, log_evidence=plain.log_evidence + _GIVEN_LINE)
    else:
        sloped = plain.plus(line, np.where(ar == 1, _DRIFT, _TREND))._replace(degree=1)
    bases = (plain,) if has_line else (plain, sloped)
    curved, (steps, places) = sloped.plus(curve, _CURVE)._replace(degree=2), _steps(n, count)
    fits = [*bases, curved, _with_knot(sloped, n)]
    # A step can also patch a parabola to another curve, which a cubic then fits as well.
    stepped = curved.plus_shift(steps, places, _SHIFT + _FURTHER, None)
    if _total(stepped.log_evidence) > _total(curved.plus(cubic, 0.0).log_evidence):
        fits.append(stepped)
    white = int(log_prior.argmax())
    if is_smooth and curved.log_evidence[white] > plain.log_evidence[white] + _STRONG:
        fits += _with_curves(curved, times, np.where(persistence <= _NEARLY_WHITE, _SMOOTH, -1e3))
    for fit in bases:
        if n <= _LONGEST_WITH_BLOCK:
            fits += _with_block(fit, signal.detrend(raw) if fit.degree else raw - raw.mean())
        fits.append(fit.plus_shift(steps, places, _SHIFT + _FURTHER * fit.degree, None))
        # Until all shifts are in, the errors look persistent, and only least squares places them.
        for _ in range(_MOST_SHIFTS):
            apart = (
                np.abs(places - np.array(fit.times)[:, None]).min(axis=0, initial=n) > n / 20 + 4
            )
            if not apart.any():
                break
            prior = _SHIFT + _FURTHER * bool(fit.times or fit.degree)
            more = fit.plus_shift(steps[:, apart], places[apart], prior, white)
            if more.log_evidence[white] < fit.log_evidence[white]:
                break
            fits += [more] * bool(fit.times)
            fit = more

    evidence, is_unit = np.array([fit.log_evidence for fit in fits]), ar == 1
    stationary, integrated = (_total(evidence[:, own]) for own in (~is_unit, is_unit))
    # The null hypothesis of a unit root finding: errors no more persistent than an AR(1) of 0.8.
    mild = persistence <= min(0.8, max(1 - 16 / count, 0.3))
    rival = evidence[:, mild] - _total(log_prior[mild])
    ratio = _total(integrated) - _total(log_prior[is_unit]) - _total(_total(rival))
    pvalue = odds_pvalue(ratio)
    has_unit_root = _total(integrated) > stationary.max() and pvalue <= 3.3 * level
    best = fits[int((integrated if has_unit_root else stationary).argmax())]
    row = int(np.where(is_unit == has_unit_root, best.log_evidence, -np.inf).argmax())
    bend = times**2 if best.knot is None else np.maximum(np.arange(n) - best.knot, 0) / n
    trend = np.array([times, bend, *_polynomials(times, best.degree)])[: best.degree]
    found = _tested(x, values, trend, best, row, nuisance, level)
    found = found._replace(shifts=tuple(s for s in found.shifts if _holds(s, found, x, observed)))
    if best.is_block and not has_unit_root:
        # A heavy tail seldom gives two jumps that match.
        found = found._replace(shifts=tuple(s._replace(is_jump=False) for s in found.shifts))
    if has_unit_root:
        return Level(unit_root=pvalue, shifts=found.shifts, persistence=pvalue)
    close = [f for f, own in zip(fits, stationary, strict=True) if own > stationary.max() - CLOSE]
    step = next((f.times[0] for f in close if len(f.times) == 1 and not f.degree), None)
    is_close = step is not None and any(fit is sloped for fit in close)
    wandering = _total((evidence[0] + _AS_ROOT * is_unit)[persistence > _NEARLY_WHITE])
    return found._replace(
        rival_step=step if is_close and best is sloped else None,
        has_rival_line=is_close and len(best.times) == 1 and not best.degree,
        has_rival_errors=bool(stationary.max() - wandering < CLOSE),
        persistence=pvalue,
        knot=best.knot,
        is_block=best.is_block and not best.degree,
        log_odds=float(stationary.max() - np.logaddexp(stationary[0], integrated[0] + _AS_ROOT)),
    )


def _polynomials(times: Array, degree: int) -> Array:
    """Return Legendre's, from the third degree."""
    return np.polynomial.legendre.legvander(times, degree).T[3:]


def _with_curves(fit: _Fit, times: Array, log_prior: Array) -> Iterator[_Fit]:
    """Raise a parabola's degree, for a trend that levels off or has an inflection."""
    fit = fit._replace(log_evidence=fit.log_evidence + log_prior)
    for row in _cosines(_polynomials(times, min(_HIGHEST, len(times) // 12)), fit.scale.shape[1]):
        yield (fit := fit.plus(row, 0.0)._replace(degree=fit.degree + 1))


def _with_knot(fit: _Fit, n: int) -> _Fit:
    """Add a change of slope, on finer and finer grids: a strong one must be placed exactly."""
    first = low = max(n // 20, _BESIDE_KNOT)
    last = high = n - 1 - first
    while True:
        knots = np.unique(np.linspace(low, high, 81).round().astype(int))
        prior = _BROKEN + np.log((high - low + 1) / (last - first + 1))
        broken = fit.plus_shift(_ramps(knots, n, fit.scale.shape[1]), knots, prior, None)
        knot, step = broken.times[0], int(np.diff(knots).max(initial=1))
        if step == 1:
            return broken._replace(times=(), degree=2, knot=knot)
        low, high = max(knot - 3 * step, first), min(knot + 3 * step, last)


def _with_block(fit: _Fit, x: Array) -> list[_Fit]:
    """Add the best two steps that soon cancel. Neither alone would gain enough to be taken."""
    n, widths = len(x), np.arange(1, len(x) // 20 + 6)[:, None]
    sums, starts = np.r_[0, x.cumsum()], np.arange(3, n - 6)
    ends = np.minimum(starts + widths, n - 3)
    gains = np.square(sums[ends] - sums[starts]) / (ends - starts)
    row, column = np.unravel_index(gains.argmax(), gains.shape)
    # A patch of up to three values, or a transient, is left to the outliers.
    of_transient = (1 - DECAY**2) * np.square(signal.lfilter([1], [1, -DECAY], x[::-1])).max()
    if widths[row, 0] <= LONGEST_PATCH or of_transient > gains.max():
        return []
    times = int(starts[column]), int(ends[row, column])
    if abs(x[slice(*times)].mean()) < _EVEN * x[slice(*times)].std(ddof=1):
        return []  # a burst of volatility that happens to keep its sign
    block = _cosines((times[0] <= np.arange(n)) & (np.arange(n) < times[1]), fit.scale.shape[1])
    return [fit.plus(block, _BLOCK - np.log(gains.size))._replace(times=times, is_block=True)]


def _tested(
    x: Array, values: Array, trend: Array, fit: _Fit, row: int, nuisance: Array, level: float
) -> Level:
    """Give each term of the chosen regression its t test, under the chosen error spectrum."""
    if not (len(trend) or fit.times):
        return Level()
    n, count, scale = len(x), len(values), fit.scale[row]
    steps = _cosines(np.arange(n) >= np.array(fit.times, dtype=int)[:, None], count)
    design = np.vstack([_cosines(trend, count), steps, nuisance]) * scale
    inverse = np.linalg.pinv(design @ design.T)
    coefs, df = inverse @ design @ (values * scale), max(fit.size - len(design), 1)
    residuals = values * scale - coefs @ design
    variances = _variances(inverse @ design, residuals) * count / df
    t = coefs / np.sqrt(variances + 1e-300)
    pvalues, degree = np.maximum(2 * special.stdtr(df, -np.abs(t)), 1e-300), len(trend)
    fitted = coefs[:degree] @ trend
    shifts, rest = [], x - fitted
    for i, time in enumerate(fit.times, degree):
        # One innovation holds the mean of the squared weights; the step's energy holds the rest.
        share = np.square(scale).mean() * (count / n) ** 2 * inverse[i, i]
        if (pvalue := shift_pvalue(pvalues[i])) <= level:
            place = time if fit.is_block else _refined(rest, time, count)
            is_jump = share > _JUMP and (1 - share) * t[i] ** 2 < _BEYOND_JUMP**2
            shifts.append(Shift(place, coefs[i], t[i], pvalue, bool(is_jump)))
    on_trend = float(pvalues[:degree].min(initial=1))
    return Level(1.0, on_trend if on_trend <= level else 1.0, tuple(sorted(shifts)), fitted, degree)


def _holds(shift: Shift, found: Level, x: Array, observed: Array) -> bool:
    """Check a shift near an end in the time domain: the cosines break a strong cycle there."""
    n = len(x)
    if min(shift.time, n - shift.time) > _NEAR_END:
        return True
    rest = x - found.fitted_trend - found.steps(n)
    # The first values only serve as lags, so the shift must come last.
    order = slice(None, None, 1 if 2 * shift.time > n else -1)
    without, within = (
        Lags(own[order], observed[order], min(6, n // 8), np.ones((1, n))).fit()
        for own in (rest + shift.size * (np.arange(n) >= shift.time), rest)
    )
    return len(without.polynomial) < 3 or without.deviance - within.deviance > _AT_END


def _variances(weights: Array, residuals: Array) -> Array:
    """Return the estimates' variances: the usual ones, or White's where those are larger."""
    rows = np.pad(np.vstack([weights, residuals]), [(0, 0), (1, 0)])
    squares = np.square(fft.idct(rows, norm="ortho"))
    local = ndimage.uniform_filter1d(squares[-1], 9)
    return np.maximum(squares[:-1] @ local, squares[:-1].sum(axis=1) * local.mean())


def odds_pvalue(log_odds: float) -> float:
    """Return a p-value from a likelihood ratio. Its reciprocal is over three times too large."""
    return float(min(np.exp(np.clip(-log_odds, -690, 9)) / 3, 1))


def shift_pvalue(pvalue: float) -> float:
    """Allow for the search over times, by the tail of a supremum test (DeLong, 1981)."""
    z = -special.ndtri(pvalue / 2)
    return float(min(pvalue * (1 + 3.5 * z * z), 1))


def _total(logs: Array) -> Array:
    top = logs.max(axis=-1, keepdims=True)
    return np.log(np.exp(logs - top).sum(axis=-1)) + top[..., 0]


def _cosines(rows: Array, count: int) -> Array:
    return fft.dct(rows * 1.0, norm="ortho")[..., 1 : count + 1]


@lru_cache(maxsize=4)
def _steps(n: int, count: int) -> tuple[Array, Array]:
    """Return the cosine coefficients of steps, as columns, and their times."""
    times = np.unique(np.linspace(3, n - 3, min(n - 5, 2 * count)).round().astype(int))
    angles = np.pi * np.arange(1, count + 1)[:, None] / n
    return -np.sin(angles * times) / np.sin(angles / 2) / np.sqrt(2 * n), times


def _ramps(knots: Array, n: int, count: int) -> Array:
    """Return the cosine coefficients of max(t - knot, 0) / n, as columns."""
    angles = np.pi * np.arange(1, count + 1)[:, None] / n
    sums = np.cos(angles * (knots + 0.5)) - np.cos(angles * (n - 0.5))
    return -sums / (2 * np.sin(angles / 2) ** 2 * n * np.sqrt(2 * n))


def _refined(x: Array, time: int, count: int) -> int:
    """Place a shift exactly, where the low frequencies of a long series place it only roughly."""
    if (reach := 4 * len(x) // count) <= 4:
        return time
    near = x[(first := max(time - reach, 0)) : time + reach]
    return first + best_step(near - near.mean(), 1)


def _without_spikes(x: Array) -> Array:
    """Pull in what lies far from the running median, which keeps a shift or a trend whole."""
    middle = running_median(x)
    reach = 3 * np.quantile(np.abs(np.diff(x[:: 1 + len(x) // 50_000])), 0.8)
    return np.clip(x, middle - reach, middle + reach) if reach > 0 else x


def _slow_directions(cosines: Array, n: int) -> Array:
    """Return the combinations of the regressors that lie mostly at low frequencies."""
    vectors, shares, _ = np.linalg.svd(cosines[:, : max(6, min(n // 12, 60))], full_matrices=False)
    return (vectors.T @ cosines)[shares**2 > 0.3][:_MOST_REGRESSORS]
