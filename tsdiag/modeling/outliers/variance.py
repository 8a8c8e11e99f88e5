"""Large values that a cluster of volatility, or the variance of their season, can give."""

import numpy as np
from scipy import special

from tsdiag.core.kernels.filters import apply_filter
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.parts import Parts
from tsdiag.modeling.decomposition.periodicity import COMMON
from tsdiag.modeling.decomposition.variance import Change
from tsdiag.modeling.outliers.events import ADDITIVE, Event, regressor
from tsdiag.modeling.outliers.interventions import LONG, Outlier

_IN_CLUSTER, _IN_SEASON = 4.5, 4.0  # local standard deviations that a high variance can give
_AS_EVIDENCE = 3.0  # standard deviations that another outlier counts for, in its season's variance


def beyond_variance(parts: Parts, outliers: list[Outlier]) -> list[Outlier]:
    """Drop such values, but not one that follows an outlier, which makes its own cluster."""
    if len(parts.x) > LONG:
        # The search itself has enough values to see a season in the variance.
        if Change.CLUSTERING not in parts.variances:
            return outliers
        squares = _squares(parts)[0]
        return [o for o in outliers if o.time < 0 or not _is_in_cluster(squares, o.time)]
    source, echoes = parts.base.record.source, np.zeros(len(parts.x), dtype=bool)
    numerator, noticeable = np.convolve(source.numerator, parts.filter), parts.white[0].std() / 2
    for time, kind, size, *_ in (outlier for outlier in outliers if outlier.time >= 0):
        # A seasonal difference repeats an outlier a season later, which is no sign of its variance.
        effect = regressor(Event(time, kind), len(echoes)) * size / parts.base.unit
        effect = apply_filter(numerator, source.denominator, effect)
        echoes[time + 1 :] |= np.abs(effect[time + 1 :]) > noticeable
    named, kept = [outlier.time for outlier in outliers], list[Outlier]()
    for outlier in sorted(outliers):
        follows = bool(kept) and outlier.time - kept[-1].time <= 2
        if follows or not _has_high_variance(parts, outlier, named, echoes):
            kept.append(outlier)
    return kept


def _squares(parts: Parts) -> Array:
    """Return the squared z-scores with and without the fitted variance, which takes up evidence."""
    white, observed = parts.white
    sizes = np.abs([white / parts.scale(with_clustering=True), white])
    return np.square(sizes * 0.6745 / (np.median(sizes[:, observed], axis=1)[:, None] + 1e-300))


def _is_in_cluster(squares: Array, time: int) -> bool:
    return bool(squares[time : time + 2].max() < _IN_CLUSTER**2)


def _has_high_variance(parts: Parts, outlier: Outlier, named: list[int], echoes: Array) -> bool:
    """Tell whether the values just before, or those a season apart, can give this one."""
    (white, observed), time = parts.white, outlier.time
    if time < 0:
        return False
    squares = _squares(parts)
    if outlier.kind == ADDITIVE and time + 1 in named and len(parts.filter) > 1:
        # A patch has bent the filter, which the search has fitted again.
        squares[:, time] *= max(outlier.statistic**2 / max(squares[1, time], 1), 1)
    if Change.CLUSTERING in parts.variances and _is_in_cluster(squares[0], time):
        return True
    squares = squares[: 1 + (Change.SEASONAL in parts.variances)]
    for period in {*map(round, parts.periods.known), *COMMON}:
        alike = np.arange(time % period, len(white), period)
        if len(alike := alike[(alike != time) & observed[alike] & ~echoes[alike]]) <= 2:
            continue
        others, is_named = squares[:, alike], np.isin(alike, named)
        capped = np.where(is_named, _AS_EVIDENCE**2, others)
        pvalue = special.chdtrc(len(alike), capped.sum(axis=1))
        # The other outliers count in full once the remaining values show the variance too.
        is_shown = special.chdtrc((~is_named).sum(), others @ ~is_named) < parts.alpha
        variance = np.where(is_shown & ~is_named.all(), others.mean(axis=1), capped.mean(axis=1))
        is_high = pvalue < parts.alpha * parts.periods.weight(period)
        if (is_high & (squares[:, time] < _IN_SEASON**2 * variance)).any():
            return True
    return False
