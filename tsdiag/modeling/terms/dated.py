"""`Dated`: a term that is a function of the day, added up over the days of each time."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.cache import cached_per_object
from tsdiag.core.typing import Array
from tsdiag.modeling.calendar import Calendar
from tsdiag.modeling.scan import Scan
from tsdiag.modeling.term import Candidate, Column, MeanTerm
from tsdiag.modeling.wording import Wording, Words, listed

_NAMED = 8  # terms that a sentence lists; the rest are counted


@dataclass(frozen=True)
class Dated(MeanTerm):
    """A subclass gives its `name`, and its rows for some `days` as values and as source."""

    calendar: Calendar

    kind, rank = "calendar", 2

    @property
    @abstractmethod
    def name(self) -> str:
        """In a sentence: "trading days"."""

    @abstractmethod
    def daily(self, days: pd.DatetimeIndex) -> Array:
        """Return a row for each regressor."""

    @abstractmethod
    def daily_columns(self) -> list[Column]:
        """Describe those rows, by source that reads `days`."""

    def values(self, times: Array) -> Array:
        return _totals(self, int(times[0]), int(times[-1]) + 1)[:, times - times[0]]

    def columns(self, first: int) -> list[Column]:
        total = self.calendar.total_source
        return [Column(name, total(source)) for name, source in self.daily_columns()]

    def message(self, group: Sequence["Dated"]) -> str:
        names = [term.name for term in group]
        if len(names) > _NAMED:
            names[_NAMED - 1 :] = [f"{len(names) - _NAMED + 1} more"]
        if self.calendar.is_daily:
            return f"There are recurring holidays or special days: {listed(names)}"
        return f"There are calendar effects of {listed(names)}"

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        given = ", holidays=..." * (self.calendar.holidays is not None)
        advice = (
            f"Add their regressors, from `tsdiag.identify_order(y, calendar=True{given}).exog`."
        )
        return Words(self.message(group), advice)


def _totals(term: Dated, start: int, stop: int) -> Array:
    fields = tuple(value for name, value in vars(term).items() if name != "calendar")
    return _totals_of(term.calendar, type(term), fields, start, stop)


@cached_per_object
def _totals_of(
    calendar: Calendar, kind: Any, fields: tuple[Any, ...], start: int, stop: int
) -> Array:
    # A term among the keys would keep its calendar, and so this cache, alive.
    return calendar.total(kind(calendar, *fields).daily, start, stop)


def scored(terms: Iterable[Dated], scan: Scan) -> Iterator[Candidate]:
    """Yield as a candidate each term that the model lacks."""
    if terms := [term for term in terms if term not in scan.held]:
        columns = np.vstack([term.values(scan.times) for term in terms])
        explained = scan.explained_by_each(scan.as_searched(columns), [t.width for t in terms])
        for term, gain in zip(terms, scan.gain(explained), strict=True):
            yield Candidate((term,), gain)


@lru_cache(maxsize=32)
def easters(first_year: int, last_year: int) -> pd.DatetimeIndex:
    return pd.date_range(str(first_year), f"{last_year}-12-31", freq=pd.offsets.Easter())


def days_after_easter(days: pd.DatetimeIndex) -> Array:
    """Count from the Easter Sunday of the same year."""
    years = days.year.to_numpy()
    return (days - easters(years[0], years[-1])[years - years[0]]).days.to_numpy()


AFTER_EASTER = (
    "(days - days.map(lambda day: day.replace(month=1, day=1) + pd.offsets.Easter())).days"
)
