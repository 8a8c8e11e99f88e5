"""Counts, sparse values and step functions, whose spikes a continuous tail would misjudge."""

import numpy as np

from tsdiag.core.fit.record import Record
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.parts import Parts
from tsdiag.modeling.outliers.events import ADDITIVE
from tsdiag.modeling.outliers.interventions import Outlier

# Rules of thumb.
_SMALL_COUNTS = 12  # distinct values
_DWARFS, _MOST_DWARFING, _FEWEST_SPIKES = 6.0, 3, 10  # the ratio to the next; values; other spikes


def is_step_function(y: Array) -> bool:
    """Tell whether a series mostly repeats its last value, as a policy rate does."""
    changes = np.diff(y[~np.isnan(y)])
    return bool(2 * np.count_nonzero(changes) < len(changes))


def has_counts(record: Record, parts: Parts) -> bool:
    """Tell whether most values or changes are equal, or too many spikes rise above the rest."""
    if is_step_function(record.series[:100_000]):
        return True
    if parts.is_mostly_constant or not parts.sample.sparse:
        return parts.is_mostly_constant
    values = record.values - parts.seasons.pattern * parts.unit  # its peaks are no such spikes
    size = np.abs(values - np.nanmedian(values))
    # A model spreads one spike over the next few residuals.
    spikes = np.diff(1 * (size > 10 * np.nanmedian(size)), prepend=0) > 0
    return bool(spikes.sum() > max(5, 0.025 * record.nobs))


def beyond_counts(record: Record, outliers: list[Outlier]) -> list[Outlier]:
    """A continuous tail fits small counts badly, so an outlier must double their largest."""
    data = record.series
    if not outliers or len(np.unique(data[:10_000])) > min(_SMALL_COUNTS, record.nobs / 3):
        return outliers
    sizes, times = np.abs(data - np.nanmedian(data)), [max(o.time, 0) for o in outliers]
    largest = np.nanmax(np.delete(sizes, times))
    return [o for o, size in zip(outliers, sizes[times], strict=True) if size > 2 * largest]


def dwarfing(record: Record) -> list[Outlier]:
    """Return the spikes that are many times the others, with the p-value of a Pareto(2) tail."""
    data, residuals = record.series, np.nan_to_num(record.values - np.nanmedian(record.values))
    sizes = np.nan_to_num(np.abs(data - np.nanmedian(data)))
    if np.count_nonzero(sizes) < _FEWEST_SPIKES + _MOST_DWARFING:
        return []
    times = np.argsort(-sizes)[: _MOST_DWARFING + 1]
    ratios = sizes[times[:-1]] / sizes[times[1:]]
    if not ratios.max() > _DWARFS:
        return []
    times = times[: 1 + int(ratios.argmax())]
    # A regressor may explain the spike.
    times = times[np.abs(residuals[times]) > np.abs(residuals).max() / _DWARFS]
    spread, pvalue = np.delete(residuals, times).std() + 1e-300, max(ratios.max() ** -2, 1e-300)
    spikes = zip(times.tolist(), residuals[times], strict=True)
    return [Outlier(t, ADDITIVE, x, x / spread, pvalue) for t, x in spikes]
