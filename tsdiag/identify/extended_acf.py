"""Tsay and Tiao's extended sample autocorrelation function."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from tsdiag._docs import documented
from tsdiag._progress import progress_bar
from tsdiag._typing import Array, Axes, Figure
from tsdiag.data.batch import Batch, batch_of
from tsdiag.data.options import check_integer
from tsdiag.data.record import Record
from tsdiag.data.series import one_series
from tsdiag.display import plots
from tsdiag.display.summary import Summary, Table
from tsdiag.errors import InfeasibleTestError
from tsdiag.kernels.correlation import lagged, lagged_products, time_blocks
from tsdiag.kernels.regression import inner, solve_normal
from tsdiag.results.base import Result

_MAX_ORDER = 100
_TRIANGLE = 4
_LONG = 50_000
_FEWEST_PAIRS = 3
_MAX_WORK = 3e11  # multiplications: about a minute


@dataclass(frozen=True, eq=False, repr=False)
class ESACFResult(Result):
    """The ESACF table. An ARMA(p, q) shows as a triangle of insignificant cells from (p, q).

    Attributes
    ----------
    values : ndarray
        AR orders as rows and MA orders as columns.
    nobs : int
    notes : tuple of str

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> tsdiag.esacf(sm.datasets.nile.load_pandas().data.volume, 3, 5).significant.shape
    (4, 6)
    """

    values: Array
    nobs: int
    notes: tuple[str, ...]
    _counts: Array | None = None

    @property
    def significant(self) -> Array:
        """Whether each cell lies outside ±2 / sqrt(n - p - q), or that of its pairs with gaps."""
        p, q = np.indices(self.values.shape)
        counts = self.nobs - p - q if self._counts is None else self._counts
        return np.abs(self.values) > 2 / np.sqrt(counts)

    @property
    def vertex(self) -> tuple[int, int] | None:
        """The lowest orders (p, q) whose triangle is clear for four steps, if there are any."""
        marks = self.significant
        for p, q in sorted(np.ndindex(marks.shape), key=sum):
            if not any(
                marks[p + i : p + i + 1, q + i : q + _TRIANGLE].any() for i in range(_TRIANGLE)
            ):
                return p, q
        return None

    def to_frame(self) -> pd.DataFrame:
        """Return the values, with AR orders as rows and MA orders as columns."""
        return pd.DataFrame(self.values, copy=True).rename_axis(index="AR", columns="MA")

    def summary(self) -> Summary:
        """Return the table of marks and its reading."""
        return Summary(f"Extended ACF of {self.nobs:,} values", esacf_blocks(self), self.notes)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot the table, on `ax` if given, and return the figure."""
        fig, ax = plots.axes(ax)
        marks = np.where(self.significant, "x", "o")
        plots.order_grid(ax, 0.5 * self.significant, marks, self.vertex, "ESACF (x: significant)")
        return fig


def esacf_blocks(result: ESACFResult) -> list[str | Table]:
    """Return the table of marks and its reading, for a summary."""
    header = ["AR/MA", *map(str, range(result.values.shape[1]))]
    rows = [[str(p), *np.where(row, "x", "o").tolist()] for p, row in enumerate(result.significant)]
    reading = "No triangle of o stands out."
    if result.vertex is not None:
        reading = "The first triangle of o has its vertex at ARMA({},{}).".format(*result.vertex)
    return [
        f"ESACF (x marks a significant cell). {reading}",
        Table(header, rows, "r" * len(header)),
    ]


@documented
def esacf(y: Any, max_p: int = 7, max_q: int = 13, *, progress: bool = False) -> ESACFResult:
    """Compute the extended sample ACF of Tsay and Tiao (1984), which suggests mixed orders.

    Parameters
    ----------
    y : array_like
        One series. Across gaps, each lag counts its own pairs.
    max_p, max_q : int
        The largest AR and MA orders.
    {progress}

    Returns
    -------
    ESACFResult

    {nile_example}
    >>> tsdiag.esacf(flow).vertex
    (1, 1)
    """
    max_p = check_integer(max_p, "max_p", 0, _MAX_ORDER)
    max_q = check_integer(max_q, "max_q", 0, _MAX_ORDER)
    series = one_series(y, "esacf")
    if series.nobs < (needed := shortest(max_p, max_q)):
        raise InfeasibleTestError(
            f"y is too short for max_p={max_p} and max_q={max_q}: it has {series.nobs} values and "
            f"needs {needed}. Lower max_p or max_q."
        )
    sample = batch_of(series)
    if sample.observed is None:
        values, counts = _table(sample.white[0], max_p, max_q), None
    else:
        values, counts = _table_with_gaps(sample, max_p, max_q, progress)
    notes = series.notes
    if len(values) <= max_p:
        notes += (f"The gaps leave too few complete stretches beyond AR order {len(values) - 1}.",)
    return ESACFResult(values, series.nobs, notes, counts)


def fitting_table(function: Callable[..., Any], series: Record, max_p: int, max_q: int) -> Any:
    """Return the largest table, up to these orders, that the series can carry."""
    while 3 * shortest(max_p, max_q) > 2 * series.nobs and max_q > 1:
        max_p, max_q = max(1, min(max_p, (max_q + 1) // 2)), max_q - 1
    with suppress(InfeasibleTestError):
        return function(series.values, max_p, max_q)
    return function(series.values, 0, min(max_q, 1))


def shortest(max_p: int, max_q: int) -> int:
    """Return the length at which the longest autoregression has more rows than columns."""
    return 2 * (max_p + max_q + 1) + 2


def _table(y: Array, max_p: int, max_q: int) -> Array:
    longest, middle = max_p + max_q + 1, None
    if len(y) > _LONG:
        # Only the ends need a close look: the rest enters through its autocovariances.
        whole, y = y, np.r_[y[: 4 * longest], y[-4 * longest :]]
        middle = lagged_products(whole, whole, longest) - lagged_products(y, y, longest)
    n = len(y)
    # Row k is the AR(k) polynomial by least squares, on the times that have k lags.
    lags = lagged(y, longest)
    early = lags[:, 1:longest].T[::-1]
    grams = np.cumsum(
        [inner(lags[:, longest:], lags[:, longest:]), *(early[:, None] * early[..., None])], axis=0
    )[::-1]
    if middle is not None:
        grams = grams + linalg.toeplitz(middle)
    table = np.empty((max_p + 1, max_q + 1))
    head = np.ascontiguousarray(lags[: max_p + 1])
    usable = np.arange(n) >= np.arange(max_p + 1)[:, None]
    for q, filters in enumerate(_iterated(grams, max_p, max_q)):
        filtered = filters @ head * usable
        if middle is None:
            filtered = (filtered - (filtered.sum(axis=1) / usable.sum(axis=1))[:, None]) * usable
        products = lagged_products(filtered, filtered, q + 1)[:, [0, -1]]
        if middle is not None:
            apart = np.subtract.outer(range(max_p + 1), range(max_p + 1))
            covariances = middle[np.abs([apart, apart + q + 1])]
            products += np.einsum("pi,hij,pj->ph", filters, covariances, filters)
        table[:, q] = products[:, -1] / (products[:, 0] + 1e-300)
    return table


def _table_with_gaps(sample: Batch, max_p: int, max_q: int, progress: bool) -> tuple[Array, Array]:
    """Return the table and the pairs behind each cell, from the windows that are complete."""
    longest, lead = max_p + max_q + 1, max_q + 1
    if (work := len(sample.data) * (max_p + 20) * (max_p + 1) * lead) > _MAX_WORK:
        raise InfeasibleTestError(
            f"With gaps, max_p={max_p} and max_q={max_q} on so long a series are "
            f"{work / _MAX_WORK:.2g} times the limit on the size of a job. Lower them."
        )
    pairs, sums = np.zeros((max_p + 1, lead + 1)), np.zeros((max_p + 1, max_p + 1))
    for head, usable in _windows(sample, max_p, lead):
        pairs += lagged_products(usable * (np.arange(usable.shape[1]) >= lead), usable, lead)
        sums += usable[:, lead:] @ head[:, lead:].T
    pairs = np.rint(pairs)
    rows = int((pairs.min(axis=1) >= _FEWEST_PAIRS).sum())
    if not rows:
        raise InfeasibleTestError(
            f"The gaps in y leave too few pairs at some lag up to {max_q + 1}. Lower max_q, or put "
            "y on the coarser grid on which it was observed."
        )
    if rows <= max_p:
        return _table_with_gaps(sample, rows - 1, max_q, progress)
    gram = linalg.toeplitz(np.r_[1, sample.acf(longest)])
    filters = np.array(list(_iterated(np.array([gram] * longest), max_p, max_q)))
    means = np.vecdot(filters, sums / pairs[:, :1])[..., None]
    squares, products = np.zeros((2, max_p + 1, max_q + 1))
    with progress_bar(progress, len(sample.data), "values") as advance:
        for head, usable in _windows(sample, max_p, lead):
            for q in range(max_q + 1):
                filtered = (filters[q] @ head - means[q]) * usable
                later = filtered[:, lead:]
                squares[:, q] += np.vecdot(later, later)
                products[:, q] += np.vecdot(later, filtered[:, lead - q - 1 : -q - 1])
            advance(head.shape[1] - lead)
    table = products / pairs[:, 1:] / (squares / pairs[:, :1] + 1e-300)
    return np.clip(table, -1, 1), pairs[:, 1:]


def _windows(sample: Batch, max_p: int, lead: int) -> Iterator[tuple[Array, Array]]:
    """Yield the lags, and which runs of them are complete, by blocks that start `lead` early."""
    assert sample.observed is not None
    for start, stop in time_blocks(len(sample.data), 4096):
        first = max(start - lead, 0)
        head, present = (
            np.pad(lagged(x, max_p, first, stop), [(0, 0), (lead - start + first, 0)])
            for x in (sample.centred, sample.observed)
        )
        yield head, np.minimum.accumulate(present)


def _iterated(grams: Array, max_p: int, max_q: int) -> Iterator[Array]:
    """Yield for each MA order the AR polynomials of orders 0 to `max_p`.

    `grams` has the cross products of the lags for each order of a plain autoregression.
    """
    longest = max_p + max_q + 1
    used = np.tri(longest)[..., None]
    coefs = solve_normal(grams[:, 1:, 1:] * used * used.mT, grams[:, 1:, :1] * used)[..., 0]
    polynomials = np.hstack([np.ones((longest + 1, 1)), np.vstack([np.zeros(longest), -coefs])])
    for _ in range(max_q + 1):
        # One more lagged residual in the regression: AR(k + 1) less a multiple of B * AR(k).
        last = np.diagonal(polynomials)
        ratio = last[1:] / np.where(np.abs(last[:-1]) > 1e-12, last[:-1], np.inf)
        shifted = np.zeros_like(polynomials[1:, 1:])
        shifted[:, 1:] = polynomials[:-1, :-2]
        polynomials = polynomials[1:, :-1] - ratio[:, None] * shifted
        yield polynomials[: max_p + 1, : max_p + 1]
