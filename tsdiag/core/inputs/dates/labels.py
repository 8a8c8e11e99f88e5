"""Labels for the times that an index lacks: those within it, and those that follow it."""

from contextlib import suppress

import numpy as np
import pandas as pd

from tsdiag.core.inputs.dates.grid import frequency_of
from tsdiag.core.typing import Array


def with_absent(times: pd.Index, positions: Array) -> pd.Index:
    """Return a label for every place on the grid, given the times at some `positions`."""
    places = np.arange(positions[-1] + 1)
    if isinstance(times, pd.DatetimeIndex):
        runs = np.split(np.arange(len(times)), np.flatnonzero(np.diff(positions) > 1) + 1)
        longest = max(runs, key=len)
        months = np.ptp(times[[0, -1]].to_numpy("datetime64[M]").astype(int)) // positions[-1]
        of_months = [f"{months}MS", f"{months}ME"] * bool(months)
        for freq in filter(None, [frequency_of(times[longest]), "B", *of_months]):
            with suppress(pd.errors.OutOfBoundsDatetime):
                every = pd.date_range(times[0], periods=len(places), freq=freq, name=times.name)
                if (every[positions] == times).all():
                    return every.as_unit(times.unit)
    if isinstance(times, pd.PeriodIndex):
        ordinals = np.rint(np.interp(places, positions, times.asi8)).astype(int)
        return pd.PeriodIndex.from_ordinals(ordinals, freq=times.freq, name=times.name)
    # Where no frequency fits, the absent times lie evenly between their neighbours.
    before = positions.searchsorted(places, "right") - 1
    after = np.minimum(before + 1, len(times) - 1)
    steps = np.maximum(positions[after] - positions[before], 1)
    span = (times[after] - times[before]) * (places - positions[before])
    return times[before] + (span // steps if times.dtype.kind in "iu" else span / steps)


def continued(labels: pd.Index | None, position: int, steps: int) -> pd.Index:
    """Return the labels of the next steps or, if they follow no rule, their positions."""
    if isinstance(labels, pd.PeriodIndex):
        return pd.period_range(labels[-1], periods=steps + 1, name=labels.name)[1:]
    if isinstance(labels, pd.DatetimeIndex):
        if freq := frequency_of(labels) or frequency_of(labels[-8:]):
            return pd.date_range(labels[-1], periods=steps + 1, freq=freq, name=labels.name)[1:]
    elif labels is not None and labels.dtype.kind in "iuf" and np.ptp(np.diff(labels)) == 0:
        step = labels[-1] - labels[-2]
        if step:
            return pd.Index(labels[-1] + step * np.arange(1, steps + 1), name=labels.name)
    return pd.RangeIndex(position, position + steps)
