"""What a date index says about order, spacing and the seasonal period."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag._typing import Array
from tsdiag.errors import warn

_DAY = 86_400.0


class Grid(NamedTuple):
    """The places of increasing times on their regular grid, and the grid's natural period."""

    positions: Array
    period: int | None


def date_index(data: Any) -> pd.Index | None:
    """Return the index of a pandas object if it holds dates, periods or durations."""
    index = data.index if isinstance(data, pd.Series | pd.DataFrame) else data
    if isinstance(index, pd.MultiIndex):
        levels = (date_index(index.get_level_values(i)) for i in range(index.nlevels))
        return next((level for level in levels if level is not None), None)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.Index) and index.inferred_type in ("date", "datetime", "datetime64"):
        return pd.DatetimeIndex(index)
    return None


def disorder(index: pd.Index) -> str | None:
    """Say what is wrong with the order of an index, and how to mend it."""
    if index.hasnans:
        return "The date index has missing dates (NaT); drop those rows or give them a date."
    if not index.is_unique:
        return (
            f"The date index has repeated dates, such as {index[index.duplicated()][0]}; drop or "
            "aggregate the duplicates, or use test_panel if these are several series."
        )
    if index.is_monotonic_increasing:
        return None
    state = "runs backwards" if index.is_monotonic_decreasing else "is not in time order"
    return f"The date index {state}; sort it with .sort_index()."


def check_index(
    index: pd.Index | None, *, fitted: bool = False, reopened: int = 0
) -> tuple[str, ...]:
    """Refuse or warn of an index that would be misread; return the warnings as notes.

    `reopened` is the number of absent rows that are already known as gaps.
    """
    if index is None or len(index) < 3:
        return ()
    problem = disorder(index)
    if problem and not fitted:
        raise ValueError(problem)
    problem = problem or _spacing_problem(index, reopened)
    if problem is None:
        return ()
    message = problem + (" Then fit the model again." if fitted else "")
    warn(message)
    return (message,)


def _spacing_problem(index: pd.Index, reopened: int) -> str | None:
    grid = regular_grid(index)
    if grid is None:
        return (
            "The date index is unevenly spaced, so a lag counts rows and not time. Put the "
            "series on a regular grid with .resample(), or pass .to_numpy() if rows are meant."
        )
    absent = grid.positions[-1] + 1 - len(index) - reopened
    if absent <= 0:
        return None
    return (
        f"The date index skips {absent} of its regular dates, and the rows around them are read "
        "as neighbours. Use .asfreq() to mark the absent rows as gaps, or pass .to_numpy() if "
        "they are holidays."
    )


def regular_grid(index: pd.Index) -> Grid | None:
    """Place strictly increasing times on a regular grid; None if they fit none."""
    if len(index) < 2:
        return Grid(np.arange(len(index)), None)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    ticks, cycle = _ticks(index)
    steps = np.diff(ticks)
    unit = np.median(steps[steps < 1.5 * steps.min()])
    # Rounding lets a sensor's time stamps jitter. A grid that is mostly empty is a misreading,
    # such as of months written 202401.
    counts = np.rint(steps / unit)
    regular = np.abs(steps / unit - counts).max() < 0.25 and counts.mean() < 5
    if (not regular or counts.max() > 1) and _has_frequency(index):
        return Grid(np.arange(len(index)), None)
    if not regular:
        return None
    period = round(cycle / unit)
    whole = period > 1 and abs(cycle / unit - period) < 0.01 * period
    return Grid(np.r_[0, counts.cumsum()].astype(int), period if whole else None)


def calendar_periods(index: pd.Index, period: int) -> tuple[float, ...]:
    """Return a grid's natural period, and the next longer cycle of its calendar."""
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    step = (times[1:4] - times[:3]).min().total_seconds() if len(times) > 3 else np.inf
    if step < 0.95 * _DAY:
        return period, 7 * period
    return {7: (7, 365.25), 5: (5, 261), 52: (52.18,)}.get(period, (period,))


def _has_frequency(index: pd.Index) -> bool:
    """Recognise calendars that skip times by design, such as business hours."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3:
        return False
    with warnings.catch_warnings():
        # pandas 3 announces that the frequency will change type; only its presence matters.
        warnings.simplefilter("ignore")
        return index.freq is not None or pd.infer_freq(index) is not None


def _ticks(index: pd.Index) -> tuple[Array, float]:
    """Count time in the calendar's own unit; also return the usual cycle in that unit."""
    if isinstance(index, pd.TimedeltaIndex):
        return index.total_seconds().to_numpy(), 0
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy() - index[0], 0
    seconds = (index - index[0]).total_seconds().to_numpy()
    shortest = np.diff(seconds).min() / _DAY
    if shortest < 0.95:
        return seconds, _DAY
    local = index.tz_localize(None).to_numpy()
    months = local.astype("datetime64[M]").astype(int)
    days = local.astype("datetime64[D]")
    four_weekly = (np.diff(days).astype(int) % 28 == 0).all()
    if shortest > 25 and np.diff(months).min() > 0 and not four_weekly:
        return months, 12
    if shortest < 1.5 and np.is_busday(days).all() and np.diff(days).astype(int).min() > 0:
        return np.busday_count(days[0], days), 5
    return seconds / _DAY, 7 if shortest < 6.5 else 364
