"""Seasons: a fixed pattern, a sinusoid or a seasonal lag, each against a short autoregression.

The autoregression is refitted beside every candidate, so that it takes up a damped cycle but
cannot hide a true one.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, optimize, special

from tsdiag._typing import Array
from tsdiag.decomposition.lags import Lags, best_step
from tsdiag.decomposition.periodicity import (
    COMMON,
    LONGEST,
    MIN_CYCLES,
    Periods,
    evidence,
    phase_means,
    scan,
    waves,
)
from tsdiag.kernels.correlation import lagged_products, products_at
from tsdiag.kernels.filters import running_median
from tsdiag.kernels.regression import project_out

# All were set against the error rates in benchmarks.findings.
_ORDER = 6
_SHORT_LAGS, _TWICE = 5, 0.8  # an unknown period among these needs this z-score at its double
_ALONE = 5.0  # standard errors, from which a lag needs no support from its double
_ROUNDS = 4
_ODD_CYCLE, _LONG_CYCLE = 10, 14
_LONGEST_PATTERN = 10_080  # a week of minutes
_NOISELESS = 0.02  # of the variance
_NESTED = 0.003  # the level at which a period must beat a simpler one
_FEW_PHASES, _FEWEST_CYCLES = 24, 4  # for a mean at each phase, where another form would do
_LEFT_AT_LAG = 1.0  # standard errors
_WILD = 5.0  # upper quartiles of the absolute deviations, each about one standard deviation
_LASTING = 0.6  # the correlation at each multiple of a period, which a damped cycle lacks
_EVOLVES = 0.002  # the level at which a pattern must be shown to change
_SAME, _SIDEBAND = 0.15, 1.5  # cycles over the whole series
_PURE = 0.8  # the share of the variance from which a sinusoid is placed by least squares alone


class Season(NamedTuple):
    """`harmonics` is None for a mean at each phase; a `correlation` makes it a seasonal lag."""

    period: float
    pvalue: float
    evidence: float
    harmonics: int | None = None
    correlation: float = 0.0
    ratio: float = 0.0  # the likelihood ratio statistic of a fixed pattern
    df: int = 0
    evolves: bool = False  # the size or the phase of its pattern changes steadily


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
        lags = Lags(x, observed, min(_ORDER, n // 8), terms)
        if lags.gram[0, 0] < 1e-10 * size or lags.nobs < len(lags.basis) + 12:
            break
        candidates = [*_fixed(lags, periods), *_seasonal_lags(lags, periods, bias)]
        # A damped cycle can pass for a season, but has no reason to prefer a calendar's periods.
        odd = level / _ODD_CYCLE if len(lags.fit().polynomial) > 1 else level
        usual = {*range(2, 8), 12, *(s for s in COMMON if 8 * s <= n), *periods.known}
        significant = [c for c in candidates if c.pvalue <= (level if c.period in usual else odd)]
        power = np.abs(fft.rfft(lags.residuals(lags.fit()))) ** 2
        significant = [c for c in significant if _is_peak(c, power, periods, level)]
        if not (significant := significant or [*_lasting(lags, periods, level)]):
            break
        best = max(significant, key=lambda season: season.evidence)
        best = _simplest(best, candidates, periods)
        if best.correlation > _LASTING and _is_fixed(lags, best.period):
            best = best._replace(correlation=0.0, df=round(best.period) - 1, ratio=np.inf)
        if best.correlation:
            found.append(best)
            polynomial = np.r_[1, np.zeros(round(best.period) - 1), -best.correlation]
            break
        if (
            best.harmonics == 3
            and best.period in range(_FEW_PHASES + 1)
            and n >= _FEWEST_CYCLES * best.period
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
    if period != (lag := round(period)) or lags.nobs < _FEWEST_CYCLES * lag:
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
    if n < _FEWEST_CYCLES * season.period:
        return None
    rows = np.vstack([own / (np.abs(own).max() + 1e-300), waves(season.period, 1, n)])
    change = _part_of(rest, np.vstack([rows, rows * np.linspace(-1, 1, n)]), terms, observed)
    order = min(_ORDER, n // 8)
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


def _candidate(
    ratio: float, df: int, periods: Periods, period: float, nobs: float, evenness: float = 1.0
) -> Season:
    """Judge a likelihood ratio by its F test, which has `evenness` times its degrees of freedom."""
    weight, rest = periods.weight(period) / 3, max(nobs - df - _ORDER, 2)
    ratio = max(ratio, 1e-9)
    pvalue = special.fdtrc(
        df * evenness, rest * evenness, np.expm1(min(ratio / nobs, 300)) * rest / df
    )
    strength = evidence(ratio * (1 - (df + _ORDER) / 2 / nobs), df) + np.log(weight)
    return Season(period, float(min(pvalue / weight, 1)), strength, ratio=ratio, df=df)


def _fixed(lags: Lags, periods: Periods) -> Iterator[Season]:
    """Yield the fixed patterns at the known periods, and at those that the periodogram suggests."""
    n, plain, nobs = periods.n, lags.fit(), lags.nobs - len(lags.basis)
    # The lags predict so well that rounding would decide any comparison with them.
    is_smooth = np.square(lags.residuals(plain)).sum() < 1e-11 * lags.gram[0, 0]

    def explained(period: float, harmonics: int, evolves: bool = False) -> Array:
        rows = waves(period, harmonics, n)
        rows = np.vstack([rows, rows * np.linspace(-1, 1, n)]) if evolves else rows
        rows = project_out(rows * lags.present, lags.basis)
        gram, moments = rows @ rows.T + 1e-9 * n * np.eye(len(rows)), rows @ lags.rows.T
        return moments.T @ np.linalg.solve(gram, moments)

    def ratio(period: float, harmonics: int) -> float:
        return gain(explained(period, harmonics))

    def gain(part: Array) -> float:
        # With next to no noise the lags fit as well as the pattern does, but it is the pattern.
        if (left := max(1 - part[0, 0] / lags.gram[0, 0], 1e-10)) < _NOISELESS:
            return float(-nobs * np.log(left))
        return 0.0 if is_smooth else plain.deviance - lags.deviance(part)

    def evolving(period: float) -> Iterator[Season]:
        # Lags follow a strong wave of changing size better than a fixed one does.
        if len(plain.polynomial) > 2 and n >= _FEWEST_CYCLES * period > _FEWEST_CYCLES * 2:
            own = _candidate(gain(explained(period, 1, evolves=True)), 4, periods, period, nobs)
            yield own._replace(harmonics=1)

    # The full autoregression may have cancelled a strong line, which the first lag alone leaves.
    scans = [scan(lags.residuals(fit), periods) for fit in (plain, lags.fit(most=1))]
    wholes = {*periods.known, *(each.whole for each in scans), *_long_period(lags.residuals(plain))}
    for line in {n / round(3 * n / each.line) * 3: each.line for each in scans}.values():
        bounds = max(n / line - 0.3, MIN_CYCLES - 0.3), min(n / line + 0.3, n / 2)
        is_pure = explained(line, 1)[0, 0] > _PURE * lags.gram[0, 0]
        cycles = optimize.minimize_scalar(
            lambda k: -(explained(n / k, 1)[0, 0] if is_pure else ratio(n / k, 1)),  # noqa: B023
            bounds=bounds,
            options={"xatol": 1e-9 if is_pure else 0.02},
        ).x
        period = float(n / cycles)
        yield _candidate(ratio(period, 1), 2, periods, period, nobs)._replace(harmonics=1)
        yield from evolving(period)
        # A changing phase would let any whole period nearby stand in for this one.
        if abs(n / round(period) - cycles) < _SAME and round(period) not in periods.known:
            yield from evolving(round(period))
        wholes |= {round(period), *(s for s in COMMON if abs(n / s - cycles) < 0.5)}
    for period in periods.known:
        yield from evolving(period)
    for period in wholes | {s for s in range(2, 15) for whole in wholes if whole % s == 0}:
        for harmonics in [k for k in (1, 3) if 2 * k < period]:
            own = _candidate(ratio(period, harmonics), 2 * harmonics, periods, period, nobs)
            yield own._replace(harmonics=harmonics)
        if period == round(period) and MIN_CYCLES * period <= n:
            means = phase_means(lags.rows, round(period), lags.present)
            fit = lags.fit(means @ means.T)
            left = lags.residuals(fit) - fit.polynomial @ means[: len(fit.polynomial)]
            evenness = _evenness(left, round(period), lags)
            statistic, df = gain(means @ means.T), round(period) - 1
            yield _candidate(statistic, df, periods, period, nobs, evenness)


def _long_period(u: Array) -> Iterator[int]:
    """Yield the first lag at which a series clearly repeats, if the scan does not reach it."""
    if (reach := min(len(u) // MIN_CYCLES, _LONGEST_PATTERN)) > LONGEST:
        z = lagged_products(u, u, reach)[1:] * np.sqrt(len(u)) / (u @ u + 1e-300)
        if z.max() > _ALONE and (lag := 1 + int((z > 0.8 * z.max()).argmax())) > LONGEST:
            yield lag


def _evenness(residuals: Array, period: int, lags: Lags) -> float:
    """Return Box's (1954) factor for the degrees of freedom, if the phases differ in variance."""
    variances = phase_means(np.square(residuals), period, lags.present)[lags.present > 0] + 1e-100
    by_chance = 1 + 2 * period / max(lags.nobs - period, 1)
    return min(by_chance * variances.mean() ** 2 / np.square(variances).mean(), 1)


def _seasonal_lags(lags: Lags, periods: Periods, bias: Array) -> Iterator[Season]:
    """Yield the known seasonal lags, and the best other one if it stands out and repeats."""
    n, nobs = periods.n, lags.nobs
    reach = min(2 * max(min(LONGEST, n // MIN_CYCLES), *map(round, periods.known), 0) + 3, n - 1)
    for most, longest in [(2, _ORDER + 1), (_ORDER, n)]:
        u = lags.residuals(lags.fit(most=most))
        r, z = studentised(u, reach)
        first = _ORDER + 2 if most == _ORDER else 2
        for period, mean in zip(periods.known, bias, strict=True):
            if first <= (lag := round(period)) <= longest:
                own = z[lag] * (1 - np.nan_to_num(mean) / (r[lag] or 1))
                if own > 0 or not np.isnan(mean):
                    yield _lag_candidate(own, r[lag], periods, period, nobs)
        others = np.arange(max(first, 4), min(longest, LONGEST, n // MIN_CYCLES) + 1)
        if len(others):
            # Long memory raises every lag alike.
            around = np.maximum((z[others - 2] + z[others + 2]) / 2, 0)
            # In a long series, the misfit of the autoregression is significant at many lags.
            beside = np.maximum(np.abs(z[others - 1]), np.abs(z[others + 1]))
            around = np.maximum(around, 1.5 * (beside - 2.5))
            once, twice = z[others] - around, z[np.minimum(2 * others, reach)] - around
            scores = np.maximum((once + twice / 2) / np.sqrt(1.25), once - 1) * (once > 2.5)
            is_alone = (once > _ALONE) | ((once > _ALONE - 1) & (np.abs(z[others - 1]) < 2))
            scores *= is_alone | (twice > np.where(others > _SHORT_LAGS, 0, _TWICE))
            weights = np.log([periods.weight(lag) for lag in others.tolist()])
            best = int((np.maximum(scores, 0) ** 2 / 2 + weights).argmax())
            if scores[best] > 0 and (lag := int(others[best])) not in periods.known:
                yield _lag_candidate(scores[best], r[lag], periods, lag, nobs)


def _lasting(lags: Lags, periods: Periods, level: float) -> Iterator[Season]:
    """Yield a period at which the correlation peaks for cycle after cycle.

    The autoregression cancels a season whose size or shape changes, by a root on the unit circle.
    """
    u, known = lags.residuals(lags.fit(most=1)), {round(period) for period in periods.known}
    for period in sorted(known | {4, 7, 12}):
        cycles = np.arange(1, 3 if period in known else 5)
        if period * (cycles[-1] + 2) > periods.n:
            return
        r, z = studentised(u, period * cycles[-1])
        is_peak = r[period] > max(r[1:period].max(), r[1:period].min() + _LASTING)
        if is_peak and (r[period * cycles] > _LASTING * (1 - period * cycles / periods.n)).all():
            # Under a fast-growing variance only the last values count, but all their signs do.
            of_signs = studentised(np.sign(u - np.median(u)) * lags.present, period)[1][period]
            season = _lag_candidate(max(z[period], of_signs), r[period], periods, period, lags.nobs)
            yield from [season] * (season.pvalue <= level)


def studentised(u: Array, max_lag: int) -> tuple[Array, Array]:
    """Return the autocorrelations from lag 0, and their z-scores, which allow for ARCH effects."""
    u = u / np.sqrt(u @ u + 1e-300)
    r, variances = (lagged_products(x, x, max_lag) for x in (u, u * u))
    return r, r / np.sqrt(np.maximum(variances, 0.5 / len(u)))


def seasonal_lag_pvalue(x: Array, periods: Periods) -> float:
    """Screen white noise for a correlation at a known or common period."""
    lags, weights = _screened_lags(periods)
    if not len(weights):
        return 1.0
    z = np.abs(products_at(x, x, lags)[1:]) * (len(x) / (x @ x)) / np.sqrt(len(x) - lags[1:])
    return 2 * min((special.ndtr(-z) / weights).tolist())


@lru_cache(maxsize=16)
def _screened_lags(periods: Periods) -> tuple[Array, Array]:
    """Return lag 1 and the seasonal lags, and the weights of those."""
    own = {s: periods.weight(s) for s in COMMON if MIN_CYCLES * s <= periods.n}
    own |= {round(period): periods.weight(period) for period in periods.known}
    return np.array([1, *sorted(own)]), np.array([own[lag] for lag in sorted(own)])


def _lag_candidate(z: float, r: float, periods: Periods, period: float, nobs: float) -> Season:
    weight = periods.weight(period) / 3
    tails = 2 if period in periods.known else 1
    # The sample autocorrelation lacks the first cycle's pairs.
    coefficient = float(np.clip(r * nobs / max(nobs - period, nobs / 2), -0.98, 0.98))
    strength = -(nobs - period) * np.log1p(-(coefficient**2)) / 2 + np.log(weight) - 1
    pvalue = float(min(tails * special.ndtr(-abs(z)) / weight, 1))
    return Season(period, pvalue, strength, correlation=coefficient)
