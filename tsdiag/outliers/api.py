"""`find_outliers`."""

from typing import Any

import numpy as np
import pandas as pd

from tsdiag._docs import documented
from tsdiag._notes import Code
from tsdiag.adapters import to_residuals
from tsdiag.engine.batch import Batch, batch_of
from tsdiag.fit.record import Record
from tsdiag.inputs.options import check_alpha
from tsdiag.outliers.events import KINDS
from tsdiag.outliers.search import MOST_EVENTS, Outlier, Search
from tsdiag.outliers.stretches import VERY_LONG, in_stretches
from tsdiag.results.outliers import Outliers
from tsdiag.results.subject import Subject

_SHORTEST = 12  # a rule of thumb: fewer values give no usable robust scale
_TOO_SHORT = Code.SHORT_SERIES(f"Outliers cannot be told from chance in under {_SHORTEST} values.")
_COUNTS = Code.SPARSE("The values are sparse counts, whose spikes are not outliers.")
_TOO_MANY = Code.OUTLIERS(
    "So many findings point to heavy tails or a changing variance more than to single events, and "
    "the list may be incomplete."
)


@documented
def find_outliers(data: Any, *, alpha: float = 0.05, progress: bool = False) -> Outliers:
    """Find additive outliers, level shifts and transients in a series or behind a fitted model.

    A transient is a jump that fades by the factor 0.7 each step. Autocorrelation that the model
    has left is allowed for. The spikes of sparse counts are not outliers.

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
    return search(record, check_alpha(alpha), progress)[0]


def search(
    record: Record, alpha: float = 0.05, progress: bool = False, sample: Batch | None = None
) -> tuple[Outliers, Record]:
    """Return the outliers, and the residuals of the model refitted with them."""
    outliers: list[Outlier] = []
    notes, cleaned, sample = record.notes, record, sample or batch_of(record)
    if record.nobs < _SHORTEST:
        notes += (_TOO_SHORT,)
    elif _is_counts(record, sample):
        notes += (_COUNTS,)
    else:
        found = in_stretches(record, sample, alpha, progress) if record.nobs > VERY_LONG else None
        outliers, values = found or Search(record, sample, alpha).run(progress)
        if outliers:
            cleaned = record.with_values(values, record.estimation.without_lagged())
        if len(outliers) >= min(MOST_EVENTS, max(5, record.nobs // 40)):
            notes += (_TOO_MANY,)
    return as_result(outliers, record, notes), cleaned


def as_result(outliers: list[Outlier], record: Record, notes: tuple[str, ...]) -> Outliers:
    """Express the outliers in the user's positions, labels and units."""
    source = record.source
    times, kinds, sizes, statistics = np.reshape(outliers, (-1, 4)).T
    positions = times.astype(int) + source.start
    unit = source.unit
    if np.ndim(unit) and outliers:
        # The start-up has no residuals, and takes the scale of the first that follow.
        unit = pd.Series(unit).bfill().ffill().to_numpy()[positions]
    columns = {
        "position": positions + source.skipped,
        "time": positions if source.labels is None else source.labels[positions].to_flat_index(),
        "kind": np.array(KINDS, dtype=object)[kinds.astype(int)],
        "size": sizes * unit if outliers else sizes,
        "statistic": statistics,
    }
    first = source.start + source.skipped
    return Outliers(notes, columns, Subject.of(record), record.values, record.dates, first)


def _is_counts(record: Record, sample: Batch) -> bool:
    """Tell whether most values are equal, or are sparse with too many spikes to be outliers."""
    data = record.values if record.source.data is None else record.source.data
    data = data[:: 1 + len(data) // 10_000]
    data = np.sort(data[~np.isnan(data)])
    half = len(data) // 2
    if (data[half:] == data[: len(data) - half]).any():
        return True
    if not sample.sparse:
        return False
    size = np.abs(record.values - np.nanmedian(record.values))
    return bool((size > 10 * np.nanmedian(size)).sum() > max(5, 0.025 * record.nobs))
