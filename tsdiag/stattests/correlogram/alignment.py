"""The two sides of a cross-correlation, on the times that they share."""

import numpy as np
import pandas as pd

from tsdiag.core.inputs.dates.timeline import disorder
from tsdiag.core.inputs.dates.times import read_times
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array
from tsdiag.stattests.correlogram.prewhitening import Side

_SHARED = 0.6  # the least share of times in common; business days and daily data share 5/7
_BY_POSITION = Code.DATES(
    "x and y are paired by position, as they do not both have dates or increasing labels. If "
    "their rows are not the same times, give both a date index."
)


def aligned(x: Side, y: Side) -> tuple[Array, Array, Notes]:
    """Return both on their common span, by dates, integer labels or position; and any note."""
    a, b = _by_time(x), _by_time(y)
    notes: Notes = ()
    if a is None or b is None:
        if x.rows + x.record.source.skipped != y.rows + y.record.source.skipped:
            raise ValueError(
                f"x has {x.rows} rows and y has {y.rows}. Give both a date index, or pass the same "
                "times of each."
            )
        a, b = _by_position(x), _by_position(y)
        notes = (_BY_POSITION,) * any(map(_is_labelled, (x, y)))
    first, second = _comparable(a.index, b.index)
    a, b = a.set_axis(first), b.set_axis(second)
    start = max(a.first_valid_index(), b.first_valid_index())
    a, b = (side.loc[start : min(first[-1], second[-1])] for side in (a, b))
    shared = len(a.index.intersection(b.index))
    a, b = a.align(b)
    if shared <= _SHARED * len(a):
        raise ValueError(
            f"x ({first[0]} to {first[-1]}) and y ({second[0]} to {second[-1]}) share only "
            f"{shared} times. Put them on the same grid, with .resample() or .asfreq()."
        )
    return a.to_numpy(), b.to_numpy(), notes


def _by_position(side: Side) -> pd.Series:
    start = side.record.source.start + side.record.source.skipped
    return pd.Series(side.values, pd.RangeIndex(start, start + len(side.values)))


def _is_labelled(side: Side) -> bool:
    labels = side.record.source.labels
    return labels is not None and not labels.equals(pd.RangeIndex(len(labels)))


def _by_time(side: Side) -> pd.Series | None:
    record, labels = side.record, side.record.source.labels
    if record.dates is not None:
        return pd.Series(side.values, record.dates)
    if labels is None or len(labels := labels[record.source.start :]) < len(side.values):
        return None
    series = pd.Series(side.values, labels[: len(side.values)])
    if record.is_fitted and not series.index.is_unique:
        # Rows that the fit dropped have no labels of their own.
        series = series[~np.isnan(side.values)]
        if (dates := read_times(series.index)) is not None:
            return series.set_axis(dates)
    index = series.index
    in_order = index.dtype.kind in "iu" and index.is_unique and index.is_monotonic_increasing
    return series if in_order else None


def _comparable(x: pd.Index, y: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Return the times of both in one kind of index."""
    for times in (x, y):
        if problem := disorder(times):
            raise ValueError(problem)
    periods = [times.freq for times in (x, y) if isinstance(times, pd.PeriodIndex)]
    # One may be dated by the first day of its periods, and the other by the last.
    periods += [
        freq
        for freq, months in [("Y", 12), ("Q", 3), ("M", 1)]
        if _at_most_one_per(x, months) and _at_most_one_per(y, months)
    ]
    if periods:
        x, y = (
            t.tz_localize(None).to_period(periods[0]) if isinstance(t, pd.DatetimeIndex) else t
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


def _at_most_one_per(times: pd.Index, months: int) -> bool:
    if not isinstance(times, pd.DatetimeIndex):
        return False
    return ((12 * times.year + times.month - 1) // months).is_unique
