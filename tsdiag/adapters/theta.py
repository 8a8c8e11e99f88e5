"""ThetaModel: simple exponential smoothing with half a trend, after a seasonal adjustment."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.adapters import smoothing
from tsdiag.adapters.seasonal_means import with_seasonal_means
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import StochasticLevel
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import Source
from tsdiag.core.inputs.dates.timeline import timeline_of
from tsdiag.core.inputs.table import shown_labels
from tsdiag.core.inputs.values import name_of
from tsdiag.core.kernels.filters import apply_filter


def adapt(results: Any) -> Record:
    """Rebuild the one-step errors of the adjusted series, which the results do not keep."""
    model, (slope, alpha) = results.model, np.asarray(results.params, dtype=float)
    given = model.endog_orig
    y = np.ravel(np.asarray(given, float))
    seasonal = np.asarray(results._seasonal)  # noqa: SLF001 - the indices are not public
    n, factors, adjusted = len(y), np.ones(len(y)), y
    if len(seasonal) and model.method.startswith("mul"):
        adjusted = y / (factors := np.resize(seasonal, n))
    elif len(seasonal):
        adjusted = y - np.resize(seasonal, n)
    if not np.isfinite(slope + alpha):
        raise ValueError(
            "data is a failed fit: its parameters are not finite. If the data have missing values "
            "(NaN), fit again with use_mle=True."
        )
    # Across a gap the level only drifts.
    seen, errors = np.flatnonzero(~np.isnan(adjusted)), np.full(n, np.nan)
    changes = np.diff(adjusted[seen]) - np.diff(seen) * slope / 2
    errors[seen[1:]] = apply_filter(np.ones(1), np.array([1, alpha - 1]), changes)
    constants = {"smoothing_level": alpha}
    estimation, whitening = smoothing.describe(constants, constants, 1, n, fitted_start=False)
    index = given.index if isinstance(given, pd.Series) else None
    timeline = timeline_of(index, fitted=True)
    labels = None if index is None else shown_labels(index, timeline)
    record = Record.read(
        errors,
        # Not efficient: by default alpha is fitted without the drift or an estimated initial level.
        replace(estimation, level=estimation.level and StochasticLevel(is_efficient=False)),
        Description("Theta", "one-step errors", "the smoothing constant, unless at a bound"),
        Source(*whitening, y, factors, labels, dropped=1),
        period=model.period if model.deseasonalize and model.period > 1 else None,
        name=name_of(given),
        timeline=timeline,
    )
    return with_seasonal_means(record, len(seasonal))
