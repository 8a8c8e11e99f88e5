"""Two series, each whitened by a model of its own, on the times that they share."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag._typing import Array, Period
from tsdiag.adapters import is_plain, to_residuals
from tsdiag.data.record import Record
from tsdiag.data.series import one_series
from tsdiag.errors import InfeasibleTestError
from tsdiag.kernels.correlation import lagged, time_blocks

_LONGEST_ORDER, _FITTED_ON = 60, 20_000


class Side(NamedTuple):
    """`values` has NaN where there is no residual; `how` says what they are, in words."""

    record: Record
    values: Array
    how: str
    rows: int  # in the user's series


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
        return Side(record, values, f"the {origin.residuals} of its {origin.model}", rows)
    if not prewhiten:
        return Side(record, values, "as given", rows)
    return Side(record, *_whitened(values, record.seasons, argument), rows)


def _whitened(values: Array, seasons: tuple[int, ...], argument: str) -> tuple[Array, str]:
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
    return residuals, f"the residuals of an AR({order}) with a trend{dummies}"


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
    own = [_times(side) for side in (x, y)]
    if own[0] is not None and own[1] is not None:
        offset = _offset(*own)
    elif x.rows + x.record.source.skipped == y.rows + y.record.source.skipped:
        first = [side.record.source.start + side.record.source.skipped for side in (x, y)]
        offset = first[1] - first[0]
    else:
        raise ValueError(
            f"x has {x.rows} rows and y has {y.rows}. Give both a date index, or pass the same "
            "times of each."
        )
    a, b = x.values[max(offset, 0) :], y.values[max(-offset, 0) :]
    starts = [int(np.argmax(~np.isnan(values))) if len(values) else 0 for values in (a, b)]
    span = slice(max(starts), min(len(a), len(b)))
    return a[span], b[span]


def _times(side: Side) -> pd.Index | None:
    record, labels = side.record, side.record.source.labels
    if record.dates is not None:
        return record.dates
    if labels is None or labels.dtype.kind not in "iu" or not labels.is_unique:
        return None
    labels = labels[record.source.start :][: len(record.values)]
    return labels if len(labels) == len(record.values) and labels.is_monotonic_increasing else None


def _offset(x: pd.Index, y: pd.Index) -> int:
    """Return the row of x at which y starts, which is negative if y starts first."""
    if isinstance(x, pd.PeriodIndex) != isinstance(y, pd.PeriodIndex):
        freq = (x if isinstance(x, pd.PeriodIndex) else y).freq
        x, y = (
            t.tz_localize(None).to_period(freq) if isinstance(t, pd.DatetimeIndex) else t
            for t in (x, y)
        )
    elif _is_monthly(x) and _is_monthly(y):
        # One may be dated by the first of the month, and the other by the last.
        x, y = (t.tz_localize(None).to_period("M") for t in (x, y))
    rows = x.get_indexer(y) if x.is_unique and y.is_unique else np.array([-1])
    shared = np.flatnonzero(rows >= 0)
    offset = int(rows[shared[0]] - shared[0]) if len(shared) else 0
    overlap = min(len(x) - max(offset, 0), len(y) - max(-offset, 0))
    if len(shared) != overlap or np.ptp(rows[shared] - shared):
        raise ValueError(
            f"x ({x[0]} to {x[-1]}) and y ({y[0]} to {y[-1]}) share {len(shared)} times, which are "
            "not one common stretch of both. Put them on the same grid, with .resample() or "
            ".asfreq()."
        )
    return offset


def _is_monthly(times: pd.Index) -> bool:
    return isinstance(times, pd.DatetimeIndex) and (12 * times.year + times.month).is_unique
