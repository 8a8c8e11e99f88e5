"""Frames that stack several series, and would be misread as one series a column."""

import re
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.inputs.dates.times import has_time_name
from tsdiag.core.inputs.frames import calendar_parts, indexed_by_time, is_time

# Rules of thumb for recognising a long frame.
PROBE = 20_000  # rows examined
_WIDEST_LONG = 40  # columns; a wider frame is taken as wide
_FILLED = 0.8  # the share of all (id, time) pairs that must be present
_SHORTEST = 4  # values in a typical series
_ID_NAMES = re.compile(r"(?i)(.*[_ .])?(p?id|subj|subject|person|participant|patient)")


def refuse_long(frame: pd.DataFrame, argument: str) -> None:
    """Refuse a frame that has a row per series and time, and suggest the calls that read it."""
    columns = frame.columns
    if len(columns) > _WIDEST_LONG or isinstance(columns, pd.RangeIndex) or not columns.is_unique:
        return
    if frame.index.is_unique and (len(columns) == 1 or isinstance(frame.index, pd.DatetimeIndex)):
        return  # no room for ids, or a date for each row
    head = frame.iloc[:PROBE].dropna(how="all")
    if len(head) < 6 or _has_own_times(head):
        return
    if head.index.name not in (None, *columns) and not head.index.is_unique:
        head = head.reset_index()
    counts = {c: head[c].nunique() for c in head.columns if _could_be_key(head[c])}
    values = [c for c in head.columns if c not in counts] or [head.columns[-1]]
    if head.shape[1] > 2 and (keys := _id_and_time(head, counts)):
        ids, time = "<the column of ids>" if keys[0] is ... else repr(keys[0]), keys[1]
        raise ValueError(
            f"{argument} looks long, with a row for each series and time: {time!r} repeats. Name "
            f"its columns, as in test_panel({argument}, id_col={ids}, time_col={time!r}, "
            f"value_col={values[-1]!r}). estimate_ar1 takes those too. Other functions take a "
            "series in each column, as from "
            f"{argument}.pivot(index={time!r}, columns={ids}, values={values[-1]!r})."
        )
    for name in counts:
        if values != [name] and _are_ids(head[name]):
            raise ValueError(
                f"{argument} looks long, with several series told apart by {name!r}. "
                f"estimate_ar1 takes id_col={name!r}. Otherwise give each a "
                f"column, as in {argument}.assign(t={argument}.groupby({name!r}).cumcount())"
                f".pivot_table({values[-1]!r}, 't', {name!r}). If {name!r} is a series itself, "
                "pass .to_numpy()."
            )


def _id_and_time(head: pd.DataFrame, counts: dict[Any, int]) -> tuple[Any, Any] | None:
    """Return the columns of ids, which are `...` if there are none, and of times."""
    times = [c for c in counts if _is_repeated_time(head[c])]
    # Columns of counts can be unique in pairs by chance, but do not then fill a grid.
    pairs = [
        (a, b)
        for a, b in permutations(counts, 2)
        if (b in times or len(head) >= max(12, _FILLED * counts[a] * counts[b]))
        and not head.duplicated([a, b]).any()
    ]
    if pairs:
        return max(pairs, key=lambda p: (p[1] in times, counts[p[1]], -counts[p[0]]))
    # Without ids to show it, scores that are named like a time must also run as times do.
    times = [c for c in times if head[c].dtype.kind not in "fiu" or _runs_in_order(head[c])]
    if not times:
        return None
    others = [c for c in counts if c not in times]
    return others[0] if len(others) == 1 else others or ..., calendar_parts(counts) or times[0]


def _are_ids(column: pd.Series) -> bool:
    """Tell whether each value has one block of rows, or the values take turns, as ids do."""
    codes, distinct = pd.factorize(column)
    count = len(distinct)
    if count < 2 or len(codes) < _SHORTEST * count or _is_repeated_time(column):
        return False
    sizes = np.bincount(codes[codes >= 0])
    is_named = bool(_ID_NAMES.fullmatch(str(column.name)))
    in_blocks = np.count_nonzero(np.diff(codes)) == count - 1
    in_turns = np.array_equal(codes[count:], codes[:-count])
    if is_named or column.dtype.kind not in "fiub":
        return bool(in_blocks or in_turns or (is_named and sizes.min() > sizes.max() / 3))
    # Two blocks may be a step, and levels that go up and down a price.
    return bool((in_blocks or in_turns) and count > 2 and distinct.is_monotonic_increasing)


def _runs_in_order(column: pd.Series) -> bool:
    steps = np.diff(pd.factorize(column, sort=True)[0])
    return bool(np.isin(steps, [0, 1]).mean() > 0.7 or is_time(column))


def _has_own_times(head: pd.DataFrame) -> bool:
    """Tell whether each row has a time of its own, as in a wide frame."""
    index = indexed_by_time(head).index
    if not index.is_unique:
        return False
    return index.nlevels > 1 or is_time(index.to_series(index=range(len(index))))


def _is_repeated_time(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuf":
        return is_time(column)
    frequencies = column.value_counts()
    even = len(frequencies) > 2 and frequencies.max() <= 2 * frequencies.median()
    return even and has_time_name(column.name)


def _could_be_key(column: pd.Series) -> bool:
    if column.dtype.kind == "f" and (column.to_numpy(float, na_value=np.nan) % 1 > 0).any():
        return False
    return column.nunique() <= 0.8 * len(column)
