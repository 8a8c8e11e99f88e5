"""Pairs of a true model and a wrong start, for `improve`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import signal
from statsmodels.tsa.api import ARIMA, SARIMAX, AutoReg

from simulators.processes import airline, arma


class Truth(NamedTuple):
    """The structure to reach. `events` has the positions of outliers, `waves` Fourier periods."""

    order: tuple
    seasonal: tuple = (0, 0, 0, 0)
    trend: str = "c"
    power: float | None = None
    events: tuple = ()
    waves: tuple = ()


class Pair(NamedTuple):
    """`draw` gives the series, or it and a regressor; `start` fits the wrong model to them."""

    draw: Callable
    start: Callable
    truth: Truth


def _arima(order, seasonal=(0, 0, 0, 0), trend=None):
    return lambda y, x=None: ARIMA(y, x, order, seasonal, trend).fit(cov_type="none")


def _ols(y, x):
    return sm.OLS(y, sm.add_constant(x)).fit()


def _arma(ar=(), ma=(), d=0, drift=0.0, effect=lambda t: 0):
    def draw(rng, n):
        y = drift + arma(rng, n, ar, ma)
        for _ in range(d):
            y = y.cumsum()
        return 10 + y + effect(np.arange(n))

    return draw


def _lag(period, coefficient):
    return np.r_[1, np.zeros(period - 1), coefficient]


def _sar(period, coefficient, short=(1,)):
    return _arma(ar=-np.convolve(short, _lag(period, -coefficient))[1:])


def _seasonal_walk(period, ar, theta):
    def draw(rng, n):
        changes = arma(rng, n, [ar], _lag(period, theta)[1:])
        return signal.lfilter([1], _lag(period, -1), changes) + np.resize(
            3 * rng.normal(size=period), n
        )

    return draw


def _monthly(draw):
    return lambda rng, n: pd.Series(draw(rng, n), pd.date_range("2000", periods=n, freq="MS"))


def _with_regressor(draw, d=0):
    def both(rng, n):
        x = arma(rng, n, [0.5])
        x = x.cumsum() if d else x
        return draw(rng, n) + 2 * x, x

    return both


def _growing_airline(rng, n):
    t = np.arange(n)
    return np.exp(5 + 0.012 * t + 0.2 * np.sin(t * np.pi / 6) + 0.02 * airline(rng, n, -0.5, -0.7))


def _growing(rng, n):
    return np.exp(3 + (0.015 + 0.04 * arma(rng, n, ma=[0.5])).cumsum())


def _wave(period, size):
    return lambda t: size * np.sin(2 * np.pi * t / period + 1)


_AIRLINE = Truth((0, 1, 1), (0, 1, 1, 12), "n")
# The search's constants were set on these.
DESIGN = {
    "AR(2) from AR(1)": Pair(_arma([0.5, -0.4]), _arima((1, 0, 0)), Truth((2, 0, 0))),
    "MA(1) from AR(1)": Pair(_arma(ma=[0.8]), _arima((1, 0, 0)), Truth((0, 0, 1))),
    "AR(1) from MA(1)": Pair(_arma([0.7]), _arima((0, 0, 1)), Truth((1, 0, 0))),
    "ARMA(1,1) from nothing": Pair(_arma([0.6], [0.5]), _arima((0, 0, 0)), Truth((1, 0, 1))),
    "AR(1) from MA(3)": Pair(_arma([0.85]), _arima((0, 0, 3)), Truth((1, 0, 0))),
    "IMA from MA(1)": Pair(_arma(ma=[-0.5], d=1), _arima((0, 0, 1)), Truth((0, 1, 1), trend="n")),
    "ARI from AR(1)": Pair(_arma([0.5], d=1), _arima((1, 0, 0)), Truth((1, 1, 0), trend="n")),
    "AR(1) from a walk": Pair(_arma([0.4]), _arima((0, 1, 0)), Truth((1, 0, 0))),
    "ARI from two differences": Pair(
        _arma([0.4], d=1), _arima((0, 2, 0)), Truth((1, 1, 0), trend="n")
    ),
    "drift": Pair(_arma(ma=[-0.4], d=1, drift=0.3), _arima((0, 1, 1)), Truth((0, 1, 1), trend="t")),
    "trend": Pair(
        _arma([0.5], effect=lambda t: 0.04 * t), _arima((1, 0, 0)), Truth((1, 0, 0), trend="ct")
    ),
    "shift": Pair(
        _arma([0.4], effect=lambda t: 4 * (t >= 100)),
        _arima((1, 0, 0)),
        Truth((1, 0, 0), events=(100,)),
    ),
    "outlier": Pair(
        _arma([0.6], effect=lambda t: 10 * (t == 70)),
        _arima((1, 0, 0)),
        Truth((1, 0, 0), events=(70,)),
    ),
    "airline from IMA": Pair(_monthly(airline), _arima((0, 1, 1)), _AIRLINE),
    "airline from differences": Pair(airline, _arima((0, 1, 0), (0, 1, 0, 12)), _AIRLINE),
    "log airline from IMA": Pair(
        _monthly(_growing_airline), _arima((0, 1, 1)), _AIRLINE._replace(power=0)
    ),
    "seasonal AR": Pair(
        _sar(12, 0.6, [1, -0.5]), _arima((1, 0, 0)), Truth((1, 0, 0), (1, 0, 0, 12))
    ),
    "needless seasonal difference": Pair(
        _arma([0.5]), _arima((1, 0, 0), (0, 1, 0, 12)), Truth((1, 0, 0))
    ),
    "long season": Pair(
        _arma([0.4], effect=_wave(70, 3)), _arima((1, 0, 0)), Truth((1, 0, 0), waves=(70,))
    ),
    "OLS with AR errors": Pair(_with_regressor(_arma([0.6])), _ols, Truth((1, 0, 0))),
    "AutoReg of an MA(2)": Pair(
        _arma(ma=[0.7, 0.6]), lambda y: AutoReg(y, 1).fit(), Truth((0, 0, 2))
    ),
}
# Other coefficients, periods and starts, which played no part in that.
UNSEEN = {
    "AR(3) from AR(1)": Pair(_arma([0.4, 0, 0.35]), _arima((1, 0, 0)), Truth((3, 0, 0))),
    "MA(2) from AR(2)": Pair(_arma(ma=[-0.9, 0.7]), _arima((2, 0, 0)), Truth((0, 0, 2))),
    "AR(2) cycle from MA(2)": Pair(_arma([1.2, -0.7]), _arima((0, 0, 2)), Truth((2, 0, 0))),
    "ARMA(1,1) from AR(1)": Pair(_arma([-0.5], [-0.7]), _arima((1, 0, 0)), Truth((1, 0, 1))),
    "AR(1) from nothing": Pair(_arma([0.8]), _arima((0, 0, 0)), Truth((1, 0, 0))),
    "IMA from ARI": Pair(_arma(ma=[0.85], d=1), _arima((1, 1, 0)), Truth((0, 1, 1), trend="n")),
    "walk from nothing": Pair(_arma(d=1), _arima((0, 0, 0)), Truth((0, 1, 0), trend="n")),
    "two differences from one": Pair(
        _arma(ma=[-0.4], d=2), _arima((0, 1, 1)), Truth((0, 2, 1), trend="n")
    ),
    "MA(1) from IMA": Pair(_arma(ma=[0.6]), _arima((0, 1, 1)), Truth((0, 0, 1))),
    "trend from a walk": Pair(
        _arma([0.3], effect=lambda t: -0.1 * t), _arima((0, 1, 0)), Truth((1, 0, 0), trend="ct")
    ),
    "drift in SARIMAX": Pair(
        _arma([0.4], d=1, drift=-0.5),
        lambda y: SARIMAX(y, order=(0, 1, 0)).fit(disp=False),
        Truth((1, 1, 0), trend="t"),
    ),
    "mean": Pair(_arma(ma=[0.5]), _arima((0, 0, 1), trend="n"), Truth((0, 0, 1))),
    "late shift and MA": Pair(
        _arma(ma=[0.6], effect=lambda t: -4 * (t >= 190)),
        _arima((0, 0, 0)),
        Truth((0, 0, 1), events=(190,)),
    ),
    "two outliers in IMA": Pair(
        _arma(ma=[-0.4], d=1, effect=lambda t: 9 * (t == 50) - 9 * (t == 160)),
        _arima((0, 1, 1)),
        Truth((0, 1, 1), trend="n", events=(50, 160)),
    ),
    "log with drift": Pair(
        _growing, _arima((0, 1, 1), trend="t"), Truth((0, 1, 1), trend="t", power=0)
    ),
    "quarterly difference": Pair(
        _seasonal_walk(4, 0.5, -0.5), _arima((1, 0, 0)), Truth((1, 0, 0), (0, 1, 1, 4), "n")
    ),
    "weekly seasonal MA": Pair(
        _arma(ma=_lag(7, 0.6)[1:]), _arima((1, 0, 0)), Truth((0, 0, 0), (0, 0, 1, 7))
    ),
    "seasonal AR for MA": Pair(
        _sar(4, 0.7), _arima((0, 0, 0), (0, 0, 1, 4)), Truth((0, 0, 0), (1, 0, 0, 4))
    ),
    "airline from AR(1)": Pair(
        _monthly(lambda rng, n: airline(rng, n, -0.6, -0.4)), _arima((1, 0, 0)), _AIRLINE
    ),
    "needless quarterly difference": Pair(
        _arma(ma=[-0.5], d=1), _arima((0, 1, 1), (0, 1, 0, 4)), Truth((0, 1, 1), trend="n")
    ),
    "fractional season": Pair(
        _arma(ma=[0.5], effect=_wave(30.4, 2)), _arima((0, 0, 1)), Truth((0, 0, 1), waves=(30.4,))
    ),
    "OLS with MA errors": Pair(_with_regressor(_arma(ma=[0.7])), _ols, Truth((0, 0, 1))),
    "OLS with a unit root": Pair(
        _with_regressor(_arma(d=1), d=1), _ols, Truth((0, 1, 0), trend="n")
    ),
    "AutoReg of a seasonal AR": Pair(
        _sar(12, 0.5, [1, -0.6]), lambda y: AutoReg(y, 2).fit(), Truth((1, 0, 0), (1, 0, 0, 12))
    ),
}


def drawn(pair, rng, n):
    """Return the arguments of a start: the series, and any regressor."""
    data = pair.draw(rng, n)
    return data if isinstance(data, tuple) else (data,)


def true_fit(truth, y, x=None):
    """Fit the true model with statsmodels."""
    t = np.arange(len(y))
    columns = [] if x is None else [x]
    columns += [f(2 * np.pi * t / s) for s in truth.waves for f in (np.sin, np.cos)]
    # A shift is told from an outlier by the level after it.
    for at in truth.events:
        is_shift = not truth.order[1] and abs(np.mean(y[at + 1 :]) - np.mean(y[:at])) > 2
        columns.append(1.0 * (t >= at if is_shift else t == at))
    exog = np.column_stack(columns) if columns else None
    y = y if truth.power is None else np.log(y)
    return ARIMA(y, exog, truth.order, truth.seasonal, truth.trend).fit()


def is_true(improvement, truth):
    """Tell whether a search reached the true structure; a period may be off by 2%."""
    fitted = improvement._outcome.fitted
    model = fitted.fit.model
    periods, times = list(model.harmonics), [event.time for event in model.events]
    return (
        (model.order, model.seasonal_order, fitted.trend_argument, model.power) == truth[:4]
        and len(times) == len(truth.events)
        and np.allclose(times, truth.events, atol=2)
        and len(periods) == len(truth.waves)
        and np.allclose(periods, truth.waves, rtol=0.02)
    )
