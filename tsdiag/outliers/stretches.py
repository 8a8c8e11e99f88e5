"""The search of a very long series, a stretch at a time, which keeps time and memory linear."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from tsdiag._progress import progress_bar
from tsdiag._typing import Array
from tsdiag.data.batch import Batch, batch_of
from tsdiag.data.record import Record
from tsdiag.kernels.filters import apply_filter
from tsdiag.outliers.events import decayed
from tsdiag.outliers.search import Finding, Search

VERY_LONG = 60_000
_STRETCH, _MARGIN = 30_000, 1000
_CELLS = 2000


def in_stretches(
    record: Record, sample: Batch, alpha: float, progress: bool
) -> tuple[list[Finding], Array] | None:
    """Return what `Search.run` does, or None for a level shift, which needs the whole series."""
    n, findings = len(record.values), []
    if _means_shift(sample, alpha):
        return None
    edges = np.linspace(0, n, n // _STRETCH + 1).astype(int).tolist()
    with progress_bar(progress, n, "values") as advance:
        for start, stop in pairwise(edges):
            first = max(start - _MARGIN, 0)
            if (part := _part(record, slice(first, stop + _MARGIN))) is not None:
                found = Search(part, batch_of(part), alpha * part.nobs / record.nobs).brief_events()
                if found is None:
                    return None
                placed = (finding._replace(time=finding.time + first) for finding in found)
                findings += [finding for finding in placed if start <= finding.time < stop]
            advance(stop - start)
    return findings, _cleaned(record, sample, findings) if findings else sample.centred


def _part(record: Record, rows: slice) -> Record | None:
    """Return a stretch, if enough of it varies. Its regressors hardly matter to a brief event."""
    values = record.values[rows]
    observed = None if record.observed is None else record.observed[rows]
    nobs = len(values) if observed is None else int(observed.sum())
    if nobs < _MARGIN or (low := np.nanmin(values)) == (high := np.nanmax(values)):
        return None
    estimation = replace(record.estimation, regressors=None, lagged=None)
    return record._replace(
        values=values,
        observed=observed,
        nobs=nobs,
        magnitude=max(high, -low),
        estimation=estimation,
    )


def _means_shift(sample: Batch, alpha: float) -> bool:
    """Look in the means of many values for a shift that is too small to show in one stretch."""
    starts = np.linspace(0, len(sample.data), _CELLS, endpoint=False).astype(int)
    sums = np.add.reduceat(sample.centred, starts)
    if np.ptp(sums) < 1e-6 * sample.norm[0]:
        return False
    cells = Record.read(sums)
    search = Search(cells, batch_of(cells), 10 * alpha * _CELLS / sample.nobs)
    return any(finding.kind == 2 for finding in search.run(lambda count: None)[0])


def _cleaned(record: Record, sample: Batch, findings: list[Finding]) -> Array:
    assert sample.design is not None
    times, kinds, sizes, _ = np.array(findings).T
    pulses = np.zeros((2, len(sample.data)))
    scale = np.abs(sample.data).max() / record.magnitude
    pulses[kinds.astype(int), times.astype(int)] = sizes * scale
    pulses[0] += decayed(pulses[1], 1)
    marks = apply_filter(record.source.numerator, record.source.denominator, pulses[0])
    del pulses
    marks *= 1 if sample.observed is None else sample.observed
    return sample.design.step(np.subtract(sample.centred, marks, out=marks)[None])[0]
