"""The one reader of a user's data: values, their times and their names."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.core.inputs.dates.grid import periods_if_even
from tsdiag.core.inputs.dates.labels import with_absent
from tsdiag.core.inputs.dates.spellings import YEARS
from tsdiag.core.inputs.dates.timeline import NO_TIMES, Timeline, timeline_of
from tsdiag.core.inputs.frames import (
    as_pandas,
    indexed_by_time,
    refuse_back_test,
    without_empty_ends,
)
from tsdiag.core.inputs.stacked import refuse_long
from tsdiag.core.inputs.values import as_float_array, name_of
from tsdiag.core.typing import Array


class Table(NamedTuple):
    values: Array  # (n,) or (n, g); may share the user's memory
    timeline: Timeline = NO_TIMES
    labels: pd.Index | None = None  # the user's index, with text parsed as dates
    name: str | None = None
    columns: pd.Index | None = None
    skipped: int = 0  # empty rows dropped from the start


def read_table(data: Any, argument: str) -> Table:
    if type(data) is np.ndarray:
        return Table(as_float_array(data, argument))
    columns = None
    if not isinstance(data, pd.Series):
        data = as_pandas(data)
    if isinstance(data, pd.DataFrame):
        refuse_back_test(data)
        refuse_long(data, argument)
        data = indexed_by_time(data)
        columns = data.columns
    elif not isinstance(data, pd.Series):
        return Table(as_float_array(data, argument), name=name_of(data))
    elif data.index.name is not None and not data.index.is_unique:
        refuse_long(data.to_frame(data.name or "y"), argument)
    if (periods := periods_if_even(labels := data.index)) is not None:
        timeline, skipped = Timeline(labels, periods), 0
    else:
        data, skipped = without_empty_ends(data)
        timeline = timeline_of(index := data.index)
        labels = shown_labels(index, timeline)
    values = as_float_array(data, argument)
    if (places := timeline.places) is not None:
        values = with_gaps(values, places)
        if timeline.dates is not None:
            timeline = timeline._replace(dates=with_absent(timeline.dates, places))
        is_counter = timeline.dates is None or (
            labels.dtype.kind in "iu" and labels[-1] <= YEARS[1]
        )
        labels = with_absent(labels, places) if is_counter else timeline.dates
    return Table(values, timeline, labels, name_of(data), columns, skipped)


def with_gaps(values: Array, places: Array) -> Array:
    """Put rows at their places, with NaN between them."""
    spaced = np.full((places[-1] + 1, *values.shape[1:]), np.nan)
    spaced[places] = values
    return spaced


def shown_labels(index: pd.Index, timeline: Timeline) -> pd.Index:
    """Return the labels by which to name rows: the user's, or the dates that text stands for."""
    dates = timeline.dates
    if dates is None or dates is index or index.dtype.kind in "iufM" or str(index[0]).isalpha():
        return index
    return dates
