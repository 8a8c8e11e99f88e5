"""Rows in groups of unequal sizes, arranged so that groups of one size form a batch."""

from typing import NamedTuple

import numpy as np

from tsdiag.core.typing import Array


class Layout(NamedTuple):
    order: Array  # sorts the rows by group, and by place within one
    codes: Array  # the group of each sorted row
    places: Array  # its place in time
    starts: Array
    sizes: Array

    @classmethod
    def of(cls, codes: Array, places: Array) -> "Layout":
        order, sizes = np.lexsort([places, codes]), np.bincount(codes)
        return cls(order, codes[order], places[order], sizes.cumsum() - sizes, sizes)

    def by_size(self) -> list[Array]:
        """Return for each size of group the sorted rows of all such groups, (groups, size)."""
        sizes = np.unique(self.sizes[self.sizes > 0])
        return [self.starts[self.sizes == size, None] + np.arange(size) for size in sizes]
