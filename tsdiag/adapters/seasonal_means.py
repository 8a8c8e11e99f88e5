"""A seasonal adjustment by fixed indices, made before the model was fitted."""

import numpy as np

from tsdiag.core.fit.record import Record


def with_seasonal_means(record: Record, period: int) -> Record:
    """Add seasonal dummies to the regressors, unfiltered: a filter keeps their span."""
    if period < 2:
        return record
    rows = 1.0 * (np.arange(len(record.values)) % period == np.arange(1, period)[:, None])
    if record.estimation.regressors is not None:
        rows = np.vstack([record.estimation.regressors, rows])
    return record.with_source(terms=None)._replace(
        estimation=record.estimation.with_regressors(rows),
        period=record.period or period,
        model_periods=(*record.model_periods, period),
    )
