"""Exponential smoothing, through the ARIMA model that its additive form equals."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polymul
from scipy import special

from tsdiag.adapters import statespace
from tsdiag.adapters.accessor import Fit
from tsdiag.adapters.convergence import reported_failure, with_convergence_note
from tsdiag.adapters.lost_constant import likelihood_constant
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.dynamics import Arma, Term
from tsdiag.core.fit.estimation import (
    LEAST_PERSISTENCE,
    Estimation,
    Mean,
    ShapingFilter,
    StochasticLevel,
)
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.roots import Factor
from tsdiag.core.kernels.correlation import lagged
from tsdiag.core.kernels.filters import apply_filter, inverse_roots, stabilise
from tsdiag.core.notes import Code, Note
from tsdiag.core.typing import Array

_LEVEL, _TREND, _SEASON, _DAMPING = NAMES = (
    "smoothing_level",
    "smoothing_trend",
    "smoothing_seasonal",
    "damping_trend",
)
_AT_BOUND = 1e-3  # a constant this near a bound counts as on it; a rule of thumb
_STALLED_LEVEL = 8.0  # a search may have stalled below this level constant times n; a rule of thumb
# The share of the likelihood's constant that replicates get, set by simulation. It is below 1 as an
# estimate of zero selects samples with weak correlation, less so if the optimiser sticks at zero.
_SHARE, SHARE_IF_STUCK, _SHARE_OF_LEVEL = 0.72, 0.92, 0.4


def adapt_ets(fit: Fit) -> Record:
    model = fit.model
    values, free = _constants(fit)
    free -= _at_bounds(values, model.bounds)
    kind = "relative errors" if model.error == "mul" else "residuals"
    record = _adapt(fit, f"ETS({model.short_name})", kind, fit.results.resid, values, free)
    return record.with_source(is_relative=model.error == "mul")


def adapt_holt_winters(fit: Fit) -> Record:
    """Test the residuals on the scale on which the model was fitted."""
    table = fit.results.params_formatted
    values = {name: float(table.loc[name, "param"]) for name in NAMES if name in table.index}
    free = {name for name in values if table.loc[name, "optimized"]}
    free -= _at_bounds(values, fit.model._bounds)  # noqa: SLF001 - private in Holt-Winters
    if _TREND in values:
        # Holt's trend constant acts on the change of level, ETS's on the error.
        values[_TREND] *= values[_LEVEL]
    residuals, kind, params = np.asarray(fit.results.resid), "residuals", fit.results.params
    if params["use_boxcox"] is not False and params["lamda"] is not None:
        # `resid` is in the units of the data and, unlike `fittedvalues`, free of remove_bias.
        data = np.ravel(fit.model.endog)
        observed, fitted = special.boxcox([data, data - residuals], params["lamda"])
        residuals, kind = observed - fitted, f"Box-Cox residuals (λ = {params['lamda']:.2g})"
    return _adapt(fit, "Holt-Winters", kind, residuals, values, free)


def adapt_state_space(fit: Fit) -> Record:
    """Treat the state space form as any state space model, but for its seasonal constant."""
    record = statespace.adapt_other(fit)
    if fit.model.initialization_method not in ("estimated", "concentrated"):
        return record
    return with_lost_constant(record, *_constants(fit), SHARE_IF_STUCK)


def _at_bounds(values: dict[str, float], bounds: dict[str, Any] | None) -> set[str]:
    """Return the constants that rest on a bound of the user's."""
    limits = [(name, b) for name, pair in (bounds or {}).items() for b in pair if b is not None]
    return {name for name, b in limits if name in values and abs(values[name] - b) < _AT_BOUND}


def _constants(fit: Fit) -> tuple[dict[str, float], set[str]]:
    params = dict(zip(fit.model.param_names, np.asarray(fit.results.params), strict=True))
    values = {name: params[name] for name in NAMES if name in params}
    return values, set(values) - set(fit.results.fixed_params)


def _adapt(
    fit: Fit, name: str, kind: str, residuals: Array, values: dict[str, float], free: set[str]
) -> Record:
    if np.isnan(fit.model.endog).any():
        raise ValueError(
            f"data is an {name} fit to a series with missing values (NaN), which that model "
            "cannot handle: its residuals end at the first gap. Fill the gaps, or fit an ARIMA or "
            "UnobservedComponents model."
        )
    raw_errors = np.ravel(fit.model.endog) - fit.results.fittedvalues
    period = fit.model.seasonal_periods if _SEASON in values else 1
    start = getattr(fit.model, "initialization_method", None)
    start = start or fit.model._initialization_method  # noqa: SLF001 - private in Holt-Winters
    estimation, whitening = describe(values, free, period, len(residuals), start == "estimated")
    record = fit.residuals(
        np.asarray(residuals),
        Description(name, kind, "free smoothing parameters not at a bound"),
        estimation,
        period=period,
        raw_errors=raw_errors,
        whitening=whitening,
        unit=raw_errors / np.where(residuals == 0, np.nan, residuals),
    )
    if set(values) == {_LEVEL} and kind == "residuals":
        # Simple exponential smoothing is ARIMA(0,1,1).
        factors = [Factor("MA", whitening[1])]
        terms = fit.terms(None, factors=factors, differences=[1], is_equivalent=True)
        record = record.with_source(terms=terms)
    if start == "estimated":
        record = with_lost_constant(record, values, free)
    return with_convergence_note(record) if reported_failure(fit.results) else record


def _is_interior(name: str, values: dict[str, float]) -> bool:
    """A parameter held at a bound has absorbed no autocorrelation."""
    value, level = values[name], values[_LEVEL]
    if name == _DAMPING:
        # The default bounds of ETSModel and Holt-Winters, and no damping.
        at_bound = np.isclose(value, [0.8, 0.98, 0.995, 1], rtol=0, atol=_AT_BOUND).any()
        return not at_bound and values[_TREND] > _AT_BOUND
    upper = {_LEVEL: 1, _TREND: level, _SEASON: 1 - level}[name]
    return bool(value > _AT_BOUND and abs(value - upper) > _AT_BOUND)


class _EquivalentArima(NamedTuple):
    """The ARIMA model that additive smoothing equals.

    `parts` has the derivative of `ma` by each constant, as a lag and the polynomial from there.
    """

    trend: Array
    differences: Array
    ma: Array
    parts: dict[str, tuple[int, Array]]

    @classmethod
    def of(cls, values: dict[str, float], period: int) -> "_EquivalentArima":
        trend = np.array([1, -values.get(_DAMPING, 1.0)]) if _TREND in values else np.ones(1)
        cycle = np.ones(period)
        parts = {
            _LEVEL: (1, polymul(cycle, trend)),
            _TREND: (1, cycle * values.get(_DAMPING, 1.0)),
            _SEASON: (period, trend),
        }
        differences = polymul([1, -1], polymul(cycle, trend))
        ma = differences.copy()
        for name, (lag, numerator) in parts.items():
            ma[lag : lag + len(numerator)] += values.get(name, 0.0) * numerator
        return cls(trend, differences, ma, parts)

    def derivative(self, name: str) -> Array:
        lag, tail = self.parts[name]
        return np.r_[np.zeros(lag), tail, np.zeros(len(self.ma) - lag - len(tail))]


def describe(
    values: dict[str, float], free: Collection[str], period: int, n: int, fitted_start: bool
) -> tuple[Estimation, tuple[Array, Array]]:
    """Return what was estimated, and the filter from the series to its errors."""
    trend, differences, ma, parts = _EquivalentArima.of(values, period)
    if np.abs(inverse_roots(ma)).max(initial=0) > 1 + 2 / n:
        ma = stabilise(ma)
    terms = [
        Term((1,), polymul(ma, trend), numerator=np.ones(period))
        if name == _DAMPING
        else Term((parts[name][0],), ma, numerator=parts[name][1])
        for name in NAMES
        if name in free and _is_interior(name, values)
    ]
    initial_states = None
    if fitted_start and ma[1:].any():
        response = apply_filter(np.ones(1), ma, np.eye(1, n)[0])
        initial_states = lagged(response, len(np.trim_zeros(ma, "b")) - 2).copy()
    # A stochastic trend implies a unit root, so mean reversion is tested only without one.
    has_level = values[_LEVEL] > LEAST_PERSISTENCE and values.get(_TREND, 0) <= _AT_BOUND
    level = StochasticLevel() if has_level else None
    return Estimation(Arma(tuple(terms)), Mean(initial_states), level=level), (differences, ma)


def with_lost_constant(
    record: Record, values: dict[str, float], free: Collection[str], share: float = _SHARE
) -> Record:
    """Allow for a constant that estimating the initial states has pulled to zero."""
    period = (record.period or 1) if _SEASON in values else 1
    name = _SEASON if period > 1 else _LEVEL
    if name not in free or values[name] > _AT_BOUND or (name == _LEVEL and _TREND not in values):
        return record
    model = _EquivalentArima.of(values, period)
    derivative = model.derivative(name)
    upper = 1 - values[_LEVEL]
    value, is_significant = likelihood_constant(record, model.ma, derivative, period, upper)
    if is_significant:
        record = record._replace(notes=(*record.notes, _lost_note(name, value)))
    shaped, share = record, share if name == _SEASON else _SHARE_OF_LEVEL
    if value:
        shaping = ShapingFilter(model.ma + share * value * derivative, model.ma)
        shaped = record._replace(estimation=replace(record.estimation, shaping=shaping))
    # Around a fitted trend, a lost level constant leaves too little to distort Ljung-Box.
    return shaped if name == _SEASON else record.with_representation(shaped)


def with_level_restored(record: Record, values: dict[str, float], free: Collection[str]) -> Record:
    """Return the errors at the exact likelihood's level constant, if a search stalled near 0."""
    n, period = len(record.values), record.period or 1
    if values[_LEVEL] * n > _STALLED_LEVEL:
        return record
    model, upper = _EquivalentArima.of(values, period), 1 - values[_LEVEL] - values.get(_SEASON, 0)
    rise, is_significant = likelihood_constant(record, model.ma, model.derivative(_LEVEL), 1, upper)
    if not is_significant:
        return record
    values = values | {_LEVEL: values[_LEVEL] + rise}
    estimation, (_, ma) = describe(values, free, period, n, True)
    errors = apply_filter(model.ma, ma, np.nan_to_num(record.values))
    restored = record.with_values(errors, estimation)._replace(model_df=estimation.model_df)
    notes = (*record.notes, _lost_note(_LEVEL, values[_LEVEL]))
    return with_lost_constant(restored, values, free, SHARE_IF_STUCK)._replace(notes=notes)


def _lost_note(name: str, value: float) -> Note:
    return Code.LOST_CONSTANT(
        f"{name} was estimated at 0 or nearly, as estimating the initial states pulls it there; "
        f"the exact likelihood gives about {value:.2g}. Forecasts may gain if you fix it so."
    )
