"""The windows of a back-test: how far ahead each row looks, and which cutoffs it spans."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.core.inputs.dates.grid import regular_grid, ticks_of, without_clock_changes
from tsdiag.core.typing import Array
from tsdiag.workflows.panel.long import read_time_column


class Windows(NamedTuple):
    """Each field has a value for each row."""

    horizons: Array
    places: Array  # of the cutoff among those of its series; an absent cutoff leaves a gap
    overlaps: Array  # how many later cutoffs the forecast reaches past


def windows(time: pd.Series, cutoff: pd.Series, series: Array) -> Windows:
    """Read the columns of times and of cutoffs, which may be the numbers of folds."""
    (target_codes, targets), (origin_codes, origins) = map(read_time_column, (time, cutoff))
    if (missing := (series < 0) | (target_codes < 0) | (origin_codes < 0)).any():
        raise ValueError(f"In row {missing.argmax()} of the back-test, an id or a time is missing.")
    if are_folds := _are_folds(origins, origin_codes, targets, target_codes):
        # A fold's first time stands in for its cutoff, and is one step ahead.
        origin_codes = pd.Series(target_codes).groupby([series, origin_codes]).transform("min")
        origins = targets
    else:
        targets, origins = _alike(targets, origins, target_codes, origin_codes)
    times = targets.union(origins)
    ends, starts = (
        times.get_indexer(targets)[target_codes],
        times.get_indexer(origins)[origin_codes],
    )
    if (early := ends + are_folds <= starts).any():
        raise ValueError(
            f"In row {early.argmax()} of the back-test, {time.name!r} is not after "
            f"{cutoff.name!r}. If data is no back-test, drop the column {cutoff.name!r}; if it "
            "has the fitted values of each window, keep those of one."
        )
    found = np.empty((len(Windows._fields), len(series)), dtype=int)
    for rows in _with_the_same_times(series, starts, ends, len(times)):
        found[:, rows] = _of_one_calendar(times, starts[rows], ends[rows], are_folds)
    return Windows(*found)


def _are_folds(origins: pd.Index, codes: Array, targets: pd.Index, target_codes: Array) -> bool:
    if origins.dtype.kind not in "iuf":
        return False
    if targets.dtype.kind not in "iuf":
        return True
    if origins[0] not in (0, 1) or (np.diff(origins) != 1).any():
        return False
    # Cutoffs that are times lie among the targets, a steady distance before each window.
    leads = targets[pd.Series(target_codes).groupby(codes).min()] - origins
    return bool(targets[0] > origins[-1] + 1 or leads.nunique() > len(leads) / 2 > 1)


def _alike(
    targets: Any, origins: Any, target_codes: Array, origin_codes: Array
) -> tuple[pd.Index, pd.Index]:
    """Return both in one kind of index and one time zone."""
    targets, origins = (
        t.to_timestamp() if isinstance(t, pd.PeriodIndex) else t for t in (targets, origins)
    )
    if targets.dtype.kind != origins.dtype.kind and "M" in targets.dtype.kind + origins.dtype.kind:
        raise ValueError(
            f"The back-test has times such as {targets[0]!r}, but cutoffs such as {origins[0]!r}. "
            "Give both as dates, or both as numbers."
        )
    zone, origin_zone = getattr(targets, "tz", None), getattr(origins, "tz", None)
    if zone and origin_zone:
        return targets, origins.tz_convert(zone)
    if not (zone or origin_zone):
        return targets, origins

    # The column without a zone has either the other's local times, or those of UTC.
    def misfit(pair: tuple[Any, Any]) -> tuple[Any, ...]:
        lead = (pair[0][target_codes] - pair[1][origin_codes]).min()
        return lead <= pd.Timedelta(0), not set(pair[1].time) <= set(pair[0].time), lead

    aware, naive = (targets, origins) if zone else (origins, targets)
    as_utc = naive.tz_localize("UTC").tz_convert(aware.tz)
    standard = np.zeros(len(naive), dtype=bool)  # for the hour that autumn repeats
    as_local = naive.tz_localize(aware.tz, ambiguous=standard, nonexistent="shift_forward")
    pairs = [(aware, other) if zone else (other, aware) for other in (as_local, as_utc)]
    return min(pairs, key=misfit)


def _with_the_same_times(series: Array, starts: Array, ends: Array, count: int) -> Iterator[Array]:
    """Yield the rows of each set of series that have the same windows, by a hash of those."""
    keys = pd.util.hash_array(starts.astype(np.int64) * count + ends)
    sums = np.zeros(series.max() + 1, dtype=np.uint64)
    np.add.at(sums, series, keys)
    yield from pd.Series(series).groupby(sums[series]).indices.values()


def _of_one_calendar(times: pd.Index, starts: Array, ends: Array, are_folds: bool) -> Windows:
    listed, codes = np.unique(np.r_[starts, ends], return_inverse=True)
    starts, ends = np.split(codes, 2)
    own = without_clock_changes(times[listed])
    readings = [ticks[ends] - ticks[starts] + are_folds for ticks in _whole_steps(own)]
    # The right calendar gives every window the same horizons; of two that do, it gives 1, 2, ...
    horizons = min(readings, key=lambda h: (len(pd.unique(h)), len(pd.unique(h)) < h.max()))
    # Across holidays, or from cutoffs between the times, only counting the times does so.
    targets = np.unique(ends)
    counted = targets.searchsorted(ends) - targets.searchsorted(starts + (not are_folds)) + 1
    if len(pd.unique(counted)) < len(pd.unique(horizons)):
        horizons = counted
    origins, ranks = np.unique(starts, return_inverse=True)
    grid = regular_grid(own[origins])
    places = ranks if grid is None else grid.positions[ranks]
    return Windows(horizons, places, origins.searchsorted(ends + are_folds) - ranks - 1)


def _whole_steps(times: pd.Index) -> Iterator[Array]:
    """Yield the times as multiples of the longest step that they share, in each likely calendar."""
    if len(times) < 2:
        yield np.zeros(len(times), dtype=int)
        return
    ticks, cycles = ticks_of(times)
    readings = [ticks]
    # A few chosen horizons can make days look like a working week, or hide that they are one.
    if isinstance(times, pd.DatetimeIndex) and times.normalize().is_unique:
        days = times.tz_localize(None).values.astype("datetime64[D]")
        if cycles[0] <= 7:
            readings.insert(0, days.astype(int))
        if np.is_busday(days).all():
            readings.append(np.busday_count(days[0], days))
    for reading in readings:
        whole = np.rint((reading - reading[0]) * 1000.0).astype(np.int64)
        yield whole // max(np.gcd.reduce(whole), 1)
