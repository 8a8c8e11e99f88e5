"""STLForecast and MSTL: a model of the series less its STL seasons."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsdiag.adapters.convergence import after_a_step
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import units_at
from tsdiag.core.kernels.filters import apply_filter
from tsdiag.core.kernels.stl import Loess, SeasonalSmoother, Smoother
from tsdiag.core.typing import Array

# Each pass changes the season by a sixth of what the last one did, and mostly at the ends.
_PASSES, _ROBUST_PASSES = 3, 4
_EXPLOSIVE = 1e6  # a larger impulse response is taken as divergent; a rule of thumb
_LONGEST_RECURSION = 100  # filter terms, beyond which an FFT is quicker


def adapt(results: Any, inner: Record) -> Record:
    robust, data = bool(np.min(results.result.weights) < 1), results.result.observed
    return with_stl(inner, [results.stl.config], robust, np.asarray(data, dtype=float), "STL")


def with_stl(
    inner: Record, configs: list[dict[str, Any]], robust: bool, data: Array, name: str
) -> Record:
    smoother = Smoother(tuple(_smoother(config, robust) for config in configs))
    record = inner._replace(
        period=smoother.periods[-1],
        model_periods=(*smoother.periods, *inner.model_periods),
        source=inner.source._replace(data=data, terms=None),
        estimation=replace(inner.estimation, prefilter=_on_innovations(smoother, inner)),
        description=inner.description._replace(model=f"{name} + {inner.description.model}"),
    )
    adjusted = inner.source.data
    is_known = (
        robust and inner.observed is None and adjusted is not None and len(adjusted) == len(data)
    )
    return record.with_representation(_without_weights(record, inner)) if is_known else record


def _without_weights(record: Record, inner: Record) -> Record:
    """Return the residuals that the inner model would have after STL without robustness weights.

    What the weights do to the correlations depends on tails that the residuals no longer show.
    """
    smoother, y, source = record.estimation.prefilter, record.source.data, inner.source
    assert smoother is not None and y is not None
    plain, season = smoother.without_weights(y)
    change = y - season - source.data
    change = apply_filter(source.numerator, source.denominator, change - change.mean())
    rows = source.start + np.arange(len(inner.values))
    values = inner.values + change[rows] / units_at(source, rows)
    stepped = after_a_step(inner.with_values(values, inner.estimation.without_lagged()))
    other = record.with_values(stepped.values, replace(stepped.estimation, prefilter=plain))
    description = record.description._replace(residuals="residuals without robustness weights")
    return other._replace(description=description)


def _on_innovations(smoother: Smoother, inner: Record) -> Smoother:
    """Plain STL is linear and commutes with the model's filter; robust STL needs the series."""
    if not smoother.robust:
        return smoother
    to_innovations = inner.source.numerator, inner.source.denominator
    filters, pulse = [to_innovations[::-1], to_innovations], np.eye(1, len(inner.values))[0]
    responses = [apply_filter(*pair, pulse) for pair in filters]
    if not np.abs(responses).max() < _EXPLOSIVE:
        return smoother
    if max(map(len, to_innovations)) > _LONGEST_RECURSION:
        filters = [(response, np.ones(1)) for response in responses]
    return Smoother(smoother.parts, filters[0], filters[1])


def _smoother(config: dict[str, Any], robust: bool) -> SeasonalSmoother:
    names = ("seasonal", "trend", "low_pass")
    seasonal, trend, low_pass = (Loess(config[name], config[f"{name}_deg"]) for name in names)
    passes = _ROBUST_PASSES if robust else _PASSES
    return SeasonalSmoother(config["period"], seasonal, trend, low_pass, passes, robust)
