"""`Calendar`: the days that each time of a series covers, in the past and in the future."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.errors import warn
from tsdiag.core.fit.record import Record
from tsdiag.core.inputs.dates.grid import frequency_of
from tsdiag.core.inputs.holidays import Holidays
from tsdiag.core.typing import Array

_YEARS = range(1700, 2200)  # in which every version of pandas has dates
_PERIODS = {"W": (7, 7), "M": (28, 31), "Q": (89, 92)}  # and their fewest and most days


@dataclass(frozen=True, eq=False)
class Calendar:
    """Time 0 is `first`: a week, a month or a quarter, or else a moment that `freq` moves on."""

    first: pd.Period | pd.Timestamp
    freq: Any
    length: int  # of the series
    holidays: Holidays | None

    @property
    def is_daily(self) -> bool:
        """Whether each time lies within one day."""
        return isinstance(self.first, pd.Timestamp)

    @property
    def has_months(self) -> bool:
        """Whether each time is a month or a quarter."""
        return not (self.is_daily or isinstance(self.freq, pd.offsets.Week))

    def days(self, start: int, stop: int) -> tuple[pd.DatetimeIndex, Array]:
        """Return the days that these times cover, and the place among them of each time's first."""
        if self.is_daily:
            first = self.first + start * self.freq if start else self.first
            moments = pd.date_range(first, periods=stop - start, freq=self.freq)
            places, days = moments.tz_localize(None).normalize().factorize()
            return days, places
        starts = pd.period_range(self.first + start, periods=stop - start + 1).start_time
        days = pd.date_range(starts[0], starts[-1], inclusive="left")
        return days, days.searchsorted(starts[:-1])

    @cached_property
    def past(self) -> tuple[pd.DatetimeIndex, Array]:
        return self.days(0, self.length)

    def total(self, daily: Callable[[pd.DatetimeIndex], Array], start: int, stop: int) -> Array:
        """Add up some rows, which are functions of the day, over the days of each time."""
        days, places = self.past if (start, stop) == (0, self.length) else self.days(start, stop)
        rows = 1.0 * np.atleast_2d(daily(days))
        return rows[:, places] if self.is_daily else np.add.reduceat(rows, places, axis=1)

    def check_holidays_reach(self, stop: int) -> None:
        """Warn if the user's own holidays end in a year before the time `stop`."""
        year = self.holidays and self.holidays.last_year
        if year and year < self.days(stop - 1, stop)[0][-1].year:
            warn(
                f"Your holidays end in {year}, so the forecast has none after that. List them too."
            )

    def source(self) -> list[str]:
        """Return Python source for what `total_source` needs, given the `series`."""
        if self.is_daily:
            zone = f", tz={str(self.first.tz)!r}" if self.first.tz else ""
            start = f'"{self.first.tz_localize(None)}", periods=len(series)'
            moments = f'pd.date_range({start}, freq="{self.freq.freqstr}"{zone})'
            return [f"days = {moments}{'.tz_localize(None)' * bool(zone)}.normalize()"]
        start = f'"{self.first.start_time:%Y-%m-%d}", periods=len(series) + 1'
        return [
            f'starts = pd.period_range({start}, freq="{self.first.freqstr}").start_time',
            'days = pd.date_range(starts[0], starts[-1], inclusive="left")',
            "firsts = days.searchsorted(starts[:-1])",
        ]

    def total_source(self, daily: str) -> str:
        return f"1.0 * ({daily})" if self.is_daily else f"np.add.reduceat(1.0 * ({daily}), firsts)"


def calendar_of(record: Record, length: int, is_needed: bool = False) -> Calendar | None:
    """Return that of a series which ends with the record's values, if it has regular dates."""
    dates = record.all_dates
    is_dated = isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex) and record.is_one_series
    if dates is not None and is_dated and dates[0].year in _YEARS and dates[-1].year in _YEARS:
        last, freq = _last_and_frequency(dates)
        if freq is not None and freq.n > 0:
            if isinstance(last, pd.Period):
                return Calendar(last - (length - 1), freq, length, record.holidays)
            first = pd.date_range(end=last, periods=length, freq=freq)[0]
            return Calendar(first, freq, length, record.holidays)
    if is_needed or record.holidays is not None:
        raise ValueError(
            "Holidays and calendar effects need one series with regular dates, a quarter apart "
            "at most. Mark any absent "
            "dates as gaps, as with y.asfreq('D'), before any fit."
        )
    return None


def _last_and_frequency(dates: Any) -> tuple[Any, Any]:
    is_period = isinstance(dates, pd.PeriodIndex)
    stamps = dates.to_timestamp() if is_period else dates
    days = (stamps[-1].toordinal() - stamps[0].toordinal()) / (len(dates) - 1)
    if days < 2:
        return stamps[-1], pd.tseries.frequencies.to_offset(frequency_of(stamps))
    for name, (fewest, most) in _PERIODS.items():
        if fewest <= round(days) <= most:
            # As in pandas, a week ends on the day that labels it.
            name = f"W-{stamps[-1].day_name()[:3].upper()}" if name == "W" else name
            periods = dates if is_period else stamps.tz_localize(None).to_period(name)
            if (np.diff(periods.asi8) == 1).all():
                return periods[-1], periods.freq
    return None, None
