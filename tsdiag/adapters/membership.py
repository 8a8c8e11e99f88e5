"""To which group and time each row of a fit belongs, from what the fit and its index state."""

from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd

from tsdiag.adapters.accessor import kept_rows
from tsdiag.core.errors import InfeasibleTestError, warn
from tsdiag.core.inputs.dates.grid import regular_grid
from tsdiag.core.inputs.dates.times import has_time_name, times_if_any
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array

_STATE_THEM = "Index the data by (entity, time), with a name such as 't' or 'year' for the time."
_CLUSTERS_ARE_DATES = (
    "The fit's groups may be times, but nothing names the entities. Each group is tested as a "
    f"series, in the order of its rows, which is wrong if those are entities. {_STATE_THEM}"
)
_WAVES = 0.7  # times that fill less of their grid are the waves of a study; a rule of thumb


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
    for labels in (times, *_index_times(model, [codes]), *_frame_times(model)):
        if labels is not None and _are_distinct(codes, places := _places(labels)):
            return Membership(codes, places, True)
    return Membership(codes, _row_places(model, codes), False)


def of_covariance(results: Any) -> Membership | None:
    """Return that of a fit with clustered or panel errors; None for any other fit."""
    model, given = results.model, getattr(results, "cov_kwds", None) or {}
    clusters, time = _columns(given.get("groups")), given.get("time")
    if not clusters and time is None:
        return None
    if any(len(labels) != len(model.endog) for labels in (*clusters, *_columns(time))):
        raise ValueError("data has a cov_kwds whose groups or times do not match its rows.")
    stated = tuple(map(_codes, clusters))
    if time is not None:
        return _along(time, model, stated) or _refuse()
    is_crossed = len(stated) == 2 and not _are_nested(*stated)
    named = [*_index_times(model, () if is_crossed else stated), *_frame_times(model)]
    # Of several times, such as the year and the month, that which tells a cluster's rows apart.
    named.sort(key=lambda labels: not any(_are_distinct(c, _places(labels)) for c in stated))
    dated = [labels for labels in clusters if _are_dates(labels)]
    finest = max(stated, key=np.max)
    in_row_order = Membership(finest, _row_places(model, finest), False, stated)
    if not (named or dated or is_crossed):
        return in_row_order
    if is_crossed:
        time, notes = ([*named, *dated][0], ()) if named or len(dated) == 1 else _either(clusters)
        return (_along(time, model, stated) or _refuse())._replace(notes=notes)
    time = [*named, *dated][0]
    if not _same_partition(finest, _codes(time)):
        return _along(time, model, stated) or in_row_order
    # The clusters are times. Rows sorted by them may be entities, or else one series.
    if found := _along(time, model, stated, may_alternate=False):
        return found
    return in_row_order._replace(notes=_warned(_CLUSTERS_ARE_DATES))


def _along(
    times: Any, model: Any, stated: tuple[Array, ...], may_alternate: bool = True
) -> Membership | None:
    """Find the entities that have each time at most once; None if nothing shows them."""
    places = _places(times)
    steps, counts = np.diff(places), np.bincount(places)
    candidates = [*map(_codes, _levels(model)), *stated]
    if np.mean(steps > 0) > 0.45 and np.mean(steps == 0) < 0.1 and np.mean(steps == 1) > 0.3:
        candidates.append(np.r_[0, np.cumsum(steps <= 0)])  # one entity after another
    columns = (c for name, c in _frame_columns(model).items() if name != model.endog_names)
    candidates += [c for c in map(_codes, columns) if c.min() >= 0 and c.max() < 2 * counts.max()]
    if may_alternate and (steps >= 0).all() and np.ptp(counts[counts > 0]) == 0:
        candidates.append(pd.Series(places).groupby(places).cumcount().to_numpy())
    groups = next((codes for codes in candidates if _are_distinct(codes, places)), None)
    return None if groups is None else Membership(groups, places, True, stated)


def _refuse() -> NoReturn:
    raise InfeasibleTestError(
        f"data is a fit to a panel, whose rows do not show which entity each is of. {_STATE_THEM}"
    )


def _warned(message: str) -> Notes:
    warn(message)
    return (Code.DATES(message),)


def _codes(labels: Any) -> Array:
    return pd.factorize(np.asarray(labels))[0]


def _columns(labels: Any) -> list[Any]:
    if labels is None:
        return []
    if isinstance(labels, tuple):
        return list(labels)
    return [labels] if np.ndim(labels) == 1 else [c for _, c in pd.DataFrame(labels).items()]


def _count_pairs(a: Array, b: Array) -> int:
    """Count the distinct pairs of codes."""
    return len(pd.unique(a.astype(np.int64) * (b.max() + 1) + b))


def _are_distinct(groups: Array, places: Array) -> bool:
    """Tell whether no group has a time twice, and some have several."""
    return groups.max() + 1 < len(groups) == _count_pairs(groups, places)


def _same_partition(a: Array, b: Array) -> bool:
    return a.max() + 1 == b.max() + 1 == _count_pairs(a, b)


def _are_nested(a: Array, b: Array) -> bool:
    """Tell whether one grouping splits the other, as firms do sectors."""
    return _count_pairs(a, b) == max(a.max(), b.max()) + 1


def _as_dates(labels: pd.Index) -> pd.Index | None:
    dates = times_if_any(labels)
    return None if dates is None or dates.hasnans or not dates.is_unique else dates


def _places(times: Any) -> Array:
    """Return the places of times on their grid, or else their ranks."""
    codes, labels = pd.factorize(pd.Index(times), sort=True, use_na_sentinel=False)
    dates = _as_dates(labels)
    ranks, distinct = pd.factorize(labels if dates is None else dates, sort=True)
    is_measured = dates is not None or (distinct.dtype.kind in "iuf" and not labels.hasnans)
    grid = regular_grid(distinct) if is_measured else None
    if grid is None or len(distinct) < _WAVES * (grid.positions[-1] + 1):
        return ranks[codes]
    return grid.positions[ranks][codes]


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


def _frame_times(model: Any) -> list[pd.Series]:
    """Return the columns of a formula's frame that are named as times, and may be such."""
    return [
        column
        for name, column in _frame_columns(model).items()
        if has_time_name(name)
        and name != model.endog_names
        and not column.hasnans
        # A measurement, such as a response time, has values of its own in nearly every row.
        and (column.dtype.kind not in "fiu" or column.nunique() <= len(column) / 2)
        and column.nunique() > 1
    ]


def _are_dates(labels: Any) -> bool:
    dates = _as_dates(pd.Index(labels).unique())
    grid = None if dates is None else regular_grid(dates.sort_values())
    return grid is not None and not grid.absent


def _either(clusters: list[Any]) -> tuple[Any, Notes]:
    """Of two ways to cluster, take as the time that which changes more often from row to row."""
    changes = [np.count_nonzero(np.diff(_codes(labels))) for labels in clusters]
    time = int(changes[1] >= 0.9 * changes[0])
    own, other = ("second", "first") if time else ("first", "second")
    return clusters[time], _warned(
        f"Either column of the fit's groups may be the time. The {own} is taken, so the test is "
        f"within the groups of the {other}. {_STATE_THEM}"
    )


def _row_places(model: Any, groups: Array) -> Array:
    """Count the rows of each group. One that the fit dropped from within a group is a gap."""
    rows = pd.Series(kept_rows(model))
    is_in_blocks = np.count_nonzero(np.diff(groups)) == groups.max()
    within = rows.groupby(groups)
    return (rows - within.transform("min") if is_in_blocks else within.cumcount()).to_numpy()
