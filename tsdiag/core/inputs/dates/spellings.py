"""Every reading of some labels as dates. A label that does not fit a reading is NaT in it."""

import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsdiag.core.inputs.dates.grid import absent_dates
from tsdiag.core.typing import Array

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
YEARS = (1500, 2200)
_SERIALS, _EPOCHS = (3000, 80_000), (1e8, 5e9)  # 1908 to 2119, and 1973 to 2128
_PIVOT = 50  # two-digit years below it are of this century
_OFFSET = r"(?<=\d)\s?(?:Z|UTC|[+-]\d\d:?\d\d)$"
_MIDNIGHT = r"(?<=[ T])24(?=:00)"
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p", " %H:%M:%S.%f")
# Layouts of dates that name their month, with a year of four digits or of two.
_LONG_YEAR = ("%d %b %Y", "%b %d %Y", "%b %Y", "%Y %b", "%Y %b %d")
_SHORT_YEAR = ("%d %b %y", "%b %d %y", "%b %y", "%y %b")
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_DECORATION = rf"(?i)^{_WEEKDAY}\.?,?\s+|(?<=:\d\d)\s(?!UTC)[A-Z]{{2,4}}T$"


class Reading(NamedTuple):
    """One interpretation of the labels. A tie is ambiguous only if the readings' names differ."""

    name: str
    dates: pd.DatetimeIndex


def _dates(values: Array, unit: str, valid: Array) -> pd.DatetimeIndex:
    stamps = np.where(valid, values, 0).astype(np.int64).astype(f"datetime64[{unit}]")
    return pd.DatetimeIndex(np.where(valid, stamps, np.datetime64("NaT")).astype("datetime64[s]"))


def within_years(year: Array, part: Array, kinds: str) -> Iterator[Reading]:
    """Read `part` as each of the `kinds`, which lists some of "quarter month week"."""
    known = (year >= YEARS[0]) & (year <= YEARS[1]) & (part % 1 == 0)
    for name, count in [("quarter", 4), ("month", 12)]:
        if name in kinds:
            months = 12 * (year - 1970) + (part - 1) * (12 // count)
            valid = known & (part >= 1) & (part <= count)
            yield Reading(f"year and {name}", _dates(months, "M", valid))
    if "week" not in kinds or not known.any():
        return
    year = np.where(known, year, year[known].min())
    new_year = (year - 1970).astype(int).astype("datetime64[Y]").astype("datetime64[D]")
    fourth = new_year.astype(int) + 3  # 4 January is always in ISO week 1
    monday = fourth - (fourth + 3) % 7
    valid = known & (part >= 1) & (part <= 53)
    yield Reading("year and week", _dates(monday + 7 * (part - 1), "D", valid))
    # Not every calendar is ISO's: some give each year 52 weeks, some 53, some a week 0.
    for first, count in [(1, 52), (1, 53), (0, 53)]:
        days = monday.min() + 7 * (count * (year - year.min()) + part - 1)
        valid = known & (part >= first) & (part < first + count)
        yield Reading("year and week", _dates(days, "D", valid))


def on_days(year: Array, month: Array, day: Array, minutes: Array | float = 0) -> Reading:
    starts = next(within_years(year, month, "month")).dates.values
    days = starts.astype("datetime64[D]") + np.nan_to_num(day - 1).astype("timedelta64[D]")
    valid = (day >= 1) & (days.astype("datetime64[M]") == starts) & (np.asarray(minutes) < 1440)
    return Reading("dates", _dates(1440.0 * days.astype(np.int64) + minutes, "m", valid))


def _full_year(year: Array) -> Array:
    return np.where(year < 100, year + np.where(year < _PIVOT, 2000, 1900), year)


def of_numbers(values: Array) -> Iterator[Reading]:
    """Read years, fractional years, and codes such as 20201, 202001, 20200131 and 2020013123."""
    typical = np.median(values[~np.isnan(values)][:1001])
    digits = len(str(int(typical))) if np.isfinite(typical) and typical > 0 else 0
    if digits == 4:
        months = 12 * (values - 1970)
        whole_months = np.abs(months - np.rint(months)) < 0.1
        valid = (values >= YEARS[0]) & (values <= YEARS[1]) & whole_months
        yield Reading("years", _dates(np.rint(months), "M", valid))
        # The middle of each month, and days or weeks as shares of their year.
        in_range = (values >= YEARS[0]) & (values <= YEARS[1])
        yield Reading(
            "years", _dates(np.floor(months), "M", in_range & (np.abs(months % 1 - 0.5) < 0.15))
        )
        if len(steps := np.abs(np.diff(values[:100]))) > 5 and 1 / 400 < np.median(steps) < 1 / 25:
            days = _dates((values - 1970) * 365.2425 * 1440, "m", in_range)
            yield from [Reading("years", days)] * bool(absent_dates(days) < len(days) / 5)
        yield from within_years(values // 1, np.round(values % 1 * 100, 6), "month")
    elif digits in (5, 6):
        year, part = np.divmod(values, 10 ** (digits - 4))
        yield from within_years(year, part, "quarter" if digits == 5 else "month week")
        if digits == 6:
            yield on_days(_full_year(values // 10_000), values // 100 % 100, values % 100)
    elif digits in (8, 10, 12, 14) and typical // 10 ** (digits - 4) > 1800:
        code = values // 10 ** max(digits - 12, 0) * 10 ** max(12 - digits, 0)  # as YYYYMMDDhhmm
        date, clock = np.divmod(code, 10_000)
        if digits < 14 or not np.nan_to_num(values % 100).any():
            minutes = clock // 100 * 60 + clock % 100
            yield on_days(date // 10_000, date // 100 % 100, date % 100, minutes)


def of_serials(values: Array, is_named: bool) -> Iterator[Reading]:
    """Read Excel's days since 1899, and Unix time in seconds or their thousandths.

    Unless their name says that they are dates, they must be spaced as only dates are.
    """
    known = values[~np.isnan(values)][:5000]
    if len(steps := np.diff(np.unique(known))) < 2:
        return
    if known.min() >= _SERIALS[0] and known.max() <= _SERIALS[1]:
        usual, minutes = set(steps.tolist()), steps * 1440
        is_daily = usual == {7} or (3 in usual and np.median(steps) == 1 and _skips_weekends(known))
        is_monthly = len(usual) > 1 and (np.abs(steps - 30.44 * np.rint(steps / 30.44)) < 2.5).all()
        is_clock = (
            np.median(steps) < 0.26 and np.abs(minutes - 15 * np.rint(minutes / 15)).max() < 0.05
        )
        is_calendar = (
            is_daily or (is_monthly and steps.min() > 27) or (is_clock and minutes.min() > 1)
        )
        if is_named or is_calendar:
            yield Reading(
                "Excel dates", _dates(np.rint((values - 25_569) * 1440), "m", ~np.isnan(values))
            )
    largest = np.abs(known).max()
    for unit in (unit for unit in (1, 1e3, 1e6, 1e9) if _EPOCHS[0] < largest / unit < _EPOCHS[1]):
        if (is_named and steps.min() >= unit) or (
            np.abs((steps / unit + 30) % 60 - 30) < 1e-3
        ).all() & (steps.min() > unit):
            yield Reading("Unix time", _dates(np.rint(values / unit), "s", ~np.isnan(values)))


def _skips_weekends(serials: Array) -> bool:
    return bool(np.all(serials % 7 >= 2))


def month_numbers(text: pd.Index) -> Array:
    """Return the numbers of English month names, and NaN for other text."""
    names = text.str.lower().str.extract(r"^([a-z]{3})(?:[a-z]{0,6})\.?$", expand=False)
    return names.map({name: i + 1.0 for i, name in enumerate(MONTHS)}).to_numpy(float)


def of_text(text: pd.Index) -> Iterator[Reading]:
    """Read stripped text in the spelling of its middle label."""
    example = text.dropna()[len(text.dropna()) // 2]
    if re.search(_DECORATION + r"|\d, \d\d?:", example):
        # Weekdays and the names of time zones add nothing to the order and spacing.
        text = text.str.replace(_DECORATION, "", regex=True).str.replace(", ", " ")
        example = text.dropna()[len(text.dropna()) // 2]
    if re.fullmatch(r"\d+(\.\d+)?", example):
        yield from of_numbers(pd.to_numeric(text, errors="coerce").to_numpy(float))
        return
    if re.fullmatch(r"\d{4}-?W\d\d-?[1-7]", example):
        yield Reading("dates", _parse(text.str.replace("-", ""), "%GW%V%u"))
        return
    if re.fullmatch(fiscal := r"(?:FY ?)?(\d{4})[-/–](\d\d|\d{4})", example):
        first, second = text.str.extract(f"^{fiscal}$").to_numpy(float).T
        follows = (second - first) % 100 == 1
        # "2000-01" may be a month, but not in a run of years that each end in the next.
        if follows.sum() > max(1, 0.9 * np.isfinite(first).sum()):
            yield Reading("years", _dates(12 * (first - 1970), "M", follows))
            return
    if (at_midnight := np.asarray(text.str.contains(_MIDNIGHT, na=False))).any():
        # The end of a day is the start of the next.
        for name, dates in of_text(text.str.replace(_MIDNIGHT, "00", regex=True)):
            yield Reading(name, dates + pd.to_timedelta(1 * at_midnight, "D"))
        return
    for pattern, kinds in [
        (r"(?P<y>\d{4})[-/. ]?[Qq](?P<p>\d)", "quarter"),
        (r"[Qq](?P<p>\d)[-/. ']?(?P<y>\d{4}|\d\d)", "quarter"),
        (r"(?P<p>\d)[Qq][-/. ']?(?P<y>\d{4}|\d\d)", "quarter"),
        (r"(?P<y>\d{4})[-/. ]?[Ww](?P<p>\d\d?)", "week"),
        (r"(?P<y>\d{4})[-/. ]?[Mm](?P<p>\d\d?)", "month"),
        (r"(?P<y>\d{4})[-/:](?P<p>\d\d?)", "quarter month week"),
        (r"(?P<p>\d\d?)[-/.](?P<y>\d{4})", "quarter month week"),
        (r"(?P<p>\d\d?)/(?P<y>\d\d)", "month"),
    ]:
        if re.fullmatch(pattern, example):
            parts = text.str.extract(f"^{pattern}$").astype(float)
            if text.str.contains(r"\b0\d\b", na=False).any() and "month" in kinds:
                kinds = kinds.replace("quarter", "")  # nobody pads a quarter with a zero
            yield from within_years(_full_year(parts.y.to_numpy()), parts.p.to_numpy(), kinds)
            return
    if match := re.match(r"(?i)\d{4}([-/.])\d\d?\1\d.*[AP]M$", example):
        yield from _formatted(text, "dates", match[1].join(["%Y", "%m", "%d"]))
    elif re.match(r"\d{4}[-/.]\d\d?[-/.]\d|\d{8}T\d", example):
        yield from _iso(text.str.replace(r"^(\d{4})[/.](\d+)[/.]", r"\1-\2-", regex=True), example)
    elif match := re.match(r"\d\d?([-/.])\d\d?\1(\d{4}|\d\d)\b", example):
        year = "%Y" if len(match[2]) == 4 else "%y"
        for name, order in [("day first", ["%d", "%m"]), ("month first", ["%m", "%d"])]:
            yield from _formatted(text, name, match[1].join([*order, year]))
    elif re.search("|".join(MONTHS), example.lower()):
        words = text.str.replace(rf"(?i)\b{_WEEKDAY}|(?<=\d)(st|nd|rd|th)\b", "", regex=True)
        words = words.str.replace(r"([A-Za-z]{3})[a-z]*", r" \1 ", regex=True)
        words = words.str.replace(r"[-/.,'\s]+", " ", regex=True).str.strip()
        for layout in _LONG_YEAR + _SHORT_YEAR:
            yield from _formatted(words, "dates", layout)


def _parse(text: pd.Index, layout: str, utc: bool = False) -> pd.DatetimeIndex:
    with warnings.catch_warnings(action="ignore"):
        return pd.to_datetime(text, format=layout, errors="coerce", utc=utc)


def _iso(text: pd.Index, example: str) -> Iterator[Reading]:
    if not re.search(r":\d.*" + _OFFSET, example):
        yield Reading("dates", _parse(text, "ISO8601", utc=True).tz_localize(None))
        return
    # With daylight saving, daily data are evenly spaced in local time and hourly data in UTC.
    yield Reading("dates", _parse(text.str.replace(_OFFSET, "", regex=True), "ISO8601"))
    yield Reading("dates", _parse(text, "ISO8601", utc=True))


def _formatted(text: pd.Index, name: str, layout: str) -> Iterator[Reading]:
    probe = text.dropna()[:: 1 + len(text) // 20]
    # A spreadsheet leaves the time off at midnight, so that one column can have two layouts.
    clocks = _CLOCKS if probe.str.contains(":").any() else _CLOCKS[:1]
    fitting = [layout + clock for clock in clocks if _parse(probe, layout + clock).notna().any()]
    if fitting:
        dates = _parse(text, layout)
        for other in set(fitting) - {layout}:
            dates = dates.where(dates.notna(), _parse(text, other))
        yield Reading(name, dates)
        if "%y" in layout and (late := dates.year >= 2000 + _PIVOT - 10).any():
            yield Reading(name, dates.where(~late, dates - pd.DateOffset(years=100)))
