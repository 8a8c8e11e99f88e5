"""`find_outliers`."""

from typing import Any

import numpy as np

from tsdiag.adapters import to_residuals
from tsdiag.core.docs import documented
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import units_at, user_rows
from tsdiag.core.fit.subject import Subject
from tsdiag.core.inputs.options import check_alpha
from tsdiag.modeling.outlier_table import Outliers
from tsdiag.modeling.outliers.events import KINDS
from tsdiag.modeling.outliers.interventions import Outlier
from tsdiag.modeling.outliers.separate import separate


@documented
def find_outliers(data: Any, *, alpha: float = 0.05, progress: bool = False) -> Outliers:
    """Find additive outliers, level shifts and transients in a series or behind a fitted model.

    A transient is a jump that fades by the factor 0.7 each step. A value is named only if the rest
    of its distribution cannot give it, so heavy tails, skew and counts are not outliers. Trends,
    seasons, autocorrelation and a changing variance are allowed for.

    Parameters
    ----------
    {data}
    alpha : float, default 0.05
        The largest chance that a clean normal series is found to have any.
    {progress}

    Returns
    -------
    Outliers

    {nile_example}
    >>> tsdiag.find_outliers(flow.set_axis(range(1871, 1971))).to_frame().round()
       position  time         kind   size  statistic
    0        28  1899  level_shift -248.0       -9.0
    """
    record = to_residuals(data)
    if record.columns > 1:
        raise ValueError(f"data has {record.columns} columns, but find_outliers takes one series.")
    if record.source.groups:
        raise ValueError("data has groups, but find_outliers takes one series.")
    return search(record, check_alpha(alpha), progress)


def search(record: Record, alpha: float = 0.05, progress: bool = False) -> Outliers:
    """Return the outliers of one series of residuals."""
    found = separate(record, alpha, progress)
    return as_result(found.outliers, record, record.notes + found.notes)


def as_result(outliers: list[Outlier], record: Record, notes: tuple[str, ...]) -> Outliers:
    """Express the outliers in the user's positions, labels and units."""
    source = record.source
    times, kinds, sizes, statistics, _ = np.reshape(outliers, (-1, 5)).T
    positions = times.astype(int) + source.start
    columns = {
        "position": user_rows(source, positions) + source.skipped,
        "time": positions + source.skipped
        if source.labels is None
        else source.labels[positions].to_flat_index(),
        "kind": np.array(KINDS, dtype=object)[kinds.astype(int)],
        "size": sizes * units_at(source, positions) if outliers else sizes,
        "statistic": statistics,
    }
    first = source.start + source.skipped
    return Outliers(
        notes,
        columns,
        Subject.of(record),
        record.values,
        record.dates,
        first,
        positions + source.skipped,
    )
