"""STLForecast and MSTL: a model of the series less its STL seasons."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsdiag._typing import Array
from tsdiag.data.record import Record
from tsdiag.kernels.stl import Loess, MultipleSmoother, SeasonalSmoother

# Each pass changes the season by a sixth of what the last one did, and mostly at the ends.
_PASSES, _ROBUST_PASSES = 3, 4


def adapt(results: Any, inner: Record) -> Record:
    """Take the settings of an STLForecast."""
    robust, data = bool(np.min(results.result.weights) < 1), results.result.observed
    return with_stl(inner, [results.stl.config], robust, np.asarray(data, dtype=float), "STL")


def with_stl(
    inner: Record, configs: list[dict[str, Any]], robust: bool, data: Array, name: str
) -> Record:
    """Add STL to what is refitted. Filters commute, so it can act on the shocks themselves."""
    parts = [_smoother(config, robust) for config in configs]
    smoother = parts[0] if len(parts) == 1 else MultipleSmoother(tuple(parts))
    return inner._replace(
        period=smoother.periods[-1],
        model_periods=(*smoother.periods, *inner.model_periods),
        source=inner.source._replace(data=data),
        estimation=replace(inner.estimation, smoother=smoother),
        origin=replace(inner.origin, model=f"{name} + {inner.origin.model}"),
    )


def _smoother(config: dict[str, Any], robust: bool) -> SeasonalSmoother:
    names = ("seasonal", "trend", "low_pass")
    seasonal, trend, low_pass = (Loess(config[name], config[f"{name}_deg"]) for name in names)
    passes = _ROBUST_PASSES if robust else _PASSES
    return SeasonalSmoother(config["period"], seasonal, trend, low_pass, passes, robust)
