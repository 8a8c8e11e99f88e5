"""The search of a very long series, a stretch at a time, which keeps time and memory linear."""

from itertools import pairwise

import numpy as np

from tsdiag._progress import progress_bar
from tsdiag._typing import Array
from tsdiag.engine.batch import Batch, batch_of
from tsdiag.fit.record import Record
from tsdiag.kernels.filters import apply_filter
from tsdiag.kernels.regression import inner, project_out, solve_normal
from tsdiag.outliers.events import decayed
from tsdiag.outliers.search import Finding, Search

VERY_LONG = 60_000
_STRETCH, _MARGIN = 30_000, 1000
_CELLS = 2000
_MOST_SHIFTS = 4  # beyond which the series is more likely to wander


def in_stretches(
    record: Record, sample: Batch, alpha: float, progress: bool
) -> tuple[list[Finding], Array] | None:
    """Return what `Search.run` does, or None for level shifts that need the whole series."""
    n, findings = len(record.values), []
    edges = np.linspace(0, n, n // _STRETCH + 1).astype(int).tolist()
    with progress_bar(progress, n, "values") as advance:
        for start, stop in pairwise(edges):
            first = max(start - _MARGIN, 0)
            if (part := _part(record, slice(first, stop + _MARGIN))) is not None:
                level = alpha * part.nobs / record.nobs
                found = Search(part, batch_of(part), level).brief_events()
                if found is None:
                    found = Search(part, batch_of(part), level).run(lambda count: None)[0]
                placed = (finding._replace(time=finding.time + first) for finding in found)
                findings += [finding for finding in placed if start <= finding.time < stop]
            if sum(finding.kind == 2 for finding in findings) > _MOST_SHIFTS:
                return None
            advance(stop - start)
    brief = [finding for finding in findings if finding.kind != 2]
    values = _without(record, sample, brief) if brief else sample.centred
    if shifts := [finding for finding in findings if finding.kind == 2]:
        shifts, values = _resized(record, sample, shifts, values)
    if _means_shift(values, sample.nobs, alpha):
        return None
    assert sample.model is not None
    return sorted(brief + shifts), sample.model.step(values[None])[0] if findings else values


def _part(record: Record, rows: slice) -> Record | None:
    """Return a stretch, if enough of it varies. Its regressors hardly matter to a brief event."""
    values = record.values[rows]
    observed = None if record.observed is None else record.observed[rows]
    nobs = len(values) if observed is None else int(observed.sum())
    if nobs < _MARGIN or (low := np.nanmin(values)) == (high := np.nanmax(values)):
        return None
    estimation = record.estimation.with_regressors(None).without_lagged()
    return record._replace(
        values=values,
        observed=observed,
        nobs=nobs,
        magnitude=max(high, -low),
        estimation=estimation,
    )


def _means_shift(values: Array, nobs: int, alpha: float) -> bool:
    """Look in the means of many values for a shift that is too small to show in one stretch."""
    starts = np.linspace(0, len(values), _CELLS, endpoint=False).astype(int)
    sums = np.add.reduceat(values, starts)
    if np.ptp(sums) <= 1e-6 * np.sqrt(values @ values):
        return False
    cells = Record.read(sums)
    search = Search(cells, batch_of(cells), 10 * alpha * _CELLS / nobs)
    return any(finding.kind == 2 for finding in search.run(lambda count: None)[0])


def _marks(record: Record, sample: Batch, courses: Array) -> Array:
    """Return what courses in the series leave in its residuals."""
    assert sample.model is not None
    marks = apply_filter(record.source.numerator, record.source.denominator, courses)
    marks *= 1 if sample.observed is None else sample.observed
    return project_out(marks, sample.model.fixed)


def _scale(record: Record, sample: Batch) -> float:
    return float(np.abs(sample.data).max() / record.magnitude)


def _without(record: Record, sample: Batch, brief: list[Finding]) -> Array:
    times, kinds, sizes, _ = np.array(brief).T
    pulses = np.zeros((2, len(sample.data)))
    pulses[kinds.astype(int), times.astype(int)] = sizes * _scale(record, sample)
    pulses[0] += decayed(pulses[1], 1)
    marks = _marks(record, sample, pulses[0])
    return np.subtract(sample.centred, marks, out=marks)


def _resized(
    record: Record, sample: Batch, shifts: list[Finding], values: Array
) -> tuple[list[Finding], Array]:
    """Estimate the shifts from the whole series; each keeps its stretch's statistic."""
    steps = np.arange(len(values)) >= np.array([shift.time for shift in shifts])[:, None]
    marks = _marks(record, sample, 1.0 * steps)
    sizes = solve_normal(inner(marks, marks), inner(marks, values[None]))[:, 0]
    shown = sizes / _scale(record, sample)
    resized = [shift._replace(size=size) for shift, size in zip(shifts, shown, strict=True)]
    return resized, values - sizes @ marks
