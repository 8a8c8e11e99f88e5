"""What the times of a series say about its order, its spacing and its seasons."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.core.errors import warn
from tsdiag.core.inputs.dates.grid import periods_if_even, regular_grid
from tsdiag.core.inputs.dates.spellings import YEARS
from tsdiag.core.inputs.dates.times import has_time_name, read_times
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array

_STACKED = (
    "The index has several series stacked on one another, by entity and time, but the rows are "
    "read as one series. Use tsdiag.wooldridge for a test of them all, or tsdiag.test_panel for "
    "one of each."
)
NIGHTS_CLOSED = Code.NIGHTS(
    "Nights are not gaps: the first time of each day follows the last of the day before. To keep "
    "days apart, add rows of NaN for the night."
)
_UNEVEN = (
    "The date index is unevenly spaced, so a lag counts rows and not time. Put the series on a "
    "regular grid with .resample(), or pass .to_numpy() if rows are meant."
)


class Timeline(NamedTuple):
    dates: pd.Index | None = None
    periods: tuple[float, ...] = ()  # the seasonal periods that the dates imply
    notes: Notes = ()  # those of code DATES have been issued as warnings
    places: Array | None = None  # of the rows on their grid, if some of its times are absent


NO_TIMES = Timeline()


def timeline_of(index: Any, *, fitted: bool = False, reopened: int = 0) -> Timeline:
    """Read an index, and refuse or warn of one that would be misread.

    A model that is `fitted` already has read its rows as neighbours, so what would be refused,
    or become a gap, is only warned of. `reopened` absent rows are known as its gaps.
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
        if not fitted and index.names[0] is not None and not has_time_name(index.names[0]):
            raise ValueError(_STACKED)
        return _warned(None, _STACKED)
    if _are_row_labels(index) or (dates is None and not _counts_time(index)):
        return NO_TIMES
    times = index if dates is None else dates
    if problem := disorder(times):
        if fitted:
            return _warned(dates, problem + again)
        if isinstance(index[0], str) and times.is_unique and not times.hasnans:
            problem += " Text sorts by its letters, so parse it first (pandas.to_datetime)."
        elif index.dtype.kind in "iuf":
            problem += " If its numbers are not times, pass .to_numpy()."
        raise ValueError(problem)
    grid = regular_grid(times)
    if grid is None:
        return _warned(dates, _UNEVEN + again)
    if (absent := grid.absent - reopened) <= 0:
        return Timeline(dates, grid.periods)
    skips = f"The date index skips {absent} of its regular dates"
    if fitted:
        message = (
            f"{skips}, and the fit has read the rows around them as neighbours. Unless they are "
            f"holidays, mark them as gaps, with .asfreq() or .reindex().{again}"
        )
    else:
        message = (
            f"{skips}, which are read as gaps, as after .asfreq(). Pass .to_numpy() if the rows "
            "are neighbours, as around holidays."
        )
    notes = _warned(dates, message).notes + (NIGHTS_CLOSED,) * grid.closes_nights
    return Timeline(dates, grid.periods, notes, None if fitted else grid.positions)


def _are_row_labels(index: pd.Index) -> bool:
    """A reordered slice of a long table may have labels that could be years, but has no name."""
    if index.name is not None or index.dtype.kind not in "iu":
        return False
    return index.max() <= YEARS[1] and not (index.is_unique and index.is_monotonic_increasing)


def _counts_time(index: pd.Index) -> bool:
    """Tell whether numbers named like "day" count on, and do not start again with the year."""
    if index.dtype.kind not in "iuf" or not has_time_name(index.name):
        return False
    if index.hasnans or not index.is_unique:
        return False
    return np.count_nonzero(np.diff(index.to_numpy(float)) < 0) != 1 or index[0] < index[-1]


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
