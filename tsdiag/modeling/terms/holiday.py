"""Special days: the holidays that the user names, and days that recur by a rule."""

from abc import abstractmethod
from calendar import day_name, month_name
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import ndimage

from tsdiag.core.cache import cached_per_object
from tsdiag.core.typing import Array
from tsdiag.modeling import constants
from tsdiag.modeling.calendar import Calendar
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.scan import Scan
from tsdiag.modeling.term import Candidate, Column, MeanTerm, Term
from tsdiag.modeling.terms.dated import AFTER_EASTER, Dated, days_after_easter, scored
from tsdiag.modeling.terms.pulse import Pulse
from tsdiag.modeling.wording import counted

_ORDINALS = ("first", "second", "third", "fourth")
_SIDES = {-1: "the day before ", 0: "", 1: "the day after "}
_EASTER_TIDE = range(-48, 61)  # from Carnival Monday to Corpus Christi
_YEARLY_RULES = 366 + 12 * 7 * 5 + len(_EASTER_TIDE)
_MOST_SCORED = 12  # days of one rule that get an exact score test at each step


@dataclass(frozen=True)
class SpecialDay(Dated):
    """The days that have a `key` under a subclass's rule, or those `offset` days later."""

    key: Any
    offset: int = 0

    noun = "special day"

    @classmethod
    @abstractmethod
    def promising(cls, scan: Scan, calendar: Calendar) -> list[Any]:
        """Return the keys that are worth a score test."""

    @property
    @abstractmethod
    def places(self) -> float:
        """The number of days of which it may be the best."""

    @property
    @abstractmethod
    def day(self) -> str:
        """Its name without the offset: "25 December"."""

    @abstractmethod
    def falls_on(self, days: pd.DatetimeIndex) -> Array:
        """Tell which days have its key."""

    @abstractmethod
    def source(self, days: str) -> str:
        """Return Python source for `falls_on`."""

    @classmethod
    def candidates(cls, scan: Scan) -> Iterator[Candidate]:
        if (calendar := scan.calendar) is None:
            return
        terms = [cls(calendar, key) for key in cls.promising(scan, calendar)]
        if calendar.is_daily:
            held = [term for term in scan.held if isinstance(term, cls) and not term.offset]
            terms += [replace(term, offset=offset) for term in held for offset in (-1, 1)]
        paying, pulses = [], [term for term in scan.held if isinstance(term, Pulse)]
        for (term,), gain in scored(terms, scan):
            # It gains little beside the pulses that it replaces, but saves their costs.
            gain += sum(_cost(pulse, scan) for pulse in pulses if term.replaces(pulse))
            if gain > constants.PROMISE * (cost := _cost(term, scan)):
                yield Candidate((term,), gain)
            if gain > cost:
                paying.append(Candidate((term,), gain))
        if len(paying) > 1:
            yield Candidate(tuple(c.terms[0] for c in paying), sum(c.gain for c in paying))

    @property
    def name(self) -> str:
        return _SIDES[self.offset] + self.day

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        is_beside = self.offset and type(self)(self.calendar, self.key) in others
        return Multiplicity(1, constants.PATCH_PLACES if is_beside else self.places)

    def daily(self, days: pd.DatetimeIndex) -> Array:
        return self.falls_on(days - pd.Timedelta(days=self.offset))

    def daily_columns(self) -> list[Column]:
        days = f"(days - pd.Timedelta(days={self.offset}))" if self.offset else "days"
        return [Column(self.name.removeprefix("the "), self.source(days))]

    def replaces(self, other: MeanTerm) -> bool:
        if isinstance(other, Pulse):
            return bool(self.values(np.arange(self.calendar.length))[0, other.time])
        return self == other


def _cost(term: Term, scan: Scan) -> float:
    return scan.prices.cost(term.multiplicity(scan.prices, scan.differences, scan.held))


@dataclass(frozen=True)
class Holiday(SpecialDay):
    """One of those that the user gave. Its key is its name."""

    noun = "holiday"

    @classmethod
    def promising(cls, scan: Scan, calendar: Calendar) -> list[Any]:
        named = _past_holidays(calendar)
        # A holiday that keeps its month is a part of the season.
        return [n for n, days in named.items() if not calendar.has_months or np.ptp(days.month)]

    @property
    def places(self) -> float:
        return len(_past_holidays(self.calendar))

    @property
    def day(self) -> str:
        return self.key

    def falls_on(self, days: pd.DatetimeIndex) -> Array:
        assert self.calendar.holidays is not None
        named = self.calendar.holidays.by_name(days[0].year, days[-1].year)
        return days.isin(named[self.key])

    def source(self, days: str) -> str:
        own = _past_holidays(self.calendar)[self.key].strftime("%Y-%m-%d").tolist()
        return f"{days}.isin(pd.to_datetime({own}))"


@cached_per_object
def _past_holidays(calendar: Calendar) -> dict[str, pd.DatetimeIndex]:
    """Return the days of each that falls within the series, or a day beyond its ends."""
    if calendar.holidays is None:
        return {}
    first, last = calendar.past[0][[0, -1]] + pd.to_timedelta([-1, 1], "D")
    named = calendar.holidays.by_name(first.year, last.year)
    within = {name: days[(days >= first) & (days <= last)] for name, days in named.items()}
    return {name: days for name, days in within.items() if len(days)}


@cached_per_object
def _is_near_holiday(calendar: Calendar) -> Array:
    """Tell which past days have a term of their own, by a holiday's name."""
    named = [day for days in _past_holidays(calendar).values() for day in days]
    return ndimage.binary_dilation(calendar.past[0].isin(named))


@dataclass(frozen=True)
class Recurring(SpecialDay):
    """A subclass gives every day a whole number as its key, which is negative if it has none."""

    formula: ClassVar[str]  # source for `keys`, with a place for the days

    @staticmethod
    @abstractmethod
    def keys(days: pd.DatetimeIndex) -> Any: ...

    @classmethod
    def promising(cls, scan: Scan, calendar: Calendar) -> list[Any]:
        """Add up the days' scores by key, as if they were independent."""
        if not calendar.is_daily:
            return []
        keys, places = _past_keys(calendar, cls) + 1, calendar.past[1]
        scores: Array = np.bincount(places, scan.pulse_scores) * ~_is_near_holiday(calendar)
        scores /= np.sqrt(np.mean(np.square(scores))) + 1e-300
        counts = np.bincount(keys, np.bincount(places, scan.observed) > 0)
        squares = np.square(np.bincount(keys, scores)) / np.maximum(counts, 1)
        pulses = keys[places[[term.time for term in scan.held if isinstance(term, Pulse)]]]
        squares[np.bincount(pulses, minlength=len(counts)) > 1] = np.inf
        squares[0], squares[counts < 2] = 0, 0
        least = scan.prices.promise(Multiplicity(1, cls(calendar, 0).places))
        return [int(key) - 1 for key in np.argsort(-squares)[:_MOST_SCORED] if squares[key] > least]

    @property
    def places(self) -> float:
        return _YEARLY_RULES

    def falls_on(self, days: pd.DatetimeIndex) -> Array:
        return np.asarray(self.keys(days)) == self.key

    def source(self, days: str) -> str:
        return f"{self.formula.replace('days.', f'{days}.')} == {self.key}"


@cached_per_object
def _past_keys(calendar: Calendar, rule: type[Recurring]) -> Array:
    return np.maximum(np.asarray(rule.keys(calendar.past[0])), -1)


@dataclass(frozen=True)
class Anniversary(Recurring):
    formula = "100 * days.month + days.day"

    @staticmethod
    def keys(days: pd.DatetimeIndex) -> Any:
        return 100 * days.month + days.day

    @property
    def day(self) -> str:
        return f"{self.key % 100} {month_name[self.key // 100]}"


@dataclass(frozen=True)
class NthWeekday(Recurring):
    formula = "100 * days.month + 10 * ((days.day - 1) // 7) + days.day_of_week"

    @staticmethod
    def keys(days: pd.DatetimeIndex) -> Any:
        keys = 100 * days.month + 10 * ((days.day - 1) // 7) + days.day_of_week
        return np.where(days.day > 28, -1, keys)  # a fifth one is the last

    @property
    def day(self) -> str:
        month, week, weekday = self.key // 100, self.key // 10 % 10, self.key % 10
        return f"the {_ORDINALS[week]} {day_name[weekday]} of {month_name[month]}"


@dataclass(frozen=True)
class LastWeekday(Recurring):
    formula = "np.where(days.day + 7 > days.days_in_month, 10 * days.month + days.day_of_week, -1)"

    @staticmethod
    def keys(days: pd.DatetimeIndex) -> Any:
        return np.where(days.day + 7 > days.days_in_month, 10 * days.month + days.day_of_week, -1)

    @property
    def day(self) -> str:
        return f"the last {day_name[self.key % 10]} of {month_name[self.key // 10]}"


@dataclass(frozen=True)
class EasterDay(Recurring):
    """The key counts from the start of `_EASTER_TIDE`."""

    @staticmethod
    def keys(days: pd.DatetimeIndex) -> Any:
        after = days_after_easter(days)
        return np.where(after < _EASTER_TIDE.stop, after - _EASTER_TIDE.start, -1)

    def source(self, days: str) -> str:
        return f"{AFTER_EASTER} == {_EASTER_TIDE[self.key] + self.offset}"

    @property
    def day(self) -> str:
        after = _EASTER_TIDE[self.key]
        side = f"{counted(abs(after), 'day')} {'after' if after > 0 else 'before'} "
        return f"{side if after else ''}Easter Sunday"


@dataclass(frozen=True)
class DayOfMonth(Recurring):
    """The last day has the key 0, whatever the month's length."""

    formula = "days.day % days.days_in_month"

    @staticmethod
    def keys(days: pd.DatetimeIndex) -> Any:
        return days.day % days.days_in_month

    @property
    def places(self) -> float:
        return 31

    @property
    def day(self) -> str:
        return f"day {self.key} of the month" if self.key else "the last day of the month"
