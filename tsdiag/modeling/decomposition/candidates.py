"""The candidates for a season, each with its test against a short autoregression.

The autoregression is refitted beside every candidate, so that it takes up a damped cycle but
cannot hide a true one.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from tsdiag.core.kernels.correlation import lagged_products, products_at
from tsdiag.core.kernels.regression import project_out
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.lags import Lags
from tsdiag.modeling.decomposition.periodicity import (
    COMMON,
    LONGEST,
    MIN_CYCLES,
    Periods,
    evidence,
    phase_means,
    scan,
    waves,
)

# All were set against the error rates in benchmarks.findings.
ORDER = 6
FEWEST_CYCLES = 4  # for a mean at each phase, or a pattern that changes
LASTING = 0.6  # the correlation at each multiple of a period, which a damped cycle lacks
_SHORT_LAGS, _TWICE = 5, 0.8  # an unknown period among these needs this z-score at its double
_ALONE = 5.0  # standard errors, from which a lag needs no support from its double
_LONGEST_PATTERN = 10_080  # a week of minutes
_NOISELESS = 0.02  # of the variance
_FEW_TERMS = 6  # regressors, for which the tests' levels allow already
_SAME = 0.15  # cycles over the whole series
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


def _candidate(
    ratio: float, df: int, periods: Periods, period: float, nobs: float, evenness: float = 1.0
) -> Season:
    """Judge a likelihood ratio by its F test, which has `evenness` times its degrees of freedom."""
    weight, rest = periods.weight(period) / 3, max(nobs - df - ORDER, 2)
    ratio = max(ratio, 1e-9)
    pvalue = special.fdtrc(
        df * evenness, rest * evenness, np.expm1(min(ratio / nobs, 300)) * rest / df
    )
    strength = evidence(ratio * (1 - (df + ORDER) / 2 / nobs), df) + np.log(weight)
    return Season(period, float(min(pvalue / weight, 1)), strength, ratio=ratio, df=df)


def _free_share(lags: Lags) -> float:
    """Many regressors leave the residuals in fewer directions, of which a season explains more."""
    return float(1 - max(len(lags.basis) - _FEW_TERMS, 0) / lags.nobs)


def fixed_patterns(lags: Lags, periods: Periods) -> Iterator[Season]:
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
        return 0.0 if is_smooth else (plain.deviance - lags.deviance(part)) * _free_share(lags)

    def evolving(period: float) -> Iterator[Season]:
        # Lags follow a strong wave of changing size better than a fixed one does.
        if len(plain.polynomial) > 2 and n >= FEWEST_CYCLES * period > FEWEST_CYCLES * 2:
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


def seasonal_lags(lags: Lags, periods: Periods, bias: Array) -> Iterator[Season]:
    """Yield the known seasonal lags, and the best other one if it stands out and repeats."""
    n, nobs = periods.n, lags.nobs
    reach = min(2 * max(min(LONGEST, n // MIN_CYCLES), *map(round, periods.known), 0) + 3, n - 1)
    for most, longest in [(2, ORDER + 1), (ORDER, n)]:
        u = lags.residuals(lags.fit(most=most))
        r, z = studentised(u, reach)
        z *= _free_share(lags) ** 0.5
        first = ORDER + 2 if most == ORDER else 2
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


def lasting_lags(lags: Lags, periods: Periods, level: float) -> Iterator[Season]:
    """Yield a period at which the correlation peaks for cycle after cycle.

    The autoregression cancels a season whose size or shape changes, by a root on the unit circle.
    """
    u, known = lags.residuals(lags.fit(most=1)), {round(period) for period in periods.known}
    for period in sorted(known | {4, 7, 12}):
        cycles = np.arange(1, 3 if period in known else 5)
        if period * (cycles[-1] + 2) > periods.n:
            return
        r, z = studentised(u, period * cycles[-1])
        is_peak = r[period] > max(r[1:period].max(), r[1:period].min() + LASTING)
        if is_peak and (r[period * cycles] > LASTING * (1 - period * cycles / periods.n)).all():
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
