"""Events that a fit has smeared over its residuals, and that are therefore sought in its series."""

from collections.abc import Callable
from contextlib import suppress
from warnings import catch_warnings

import numpy as np

from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import Estimation, Mean
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.roots import whitening_filter
from tsdiag.core.fit.source import Source, units_at
from tsdiag.core.inputs.values import observed_extremes
from tsdiag.core.kernels.filters import differenced
from tsdiag.modeling.decomposition.level import LONGEST_PATCH
from tsdiag.modeling.decomposition.parts import Parts
from tsdiag.modeling.outliers.events import ADDITIVE, LEVEL_SHIFT
from tsdiag.modeling.outliers.interventions import Outlier

_Search = Callable[[Record], list[Outlier]]
# Rules of thumb.
_EDGE = 4.0  # times the median change of a remainder, which one normal change in 140 exceeds
_SHARE = 0.2  # of the residuals' sum of squares, in one value
_BENDS = 2.0  # times the root of the other values' sum of squares
_APART = 1.0  # ranges of the other values, from their middle
_CLEAR = 8.0  # standard errors; a lesser event is better judged after a refit


def shifts_behind_smoother(record: Record, search: _Search) -> list[Outlier]:
    """A smoother takes a step into its trend and leaves only the edge, so search the series."""
    source = record.source
    jumps = np.abs(np.diff(record.standardised(), prepend=0))
    is_edge = jumps > _EDGE * np.median(jumps)
    if source.data is None or not is_edge.any():
        return []
    values = np.nan_to_num(record.series)
    series = record.with_values(values, Estimation())
    series = series._replace(source=Source(), description=Description())
    found = [o for o in search(series) if is_edge[o.time]]
    if all(outlier.kind != LEVEL_SHIFT for outlier in found):
        return []
    return _in_units(found, source)


def _in_units(found: list[Outlier], source: Source) -> list[Outlier]:
    """Take sizes from the units of the series to those of its residuals."""
    units = units_at(source, source.start + np.array([outlier.time for outlier in found], int))
    return [o._replace(size=o.size / unit) for o, unit in zip(found, units, strict=True)]


def outliers_behind_fit(parts: Parts, search: _Search) -> list[Outlier]:
    """Return the outliers of an ARIMA fit's differenced series, if they have decided its estimates.

    They pull an MA root to the unit circle, from where no linear step brings it back. Among the
    values that only serve as lags, they have so much leverage that they leave no residual.
    """
    source = parts.record.source
    if not (source.arima and source.data is not None and parts.is_long_enough):
        return []
    return _behind_ma(parts, search) or _among_first_lags(parts.record, search)


def _among_first_lags(record: Record, search: _Search) -> list[Outlier]:
    source = record.source
    assert source.arima and source.data is not None
    if source.arima.differences or not (source.dropped and record.estimation.order):
        return []
    first, rest = source.data[: source.start], record.series
    low, high = observed_extremes(rest)
    if not (np.abs(first - (low + high) / 2) > _APART * (high - low)).any():
        return []
    values = source.data[: source.start + len(rest)]
    with suppress(InfeasibleTestError), catch_warnings(action="ignore"):
        series = Record.read(values, Estimation(), record.description)
        lead = source.start - series.source.start
        found = [outlier._replace(time=outlier.time - lead) for outlier in search(series)]
        # A start far from the mean, which the next values return from, is within the model.
        early = [(o.time < 0, o.kind) for o in found if o.time <= LONGEST_PATCH]
        return found if early == [(True, ADDITIVE)] else []
    return []


def _behind_ma(parts: Parts, search: _Search) -> list[Outlier]:
    record, n = parts.record, parts.record.nobs
    arima, data, start = record.source.arima, record.source.data, record.source.start
    assert arima and data is not None
    if all(f.kind == "AR" for f in arima.factors) or np.square(parts.x).max() <= _SHARE * n:
        return []
    rows = np.vstack([data, *(() if arima.exog is None else arima.exog)])
    lost = np.full((len(rows), sum(arima.differences)), np.nan)
    rows = np.hstack([lost, differenced(rows, arima.differences)])
    rows, (numerator, denominator) = rows[:, start:], whitening_filter((), arima.differences)
    source = record.source._replace(
        numerator=numerator, denominator=denominator, unit=1.0, arima=arima._replace(factors=())
    )
    estimation = Estimation(mean=Mean(np.nan_to_num(rows[1:]) if len(rows) > 1 else None))
    with suppress(InfeasibleTestError), catch_warnings(action="ignore"):  # the fit has warned
        series = Record.read(rows[0], estimation, record.description, source)
        found = search(series)
        # Without a difference, a shift is compared with a trend and a unit root in any case.
        sudden = (o for o in found if arima.differences or o.kind != LEVEL_SHIFT)
        if any(abs(outlier.statistic) > _BENDS * n**0.5 for outlier in sudden):
            clear = (outlier for outlier in found if abs(outlier.statistic) > _CLEAR)
            placed = [o._replace(time=o.time + series.source.start - start) for o in clear]
            return _in_units(placed, record.source)
    return []
