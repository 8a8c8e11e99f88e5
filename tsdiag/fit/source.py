"""`Source`: the user's series behind some residuals, and the way from one to the other."""

from typing import Any, NamedTuple

import numpy as np

from tsdiag._typing import Array

_ONE = np.ones(1)


class Source(NamedTuple):
    """Arrays have a row for each of the user's rows.

    Attributes
    ----------
    numerator, denominator
        The filter from the series to its residuals, differences included.
    data
        The series, if the residuals are not the series itself.
    unit
        The size of one residual in the units of the data: a number or an array.
    labels
        The user's index, if there is one.
    start
        The row of the first residual.
    skipped
        Empty rows that came before the first.
    rows
        How many rows were read.
    dropped
        Start-up values whose residuals are left out.
    """

    numerator: Array = _ONE
    denominator: Array = _ONE
    data: Array | None = None
    unit: Any = 1.0
    labels: Any = None
    start: int = 0
    skipped: int = 0
    rows: int = 0
    dropped: int = 0
