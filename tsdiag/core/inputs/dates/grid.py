"""The regular grid on which some times lie, and its seasonal periods."""

import warnings
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.core.inputs.values import extremes
from tsdiag.core.typing import Array

_HOUR, _DAY = 3600.0, 86_400.0
_YEAR = 365.25  # days
# The first and last days (100 * month + day) of the weeks in which clocks change, somewhere.
_FORWARD = [(308, 314), (325, 407), (924, 1007)]
_BACK = [(401, 407), (1025, 1107)]
_STAMPS, _NAT = (pd.DatetimeIndex, pd.PeriodIndex), pd.NaT.value
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_MONTHS_IN = {
    getattr(pd.offsets, span + end): months
    for span, months in (("Month", 1), ("Quarter", 3), ("Year", 12))
    for end in ("Begin", "End")
}
_WORKING_DAYS = 5.0, 261.0
_FEW = 8  # dates; fewer may be working days without a weekend
# Rules of thumb for telling a calendar from rows that are absent by chance.
LEAST_FILLED = 0.2  # the share of a grid that its times must fill
_WELL_FILLED = 0.7  # the same, for a grid of only the hours or weekdays that occur
_REPEATS = 2.5  # how often each time of day, or day of the month, must occur on average
_NIGHT = np.timedelta64(6, "h")


class Grid(NamedTuple):
    """The places of increasing times on their grid, and its natural periods, shortest first."""

    positions: Array
    periods: tuple[float, ...] = ()
    closes_nights: bool = False  # the last time of one day is next to the first of the following

    @property
    def period(self) -> int | None:
        return round(self.periods[0]) if self.periods else None

    @property
    def absent(self) -> int:
        return int(self.positions[-1]) + 1 - len(self.positions)


def regular_grid(index: pd.Index) -> Grid | None:
    """Place strictly increasing times on a regular grid; None if they fit none."""
    if len(index) < 2:
        return Grid(np.arange(len(index)))
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    grid = _place(*ticks_of(index))
    if (grid and not grid.absent) or not isinstance(index, pd.DatetimeIndex):
        return grid
    for other in (_in_opening_hours(index), _on_own_weekdays(index), _across_months(index)):
        if other and (grid is None or other.absent < grid.absent):
            grid = other
    if (grid is None or grid.absent) and _has_frequency(index):
        return Grid(np.arange(len(index)))
    return grid


def periods_if_even(index: pd.Index) -> tuple[float, ...] | None:
    """Return the periods of dates that rise by equal steps, as most do; None for other labels.

    It agrees with `regular_grid`, and needs one pass over the dates where that needs dozens.
    """
    if not isinstance(index, _STAMPS):
        return None
    freq = index.freq
    months = _MONTHS_IN.get(type(freq), 0)
    # A frequency vouches for the spacing of dates, but only for the length of periods.
    if type(index) is pd.DatetimeIndex and months and freq.n > 0:
        return _periods(months * freq.n, (12,))
    if len(ticks := index.asi8) < _FEW:
        return None
    least, most = extremes(ticks[1:] - ticks[:-1])
    if least <= 0 or ticks.item(0) == _NAT:
        return None
    if isinstance(index, pd.DatetimeIndex):
        return _by_steps(ticks, index.dtype, least, most)
    if least != most:
        return None
    return (
        _periods(months * least, (12,)) if months else periods_if_even(index[:_FEW].to_timestamp())
    )


def _by_steps(ticks: Array, dtype: Any, least: int, most: int) -> tuple[float, ...] | None:
    per_second = _PER_SECOND[unit := dtype.str[4:-1]]  # `index.unit` would be cached on the index
    days = least / per_second / _DAY
    if least == most:
        if days < 0.95:
            return _periods(least / per_second, (_DAY, 7 * _DAY))
        return {1.0: (7.0, 365.25), 7.0: (52.0,)}.get(days)
    if not isinstance(dtype, np.dtype):
        return None  # a time zone
    if days == 1 and most == 3 * least:
        weeks, weekdays = np.divmod(ticks // least + 3, 7)
        counted = 5 * (weeks.item(-1) - weeks.item(0)) + weekdays.item(-1) - weekdays.item(0)
        return _WORKING_DAYS if counted == len(ticks) - 1 and extremes(weekdays)[1] < 5 else None
    if days < 28 or most > least * 1.2:
        return None
    months = ticks.view(f"datetime64[{unit}]").astype("datetime64[M]").view(np.int64)
    least, most = extremes(months[1:] - months[:-1])
    return _periods(least, (12,)) if least == most > 0 else None


@lru_cache(maxsize=64)
def _periods(unit: float, cycles: tuple[float, ...]) -> tuple[float, ...]:
    """Return the cycles in steps of `unit`, if the first is a whole number of them."""
    first = cycles[0] / unit if cycles else 0
    if not (round(first) > 1 and abs(first - round(first)) < 0.01 * round(first)):
        return ()
    return tuple(round(float(round(first) * cycle / cycles[0]), 2) for cycle in cycles)


def absent_dates(dates: pd.Index) -> float:
    """Count the dates missing from their regular grid, in any order; infinity if there is none."""
    grid = regular_grid(dates.dropna().unique().sort_values())
    return np.inf if grid is None else grid.absent


def _place(ticks: Array, cycles: tuple[float, ...]) -> Grid | None:
    steps = np.diff(ticks)
    unit = np.median(steps[steps < 1.5 * steps.min()])
    # A rule of thumb: time stamps may jitter by a quarter step.
    counts = np.rint(steps / unit)
    if np.abs(steps / unit - counts).max() >= 0.25 or counts.mean() >= 1 / LEAST_FILLED:
        return None
    positions = np.concatenate([[0], counts.cumsum()]).astype(int)
    return Grid(positions, _periods(steps.sum() / positions[-1], cycles))


def ticks_of(index: pd.Index) -> tuple[Array, tuple[float, ...]]:
    """Return the times in seconds, days, working days or months, and the seasons in that unit."""
    if isinstance(index, pd.TimedeltaIndex):
        return index.total_seconds().to_numpy(), ()
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy() - index[0], ()
    instants = (index.tz_convert(None) if index.tz else index).values
    seconds = (instants - instants[0]) / np.timedelta64(1, "s")
    shortest = np.diff(seconds).min() / _DAY
    if shortest < 0.95:
        return seconds, (_DAY, 7 * _DAY)
    local = instants if index.tz is None else index.tz_localize(None).values
    months, days = local.astype("datetime64[M]").astype(int), local.astype("datetime64[D]")
    steps = np.diff(days).astype(int)
    if shortest > 25 and np.diff(months).min() > 0 and not (steps % 28 == 0).all():
        return months, (12,)
    if shortest < 1.5 and steps.min() > 0 and (week := _working_week(days)).sum() < 7:
        return _weekday_ticks(days, week)
    if shortest < 6.5:
        return seconds / _DAY, (7, _YEAR)
    if np.median(steps) % 7 == 0 and np.mean(steps % 7 == 0) > _WELL_FILLED:
        return seconds / _DAY, (364,)
    return _within_months(days) or (seconds / _DAY, (_YEAR,))


def _weekday_ticks(days: Array, week: Array) -> tuple[Array, tuple[float, ...]]:
    count = int(week.sum())
    return np.busday_count(days[0], days, week.tolist()), (count, round(_YEAR * count / 7))


def _within_months(days: Array) -> tuple[Array, tuple[float, ...]] | None:
    """Count dates that fall on the same few days of every month, such as the 15th and the last."""
    months = days.astype("datetime64[M]")
    is_last = (days + 1).astype("datetime64[M]") > months
    slots, slot = np.unique(np.where(is_last, 31, (days - months).astype(int)), return_inverse=True)
    if len(slots) > 4 or len(days) < _REPEATS * len(slots):
        return None
    return months.astype(int) * len(slots) + slot, (12 * len(slots),)


def _weekdays_seen(days: Array) -> Array:
    return np.bincount((days.astype(int) + 3) % 7, minlength=7) > 0


def _working_week(days: Array) -> Array:
    """Return the weekdays, from Monday, that a calendar keeps: all, or all but one or two."""
    seen = _weekdays_seen(days)
    if not seen[5:].any():
        return np.arange(7) < 5
    by_design = seen.sum() >= 5 and (days[-1] - days[0]).astype(int) > 21
    return seen if by_design else np.ones(7, dtype=bool)


def _in_opening_hours(index: pd.DatetimeIndex) -> Grid | None:
    """Return the grid of only those times of day, and weekdays, that occur in the index."""
    local = index.tz_localize(None).values
    days = local.astype("datetime64[D]")
    slots, slot = np.unique(local - days, return_inverse=True)
    if len(slots) < 2 or len(index) < _REPEATS * len(slots):
        return None
    week = _working_week(days)
    positions = np.busday_count(days[0], days, week.tolist()) * len(slots) + slot - slot[0]
    if np.diff(positions).min() < 1:
        return None
    pauses = np.diff(slots, append=slots[0] + np.timedelta64(1, "D"))
    has_night = bool(pauses.max() >= max(_NIGHT, 2 * np.median(pauses)))
    # A night that no day has a time in is no accident, however much else is absent.
    if len(index) < positions[-1] * (LEAST_FILLED if has_night else _WELL_FILLED):
        return None
    return Grid(positions, (len(slots), len(slots) * int(week.sum())), has_night)


def _on_own_weekdays(index: pd.DatetimeIndex) -> Grid | None:
    """Return the grid of only the weekdays that occur, such as Monday, Wednesday and Friday."""
    days = index.tz_localize(None).values.astype("datetime64[D]")
    week = _weekdays_seen(days)
    if not 1 < week.sum() < 7 or len(days) < 4 * week.sum() or (days[1:] == days[:-1]).any():
        return None
    grid = _place(*_weekday_ticks(days, week))
    return grid if grid and len(days) >= _WELL_FILLED * grid.positions[-1] else None


def _across_months(index: pd.DatetimeIndex) -> Grid | None:
    """Return the grid of steps that drift through the months, as fiscal quarters of weeks do."""
    days = index.tz_localize(None).values.astype("datetime64[D]")
    steps = np.diff(days).astype(int)
    if steps.min() < 28:
        return None
    ticks = _within_months(days) if (steps % 7).any() else (days.astype(int), (364,))
    return _place(*ticks) if ticks else None


def frequency_of(index: pd.DatetimeIndex) -> Any:
    # pandas 3 warns that the frequency will change type; either type serves.
    with warnings.catch_warnings(action="ignore"):
        return index.freq or (pd.infer_freq(index) if len(index) > 2 else None)


def _has_frequency(index: pd.DatetimeIndex) -> bool:
    # pandas infers some frequencies, such as the second Tuesday, in spite of absent months.
    freq = frequency_of(index)
    return bool(freq) and len(pd.date_range(index[0], index[-1], freq=freq)) == len(index)


def without_clock_changes(index: pd.Index) -> pd.Index:
    """Undo the hour that local times skip in spring and repeat in autumn.

    The last times keep their clock, so that a forecast continues it.
    """
    if not isinstance(index, pd.DatetimeIndex) or index.tz or index.freq or len(index) < 4:
        return index
    steps = np.diff(index.values) / np.timedelta64(1, "s")
    unit = np.median(steps[:1000])
    if not (0 < unit <= _HOUR and len(jumps := np.flatnonzero(np.abs(steps - unit) == _HOUR))):
        return index
    after, forward = index[jumps + 1], steps[jumps] > unit
    date = (100 * after.month + after.day).to_numpy()
    spring = np.any([(first <= date) & (date <= last) for first, last in _FORWARD], axis=0)
    autumn = np.any([(first <= date) & (date <= last) for first, last in _BACK], axis=0)
    changes = (after.day_of_week == 6) & (after.hour <= 4) & np.where(forward, spring, autumn)
    shifts = np.zeros(len(index), dtype=int)
    shifts[jumps[changes] + 1] = np.where(forward[changes], -1, 1)
    return (
        index + (shifts.cumsum() - shifts.sum()).astype("timedelta64[h]")
        if changes.any()
        else index
    )
