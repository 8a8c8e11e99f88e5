"""STLForecast: a model of the series less its STL season."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsdiag.data.record import Record
from tsdiag.kernels.stl import Loess, SeasonalSmoother

# Each pass changes the season by a sixth of what the last one did, and mostly at the ends.
_PASSES, _ROBUST_PASSES = 3, 4


def adapt(results: Any, inner: Record) -> Record:
    """Add STL to what is refitted. Filters commute, so it can act on the shocks themselves."""
    config = results.stl.config
    names = ("seasonal", "trend", "low_pass")
    seasonal, trend, low_pass = (Loess(config[name], config[f"{name}_deg"]) for name in names)
    robust = bool(np.min(results.result.weights) < 1)
    passes = _ROBUST_PASSES if robust else _PASSES
    smoother = SeasonalSmoother(results.period, seasonal, trend, low_pass, passes, robust)
    return inner._replace(
        period=results.period,
        model_periods=(results.period, *inner.model_periods),
        source=inner.source._replace(data=np.asarray(results.result.observed, dtype=float)),
        estimation=replace(inner.estimation, smoother=smoother),
        origin=replace(inner.origin, model=f"STL + {inner.origin.model}"),
    )
