"""Seasons: the best candidate is chosen and removed, while one is significant."""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from tsdiag.core.kernels.filters import running_median
from tsdiag.core.kernels.regression import project_out
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.candidates import (
    FEWEST_CYCLES,
    LASTING,
    ORDER,
    Season,
    fixed_patterns,
    lasting_lags,
    seasonal_lags,
    studentised,
)
from tsdiag.modeling.decomposition.lags import Lags, best_step
from tsdiag.modeling.decomposition.periodicity import (
    COMMON,
    LONGEST,
    Periods,
    phase_means,
    waves,
)

# All were set against the error rates in benchmarks.findings.
_ROUNDS = 4
_ODD_CYCLE, _LONG_CYCLE = 10, 14
_NESTED = 0.003  # the level at which a period must beat a simpler one
_FEW_PHASES = 24  # for a mean at each phase, where another form would do
_LEFT_AT_LAG = 1.0  # standard errors
_WILD = 5.0  # upper quartiles of the absolute deviations, each about one standard deviation
_EVOLVES = 0.002  # the level at which a pattern must be shown to change
_WANDERS, _OF_A_WALK = 45.0, 20.0  # n times the AR polynomial at 1; a likelihood ratio statistic
_SIDEBAND = 1.5  # cycles over the whole series


class Seasons(NamedTuple):
    """What was found, the fixed `pattern` in the series, and the filter of the seasonal lags."""

    found: tuple[Season, ...]
    pattern: Array | float
    polynomial: Array


NO_SEASON = Seasons((), 0.0, np.ones(1))


def find_seasons(
    x: Array, observed: Array, fixed: Array, periods: Periods, level: float, bias: Array
) -> Seasons:
    """Remove the best candidate while one is significant.

    `x` has no gaps, and is orthogonal to the rows of `fixed`. `bias` is the null mean of the
    autocorrelation at each known period, or NaN where the fit leaves an unknown negative one.
    """
    n, found, pattern, polynomial = len(x), [], np.zeros(len(x)), np.ones(1)
    times, size = np.arange(n), x @ x
    # A trend or a step would pass for a long season.
    slow = np.array([np.ones(n), times / n, (times / n) ** 2, times >= best_step(x, 3)])
    terms = np.vstack([fixed, slow])
    for _ in range(_ROUNDS):
        lags = Lags(x, observed, min(ORDER, n // 8), terms)
        if lags.gram[0, 0] < 1e-10 * size or lags.nobs < len(lags.basis) + 12:
            break
        candidates = [*fixed_patterns(lags, periods), *seasonal_lags(lags, periods, bias)]
        plain = lags.fit()
        # A damped cycle can pass for a season, but has no reason to prefer a calendar's periods.
        odd = level / _ODD_CYCLE if len(plain.polynomial) > 1 else level
        usual = {*range(2, 8), 12, *(s for s in COMMON if 8 * s <= n), *periods.known}
        significant = [c for c in candidates if c.pvalue <= (level if c.period in usual else odd)]
        power = np.abs(fft.rfft(lags.residuals(plain))) ** 2
        significant = [c for c in significant if _is_peak(c, power, periods, level)]
        if plain.polynomial.sum() < _WANDERS / n:
            significant = [c for c in significant if _beats_a_walk(c, periods, level)]
        if not (significant := significant or [*lasting_lags(lags, periods, level)]):
            break
        best = max(significant, key=lambda season: season.evidence)
        best = _simplest(best, candidates, periods)
        if best.correlation > LASTING and _is_fixed(lags, best.period):
            best = best._replace(correlation=0.0, df=round(best.period) - 1, ratio=np.inf)
        if best.correlation:
            found.append(best)
            polynomial = np.r_[1, np.zeros(round(best.period) - 1), -best.correlation]
            break
        if (
            best.harmonics == 3
            and best.period in range(_FEW_PHASES + 1)
            and n >= FEWEST_CYCLES * best.period
        ):
            # It is no sinusoid, and the harmonics left behind would pass for short lags.
            best = best._replace(harmonics=None)
        own = _robust_pattern(best, x, terms if len(fixed) > 1 else slow, observed)
        is_rare = best.period > min(LONGEST, n / 7) and best.period not in usual
        if is_rare and np.ptp(own) ** 2 > 0.5 * best.period * own.var():
            break  # a few spikes at unusual intervals are better listed as outliers
        change = _change(best, x - own, own, terms, observed)
        found.append(best._replace(evolves=change is not None))
        own = own if change is None else own + change
        if len(fixed) > 1:
            own = project_out(own, fixed)  # the regressors had taken up this much of it
        x, pattern = x - own, pattern + own
        if best.harmonics is None:
            # The means leave a known negative correlation at their lag.
            bias = np.where(np.mod(best.period, np.round(periods.known)) == 0, np.nan, bias)
    return Seasons(tuple(found), pattern, polynomial)


def named_periods(seasons: Seasons, periods: Periods) -> dict[float, float]:
    """Return the periods to name, with their p-values; a harmonic counts for its fundamental."""
    settled = [(periods.settled(season.period), season.pvalue) for season in seasons.found]
    longer = Periods(periods.n, tuple(sorted((period for period, _ in settled), reverse=True)))
    named: dict[float, float] = {}
    for period, pvalue in settled:
        period = period if period in periods.known else longer.settled(period)
        if period not in periods.known:
            # A season that changes from year to year spreads over the next Fourier frequencies.
            period = Periods(periods.n, tuple(named)).settled(period, _SIDEBAND)
        named[period] = min(pvalue, named.get(period, 1))
    return named


def is_long_cycle(season: Season, known: tuple[float, ...]) -> bool:
    return bool(season.df and season.period not in known and season.period > _LONG_CYCLE)


def _is_peak(season: Season, power: Array, periods: Periods, level: float) -> bool:
    """Tell whether a long cycle stands above its neighbours, which shifts and long memory raise."""
    if not is_long_cycle(season, periods.known):
        return True
    cycles = periods.n / season.period
    around = np.arange(max(round(cycles) - 8, 1), min(round(cycles) + 9, len(power)))
    inflation = power[around[np.abs(around - cycles) > 1.5]].mean() / (power.mean() + 1e-300)
    if inflation < 2:
        return True
    # The neighbours give about 20 degrees of freedom.
    pvalue = special.fdtrc(season.df, 20, season.ratio / season.df / inflation)
    return bool(pvalue <= level * periods.weight(season.period) or season.ratio > 3 * periods.n)


def _beats_a_walk(season: Season, periods: Periods, level: float) -> bool:
    """A few long waves take up much of a random walk, as Dickey and Fuller's trend does."""
    if not (season.df and season.period > max(_LONG_CYCLE, periods.n / FEWEST_CYCLES)):
        return True
    return bool(special.chdtrc(season.df, max(season.ratio - _OF_A_WALK, 0)) <= level)


def _simplest(best: Season, candidates: list[Season], periods: Periods) -> Season:
    """Prefer a divisor of the period, or a whole period beside a line, if it fits as well."""
    if best.correlation or best.period in periods.known:
        return best

    def fits_as_well(other: Season) -> bool:
        if best.period == round(best.period):
            df = best.df - other.df
            is_nested = best.period % other.period == 0 and df > 0
        else:
            is_nested, df = abs(1 / best.period - 1 / other.period) * periods.n < 0.7, 1
        return is_nested and best.ratio - other.ratio < special.chdtri(df, _NESTED)

    wholes = [c for c in candidates if c.df and c.period == round(c.period) != best.period]
    simpler = max(filter(fits_as_well, wholes), key=lambda season: season.evidence, default=best)
    return simpler._replace(pvalue=best.pvalue)


def _is_fixed(lags: Lags, period: float) -> bool:
    """Tell whether a mean at each phase leaves nothing for a seasonal lag."""
    if period != (lag := round(period)) or lags.nobs < FEWEST_CYCLES * lag:
        return False
    means = phase_means(lags.rows, lag, lags.present)
    polynomial = lags.fit(means @ means.T).polynomial
    left = polynomial @ (lags.rows - means)[: len(polynomial)]
    return bool(studentised(left, lag)[1][lag] < _LEFT_AT_LAG)


def _robust_pattern(season: Season, x: Array, terms: Array, observed: Array) -> Array:
    """An outlier would move its phase, which would then seem to have a high variance."""
    pattern = _pattern(season, x, terms, observed)
    sizes = np.abs((rest := x - pattern) - running_median(rest)) * observed
    # The other values of its phase are off by half as much at most.
    is_wild = sizes > max(_WILD * np.quantile(sizes[observed], 0.75), 0.6 * sizes.max())
    return _pattern(season, x, terms, observed & ~is_wild) if is_wild.any() else pattern


def _change(season: Season, rest: Array, own: Array, terms: Array, observed: Array) -> Array | None:
    """Return a steady change in a pattern's size and phase, if it is significant.

    Left in the series, it would pass for cycles beside the true one, or for short lags.
    """
    n = len(rest)
    if n < FEWEST_CYCLES * season.period:
        return None
    rows = np.vstack([own / (np.abs(own).max() + 1e-300), waves(season.period, 1, n)])
    change = _part_of(rest, np.vstack([rows, rows * np.linspace(-1, 1, n)]), terms, observed)
    order = min(ORDER, n // 8)
    before, after = (Lags(x, observed, order, terms).fit() for x in (rest, rest - change))
    is_clear = before.deviance - after.deviance > special.chdtri(len(rows), _EVOLVES)
    return change if is_clear and rest @ rest > 1e-8 * (own @ own) else None


def _pattern(season: Season, x: Array, terms: Array, observed: Array) -> Array:
    """Return the season's part of x, by least squares jointly with the other terms."""
    if season.harmonics is not None:
        return _part_of(x, waves(season.period, season.harmonics, len(x)), terms, observed)
    rows, period = np.vstack([x, terms]) * observed, round(season.period)
    within = rows - phase_means(rows, period, 1.0 * observed)
    rest = rows[0] - np.linalg.lstsq(within[1:].T, within[0], rcond=1e-8)[0] @ rows[1:]
    phases = np.arange(len(x)) % period
    means = np.bincount(phases, rest) / np.maximum(np.bincount(phases, observed), 1)
    return (means - means.mean())[phases]


def _part_of(x: Array, rows: Array, terms: Array, observed: Array) -> Array:
    coefs = np.linalg.lstsq((np.vstack([terms, rows]) * observed).T, x * observed, rcond=None)[0]
    return coefs[len(terms) :] @ rows
