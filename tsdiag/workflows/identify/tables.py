"""What the tables over AR and MA orders share: ESACF and SCAN."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import linalg

from tsdiag.core.display import plots
from tsdiag.core.display.result import Result
from tsdiag.core.display.summary import Summary, Table
from tsdiag.core.engine.batch import Batch
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.series import one_series
from tsdiag.core.inputs.options import check_integer
from tsdiag.core.kernels.correlation import lagged, lagged_products, time_blocks
from tsdiag.core.kernels.regression import inner
from tsdiag.core.notes import Code
from tsdiag.core.typing import Array, Axes, Figure

_MAX_ORDER = 100
_LONG = 50_000  # values, above which `lag_grams` saves memory: a rule of thumb
_MAX_WORK = 3e11  # multiplications: about a minute


@dataclass(frozen=True, eq=False, repr=False)
class OrderTable(Result):
    """A subclass says which cells are significant, and where their pattern has its vertex."""

    values: Array
    nobs: int
    notes: tuple[str, ...]

    _words: ClassVar[tuple[str, str, str]]  # the title, the short name and the pattern

    @property
    def significant(self) -> Array:
        raise NotImplementedError

    @property
    def vertex(self) -> tuple[int, int] | None:
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        """Return the values, with AR orders as rows and MA orders as columns."""
        return pd.DataFrame(self.values, copy=True).rename_axis(index="AR", columns="MA")

    def summary(self) -> Summary:
        """Return the table of marks and its reading."""
        return Summary(f"{self._words[0]} of {self.nobs:,} values", self._blocks(), self.notes)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot the table, on `ax` if given, and return the figure."""
        fig, ax = plots.axes(ax)
        marks, title = np.where(self.significant, "x", "o"), f"{self._words[1]} (x: significant)"
        plots.order_grid(ax, 0.5 * self.significant, marks, self.vertex, title, is_hint=True)
        return fig

    def _blocks(self) -> list[str | Table]:
        _, name, shape = self._words
        header = ["AR/MA", *map(str, range(self.values.shape[1]))]
        rows = [
            [str(p), *np.where(row, "x", "o").tolist()] for p, row in enumerate(self.significant)
        ]
        reading = f"No {shape} of o stands out."
        if self.vertex is not None:
            reading = "The first {} of o has its vertex at ARMA({},{}).".format(shape, *self.vertex)
        return [
            f"{name} (x marks a significant cell). {reading}",
            Table(header, rows, "r" * len(header)),
        ]


def read_input(y: Any, function: str, max_p: int, max_q: int) -> tuple[Record, int, int]:
    max_p = check_integer(max_p, "max_p", 0, _MAX_ORDER)
    max_q = check_integer(max_q, "max_q", 0, _MAX_ORDER)
    series = one_series(y, function)
    if series.nobs < (needed := _shortest(max_p, max_q)):
        raise InfeasibleTestError(
            f"y is too short for max_p={max_p} and max_q={max_q}: it has {series.nobs} values and "
            f"needs {needed}. Lower max_p or max_q."
        )
    return series, max_p, max_q


def notes_for(series: Record, rows: int, max_p: int) -> tuple[str, ...]:
    """Say so if the table has fewer rows than were asked for."""
    note = Code.GAPS(f"The gaps leave too few complete stretches beyond AR order {rows - 1}.")
    return (*series.notes, note) if rows <= max_p else series.notes


def check_work(work: float) -> None:
    if work > _MAX_WORK:
        raise InfeasibleTestError(
            f"So large a table of this series is {work / _MAX_WORK:.2g} times the limit on the "
            "size of a job. Lower max_p and max_q."
        )


def largest_table(function: Callable[..., Any], series: Record, max_p: int, max_q: int) -> Any:
    """Return the largest table, up to these orders, for which the series is long enough."""
    while 3 * _shortest(max_p, max_q) > 2 * series.nobs and max_q > 1:
        max_p, max_q = max(1, min(max_p, (max_q + 1) // 2)), max_q - 1
    with suppress(InfeasibleTestError):
        return function(series.values, max_p, max_q)
    return function(series.values, 0, min(max_q, 1))


def _shortest(max_p: int, max_q: int) -> int:
    """Return the length at which the longest autoregression has more rows than columns."""
    return 2 * (max_p + max_q + 1) + 2


def lag_grams(y: Array, longest: int) -> tuple[Array, Array, Array | None]:
    """Return for k = 1..longest the cross products of the lags, over the times that have k lags.

    Only the ends make these matrices differ from Toeplitz ones, so a long series is cut to its
    ends. Returns the series as cut, the matrices, and the lagged products of the part cut out.
    """
    middle = None
    if len(y) > _LONG:
        whole, y = y, np.r_[y[: 4 * longest], y[-4 * longest :]]
        middle = lagged_products(whole, whole, longest) - lagged_products(y, y, longest)
    lags = lagged(y, longest)
    early = lags[:, 1:longest].T[::-1]
    grams = np.cumsum(
        [inner(lags[:, longest:], lags[:, longest:]), *(early[:, None] * early[..., None])], axis=0
    )[::-1]
    return y, grams if middle is None else grams + linalg.toeplitz(middle), middle


def complete_windows(sample: Batch, max_p: int, lead: int) -> Iterator[tuple[Array, Array]]:
    """Yield the lags, and which runs of them are complete, by blocks that start `lead` early."""
    assert sample.observed is not None
    for start, stop in time_blocks(len(sample.data), 4096):
        first = max(start - lead, 0)
        head, present = (
            np.pad(lagged(x, max_p, first, stop), [(0, 0), (lead - start + first, 0)])
            for x in (sample.centred, sample.observed)
        )
        yield head, np.minimum.accumulate(present)
