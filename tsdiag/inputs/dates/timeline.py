"""What the times of a series say about its order, its spacing and its seasons."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag._notes import Code, Notes
from tsdiag.errors import warn
from tsdiag.inputs.dates.grid import periods_if_even, regular_grid
from tsdiag.inputs.dates.times import read_times

_STACKED = (
    "The index has several series stacked on one another, by entity and time, but the rows are "
    "read as one series. Use tsdiag.wooldridge for a test of them all, or tsdiag.test_panel for "
    "one of each."
)
_UNEVEN = (
    "The date index is unevenly spaced, so a lag counts rows and not time. Put the series on a "
    "regular grid with .resample(), or pass .to_numpy() if rows are meant."
)


class Timeline(NamedTuple):
    dates: pd.Index | None = None
    periods: tuple[float, ...] = ()  # the seasonal periods that the dates imply
    notes: Notes = ()  # already issued as warnings


NO_TIMES = Timeline()


def timeline_of(index: Any, *, fitted: bool = False, reopened: int = 0) -> Timeline:
    """Read an index, and refuse or warn of one that would be misread.

    What is refused for a series is a warning for a model that is `fitted` already. `reopened`
    is the number of absent rows that are already known as gaps.
    """
    if index is None or len(index) < 3:
        return NO_TIMES
    if (periods := periods_if_even(index)) is not None:
        return Timeline(index, periods)
    again = " Then fit the model again." * fitted
    try:
        dates = read_times(index)
    except ValueError as error:
        if not fitted:
            raise
        return _warned(None, str(error) + again)
    if _is_stacked(index, dates):
        if dates is not None and not fitted:
            raise ValueError(f"The date index has repeated dates. {_STACKED}")
        return _warned(None, _STACKED)
    if dates is None:
        return NO_TIMES
    if problem := disorder(dates):
        if fitted:
            return _warned(dates, problem + again)
        if isinstance(index[0], str) and dates.is_unique and not dates.hasnans:
            problem += " Text sorts by its letters, so parse it first (pandas.to_datetime)."
        raise ValueError(problem)
    grid = regular_grid(dates)
    if grid is None:
        return _warned(dates, _UNEVEN + again)
    if (absent := grid.absent - reopened) <= 0:
        return Timeline(dates, grid.periods)
    return _warned(
        dates,
        f"The date index skips {absent} of its regular dates, and the rows around them are read "
        "as neighbours. Use .asfreq() on parsed dates to mark the absent rows as gaps, or pass "
        ".to_numpy() if they are holidays." + again,
    )._replace(periods=grid.periods)


def _warned(dates: pd.Index | None, message: str) -> Timeline:
    warn(message)
    return Timeline(dates, (), (Code.DATES(message),))


def _is_stacked(index: pd.Index, dates: pd.Index | None) -> bool:
    if index.nlevels < 2 or (dates is not None and dates.is_unique):
        return False
    varying = sum(np.ptp(codes) > 0 for codes in index.codes)
    return varying > 1 and index.is_unique


def disorder(index: pd.Index) -> str | None:
    """Say what is wrong with the order of an index, and how to mend it."""
    if index.hasnans:
        i = np.argmax(index.isna())
        return f"The date index has missing dates (NaT), first in row {i}; drop or date those rows."
    if not index.is_unique:
        return (
            f"The date index has repeated dates, such as {index[index.duplicated()][0]}; drop or "
            "aggregate the duplicates, or use test_panel or wooldridge if these are several series."
        )
    if index.is_monotonic_increasing:
        return None
    state = "runs backwards" if index.is_monotonic_decreasing else "is not in time order"
    return f"The date index {state}; sort it with .sort_index()."
