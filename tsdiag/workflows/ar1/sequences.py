"""`Sequences`: several short series laid end to end, with the time from each value to the next."""

from typing import NamedTuple

import numpy as np

from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.typing import Array

_MOST_CELLS = 50_000_000  # of a table of series by times: 400 MB


class Sequences(NamedTuple):
    """Each array has an entry for each observed value, sorted by series and by time."""

    number: int  # of series, some of which may have no values
    owners: Array  # the number of its series
    values: Array
    steps: Array  # since the value before; infinite at the start of a series or of a block
    regressors: Array  # a row for each, without the constant

    @classmethod
    def of_table(cls, table: Array) -> "Sequences":
        """`table` has a series in each row, and NaN at its gaps."""
        owners, times = np.nonzero(~np.isnan(table))
        steps = np.where(np.diff(owners, prepend=-1), np.inf, np.diff(times, prepend=0))
        return cls(len(table), owners, table[owners, times], steps, np.empty((0, len(owners))))

    def table(self) -> Array:
        """Return a row for each series. Steps are rounded, and a new block leaves one gap."""
        places = np.where(np.isinf(self.steps), 2, np.maximum(self.steps.round(), 1)).cumsum()
        places = (places - places[self.owners.searchsorted(self.owners)]).astype(int)
        if self.number * (width := places.max(initial=0) + 1) > _MOST_CELLS:
            raise InfeasibleTestError(
                f"The {self.number} series span up to {width:,} steps, which is past the limit of "
                f"{_MOST_CELLS:,} in all. Name a block_col, such as the day, or a longer spacing."
            )
        table = np.full((self.number, width), np.nan)
        table[self.owners, places] = self.values
        return table

    def only(self, is_kept: Array) -> "Sequences":
        """Return some of the series, numbered anew."""
        rows, numbers = is_kept[self.owners], is_kept.cumsum() - 1
        kept = self.values[rows], self.steps[rows], self.regressors[:, rows]
        return Sequences(int(is_kept.sum()), numbers[self.owners[rows]], *kept)

    def sums(self, weights: Array | None = None) -> Array:
        """Return for each series the sum of some weights, or else the number of its values."""
        return np.bincount(self.owners, weights, self.number)

    def standardised(self, row: Array) -> Array:
        """Give a row the mean 0 and the length 1 within each series; all zero where constant."""
        largest = np.zeros(self.number)
        np.maximum.at(largest, self.owners, np.abs(row))
        row = row / (largest[self.owners] + 1e-300)
        row = row - (self.sums(row) / np.maximum(self.sums(), 1))[self.owners]
        lengths = np.sqrt(self.sums(row * row))[self.owners]
        return np.where(lengths > 1e-13, row / (lengths + 1e-300), 0)
