"""Raw residuals of a differenced model, which begin with the level of the series."""

import numpy as np

from tsdiag.core.fit.record import Record
from tsdiag.core.notes import Code
from tsdiag.core.typing import Array

# Rules of thumb: a start-up shows in the _FIRST values, ends within _HEAD, and is compared with
# the _REST that follow.
_FIRST, _HEAD, _REST = 4, 800, 2000
_RATIO = 4.0  # of a start-up value to the deviation that only one later value in twenty exceeds


def with_start_up_note(record: Record) -> Record:
    if record.values.ndim > 1 or not (count := start_up_length(record.values)):
        return record
    note = Code.START_UP(
        f"The first {'value dwarfs' if count == 1 else f'{count} values dwarf'} the rest, as the "
        "start-up of a differenced model does, and can hide any autocorrelation. If these are raw "
        "residuals, pass the fitted model, or drop the start-up: "
        f"resid[{record.source.start + count}:]."
    )
    return record._replace(notes=(*record.notes, note))


def start_up_length(values: Array) -> int:
    """Return the length of a start-up: the first values, if they are far larger than the rest."""
    if (n := len(values)) < 12:
        return 0
    # For speed, rule out most series by the middle of a dozen values from their second half.
    first, some = values[:_FIRST].tolist(), sorted(values[n // 2 :: n // 24 + 1].tolist())
    middle = some[len(some) // 2]
    if max(max(first) - middle, middle - min(first)) < _RATIO / 2 * (some[-2] - some[1]):
        return 0
    head, rest = values[: min(n // 2, _HEAD)], values[min(n // 2, _HEAD) : _HEAD + _REST]
    rest = np.sort(rest[~np.isnan(rest)])
    if len(rest) < 6:
        return 0
    low, centre, high = rest[len(rest) // 40], rest[len(rest) // 2], rest[-1 - len(rest) // 40]
    sizes, usual = np.abs(head - centre), max(high - centre, centre - low)
    # A season may begin near zero; a lone large value after the first is only an outlier.
    large = sizes[:_FIRST] > _RATIO * usual
    if not (usual > 0 and (large[0] or large.sum() > 1)):
        return 0
    threshold = max(0.6 * _RATIO * usual, np.nanmax(sizes[:_FIRST]) / 1000)
    return 1 + int(np.flatnonzero(sizes > threshold)[-1])
