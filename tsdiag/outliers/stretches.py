"""The search of a very long series, a stretch at a time, which keeps time and memory linear."""

from itertools import pairwise

import numpy as np

from tsdiag._progress import progress_bar
from tsdiag._typing import Array
from tsdiag.engine.batch import Batch, batch_of
from tsdiag.fit.record import Record
from tsdiag.kernels.filters import apply_filter
from tsdiag.kernels.regression import inner, project_out, solve_normal
from tsdiag.outliers.events import LEVEL_SHIFT, sum_temporary
from tsdiag.outliers.search import Outlier, Search

_STRETCH, _MARGIN = 30_000, 1000  # rules of thumb: a stretch, and its overlap on each side
VERY_LONG = 2 * _STRETCH
_BLOCKS = 2000  # block means are searched for shifts; so few still get the full joint search
_MOST_SHIFTS = 4  # more suggest a unit root, which only a search of the whole series allows for


def in_stretches(
    record: Record, sample: Batch, alpha: float, progress: bool
) -> tuple[list[Outlier], Array] | None:
    """Return what `Search.run` does, or None for level shifts that need the whole series."""
    n, outliers = len(record.values), []
    edges = np.linspace(0, n, n // _STRETCH + 1).astype(int).tolist()
    with progress_bar(progress, n, "values") as advance:
        for start, stop in pairwise(edges):
            first = max(start - _MARGIN, 0)
            if (part := _part(record, slice(first, stop + _MARGIN))) is not None:
                level = alpha * part.nobs / record.nobs
                found = Search(part, batch_of(part), level).temporary_events()
                if found is None:
                    found = Search(part, batch_of(part), level).run()[0]
                placed = (outlier._replace(time=outlier.time + first) for outlier in found)
                outliers += [outlier for outlier in placed if start <= outlier.time < stop]
            if sum(outlier.kind == LEVEL_SHIFT for outlier in outliers) > _MOST_SHIFTS:
                return None
            advance(stop - start)
    temporary = [outlier for outlier in outliers if outlier.kind != LEVEL_SHIFT]
    values = _without(record, sample, temporary) if temporary else sample.centred
    if shifts := [outlier for outlier in outliers if outlier.kind == LEVEL_SHIFT]:
        shifts, values = _resized(record, sample, shifts, values)
    if _has_small_shift(values, sample.nobs, alpha):
        return None
    assert sample.model is not None
    return sorted(temporary + shifts), sample.model.step(values[None])[0] if outliers else values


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


def _has_small_shift(values: Array, nobs: int, alpha: float) -> bool:
    """Tell whether block means show a level shift that is too small to find in one stretch."""
    starts = np.linspace(0, len(values), _BLOCKS, endpoint=False).astype(int)
    sums = np.add.reduceat(values, starts)
    if np.ptp(sums) <= 1e-6 * np.sqrt(values @ values):
        return False
    blocks = Record.read(sums)
    search = Search(blocks, batch_of(blocks), 10 * alpha * _BLOCKS / nobs)
    return any(outlier.kind == LEVEL_SHIFT for outlier in search.run()[0])


def _effects_of(record: Record, sample: Batch, regressors: Array) -> Array:
    """Return the effects on the residuals of regressors added to the series."""
    assert sample.model is not None
    effects = apply_filter(record.source.numerator, record.source.denominator, regressors)
    effects *= 1 if sample.observed is None else sample.observed
    return project_out(effects, sample.model.fixed)


def _scale(record: Record, sample: Batch) -> float:
    return float(np.abs(sample.data).max() / record.magnitude)


def _without(record: Record, sample: Batch, temporary: list[Outlier]) -> Array:
    times, kinds, sizes, _ = np.array(temporary).T
    sizes = sizes * _scale(record, sample)
    regressor = sum_temporary(times.astype(int), kinds.astype(int), sizes, len(sample.data))
    effects = _effects_of(record, sample, regressor)
    return np.subtract(sample.centred, effects, out=effects)


def _resized(
    record: Record, sample: Batch, shifts: list[Outlier], values: Array
) -> tuple[list[Outlier], Array]:
    """Estimate the shifts from the whole series; each keeps its stretch's statistic."""
    steps = np.arange(len(values)) >= np.array([shift.time for shift in shifts])[:, None]
    effects = _effects_of(record, sample, 1.0 * steps)
    sizes = solve_normal(inner(effects, effects), inner(effects, values[None]))[:, 0]
    in_units = sizes / _scale(record, sample)
    resized = [shift._replace(size=size) for shift, size in zip(shifts, in_units, strict=True)]
    return resized, values - sizes @ effects
