"""To which group and time each row of a fit belongs, from what the fit and its index state."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag._notes import Code, Notes
from tsdiag._typing import Array
from tsdiag.errors import InfeasibleTestError, warn
from tsdiag.inputs.dates.grid import regular_grid
from tsdiag.inputs.dates.times import has_time_name, read_times

_STATE_THEM = "Index the data by (entity, time), with a name such as 't' or 'year' for the time."


class Membership(NamedTuple):
    """Each array has a value for each row of the fit."""

    groups: Array  # codes from 0
    places: Array  # in time. They count the rows of a group, unless `has_times`
    has_times: bool
    clusters: tuple[Array, ...] = ()  # by which the fit's own errors are clustered
    notes: Notes = ()

    def at(self, rows: Array) -> "Membership":
        groups, *clusters = (_codes(c[rows]) for c in (self.groups, *self.clusters))
        return Membership(groups, self.places[rows], self.has_times, tuple(clusters), self.notes)


def of_groups(model: Any, groups: Any, times: Any = None) -> Membership:
    """Return that of a MixedLM or a GEE, whose groups are the series."""
    codes = _codes(groups)
    for labels in (times, *_index_times(model, [codes])):
        if labels is not None and _are_distinct(codes, places := _places(labels)):
            return Membership(codes, places, True)
    return Membership(codes, _row_places(model, codes), False)


def of_covariance(results: Any) -> Membership | None:
    """Return that of a fit with clustered or panel errors; None for any other fit."""
    model, given = results.model, getattr(results, "cov_kwds", None) or {}
    clusters, times, notes = _columns(given.get("groups")), given.get("time"), Notes()
    if not clusters and times is None:
        return None
    if any(len(labels) != len(model.endog) for labels in (*clusters, *_columns(times))):
        raise ValueError("data has a cov_kwds whose groups or times do not match its rows.")
    stated = tuple(map(_codes, clusters))
    index_times = _index_times(model, stated[:1] * (len(stated) == 1))
    if times is None:
        dated = (labels for labels in clusters if _looks_like_time(labels, model))
        times = index_times[0] if index_times else next(dated, None)
    if times is None and len(clusters) == 2:
        times, notes = _either(clusters)
    if times is None:
        return Membership(stated[0], _row_places(model, stated[0]), False, stated)
    places = _places(times)
    entities = (*map(_codes, _levels(model)), *stated)
    groups = next((codes for codes in entities if _are_distinct(codes, places)), None)
    if groups is None:
        others = [codes for codes in stated if not _same_partition(codes, places)]
        if others:
            return Membership(others[0], _row_places(model, others[0]), False, stated)
        groups = _by_row_order(model, places)
    return Membership(groups, places, True, stated, notes)


def _codes(labels: Any) -> Array:
    return pd.factorize(np.asarray(labels))[0]


def _columns(labels: Any) -> list[Any]:
    if labels is None:
        return []
    if isinstance(labels, tuple):
        return list(labels)
    return [labels] if np.ndim(labels) == 1 else [c for _, c in pd.DataFrame(labels).items()]


def _are_distinct(groups: Array, places: Array) -> bool:
    """Tell whether no group has a time twice, and some have several."""
    keys = groups.astype(np.int64) * (places.max() + 1) + places
    return groups.max() + 1 < len(groups) == len(pd.unique(keys))


def _same_partition(a: Array, b: Array) -> bool:
    return len(pd.unique(a)) == len(pd.unique(b)) == len(pd.unique(a * (b.max() + 1) + b))


def _as_dates(labels: pd.Index) -> pd.Index | None:
    with warnings.catch_warnings(action="ignore"):
        try:
            dates = read_times(labels, in_order=False)
        except ValueError:
            return None
    return None if dates is None or dates.hasnans or not dates.is_unique else dates


def _places(times: Any) -> Array:
    """Return the places of times on their grid, or else their ranks."""
    codes, labels = pd.factorize(pd.Index(times), sort=True, use_na_sentinel=False)
    dates = _as_dates(labels)
    ranks, distinct = pd.factorize(labels if dates is None else dates, sort=True)
    is_measured = dates is not None or (distinct.dtype.kind in "iuf" and not labels.hasnans)
    grid = regular_grid(distinct) if is_measured else None
    return (ranks if grid is None else grid.positions[ranks])[codes]


def _levels(model: Any) -> list[pd.Index]:
    index = getattr(model.data.orig_endog, "index", None)
    if index is not None and len(index) > len(model.endog):
        index = index.delete(model.data.missing_row_idx)
    return [] if index is None else [index.get_level_values(i) for i in range(index.nlevels)]


def _index_times(model: Any, groups: Sequence[Array]) -> list[pd.Index]:
    """Return the levels of the index that are times, the likeliest first."""
    levels = _levels(model)
    times = [
        level
        for level in levels[::-1]
        if has_time_name(level.name)
        or (level.dtype.kind not in "iuf" and _as_dates(level.unique()) is not None)
    ]
    if times or len(levels) != 2:
        return times
    # By convention the time is the second of two levels, unless that is the fit's groups.
    is_reversed = any(_same_partition(codes, _codes(levels[1])) for codes in groups)
    return [levels[0] if is_reversed else levels[1]]


def _frame_columns(model: Any) -> dict[Any, pd.Series]:
    """Return the columns behind a formula, on the rows that were fitted."""
    frame = getattr(model.data, "frame", None)
    if not isinstance(frame, pd.DataFrame):
        return {}
    rows = np.delete(np.arange(len(frame)), getattr(model.data, "missing_row_idx", []))
    return dict(frame.iloc[rows].items()) if len(rows) == len(model.endog) else {}


def _looks_like_time(labels: Any, model: Any) -> bool:
    """statsmodels keeps no names of groups, but a formula's frame may have the same column."""
    codes = _codes(labels)
    names = [name for name, c in _frame_columns(model).items() if _same_partition(codes, _codes(c))]
    if names:
        return any(map(has_time_name, names))
    dates = _as_dates(pd.Index(labels).unique())
    grid = None if dates is None else regular_grid(dates.sort_values())
    return grid is not None and not grid.absent


def _either(clusters: list[Any]) -> tuple[Any, Notes]:
    """Of two ways to cluster, take as the time that which changes more often from row to row."""
    changes = [np.count_nonzero(np.diff(_codes(labels))) for labels in clusters]
    time = int(changes[1] >= 0.9 * changes[0])
    own, other = ("second", "first") if time else ("first", "second")
    warn(
        message := f"Either column of the fit's groups may be the time. The {own} is taken, so "
        f"the test is within the groups of the {other}. {_STATE_THEM}"
    )
    return clusters[time], (Code.DATES(message),)


def _row_places(model: Any, groups: Array) -> Array:
    """Count the rows of each group. One that the fit dropped from within a group is a gap."""
    removed = getattr(model.data, "missing_row_idx", [])
    rows = pd.Series(np.delete(np.arange(len(groups) + len(removed)), removed))
    is_in_blocks = np.count_nonzero(np.diff(groups)) == groups.max()
    within = rows.groupby(groups)
    return (rows - within.transform("min") if is_in_blocks else within.cumcount()).to_numpy()


def _by_row_order(model: Any, places: Array) -> Array:
    """Return the entities of a fit that states only times, if their order leaves no doubt."""
    steps, counts = np.diff(places), np.bincount(places)
    if np.mean(steps > 0) > 2 / 3 or np.mean(np.abs(steps) == 1) > 0.45:
        return np.r_[0, np.cumsum(steps <= 0)]
    if (steps >= 0).all() and np.ptp(counts[counts > 0]) == 0:
        return pd.Series(places).groupby(places).cumcount().to_numpy()
    response = model.endog_names
    others = (_codes(c) for name, c in _frame_columns(model).items() if name != response)
    keys = [c for c in others if c.min() >= 0 and c.max() < 2 * counts.max()]
    if ids := [codes for codes in keys if _are_distinct(codes, places)]:
        return ids[0]
    raise InfeasibleTestError(
        f"data is a fit to a panel, whose rows do not show which entity each is of. {_STATE_THEM}"
    )
