"""Two series, each whitened by a model of its own, on the times that they share."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag._typing import Array, Period
from tsdiag.adapters import is_plain, to_residuals
from tsdiag.data.record import Record
from tsdiag.data.series import one_series
from tsdiag.data.timeline import disorder
from tsdiag.errors import InfeasibleTestError
from tsdiag.kernels.correlation import lagged, time_blocks

_LONGEST_ORDER, _FITTED_ON = 60, 20_000
_SHARED = 0.6  # of the times in the common span: working days pass beside all days


class Side(NamedTuple):
    """`values` has NaN where there is no residual; `how` says what they are, in words."""

    record: Record
    values: Array
    how: str
    rows: int  # in the user's series
    season: int = 1  # whose means were taken out


def read_side(data: Any, argument: str, period: Period, prewhiten: bool) -> Side:
    """Take a fitted model's residuals as they are, and whiten a plain series."""
    plain = is_plain(data)
    record = one_series(data, "ccf_test", argument) if plain else to_residuals(data)
    record = record.overridden(None, period)
    if record.columns > 1:
        raise ValueError(f"{argument} has {record.columns} columns, but ccf_test takes one series.")
    source, origin = record.source, record.origin
    rows = source.rows or (
        source.start + len(record.values) if source.data is None else len(source.data)
    )
    values = np.where(np.isnan(record.values), np.nan, record.standardised())
    if origin.model is not None:
        regressors = record.estimation.regressors
        means = [s for s in record.seasons if regressors is not None and len(regressors) >= s - 1]
        how = f"the {origin.residuals} of its {origin.model}"
        return Side(record, values, how, rows, max(means, default=1))
    if not prewhiten:
        return Side(record, values, "as given", rows)
    values, how, season = _whitened(values, record.seasons, argument)
    return Side(record, values, how, rows, season)


def _whitened(values: Array, seasons: tuple[int, ...], argument: str) -> tuple[Array, str, int]:
    """Regress on a trend, on lags chosen by AIC, and on the season if BIC wants it."""
    n, missing = len(values), np.isnan(values)
    # Bridging a gap uses this series alone, so it cannot tie it to the other.
    x = np.interp(np.arange(n), np.flatnonzero(~missing), values[~missing])
    fitting = [s for s in seasons if 4 * s <= n]
    reach = max([int(10 * np.log10(n)) // 2, *(s + 1 for s in fitting if s < _LONGEST_ORDER)])
    options = [_autoregression(x, min(reach, n // 5), 1)]
    options += [_autoregression(x, min(reach, n // 5), s) for s in fitting[-2:]]
    _, residuals, order, season = min(options, key=lambda option: option[0])
    residuals[:order] = residuals[missing] = np.nan
    if not np.nanstd(residuals) > 1e-9:
        raise InfeasibleTestError(
            f"{argument} is predicted exactly by its own past, a trend or its season, so nothing "
            "is left to correlate. Use it as a regressor."
        )
    dummies = f" and {season} seasonal means" * (season > 1)
    return residuals, f"the residuals of an AR({order}) with a trend{dummies}", season


def _autoregression(x: Array, reach: int, season: int) -> tuple[float, Array, int, int]:
    """Return the BIC of the order that AIC chooses, its residuals, the order and the season."""
    n, first = len(x), max(reach, len(x) - _FITTED_ON - 4 * season)

    def rows(order: int, start: int, stop: int) -> Array:
        past = lagged(x, order, start, stop)
        return np.vstack([np.arange(start, stop) / n, past[1:], past[0]])

    def factor(order: int, start: int) -> Any:
        return np.linalg.qr(_without_means(rows(order, start, n), season).T, mode="r")

    shares = np.square(factor(reach, first)[1:, -1])
    deviances = (n - first) * np.log(shares[::-1].cumsum()[::-1] + 1e-300)
    order = int((deviances + 2 * np.arange(len(deviances))).argmin())
    triangle = factor(order, first if first > reach else order)
    coefs = np.r_[-np.linalg.lstsq(triangle[:-1, :-1], triangle[:-1, -1], rcond=1e-12)[0], 1]
    residuals = np.concatenate([coefs @ rows(order, *block) for block in time_blocks(n)])
    residuals[order:] = _without_means(residuals[order:], season)
    return deviances[order] + (order + season) * np.log(n - first), residuals, order, season


def _without_means(rows: Array, season: int) -> Array:
    n, padding = rows.shape[-1], [(0, 0)] * (rows.ndim - 1) + [(0, -rows.shape[-1] % season)]
    cycles = np.pad(rows, padding, constant_values=np.nan).reshape(*rows.shape[:-1], -1, season)
    return (cycles - np.nanmean(cycles, axis=-2, keepdims=True)).reshape(*rows.shape[:-1], -1)[
        ..., :n
    ]


def aligned(x: Side, y: Side) -> tuple[Array, Array]:
    """Return both on their common span: by dates or integer labels, or else by position."""
    first, second = _times(x), _times(y)
    if first is None or second is None:
        if x.rows + x.record.source.skipped != y.rows + y.record.source.skipped:
            raise ValueError(
                f"x has {x.rows} rows and y has {y.rows}. Give both a date index, or pass the same "
                "times of each."
            )
        starts = (side.record.source.start + side.record.source.skipped for side in (x, y))
        first, second = (
            pd.RangeIndex(start, start + len(side.values))
            for start, side in zip(starts, (x, y), strict=True)
        )
    first, second = _comparable(first, second)
    a, b = pd.Series(x.values, first), pd.Series(y.values, second)
    start = max(a.first_valid_index(), b.first_valid_index())
    a, b = (side.loc[start : min(first[-1], second[-1])] for side in (a, b))
    shared = len(a.index.intersection(b.index))
    a, b = a.align(b)
    if shared <= _SHARED * len(a):
        raise ValueError(
            f"x ({first[0]} to {first[-1]}) and y ({second[0]} to {second[-1]}) share only "
            f"{shared} times. Put them on the same grid, with .resample() or .asfreq()."
        )
    return a.to_numpy(), b.to_numpy()


def _times(side: Side) -> pd.Index | None:
    record, labels = side.record, side.record.source.labels
    if record.dates is not None:
        return record.dates
    if labels is None or labels.dtype.kind not in "iu" or not labels.is_unique:
        return None
    labels = labels[record.source.start :][: len(record.values)]
    return labels if len(labels) == len(record.values) and labels.is_monotonic_increasing else None


def _comparable(x: pd.Index, y: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Return the times of both in one kind of index."""
    for times in (x, y):
        if problem := disorder(times):
            raise ValueError(problem)
    periods = [times.freq for times in (x, y) if isinstance(times, pd.PeriodIndex)]
    # One may be dated by the first of the month, and the other by the last.
    if freq := periods[0] if periods else "M" * (_is_monthly(x) and _is_monthly(y)):
        x, y = (
            t.tz_localize(None).to_period(freq) if isinstance(t, pd.DatetimeIndex) else t
            for t in (x, y)
        )
    try:
        comparable = x.is_unique and y.is_unique and (x[0] < y[0]) is not None
    except (TypeError, ValueError):
        comparable = False
    if not comparable:
        raise ValueError(
            f"The times of x, such as {x[0]!r}, do not match those of y, such as {y[0]!r}. Put "
            "them on the same grid, in the same kind of index and time zone."
        )
    return x, y


def _is_monthly(times: pd.Index) -> bool:
    return isinstance(times, pd.DatetimeIndex) and (12 * times.year + times.month).is_unique
