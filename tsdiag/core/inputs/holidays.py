"""The argument `holidays`: a country, or the user's own dates."""

import copy
import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

_TAKES = (
    "holidays must be a country code, such as 'US' or 'DE-BY', or a mapping from dates to names"
)


class Holidays(NamedTuple):
    names: Mapping[Any, Any]  # by date
    last_year: int | None  # that the user's own list covers

    def by_name(self, first_year: int, last_year: int) -> dict[str, pd.DatetimeIndex]:
        """Return each holiday's days, in these years at least."""
        for year in range(first_year, last_year + 1):
            self.names.get(datetime.date(year, 1, 1))  # a country's list grows when it is asked
        days: dict[str, list[Any]] = {}
        for day, names in sorted(self.names.items()):
            for name in str(names).split("; "):
                days.setdefault(name, []).append(day)
        return {name: pd.DatetimeIndex(own) for name, own in days.items()}


def check_holidays(holidays: Any) -> Holidays | None:
    if holidays is None:
        return None
    if isinstance(holidays, str):
        return Holidays(_of_country(holidays), None)
    if getattr(holidays, "expand", False) is True:  # an object of the holidays package
        return Holidays(copy.deepcopy(holidays), None)
    if not isinstance(holidays, Mapping | pd.Series):
        raise TypeError(f"{_TAKES}; got a {type(holidays).__name__}.")
    if not len(holidays):
        raise ValueError(f"{_TAKES}; this one is empty.")
    keys, names = zip(*holidays.items(), strict=True)
    try:
        # A number is no count of nanoseconds here, and 01/02/2020 has two readings.
        days = pd.to_datetime([str(key) for key in keys], format="ISO8601")
    except ValueError as error:
        raise ValueError(f"{_TAKES}, with dates like '2020-12-25'; got {keys[0]!r}.") from error
    if days.hasnans or pd.isna(list(names)).any():
        raise ValueError(f"{_TAKES}; a date or a name is missing.")
    joined = pd.Series(map(str, names)).groupby(days.date).agg("; ".join)
    return Holidays(joined.to_dict(), int(days.year.max()))


def _of_country(code: str) -> Mapping[Any, Any]:
    try:
        from holidays import country_holidays
    except ImportError as error:
        raise ImportError(
            "A country's holidays need the holidays package: pip install holidays, or install "
            "tsdiag's `holidays` extra."
        ) from error
    country, _, region = code.strip().upper().partition("-")
    try:
        return country_holidays(country, subdiv=region or None)
    except NotImplementedError as error:
        raise ValueError(f"{_TAKES}. {error}.") from error
