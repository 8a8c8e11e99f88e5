"""The changes that a finding or a model's roots suggest, beyond its ARMA terms."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from tsdiag.core.kernels.filters import inverse_roots
from tsdiag.modeling.arima.differencing import SHORTEST
from tsdiag.modeling.arima.fitted import Fitted
from tsdiag.modeling.arima.fourier import LONGEST_SEASONAL, Fourier
from tsdiag.modeling.arima.specification import Observations, Specification
from tsdiag.modeling.decomposition.periodicity import MIN_CYCLES, Periods
from tsdiag.modeling.finding import Finding, power_of
from tsdiag.modeling.outliers.events import LEVEL_SHIFT, RAMP, Event
from tsdiag.report.findings.case import Case

# Inverse roots from which the other number of differences is tried. Set against benchmarks.improve.
_AR_ROOT, _AR_DISTANCE, _SEASONAL_AR_ROOT = 0.6, 30.0, 0.6  # the distance from 1 is times 1/n
_MA_ROOT, _SEASONAL_MA_ROOT = 0.85, 0.75
_LINE, _SHORTEST_CYCLIC = 0.25, 60  # the share of variance, and the values, to try a sinusoid
_HARMONIC = 0.2  # cycles over the series, within which it is a harmonic of a known period
_LAST_VALUE = (
    " In the last value an outlier and a level shift look alike, and the forecasts depend on which "
    "it is."
)


class Move(NamedTuple):
    """Rival specifications. If `is_contested`, ARMA terms alone may do as well, and are tried."""

    rivals: list[Specification]
    reason: str
    is_contested: bool = True
    is_finding: bool = True


def for_finding(finding: Finding, fitted: Fitted, case: Case, ic: str) -> Move:
    rivals = _BY_KIND[finding.kind]
    is_contested = finding.kind not in ("variance_with_level", "outlier", "drift")
    # BIC charges more for a fixed season than the difference does that estimates the same one.
    is_contested &= not (finding.kind == "overdifferenced" and finding.lags != (1,))
    is_last = fitted.data.first + len(fitted.data.y) - 1 in finding.positions
    reason = finding.message + _LAST_VALUE * (is_last and finding.kind == "outlier")
    return Move(list(rivals(_Context(finding, fitted, case, ic))), reason, is_contested)


def in_order(findings: list[Finding]) -> list[Finding]:
    """A seasonal difference takes up a drift and changes what is an outlier, so it comes first."""
    kinds = list(_BY_KIND)
    return sorted((f for f in findings if f.kind in kinds), key=lambda f: kinds.index(f.kind))


def for_model(
    fitted: Fitted, known: tuple[float, ...], long: tuple[float, ...], ic: str
) -> Iterator[Move]:
    """Yield what the ARMA terms may stand in for; `long` has the `known` periods without them."""
    data, spec, model = fitted
    ar, ma, seasonal_ar, seasonal_ma = (_largest_real(f.polynomial) for f in model.factors)
    d, seasonal_d, _ = spec.differences

    def move(rivals: Iterator[Specification], reason: str) -> Move:
        return Move(list(rivals), reason, is_finding=False)

    if seasonal_ar > _SEASONAL_AR_ROOT:
        yield move(_seasonal_difference(data, spec), "The seasonal AR root is near 1.")
    if seasonal_d and seasonal_ma > _SEASONAL_MA_ROOT:
        yield move(_fixed_season(data, spec, ic), "The seasonal MA root is near 1.")
    for period in (*long, *_line(fitted, known)):
        if all(abs(1 / period - 1 / own) * len(data.y) > 1 for own in spec.fourier.harmonics):
            reason = f"There is a cycle of period {period:g}."
            yield move(iter([_with_fourier(data, spec, period, ic)]), reason)
    if d and ma > _MA_ROOT:
        yield move(_one_fewer(spec), "The MA root is near 1.")
    # Among many lags, the test of a unit root has too little power to be trusted.
    persistence = max(ar, 1 - model.factors[0].polynomial.sum()) * (spec.orders[0] <= 3)
    if persistence > max(_AR_ROOT, 1 - _AR_DISTANCE / len(data.y)):
        yield move(_one_more(spec), "The AR root is near 1.")
    if len(spec.differences.lags) == 1 and not spec.trend:
        yield move(iter([spec._replace(trend=(1,))]), "The series drifts.")


def last_resort(fitted: Fitted) -> Move:
    """A needless difference can also hide behind many AR terms."""
    reason = "No ARMA terms suffice with that difference."
    return Move(list(_one_fewer(fitted.specification)), reason, is_finding=False)


def _line(fitted: Fitted, known: tuple[float, ...]) -> Iterator[float]:
    """Yield the period of a sinusoid that dominates the regression's errors."""
    if len((model := fitted.model).regression.y) < _SHORTEST_CYCLIC:
        return
    y, rows = model.regression.design(model.differences, model.constant)
    errors, size = y - model.gls.coefs @ rows[: len(model.gls.coefs)], 32 * len(y)
    errors = (errors - errors.mean()) / model.gls.sd
    shares = np.abs(fft.rfft(errors, size)) ** 2 * 2 / len(y) / (errors @ errors)
    if shares.max() > _LINE and (period := size / max(shares.argmax(), 1)) <= len(y) / MIN_CYCLES:
        if (season := Periods(len(y), known).settled(period, _HARMONIC)) != period:
            period = season / round(season / period)
        is_whole = abs(1 / period - 1 / round(period)) * len(y) < 0.03
        yield round(period) if is_whole else float(f"{period:.5g}")


def _largest_real(polynomial: np.ndarray) -> float:
    roots = inverse_roots(polynomial)
    return float(roots.real[np.abs(roots.imag) < 0.1].max(initial=0))


def _with_differences(
    spec: Specification, d: int, seasonal: int, step: tuple[int, ...]
) -> Specification:
    """Change the differences, and the orders by `step`. A slope is offered, to be tested later."""
    orders = tuple(max(order + change, 0) for order, change in zip(spec.orders, step, strict=True))
    trend = tuple(power for power in (0, 1) if power >= d + seasonal)
    differences = spec.differences._replace(d=d, seasonal=seasonal)
    return spec._replace(orders=orders, differences=differences, trend=trend)


def _one_more(spec: Specification) -> Iterator[Specification]:
    d, seasonal, _ = spec.differences
    if d + seasonal < 2:
        yield _with_differences(spec, d + 1, seasonal, (-1, 0, 0, 0))


def _one_fewer(spec: Specification) -> Iterator[Specification]:
    d, seasonal, _ = spec.differences
    if d:
        yield _with_differences(spec, d - 1, seasonal, (0, -1, 0, 0))


def _seasonal_difference(data: Observations, spec: Specification) -> Iterator[Specification]:
    (d, seasonal, period), (_, _, seasonal_p, seasonal_q) = spec.differences, spec.orders
    if not seasonal and len(data.y) >= 2 * period + SHORTEST // 2:
        more = _with_differences(spec, min(d, 1), 1, (0, 0, -seasonal_p, 1 - seasonal_q))
        harmonics = {s: k for s, k in spec.fourier.harmonics.items() if period % s}
        yield more._replace(fourier=Fourier(harmonics, period))


def _fixed_season(data: Observations, spec: Specification, ic: str) -> Iterator[Specification]:
    d, seasonal, period = spec.differences
    fewer = _with_differences(spec, d, seasonal - 1, (0, 0, 0, -1))
    yield _with_fourier(data, fewer, period, ic) if seasonal == 1 else fewer


def _with_fourier(data: Observations, spec: Specification, period: float, ic: str) -> Specification:
    """Add the harmonics of a period that the criterion keeps."""
    short = spec.differences.period if spec.differences.seasonal else 1
    richest = Fourier.richest((period,), short, 4 * len(data.y))
    added = richest.pruned(spec.regression(data), spec.differences, ic).harmonics
    return spec._replace(fourier=Fourier(spec.fourier.harmonics | added, short))


class _Context(NamedTuple):
    finding: Finding
    fitted: Fitted
    case: Case
    ic: str


def _transform(context: _Context) -> Iterator[Specification]:
    spec, power = context.fitted.specification, power_of(context.finding)
    if power is not None and spec.power is None:
        # A transform moves the level, so a model without a difference needs a mean.
        trend = spec.trend if spec.differences.lags else tuple(sorted({0, *spec.trend}))
        yield spec._replace(power=power, events=(), trend=trend)


def _overdifferenced(context: _Context) -> Iterator[Specification]:
    data, spec, _ = context.fitted
    return (
        _one_fewer(spec) if context.finding.lags == (1,) else _fixed_season(data, spec, context.ic)
    )


def _drift(context: _Context) -> Iterator[Specification]:
    spec = context.fitted.specification
    # After two differences a constant is a quadratic trend, whose forecasts run away.
    if (power := len(spec.differences.lags)) < 2:
        yield spec._replace(trend=tuple(sorted({power, *spec.trend})))


def _trend(context: _Context) -> Iterator[Specification]:
    data, spec, _ = context.fitted
    if (knots := context.finding.positions) and sum(spec.differences.lags) <= 1:
        ramps = (Event(knot - data.first - spec.differences.d, RAMP) for knot in knots)
        events, trend = tuple(sorted({*spec.events, *ramps})), (0, 1)[spec.differences.d :]
        yield spec._replace(events=events, trend=tuple(sorted({*spec.trend, *trend})))
    elif not spec.differences.lags:
        # The forecasts of a higher degree run away.
        degree = max(min(context.case.parts.level.degree, 2), *spec.trend, 1)
        yield spec._replace(trend=tuple(range(degree + 1)))
    yield from _one_more(spec)


def _events(context: _Context) -> Iterator[Specification]:
    (data, spec, _), case = context.fitted, context.case
    found = {Event(case.position(o.time) - data.first, o.kind) for o in case.separated.outliers}
    # In the last value all kinds look alike. Where most of an innovation lasts, so will this.
    ar, ma = (factor.polynomial.sum() for factor in context.fitted.model.factors[:2])
    if spec.differences.d and ma > ar / 2:
        found = {e._replace(kind=LEVEL_SHIFT) if e.time == len(data.y) - 1 else e for e in found}
    yield spec._replace(events=tuple(sorted({*spec.events, *(e for e in found if e.time >= 0)})))


def _season(context: _Context) -> Iterator[Specification]:
    (data, spec, _), period = context.fitted, context.finding.period
    assert period is not None
    is_taken = any(spec.differences.with_orders(spec.orders)[1])
    if period == int(period) and period <= LONGEST_SEASONAL and not is_taken:
        spec = spec._replace(differences=spec.differences._replace(period=int(period)))
    if period == spec.differences.period:
        yield from _seasonal_difference(data, spec)
        yield spec if is_taken else spec._replace(orders=(*spec.orders[:2], 1, 0))
    if not (period == spec.differences.period and spec.differences.seasonal):
        yield _with_fourier(data, spec, period, context.ic)


_BY_KIND: dict[str, Callable[[_Context], Iterator[Specification]]] = {
    "variance_with_level": _transform,
    "unit_root": lambda context: _one_more(context.fitted.specification),
    "overdifferenced": _overdifferenced,
    "season": _season,
    "drift": _drift,
    "trend": _trend,
    "level_shift": _events,
    "outlier": _events,
}


def is_mendable(finding: Finding) -> bool:
    """Tell whether a finding concerns what a regression with ARIMA errors can model."""
    if finding.kind == "variance_with_level":
        return power_of(finding) is not None
    return finding.kind in (*_BY_KIND, "short_lags", "not_converged")
