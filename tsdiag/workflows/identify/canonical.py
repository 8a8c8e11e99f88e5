"""Tsay and Tiao's smallest canonical correlations: SCAN."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from tsdiag.core.docs import documented
from tsdiag.core.engine.batch import Batch, batch_of
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.progress import progress_bar
from tsdiag.core.typing import Array
from tsdiag.workflows.identify import tables

_LEVEL = 0.05
_LEVEL_BEYOND = 0.005  # stricter, as a few of the many cells beyond a vertex reach 5% by chance


@dataclass(frozen=True, eq=False, repr=False)
class SCANResult(tables.OrderTable):
    """The SCAN table. An ARMA(p, q) shows as a rectangle of insignificant cells from (p, q).

    Attributes
    ----------
    values, pvalues : ndarray
        The squared canonical correlations and their p-values, with AR orders as rows.
    nobs : int
    notes : tuple of str

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> tsdiag.scan(sm.datasets.nile.load_pandas().data.volume, 3, 4).pvalues.shape
    (4, 5)
    """

    pvalues: Array

    _words = "Smallest canonical correlations", "SCAN", "rectangle"

    @property
    def significant(self) -> Array:
        """Whether each cell is significant at the 5% level."""
        return self.pvalues <= _LEVEL

    @property
    def vertex(self) -> tuple[int, int] | None:
        """The lowest orders (p, q) whose cell is clear, with no p-value below 0.005 beyond it."""
        clear = [
            (p + q, -self.pvalues[p, q], p, q)
            for p, q in np.argwhere(~self.significant).tolist()
            if self.pvalues[p:, q:].min() > _LEVEL_BEYOND
        ]
        return min(clear)[2:] if clear else None


@documented
def scan(y: Any, max_p: int = 5, max_q: int = 5, *, progress: bool | None = None) -> SCANResult:
    """Compute the SCAN table of Tsay and Tiao (1985), which suggests mixed orders.

    Cell (p, q) is the smallest squared canonical correlation between p + 1 consecutive values and
    those q + 1 steps earlier. It is zero from the true orders on.

    Parameters
    ----------
    y : array_like
        One series. With gaps, each cell uses the stretches that are complete.
    max_p, max_q : int
        The largest AR and MA orders.
    {progress}

    Returns
    -------
    SCANResult

    {nile_example}
    >>> tsdiag.scan(flow).vertex
    (1, 1)
    """
    series, max_p, max_q = tables.read_input(y, "scan", max_p, max_q)
    sample, rows = batch_of(series), []
    if sample.observed is None:
        grams = tables.lag_grams(sample.white[0], max_p + max_q + 1)[1]
    else:
        tables.check_work(len(sample.data) * (max_p + 8) ** 3 * (max_q + 1))
    with progress_bar(progress, max_p + 1, "AR orders") as advance:
        for p in range(max_p + 1):
            if sample.observed is None:
                places = [np.r_[: p + 1, q + 1 : p + q + 2] for q in range(max_q + 1)]
                joint = np.array([grams[p + q][np.ix_(own, own)] for q, own in enumerate(places)])
                counts = series.nobs - p - np.arange(max_q + 1)
            else:
                joint, counts = _across_gaps(sample, p, max_q)
                if counts.min() < 2 * p + 4:
                    break
            rows.append(_row(joint, counts))
            advance(1)
    if not rows:
        raise InfeasibleTestError(
            f"The gaps in y leave too few pairs at some lag up to {max_q + 1}. Lower max_q."
        )
    values, pvalues = np.swapaxes(rows, 0, 1)
    return SCANResult(values, series.nobs, tables.notes_for(series, len(rows), max_p), pvalues)


def _across_gaps(sample: Batch, p: int, max_q: int) -> tuple[Array, Array]:
    """Return the cross products of both windows, and their number plus one, for each MA order."""
    joint, counts, lead = np.zeros((max_q + 1, 2 * p + 2, 2 * p + 2)), np.ones(max_q + 1), max_q + 1
    for head, usable in tables.complete_windows(sample, p, lead):
        for q in range(max_q + 1):
            earlier = slice(lead - q - 1, -q - 1)
            complete = usable[p, lead:] * usable[p, earlier]
            both = np.vstack([head[:, lead:], head[:, earlier]]) * complete
            joint[q] += both @ both.T
            counts[q] += complete.sum()
    return joint, counts


def _row(joint: Array, counts: Array) -> tuple[Array, Array]:
    """Return the cells of one AR order and their p-values, from (MA orders, 2 size, 2 size)."""
    size = joint.shape[-1] // 2
    later, cross, earlier = joint[:, :size, :size], joint[:, :size, size:], joint[:, size:, size:]
    left, right = (
        np.linalg.inv(np.linalg.cholesky(m + (1e-12 * m[:, :1, :1] + 1e-100) * np.eye(size)))
        for m in (later, earlier)
    )
    vectors, singular, _ = np.linalg.svd(left @ cross @ right.mT)
    values = np.minimum(singular[:, -1] ** 2, 1)
    filters = np.vecdot(left.mT, vectors[:, None, :, -1])
    # Bartlett's variance factor, from the autocorrelations of each cell's canonical variate.
    lagged, own = (np.einsum("qi,hij,qj->qh", filters, m, filters) for m in (cross, later))
    acf = lagged / np.maximum(own, 0.5 * np.abs(lagged) + 1e-100)
    inflation = 1 + 2 * np.tril(np.square(acf), -1).sum(axis=1)
    statistics = -counts * np.log1p(-np.minimum(values / inflation, 1 - 1e-15))
    return values, special.chdtrc(1, statistics)
