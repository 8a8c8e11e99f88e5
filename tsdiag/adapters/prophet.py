"""Prophet, as a regression on its seasonal terms and on the changes of slope that it kept."""

import copy
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.adapters.accessor import refuse_exact_fit
from tsdiag.adapters.regression import without_unfitted
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import Estimation, PenalisedMean
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import Source
from tsdiag.core.inputs.dates.grid import regular_grid
from tsdiag.core.inputs.dates.labels import with_absent
from tsdiag.core.inputs.dates.timeline import Timeline, timeline_of
from tsdiag.core.inputs.table import with_gaps

# Of the errors' standard deviation, over the whole history. The sparse prior leaves the changes
# that it does not need below this.
_ACTIVE = 0.02


def adapt(model: Any) -> Record:
    if model.history is None:
        raise TypeError("data is a Prophet model that is not fitted. Call its .fit(df) first.")
    model = copy.copy(model)
    model.uncertainty_samples = 0
    history, predicted = model.history, model.predict()
    y, trend = history.y.to_numpy(float), predicted.trend.to_numpy()
    refuse_exact_fit(errors := y - predicted.yhat.to_numpy(), y)

    features, _, components, _ = model.make_all_seasonality_features(history)
    is_relative = components["multiplicative_terms"].to_numpy(bool)[:, None]
    seasonal = features.to_numpy(float).T * np.where(is_relative, trend, 1)
    t, changes = history.t.to_numpy(), np.abs(np.mean(model.params["delta"], axis=0))
    knots = np.r_[
        0, np.asarray(model.changepoints_t)[changes > _ACTIVE * np.mean(model.params["sigma_obs"])]
    ]
    slopes = np.vstack(
        [t**0, np.maximum(t - knots[: len(knots) * (model.growth != "flat"), None], 0)]
    )
    if model.growth == "logistic":
        floor, cap = history.floor.to_numpy(), history.cap.to_numpy()
        slopes = slopes * (trend - floor) * (cap - trend) / (cap - floor)
    rows = np.vstack(
        [errors, y, slopes * (1 + predicted.multiplicative_terms.to_numpy()), seasonal]
    )

    dates = pd.DatetimeIndex(history.ds)
    grid = regular_grid(dates) if dates.is_unique else None
    if grid is None:
        timeline, places = timeline_of(dates, fitted=True), np.arange(len(y))
    else:
        # Prophet takes absent dates as gaps, and so do we.
        places = grid.positions
        dates = with_absent(dates, places) if grid.absent else dates
        timeline = Timeline(dates, grid.periods)
    spaced = with_gaps(rows.T, places).T
    return Record.read(
        spaced[0],
        Estimation(mean=PenalisedMean(without_unfitted(np.nan_to_num(spaced[2:]), spaced[0]))),
        Description("Prophet", "residuals", "trend and seasonal terms are not counted"),
        Source(data=spaced[1], labels=dates),
        timeline=timeline,
    )
