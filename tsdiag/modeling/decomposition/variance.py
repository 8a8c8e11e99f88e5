"""How the variance moves: with the level, by shifts, with the season, or in clusters.

Each is a regression of normal scores of the absolute residuals. Ranks make the tests hold for any
distribution, and keep an outlier from counting for more than one large value.
"""

from collections.abc import Callable
from enum import Enum, auto
from math import cbrt, log
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import blas

from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.level import CLOSE, shift_pvalue
from tsdiag.modeling.decomposition.periodicity import COMMON, Periods, phase_means, scan, waves
from tsdiag.modeling.decomposition.volatility import SHAPE, shift_times, shifts_against_garch

# All were set against the error rates in benchmarks.findings.
_RATES = (0.0, 0.5, 0.8, 0.93)  # at which the weights of past values decay
_RATE_TESTS = 2.5  # that these correlated tests count for
_POWERS = (0.25, 2.0)  # of the level, between which a Box-Cox transform evens the spread
_NEARLY_PROPORTIONAL = 0.65  # the power from which a log serves better than a square root
_LEAST_RANGE = 1.3  # of the level, from its first decile to its last; a log is linear over less
_SHIFT_PRIOR, _CLUSTER_PRIOR = -3.6, 0.0
# By whether the season grows with the level too. If it does, a transform is due in any case.
_LEVEL_PRIOR = {True: np.inf, None: 0.0, False: -8.0}
_BY_CHANCE = 0.25  # the probability that a stochastic season grows with the level
_BESIDE = 2.0  # the log-likelihood that the level must add to a likelier change, to come before it
# A shift must also beat GARCH, so a series of fewer values is tested at a multiple of the level.
_LENIENT, _MOST_LENIENT = 500, 3.0
_CLEAR_SHIFT, _OF_LENGTH = 1.0, 120  # the log odds by which it must beat it; less in more values
_FEWEST_LEFT = 20  # values, in which a further change is sought
_TINY = 0.1  # of the standard deviation


class Change(Enum):
    WITH_LEVEL = auto()
    SHIFT = auto()
    SEASONAL = auto()
    CLUSTERING = auto()


class Variance(NamedTuple):
    """`scale` is the relative standard deviation at each time.

    `parameter` is the power of the level, or the period.
    """

    change: Change
    pvalue: float
    scale: Array
    parameter: float = 0.0
    times: tuple[int, ...] = ()  # of the shifts, or of one that fits nearly as well as the level

    @property
    def power(self) -> float:
        """The Box-Cox power for a spread that grows with the level: a log or a square root."""
        return 0.0 if self.parameter > _NEARLY_PROPORTIONAL else 0.5


class Levels(NamedTuple):
    """The fitted values of a positive series, and whether its season grows with them."""

    values: Array
    season_grows: Callable[[], bool | None]


class _Rival(NamedTuple):
    change: Change
    pvalue: float
    evidence: float  # the log prior odds, to which a season has added its likelihood ratio
    parameter: float
    times: tuple[int, ...] = ()


def find_variance(
    white: Array, observed: Array, fitted: Levels | None, periods: Periods, level: float
) -> dict[Change, Variance]:
    """Standardise by the best significant change, and test the others on what remains."""
    found: dict[Change, Variance] = {}
    lenient = level * min(max(_LENIENT / len(white), 1), _MOST_LENIENT)
    least = _CLEAR_SHIFT * min(max(_OF_LENGTH / len(white), 0.3), 1) ** 0.5
    size = np.abs(white - np.median(white[observed])) * observed
    if 8 * np.count_nonzero(size) < np.count_nonzero(observed):
        return found  # a few events in a series without noise
    while Change.CLUSTERING not in found:
        scores = _scores(size, observed)
        clustering, shift = _clustering(scores), _shift(scores, observed)
        rivals = [clustering, _seasonal(scores, periods)]
        if fitted is not None:
            rivals.append(_with_level(scores, size, observed, fitted, level))
        rivals = [r for r in rivals if r.pvalue <= level and r.change not in found]
        pvalue = min(shift.pvalue, clustering.pvalue)
        if pvalue <= lenient and Change.SHIFT not in found:
            times, log_odds = shifts_against_garch(size, observed)
            # Two shifts that cancel show as clustering, and not as one shift.
            pvalue = pvalue if len(times) > 1 else shift.pvalue
            if log_odds > least and pvalue <= lenient:
                rivals = [r for r in rivals if r is not clustering]
                rivals.append(shift._replace(pvalue=pvalue, times=times))
            elif level < clustering.pvalue and max(clustering.pvalue, shift.pvalue) <= lenient:
                rivals.append(clustering)
        if not rivals:
            break
        best, scale = _first(rivals, np.minimum(size, _cap(size[observed])), observed, fitted)
        scale = scale / np.sqrt(np.mean(scale[observed] ** 2))
        pvalue = max(float(best.pvalue), 1e-300)
        found[best.change] = Variance(best.change, pvalue, scale, best.parameter, best.times)
        size = size / scale
        if best.change is Change.SHIFT:
            observed = without_constant(white, observed, best.times)
            size = size * observed
            if observed.sum() < _FEWEST_LEFT:
                break
    return found


def without_constant(white: Array, observed: Array, times: tuple[int, ...]) -> Array:
    """Leave out a stretch that does not vary, as before a launch: it would pass for a cluster."""
    stretch = np.searchsorted(times, np.arange(len(white)), "right")
    parts = [white[observed & (stretch == i)] for i in range(len(times) + 1)]
    spreads = np.array([np.quantile(np.abs(own - np.median(own)), 0.8) for own in parts])
    return observed & (spreads >= _TINY**2 * spreads.max())[stretch]


def _first(
    rivals: list[_Rival], size: Array, observed: Array, fitted: Levels | None
) -> tuple[_Rival, Array]:
    """Return the likeliest change and its scale, or that with the level if there are both."""
    scales = [_scale(rival, size, observed, fitted) for rival in rivals]
    evidence = [_evidence(*pair, size, observed) for pair in zip(rivals, scales, strict=True)]
    best = rivals[index := int(np.argmax(evidence))]
    for rival, scale, own in zip(rivals, scales, evidence, strict=True):
        if rival.change is Change.WITH_LEVEL and rival is not best:
            rest = size / scale
            both = own + _evidence(best, _scale(best, rest, observed, fitted), rest, observed)
            if both > evidence[index] + _BESIDE:
                return rival, scale
    for rival, own in zip(rivals, evidence, strict=True):
        is_close = len(rival.times) == 1 and own > evidence[index] - CLOSE
        if best.change is Change.WITH_LEVEL and is_close:
            best = best._replace(times=rival.times)
    return best, scales[index]


def _evidence(rival: _Rival, scale: Array, size: Array, observed: Array) -> float:
    """Return the log odds of a change. Likelihoods tell strong ones apart better than ranks do."""
    gain = _gain(scale[observed], size[observed])
    if rival.change is Change.SEASONAL:
        return max(rival.evidence, gain + _SHIFT_PRIOR - rival.parameter / 2)
    return rival.evidence * max(len(rival.times), 1) + gain


def _gain(scale: Array, size: Array) -> float:
    """Return the rise in log-likelihood, for errors between the normal and Laplace's."""
    ratio = np.mean(size**SHAPE + 1e-300) / np.mean((size / scale) ** SHAPE + 1e-300)
    return float(len(size) / SHAPE * np.log(ratio) - np.log(scale).sum())


def _scores(size: Array, observed: Array) -> Array:
    """Return half-normal quantiles of the ranks, standardised, and zero at the gaps."""
    # Among tiny values the order is that of the estimates' errors, which follow the large ones.
    values = np.maximum(size[observed], _TINY * np.sqrt(size @ size / observed.sum()))
    order = values.argsort()
    ordered, ranks = values[order], np.empty(len(values))
    ranks[order] = ordered.searchsorted(ordered) + ordered.searchsorted(ordered, "right")
    quantiles, scores = special.ndtri(0.5 + ranks / (4 * len(values))), np.zeros(len(size))
    quantiles -= quantiles.mean()
    scores[observed] = quantiles * np.sqrt(len(values) / (quantiles @ quantiles + 1e-300))
    return scores


def _cap(size: Array) -> float:
    """Return a bound that keeps a few outliers from setting a scale."""
    return float(np.quantile(size, 1 - min(3 / len(size) + 0.005, 0.1)))


def _pasts(values: Array) -> Array:
    """Return the exponentially weighted means of the earlier values, a row for each rate."""
    rates = np.array(_RATES)[:, None]
    rows, band = np.zeros((len(rates), len(values))), np.zeros((len(rates), len(values), 2))
    rows[:, 1:], band[:, :-1, 1] = (1 - rates) * values[:-1], -rates
    # All the recursions as one banded system, which is quicker than a filter for each.
    solved = blas.dtbsv(1, band.reshape(-1, 2).T, rows.ravel(), lower=1, diag=1, overwrite_x=1)
    return solved.reshape(rows.shape)


def _persistence(scores: Array) -> tuple[float, float, float]:
    """Return the z-score, the slope and the rate of the best regression on the past."""
    pasts = _pasts(scores)
    products, squares = pasts @ scores, np.vecdot(pasts, pasts) + 1e-300
    # Centring gives each product a mean of -1.
    z = (products + 1) / np.sqrt(squares * (scores @ scores / len(scores)) + 1e-300)
    best = int(z.argmax())
    return float(z[best]), float(products[best] / squares[best]), _RATES[best]


def _clustering(scores: Array) -> _Rival:
    z, _, rate = _persistence(scores)
    pvalue = min(_RATE_TESTS * special.ndtr(-z), 1)
    return _Rival(Change.CLUSTERING, pvalue, _CLUSTER_PRIOR, rate)


def _against_clustering(scores: Array, regressor: Array) -> float:
    """Return a regressor's z-score, with the long-run variance of the scores that it leaves."""
    length = np.sqrt(regressor @ regressor)
    z = scores @ regressor / length
    clustered, slope, _ = _persistence(rest := scores - regressor * (z / length))
    return float(
        z / np.sqrt(rest @ rest / np.count_nonzero(scores)) * (1 - slope * (clustered > 1))
    )


def _shift(scores: Array, observed: Array) -> _Rival:
    """Test for one shift, with more weight on the large values, which say most about a variance."""
    before, inside = shift_times(observed)
    count = np.count_nonzero(observed)
    powers = (scores - scores.min()) ** 1.5 * observed
    powers -= powers.sum() / count * observed
    squares = powers.cumsum()[:-1] ** 2 * inside / np.maximum(before * (count - before), 1)
    z = count * (squares.max() / (powers @ powers + 1e-300)) ** 0.5
    return _Rival(Change.SHIFT, shift_pvalue(2 * special.ndtr(-z) + 1e-300), _SHIFT_PRIOR, 0)


def _seasonal(scores: Array, periods: Periods) -> _Rival:
    """Test for a pattern, and for one phase that stands above the others."""
    found, times = scan(scores, periods), np.arange(len(scores))
    tests = [(found.pvalue, found.evidence, periods.settled(found.period))]
    for period in {*periods.known, *COMMON[:5]}:
        if period == round(period) and (cycles := periods.n / period) >= 5:
            z = max(np.bincount(times % round(period), scores).tolist())
            z /= (cycles * (1 - 1 / period)) ** 0.5
            # The scores have a skewness of 1, which Wilson and Hilferty's cube root allows for.
            root = cycles**0.5
            z = 6 * root * (cbrt(1 + z / 2 / root) - 1) + 1 / (6 * root)
            weight = periods.weight(period) / period
            tests.append((special.ndtr(-z) / weight, z * z / 2 + log(weight), period))
    _, evidence, period = max(tests, key=lambda test: test[1])
    return _Rival(Change.SEASONAL, min(1.5 * min(tests)[0], 1), evidence, period)


def _with_level(
    scores: Array, size: Array, observed: Array, fitted: Levels, level: float
) -> _Rival:
    logs = np.log(fitted.values[observed])
    regressor, none = np.zeros(len(scores)), _Rival(Change.WITH_LEVEL, 1, 0, 0)
    regressor[observed] = logs - logs.mean()
    z = scores @ regressor / np.sqrt(regressor @ regressor + 1e-300)
    if (joint := special.ndtr(-z) * _BY_CHANCE) > level:
        return none
    if np.ptp(np.quantile(logs, [0.1, 0.9])) < np.log(_LEAST_RANGE):
        return none
    sizes, high = np.minimum(size[observed], _cap(size[observed])), logs > np.median(logs)
    ratio = (sizes[high].mean() + 1e-300) / (sizes[~high].mean() + 1e-300)
    power = np.log(ratio) / (logs[high].mean() - logs[~high].mean())
    # The largest power is widened by two standard errors.
    if not _POWERS[0] <= power <= _POWERS[1] / max(1 - 2 / z, 0.5):
        return none
    grows = fitted.season_grows()
    pvalue = joint if grows else special.ndtr(-min(z, _against_clustering(scores, regressor)))
    return _Rival(Change.WITH_LEVEL, pvalue, _LEVEL_PRIOR[grows], float(power))


def _scale(rival: _Rival, size: Array, observed: Array, fitted: Levels | None) -> Array:
    n, mean = len(size), size.sum() / observed.sum()
    if fitted is not None and rival.change is Change.WITH_LEVEL:
        return np.where(observed, fitted.values, fitted.values[observed].mean()) ** rival.parameter
    if rival.change is Change.CLUSTERING:
        pasts = _pasts((size - mean) * observed)
        options = (np.abs(mean + weight * past) for past in pasts for weight in (0.3, 0.6, 0.85))
        scale = max(options, key=lambda own: _gain(own[observed] + 1e-3 * mean, size[observed]))
    elif rival.change is Change.SHIFT:
        stretch = np.searchsorted(rival.times, np.arange(n), "right")
        scale = (np.bincount(stretch, size) / np.bincount(stretch, observed))[stretch]
    else:
        scale = _seasonal_scale(size, observed, rival.parameter)
    return np.maximum(scale, 0.05 * mean + 1e-300)


def _seasonal_scale(size: Array, observed: Array, period: float) -> Array:
    """Return the mean size at each phase, shrunk towards a sinusoid in its logarithm."""
    rows = np.vstack([np.ones(len(size)), waves(period, 1, len(size))]) * observed
    logs = np.log(size + 0.2 * size.mean() + 1e-300)
    smooth = np.exp(np.linalg.lstsq(rows.T, logs, rcond=None)[0] @ rows)
    smooth *= size.sum() / smooth[observed].sum()
    if period != round(period):
        return smooth
    ratios = phase_means(size / smooth, round(period), 1.0 * observed)[observed]
    # The mean of k half-normal values has the relative variance 0.57 / k.
    share = 1 - 0.57 * period / observed.sum() / max(ratios.var(), 1e-300)
    smooth[observed] *= 1 + max(share, 0) * (ratios - 1)
    return smooth
