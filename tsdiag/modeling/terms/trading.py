"""The calendar effects of months and quarters, as X-13ARIMA-SEATS defines them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from tsdiag.core.typing import Array
from tsdiag.modeling.constants import SHARE_OF_ALPHA
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.scan import Scan
from tsdiag.modeling.term import Candidate, Column, MeanTerm, Term
from tsdiag.modeling.terms.dated import AFTER_EASTER, Dated, days_after_easter, easters, scored

_WEEKDAYS = ("mondays", "tuesdays", "wednesdays", "thursdays", "fridays", "saturdays")
_EASTER_WINDOWS = (1, 8, 15)
_PLACES = 4  # of an effect with one coefficient, so that all together alarm about 1% of series


@dataclass(frozen=True)
class TradingDays(Dated):
    """The count of each weekday less that of Sundays; or of weekdays less 5/2 of weekend days."""

    is_by_day: bool

    noun = "trading-day effect"

    @classmethod
    def candidates(cls, scan: Scan) -> Iterator[Candidate]:
        if scan.calendar and scan.calendar.has_months:
            yield from scored([cls(scan.calendar, False), cls(scan.calendar, True)], scan)

    @property
    def name(self) -> str:
        return "trading days"

    @property
    def width(self) -> int:
        return len(_WEEKDAYS) if self.is_by_day else 1

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        return Multiplicity(self.width, 1 if self.is_by_day else _PLACES)

    def daily(self, days: pd.DatetimeIndex) -> Array:
        weekdays = days.day_of_week.to_numpy()
        if self.is_by_day:
            return 1.0 * (weekdays == np.arange(6)[:, None]) - (weekdays == 6)
        return np.where(weekdays < 5, 1, -2.5)

    def daily_columns(self) -> list[Column]:
        if self.is_by_day:
            source = "1.0 * (days.day_of_week == {}) - (days.day_of_week == 6)"
            return [Column(name, source.format(day)) for day, name in enumerate(_WEEKDAYS)]
        return [Column("weekdays", "np.where(days.day_of_week < 5, 1, -2.5)")]

    def replaces(self, other: MeanTerm) -> bool:
        return isinstance(other, TradingDays)


@dataclass(frozen=True)
class LeapYear(Dated):
    """The length of February less 28.25."""

    noun = "leap-year effect"

    @classmethod
    def candidates(cls, scan: Scan) -> Iterator[Candidate]:
        if scan.calendar and scan.calendar.has_months:
            yield from scored([cls(scan.calendar)], scan)

    @property
    def name(self) -> str:
        return "leap years"

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        return _beside_trading_days(others)

    def daily(self, days: pd.DatetimeIndex) -> Array:
        return (days.day_of_year == 32) * (days.is_leap_year - 0.25)

    def daily_columns(self) -> list[Column]:
        return [Column("leap_year", "(days.day_of_year == 32) * (days.is_leap_year - 0.25)")]


@dataclass(frozen=True)
class Easter(Dated):
    """The share of the `window` days before Easter, less its long-run mean in March and April."""

    window: int

    noun = "Easter effect"

    @classmethod
    def candidates(cls, scan: Scan) -> Iterator[Candidate]:
        if scan.calendar and scan.calendar.has_months:
            yield from scored([cls(scan.calendar, window) for window in _EASTER_WINDOWS], scan)

    @property
    def name(self) -> str:
        return "Easter"

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        return _beside_trading_days(others)

    def daily(self, days: pd.DatetimeIndex) -> Array:
        after, march = days_after_easter(days), _share_in_march(self.window)
        shares = ((after >= -self.window) & (after < 0)) / self.window
        usual = march * (days.month == 3) + (1 - march) * (days.month == 4)
        return shares - usual * (days.day == 1)

    def daily_columns(self) -> list[Column]:
        march = _share_in_march(self.window)
        shares = f"{AFTER_EASTER}.isin(range(-{self.window}, 0)) / {self.window}"
        usual = f"({march:g} * (days.month == 3) + {1 - march:g} * (days.month == 4))"
        return [Column(f"easter_{self.window}", f"{shares} - {usual} * (days.day == 1)")]

    def replaces(self, other: MeanTerm) -> bool:
        return isinstance(other, Easter)


def _beside_trading_days(others: Sequence[Term]) -> Multiplicity:
    """Where the calendar is known to matter, a further effect raises no alarm, and costs little."""
    has_trading_days = any(isinstance(term, TradingDays) for term in others)
    return Multiplicity(1, 2 * SHARE_OF_ALPHA if has_trading_days else _PLACES)


@cache
def _share_in_march(window: int) -> float:
    """Return the long-run share of the days before Easter that fall in March."""
    sundays = easters(1700, 2199)
    in_april = np.where(sundays.month == 4, np.minimum(sundays.day - 1, window), 0)
    return round(float(1 - in_april.mean() / window), 3)
