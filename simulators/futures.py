"""Series whose model is in our class, with their futures; and months with calendar effects."""

import numpy as np
import pandas as pd
from scipy import signal

from simulators.processes import arma

STEPS = 12


def dated(values, freq="MS", start="1995"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq))


def airline(rng, n, period=12):
    seasonal = signal.unit_impulse(period + 1, period)
    one = signal.unit_impulse(period + 1)
    ma, ar = np.convolve([1, -0.3], one - 0.7 * seasonal), np.convolve([1, -1], one - seasonal)
    errors = signal.lfilter(ma, ar, rng.normal(size=n + 2 * period))[2 * period :]
    return errors + np.resize(4 * rng.normal(size=period), n)


def garch(rng, n):
    errors, variance = rng.normal(size=n), 1.0
    for t in range(n):
        errors[t] *= np.sqrt(variance)
        variance = 0.1 + 0.25 * errors[t] ** 2 + 0.65 * variance
    return errors


def _season(rng, n, period=12):
    return np.resize(3 * rng.normal(size=period), n)


def _ar(errors):
    return signal.lfilter([1], [1, -0.5], errors)


# Each is a function of a generator and a length, with the frequency of its dates.
MODELS = {
    "white noise": (lambda r, n: 20 + r.normal(size=n), "YS"),
    "AR(1) of 0.8": (lambda r, n: arma(r, n, [0.8]), "YS"),
    "ARMA(1,1)": (lambda r, n: 50 + arma(r, n, [0.5], [0.4]), "QS"),
    "ARIMA(1,1,0)": (lambda r, n: 300 + arma(r, n, [0.4]).cumsum(), "YS"),
    "walk with a drift": (lambda r, n: 40 + (0.5 + r.normal(size=n)).cumsum(), "QS"),
    "trend and AR(1)": (lambda r, n: 10 + 0.2 * np.arange(n) + arma(r, n, [0.3]), "YS"),
    "fixed season": (lambda r, n: 100 + _season(r, n) + r.normal(size=n), "MS"),
    "airline": (lambda r, n: 400 + airline(r, n), "MS"),
    "airline of the log": (lambda r, n: np.exp(0.012 * np.arange(n) + 0.03 * airline(r, n)), "MS"),
    "variance that triples": (
        lambda r, n: _ar(r.normal(size=n) * np.where(np.arange(n) < 0.6 * n, 1, 3**0.5)),
        "YS",
    ),
    "GARCH": (lambda r, n: _ar(garch(r, n)), "YS"),
    "t(4)": (lambda r, n: _ar(r.standard_t(4, n)), "YS"),
    "exponential": (lambda r, n: _ar(r.exponential(size=n)), "YS"),
}


def past_and_future(name, rng, n):
    draw, freq = MODELS[name]
    y = dated(draw(rng, n + STEPS), freq, "1801")
    return y.iloc[:n], y.iloc[n:]


def calendar_effect(kind, index, rng):
    """Return an effect on some months, which is counted here without tsdiag."""
    days = pd.date_range(index[0], index[-1] + pd.offsets.MonthEnd())
    if kind == "leap year":
        return (index.month == 2) * (index.days_in_month.to_numpy() - 28.25)
    if kind == "Easter":
        sundays = pd.date_range(days[0], days[-1], freq=pd.offsets.Easter())
        daily = sum(days.isin(sundays - pd.Timedelta(days=k)) for k in range(1, 9)) / 8
    else:
        weights = np.r_[[1] * 5, [-2.5] * 2] if kind == "weekdays" else rng.normal(size=7)
        daily = (weights - weights.mean())[days.day_of_week]
    return pd.Series(daily, days).resample("MS").sum().to_numpy()
