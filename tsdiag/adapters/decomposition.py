"""The remainder of `seasonal_decompose`, STL or MSTL, which their filters correlate.

The results do not keep their settings, so these are recovered from the components themselves.
"""

from collections.abc import Callable, Iterable, Iterator
from operator import methodcaller
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tsdiag.adapters.accessor import refuse_exact_fit
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import Estimation
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import Source
from tsdiag.core.inputs.dates.timeline import timeline_of
from tsdiag.core.inputs.values import name_of
from tsdiag.core.kernels.correlation import lagged_products
from tsdiag.core.kernels.stl import Classical, Loess, SeasonalSmoother, Smoother, smooth
from tsdiag.core.typing import Array

_WINDOWS = [7, 11, 15, 13, *range(3, 27, 2), 31, 41, 55, 75, 101, 201, 10_001]  # usual ones first
_MOST_VALUES, _LONGEST, _PASSES, _ROBUST_PASSES = 5000, 370, 3, 4  # rules of thumb for speed
_SAME, _MATCH = 0.03, 0.5  # misfits, relative to the remainder, of a good and of a usable smoother
_DEGENERATE = 0.25  # of the values without weight; a rule of thumb
_T = TypeVar("_T")


def adapt(result: Any) -> Record:
    if np.squeeze(result.observed).ndim > 1:
        raise ValueError("data is a decomposition of several series. Decompose one at a time.")
    y, trend, rest, weights = (
        np.ravel(getattr(result, part)) * 1.0 for part in ("observed", "trend", "resid", "weights")
    )
    seasons = np.reshape(np.asarray(result.seasonal, dtype=float), (len(y), -1)).T
    unit: Any = 1.0
    if not np.nanmax(np.abs(y - trend - seasons.sum(axis=0) - rest)) < 1e-6 * np.nanmax(np.abs(y)):
        rest, unit = rest - 1, trend * seasons[0]  # the model is multiplicative
    refuse_exact_fit(rest * unit, y)
    name, smoother = "seasonal_decompose", _classical(y, trend, seasons)
    if smoother is None:
        name, smoother = "MSTL" if len(seasons) > 1 else "STL", _stl(seasons, trend, rest, weights)
    index = getattr(result.resid, "index", None)
    record = Record.read(
        rest,
        Estimation(prefilter=smoother),
        Description(name, "residuals", "the filter is allowed for by resampling"),
        Source(data=y, unit=unit, labels=index if isinstance(index, pd.Index) else None),
        name=name_of(result.observed),
        timeline=timeline_of(index, fitted=True),
    )
    record = record._replace(period=smoother.periods[-1], model_periods=smoother.periods)
    return (
        record.with_representation(_without_weights(record, smoother, y))
        if smoother.robust
        else record
    )


def _without_weights(record: Record, smoother: Smoother, y: Array) -> Record:
    """Return the remainder of the same smoother without its robustness weights.

    What the weights do to the correlations depends on tails that the remainder no longer shows.
    """
    plain, removed = smoother.without_weights(y)
    description = record.description._replace(residuals="residuals without robustness weights")
    other = record.with_values(y - removed, Estimation(prefilter=plain))
    return other._replace(description=description)


def _classical(y: Array, trend: Array, seasons: Array) -> Smoother | None:
    """Return the filter of `seasonal_decompose`, whose season repeats exactly; else None."""
    season, n = seasons[0], len(y)
    repeats = (s for s in np.flatnonzero(season[1:] == season[0]) + 1 if 2 * s <= n)
    period = next((int(s) for s in repeats if (season[s:] == season[:-s]).all()), None)
    if period is None or len(seasons) > 1:
        return None
    weights = np.convolve(np.ones(period), [0.5, 0.5] if period % 2 == 0 else [1]) / period
    means = np.convolve(y, weights, "valid")
    for delay in (len(weights) // 2, len(weights) - 1):  # two-sided or one-sided
        if np.abs(trend[delay:][: len(means)] - means).max() < 1e-9 * np.abs(y).max():
            return Smoother(
                (Classical(period, weights, len(weights) - 1 - delay),), with_trend=True
            )
    if not np.isnan(trend).any():
        return None
    raise _unknown()


def _stl(seasons: Array, trend: Array, rest: Array, weights: Array) -> Smoother:
    """Each component is a smooth of itself plus the remainder; find the settings that give it."""
    if np.isnan(rest).any():
        raise _unknown()
    is_robust = bool(weights.min() < 1)
    scale = np.abs(rest).max()
    parts: list[SeasonalSmoother] = []
    rest, own = rest[:_MOST_VALUES, None] / scale, weights[:_MOST_VALUES, None] + 1e-9
    known, size = own if is_robust else None, np.sqrt(np.mean(own * rest**2))

    def closest(
        options: Iterable[_T], component: Array, fit: Callable[[_T], Array]
    ) -> tuple[_T, float]:
        """Return the option that gives the component best, or the first that is close enough."""
        misfits = []
        for option in options:
            errors = (component - fit(option))[: _MOST_VALUES * 3 // 4]
            misfits.append((option, float(np.sqrt(np.mean(errors**2)) / size)))
            if misfits[-1][1] < _SAME:
                break
        return min(misfits, key=lambda pair: pair[1])

    for season in seasons[:, :_MOST_VALUES, None] / scale:
        fit = methodcaller("season", season + rest, known)
        # A period that the series does not have leaves no peak, so every one is then tried.
        for periods in (
            _periods(season[:, 0], rest[:, 0]),
            range(2, min(len(rest) // 2, _LONGEST)),
        ):
            options = (_part(s, w, 1, is_robust) for s in periods for w in (7, 15))
            period = closest(options, season, fit)[0].period
            options = (_part(period, w, degree, is_robust) for degree in (1, 0) for w in _WINDOWS)
            part, misfit = closest(options, season, fit)
            if misfit < _MATCH or len(parts) < len(seasons) - 1:
                break
        parts.append(part)
    level = (trend[:_MOST_VALUES, None] - trend.mean()) / scale
    windows = [
        part.trend.window,
        *(np.geomspace(period, 2 * len(level), 25).astype(int) | 1).tolist(),
    ]
    smoothers = (Loess(window, degree) for degree in (1, 0) for window in windows)
    loess, of_trend = closest(smoothers, level, lambda own: smooth(own, level + rest, known))
    if max(misfit, of_trend) > _MATCH:
        raise _unknown(left_out=float(np.mean(weights == 0)))
    return Smoother((*parts[:-1], part._replace(trend=loess)), with_trend=True)


def _part(period: int, window: int, degree: int, is_robust: bool) -> SeasonalSmoother:
    """Return STL with statsmodels' defaults for its other two windows."""
    trend = int(np.ceil(1.5 * period / (1 - 1.5 / window))) | 1
    others = Loess(trend, 1), Loess((period + 1) | 1, 1)
    return SeasonalSmoother(
        period, Loess(window, degree), *others, _ROBUST_PASSES if is_robust else _PASSES, is_robust
    )


def _periods(season: Array, rest: Array) -> Iterator[int]:
    """Yield the lags at which a season repeats best or the remainder least, and their divisors."""
    n = len(season)
    products = lagged_products(season, season, n // 2) / (n - np.arange(n // 2 + 1))
    peaks = 2 + np.flatnonzero(np.diff(np.sign(np.diff(products[1:], append=-np.inf))) < 0)
    best = peaks[np.argsort(-products[peaks])[:3]].tolist()
    best += (2 + np.argsort(lagged_products(rest, rest, n // 2)[2:])[:3]).tolist()
    # A smooth season peaks broadly.
    near = {s + step for s in best[:1] for step in (-1, 1) if 20 < s < n // 2}
    divisors = {s // k for s in best for k in range(1, 7) if s % k == 0 and s // k > 1}
    yield from dict.fromkeys([*best, *sorted(divisors | near)])


def _unknown(left_out: float = 0) -> InfeasibleTestError:
    if left_out > _DEGENERATE:
        return InfeasibleTestError(
            f"data is a robust STL that gives no weight to {left_out:.0%} of the values and fits "
            "most others exactly, as happens on low counts. Decompose with robust=False."
        )
    return InfeasibleTestError(
        "data is a decomposition whose filter could not be recovered, as with a filt of your own. "
        "Its residuals are correlated by the filter itself, so use the default one, or test a fit "
        "of STLForecast."
    )
