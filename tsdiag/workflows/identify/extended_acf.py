"""Tsay and Tiao's extended sample autocorrelation function."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from tsdiag.core.docs import documented
from tsdiag.core.engine.batch import Batch, batch_of
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.kernels.correlation import lagged, lagged_products
from tsdiag.core.kernels.regression import solve_normal
from tsdiag.core.progress import progress_bar
from tsdiag.core.typing import Array
from tsdiag.workflows.identify import tables

_TRIANGLE = 4  # the side of the insignificant triangle that makes a vertex: a rule of thumb
_FEWEST_PAIRS = 3  # complete pairs behind a cell: also a rule of thumb


@dataclass(frozen=True, eq=False, repr=False)
class ESACFResult(tables.OrderTable):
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

    _counts: Array | None = None

    _words = "Extended ACF", "ESACF", "triangle"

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
            rows = (marks[p + i : p + i + 1, q + i : q + _TRIANGLE] for i in range(_TRIANGLE))
            if not any(row.any() for row in rows):
                return p, q
        return None


@documented
def esacf(y: Any, max_p: int = 7, max_q: int = 13, *, progress: bool | None = None) -> ESACFResult:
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
    series, max_p, max_q = tables.read_input(y, "esacf", max_p, max_q)
    sample = batch_of(series)
    if sample.observed is None:
        values, counts = _table(sample.white[0], max_p, max_q), None
    else:
        values, counts = _table_with_gaps(sample, max_p, max_q, progress)
    return ESACFResult(values, series.nobs, tables.notes_for(series, len(values), max_p), counts)


def _table(y: Array, max_p: int, max_q: int) -> Array:
    y, grams, middle = tables.lag_grams(y, max_p + max_q + 1)
    n = len(y)
    table = np.empty((max_p + 1, max_q + 1))
    head = np.ascontiguousarray(lagged(y, max_p))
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


def _table_with_gaps(
    sample: Batch, max_p: int, max_q: int, progress: bool | None
) -> tuple[Array, Array]:
    """Return the table and the pairs behind each cell, from the windows that are complete."""
    longest, lead = max_p + max_q + 1, max_q + 1
    tables.check_work(len(sample.data) * (max_p + 20) * (max_p + 1) * lead)
    pairs, sums = np.zeros((max_p + 1, lead + 1)), np.zeros((max_p + 1, max_p + 1))
    for head, usable in tables.complete_windows(sample, max_p, lead):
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
        for head, usable in tables.complete_windows(sample, max_p, lead):
            for q in range(max_q + 1):
                filtered = (filters[q] @ head - means[q]) * usable
                later = filtered[:, lead:]
                squares[:, q] += np.vecdot(later, later)
                products[:, q] += np.vecdot(later, filtered[:, lead - q - 1 : -q - 1])
            advance(head.shape[1] - lead)
    table = products / pairs[:, 1:] / (squares / pairs[:, :1] + 1e-300)
    return np.clip(table, -1, 1), pairs[:, 1:]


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
