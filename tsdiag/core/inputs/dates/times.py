"""The one reader of times: from any labels that stand for dates to a date index."""

import datetime
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.errors import warn
from tsdiag.core.inputs.dates import spellings
from tsdiag.core.inputs.dates.grid import absent_dates, without_clock_changes
from tsdiag.core.inputs.dates.spellings import MONTHS, YEARS, Reading
from tsdiag.core.typing import Array

_DATED = pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex
_DATE_NAME = re.compile(r"(?i)date|timestamp|epoch|unix|^ds$")
_TIME_NAMES = re.compile(
    r"(.*(?<!per)[_ ])?"
    r"(ds|t|time|timestamp|datetime|date|day|week|month|quarter|period|year|yr|yyyy\w*)"
)
_PARTS = {"quarter": "q|qtr|quarter", "month": "m|mo|mon|month", "week": "w|wk|week"}


def has_time_name(name: Any) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name).strip())
    return bool(_TIME_NAMES.fullmatch(words.lower()))


def read_times(labels: pd.Index, *, in_order: bool = True) -> pd.Index | None:
    """Return the labels as dates, periods or durations, or None if they are not times.

    If they are not `in_order`, as in a long frame, only their spacing tells between readings,
    and a label that fits none is NaT.
    """
    if isinstance(labels, _DATED):
        return without_clock_changes(labels) if in_order else labels
    if isinstance(labels, pd.RangeIndex) and min(labels.start, labels.stop) < YEARS[0] - 1:
        return None  # row numbers, not years
    if isinstance(labels, pd.MultiIndex):
        return _from_levels(labels)
    if isinstance(labels, pd.CategoricalIndex):
        return read_times(pd.Index(np.asarray(labels)), in_order=in_order)
    if labels.dtype.kind == "M":
        return read_times(pd.DatetimeIndex(labels), in_order=in_order)
    missing = np.asarray(labels.isna())
    if missing.all():
        return None
    if labels.dtype.kind in "iuf":
        values = labels.to_numpy(dtype=float, na_value=np.nan)
        dates = _best(spellings.of_numbers(values), labels, missing, in_order, is_text=False)
        if dates is not None and absent_dates(dates) < len(dates):
            return dates
        serials = spellings.of_serials(values, bool(_DATE_NAME.search(str(labels.name))))
        others = _best(serials, labels, missing, in_order, is_text=False)
        return dates if others is None else others
    first = labels[~missing][0]
    if isinstance(first, str | datetime.date | np.datetime64):
        return _from_text(labels, missing, in_order)
    return pd.PeriodIndex(labels) if isinstance(first, pd.Period) else None


def times_if_any(labels: pd.Index) -> pd.Index | None:
    """Read labels that may not be times at all, in any order, with no warning or error."""
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        return read_times(labels, in_order=False)
    return None


def _from_text(labels: pd.Index, missing: Array, in_order: bool) -> pd.Index | None:
    cells = np.where(missing, "", labels.astype(object)).astype(str)
    text = pd.Index(cells, dtype=object).str.strip()
    missing = np.asarray(text == "")
    if missing.all():
        return None
    first, text = text[~missing][0], text.where(~missing)
    # A decimal comma splits a row inside its number, and what comes before it becomes the label.
    after_date = re.match(r'[\d"][^;\t|]{3,}([;\t|])', first)
    if separator := after_date or re.search(r"([;\t])-?\d[\d.\s]*$", first):
        raise ValueError(
            f"The label {first!r} holds several fields. Read the file with sep={separator[1]!r}, "
            "and with decimal=',' if it has decimal commas."
        )
    if first[:3].lower() in MONTHS and first.rstrip(".").isalpha():
        readings = _from_month_names(spellings.month_numbers(text), in_order)
        return _best(readings, labels, missing, in_order, is_text=False)
    return _best(spellings.of_text(text), labels, missing, in_order, is_text=True)


def _from_month_names(months: Array, in_order: bool) -> Iterator[Reading]:
    """Date months that have no year by counting on from 2001, or back if most steps go back."""
    known = ~np.isnan(months)
    steps = np.diff(months[known]) % 12
    if not in_order and (steps != 1).any():
        yield from spellings.within_years(np.full(len(months), 2001), months, "month")
        return
    steps -= 12 * (steps > 0) * (np.median(steps) > 6 if len(steps) else 0)
    count = np.full(len(months), np.nan)
    count[known] = months[known][:1] - 1 + np.r_[0, steps.cumsum()]
    yield from spellings.within_years(2001 + count // 12, count % 12 + 1, "month")


def _from_levels(labels: pd.MultiIndex) -> pd.Index | None:
    """Read (year, month) and the like, or (date, hour); otherwise the one level of dates."""
    levels = [labels.get_level_values(i) for i in range(labels.nlevels)]
    missing = np.any([level.isna() for level in levels], axis=0)
    if len(levels) == 2 and str(levels[1].name).lower() == "year" and _kind_by_name(levels[0]):
        levels.reverse()
    if levels[0].dtype.kind in "iuf" and len(levels) in (2, 3) and (kinds := _kinds(levels[1])):
        year, *parts = (_numbers(level) for level in levels)
        readings: Iterable[Reading] = spellings.within_years(year, parts[0], kinds)
        if len(parts) == 2:
            readings = [spellings.on_days(year, *parts)]
        if (dates := _best(readings, labels, missing, True, is_text=False)) is not None:
            return dates
    dated = [dates for level in levels if (dates := _level_times(level)) is not None]
    has_hours = len(levels) == 2 and str(levels[1].name).lower() in ("hour", "hr", "h")
    if has_hours and len(dated) == 1 and levels[1].dtype.kind in "iuf":
        return dated[0] + pd.to_timedelta(levels[1], unit="h")
    return next((dates for dates in dated if dates.is_unique), dated[0] if dated else None)


def _level_times(level: pd.Index) -> pd.Index | None:
    if isinstance(level, _DATED):
        return level
    codes, labels = pd.factorize(level, use_na_sentinel=False)
    dates = read_times(pd.Index(labels), in_order=False)
    return None if dates is None else dates[codes]


def _kind_by_name(level: pd.Index) -> str | None:
    for kind, names in _PARTS.items():
        if re.fullmatch(f"(.*[_ ])?({names})s?([_ ].*)?", str(level.name).lower()):
            return kind
    return None


def _kinds(level: pd.Index) -> str:
    """Return the parts of a year that a level may count, by its name or else by its values."""
    if kind := _kind_by_name(level):
        return kind
    if level.dtype.kind not in "iuf":
        return "quarter" if re.fullmatch(r"[Qq]\d", str(level[0])) else "month"
    return "quarter month week" if level.name is None or level.max() in (12, 52, 53) else ""


def _numbers(level: pd.Index) -> Array:
    if level.dtype.kind in "iuf":
        return level.to_numpy(dtype=float, na_value=np.nan)
    text = pd.Index(np.asarray(level, dtype=str), dtype=object).str.strip()
    counted = pd.to_numeric(text.str.lstrip("QqWw"), errors="coerce").to_numpy(float)
    return np.fmax(spellings.month_numbers(text), counted)


def _best(
    readings: Iterable[Reading], labels: pd.Index, missing: Array, in_order: bool, is_text: bool
) -> pd.Index | None:
    """Choose the reading that fits most labels, and then the most regular."""
    fits = [(int(reading.dates.isna().sum() - missing.sum()), reading) for reading in readings]
    misfits = min((count for count, _ in fits), default=len(labels))
    # Numbers are dates only if all of them fit; for text, half is enough.
    if misfits > (len(labels) / 2 if is_text else 0):
        return None
    candidates = [reading for count, reading in fits if count == misfits]
    if misfits and in_order:
        row = int(np.argmax(candidates[0].dates.isna() & ~missing))
        raise ValueError(
            f"The label {labels[row]!r} in row {row} is not a date like the others. Correct it, "
            "or drop that row."
        )
    if in_order:
        candidates = [Reading(name, without_clock_changes(dates)) for name, dates in candidates]
    if len(candidates) == 1:
        return candidates[0].dates
    scores = [_irregularity(reading.dates, in_order) for reading in candidates]
    best, *tied = (c for c, score in zip(candidates, scores, strict=True) if score == min(scores))
    rival = next((c for c in tied if c.name != best.name and not c.dates.equals(best.dates)), None)
    if rival is None:
        return best.dates
    message = (
        f"Times such as {labels[~missing][-1]!r} can be read as {best.name} or as {rival.name}, "
        "and their order and spacing do not tell which. Convert them with pandas.to_datetime(..., "
        "format=...)."
    )
    if min(scores) != (False, 0):
        raise ValueError(message)
    warn(message + " Either way they are evenly spaced, so only the season is in doubt.")
    return None if in_order else best.dates


def _irregularity(dates: Any, in_order: bool) -> tuple[bool, float]:
    dates = dates.dropna()
    unsorted = in_order and not (dates.is_monotonic_increasing or dates.is_monotonic_decreasing)
    return unsorted, absent_dates(dates) + len(dates) - dates.nunique()
