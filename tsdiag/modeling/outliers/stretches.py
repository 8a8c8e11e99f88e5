"""The search of a very long series, a stretch at a time, which keeps time and memory linear."""

from itertools import pairwise

import numpy as np

from tsdiag.core.fit.record import Record
from tsdiag.core.progress import progress_bar
from tsdiag.core.typing import Array
from tsdiag.modeling.outliers.interventions import Outlier
from tsdiag.modeling.outliers.search import Search

_STRETCH, _MARGIN = 30_000, 1000  # rules of thumb: a stretch, and its overlap on each side


def in_stretches(record: Record, scale: Array, alpha: float, progress: bool) -> list[Outlier]:
    """Return what `Search.run` does."""
    if (n := len(record.values)) <= 2 * _STRETCH:
        return Search(record, scale, alpha).run(progress)
    outliers, edges = [], np.linspace(0, n, n // _STRETCH + 1).astype(int).tolist()
    with progress_bar(progress, n, "values") as advance:
        for start, stop in pairwise(edges):
            rows = slice(max(start - _MARGIN, 0), stop + _MARGIN)
            if (part := _part(record, rows)) is not None:
                found = Search(part, scale[rows], alpha * part.nobs / record.nobs).run()
                placed = (outlier._replace(time=outlier.time + rows.start) for outlier in found)
                outliers += [outlier for outlier in placed if start <= outlier.time < stop]
            advance(stop - start)
    return outliers


def _part(record: Record, rows: slice) -> Record | None:
    """Return a stretch without its regressors, or None if it is mostly gaps or constant."""
    values = record.values[rows]
    observed = None if record.observed is None else record.observed[rows]
    nobs = len(values) if observed is None else int(observed.sum())
    if nobs < _MARGIN or (low := np.nanmin(values)) == (high := np.nanmax(values)):
        return None
    estimation = record.estimation.with_regressors(None).without_lagged()
    magnitude = max(high, -low)
    return record._replace(
        values=values, observed=observed, nobs=nobs, magnitude=magnitude, estimation=estimation
    )
