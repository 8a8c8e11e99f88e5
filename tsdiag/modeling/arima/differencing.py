"""How often to difference, and why."""

import warnings

import numpy as np
from statsmodels.tsa.seasonal import STL
from statsmodels.tsa.stattools import kpss

from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.inputs.values import safe_factor
from tsdiag.core.typing import Array
from tsdiag.modeling.arima.regression import Differences, Regression

SHORTEST = 10  # values left after differencing: a rule of thumb
STRONG_SEASON = 0.64  # Wang, Smith and Hyndman's measure, at the threshold of R's forecast
_KPSS_LEVEL = "5%"


def is_flat(x: Array, y: Array) -> bool:
    """Tell whether `x`, derived from `y`, is constant but for the rounding of `y`."""
    return bool(np.ptp(x) <= 64 * np.finfo(float).eps * np.abs(y).max())


def require_length(nobs: int, when: str) -> None:
    if nobs < SHORTEST:
        raise InfeasibleTestError(
            f"y is too short to identify a model: it has {max(nobs, 0)} values{when}, and at least "
            f"{SHORTEST} are needed. estimate_ar1 suits very short series."
        )


def choose_differences(
    regression: Regression, period: int, d: int | None = None, seasonal_d: int | None = None
) -> tuple[Differences, dict[str, str]]:
    """Choose those not given by tests on the regression's errors; give reasons for "D" and "d"."""
    unit = regression._replace(y=regression.y * safe_factor(np.nanmax(np.abs(regression.y))))
    errors = unit.y if unit.is_plain else unit.pilot(Differences(0, 0, period)).errors
    reasons = dict.fromkeys(["D", "d"] if period > 1 else ["d"], "as given.")
    if period > 1 and seasonal_d is None:
        seasonal_d, reasons["D"] = choose_seasonal(errors, period)
    seasonal_d = seasonal_d or 0
    require_length(len(unit.y) - unit.gaps - seasonal_d * period - (d or 0), " after differencing")
    if d is None:
        adjusted = Differences(0, seasonal_d, period).of(errors)
        d, reasons["d"] = choose_ordinary(adjusted, errors, 1 if seasonal_d else 2)
    return Differences(d, seasonal_d, period), reasons


def choose_seasonal(y: Array, period: int) -> tuple[int, str]:
    """Take one seasonal difference if the season explains most of the detrended series."""
    if is_flat(np.diff(y, 2), y):
        return 0, "the series is a straight line."
    # Fitting every few points and interpolating is Cleveland's own shortcut for long windows.
    jump = -(-period // 7)
    parts = STL(
        y - y.mean(), period, seasonal=11, seasonal_deg=0, trend_jump=jump, low_pass_jump=jump
    ).fit()
    strength = max(0.0, 1 - np.var(parts.resid) / np.var(parts.resid + parts.seasonal))
    order = int(strength > STRONG_SEASON)
    side = "above" if order else "not above"
    return order, f"the STL seasonal strength is {strength:.2f}, {side} {STRONG_SEASON}."


def choose_ordinary(x: Array, y: Array, most: int) -> tuple[int, str]:
    """Difference `x` until the KPSS test no longer rejects stationarity, at most `most` times."""
    steps = []
    for order in range(most):
        if is_flat(x, y):
            return order, "nothing varies after that."
        # kpss warns when its p-value is off its table, but only the statistic is used.
        with warnings.catch_warnings(action="ignore"):
            statistic, _, _, critical_values = kpss(x, nlags=int(3 * np.sqrt(len(x)) / 13))
        critical = critical_values[_KPSS_LEVEL]
        rejects = statistic > critical
        where = "after one difference" if order else "without a difference"
        steps.append(
            f"{'rejects' if rejects else 'accepts'} stationarity {where} "
            f"({statistic:.2f} against {critical:.2f})"
        )
        if not rejects:
            break
        x = np.diff(x)
    else:
        order = most
    return order, f"the {_KPSS_LEVEL} KPSS test {' and '.join(steps)}."
