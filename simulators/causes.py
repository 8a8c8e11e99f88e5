"""Series with a planted cause, and series that only look as if they had one.

A cause is planted at a multiple of the strength at which a 5% test finds it 99% of the time. That
test knows the kind and the shape, and searches only for the time or the period.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import optimize, signal, stats
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from simulators.processes import BURN, arma, cell_rng, garch, noise

LENGTHS = (120, 360)


class Setting(NamedTuple):
    """A model that a user fits, and the MA and AR polynomials of the errors that it suits."""

    ma: tuple
    ar: tuple
    fit: Callable  # from a series and a generator to what is passed to `test_autocorr`

    def coloured(self, shocks):
        return signal.lfilter(self.ma, self.ar, shocks)

    def whitened(self, series):
        return signal.lfilter(self.ar, self.ma, series)

    @property
    def is_integrated(self):
        return abs(sum(self.ar)) < 1e-9


def _regression(y, rng):
    x = arma(rng, len(y), [0.5])
    return sm.OLS(y + 2 * x, sm.add_constant(x)).fit()


SERIES = Setting((1,), (1,), lambda y, rng: y)
SETTINGS = {
    "series": SERIES,
    "arima": Setting((1,), (1, -0.5), lambda y, rng: arima_fit(y, (1, 0, 0))),
    "regression": Setting((1,), (1,), _regression),
    "ets": Setting((1, -0.7), (1, -1), lambda y, rng: ETSModel(pd.Series(y)).fit(disp=False)),
}


def elapsed(n):
    return np.arange(n) / n


def wave(period, n):
    return np.sin(2 * np.pi * np.arange(n) / period + 1)


def standard(x):
    x = x - x.mean(axis=-1, keepdims=True)
    return x / np.sqrt(np.square(x).sum(axis=-1, keepdims=True))


def along(regressor):
    return lambda x: np.abs(standard(x) @ standard(regressor(x.shape[-1])))


def best_step(x):
    before = np.arange(5, (n := x.shape[-1]) - 5)
    return (standard(x).cumsum(axis=-1)[:, before - 1] ** 2 / before / (n - before)).max(axis=-1)


def best_period(x):
    x, periods = standard(x), np.arange(2, 25)
    shares = [
        np.square(x[:, : x.shape[1] // s * s].reshape(len(x), -1, s).sum(axis=1)).sum(axis=1) * s
        for s in periods
    ]
    return -stats.chi2.logsf(np.minimum(shares, 1000), periods[:, None] - 1).min(axis=0)


def correlation(x, lags):
    x = standard(x)
    return sum(np.vecdot(x[:, lag:], x[:, :-lag]) ** 2 for lag in lags)


def best_lag(x):
    return np.max([correlation(x, [lag]) for lag in range(2, 25)], axis=0)


class Cause(NamedTuple):
    """`shape` gives an effect on the mean from n, or else innovations from normal ones."""

    kind: str
    shape: Callable
    oracle: Callable
    period: int | None = None
    is_mean: bool = False


def in_mean(kind, shape, oracle=None, period=None):
    return Cause(kind, shape, oracle or along(shape), period, is_mean=True)


def step_at(at):
    return in_mean("level_shift", lambda n: 1.0 * (elapsed(n) >= at), best_step)


def spikes_at(*at):
    def shape(n):
        return np.bincount((np.array(at) * n).astype(int), (-1) ** np.arange(len(at)), n)

    return in_mean("outlier", shape, lambda x: np.abs(standard(x)).max(axis=-1))


def pattern_of(values):
    return in_mean("season", lambda n: np.resize(values, n) * 1.0, best_period, len(values))


def at_lags(kind, ar, ma, oracle, period=None):
    def shape(z, strength):
        c = np.tanh(strength)
        return signal.lfilter(np.r_[1, c * np.array(ma)], np.r_[1, -c * np.array(ar), 0], z)

    return Cause(kind, shape, oracle, period)


def in_spread(kind, logs, oracle, period=None):
    def shape(z, strength):
        own = logs(z.shape[-1])
        return z * np.exp(strength * (own - own.mean()))

    return Cause(kind, shape, lambda x: oracle(np.abs(x)), period)


def clustered(beta):
    def shape(z, strength):
        alpha, variance, errors = min(strength, 1 - beta), 1.0, z.copy()
        for t in range(z.shape[-1]):
            errors[..., t] *= np.sqrt(variance)
            variance = (1 - beta) / 2 + alpha * errors[..., t] ** 2 + beta * variance
        return errors

    def oracle(x):
        size = standard(np.abs(x))
        return np.vecdot(size, standard(signal.lfilter([0, 1], [1, -beta], size)))

    return Cause("volatility_clustering", shape, oracle)


def in_tails(kind, shape):
    moment = stats.kurtosis if kind == "heavy_tails" else stats.skew
    return Cause(kind, shape, lambda x: np.abs(moment(np.sign(x) * np.abs(x) ** 0.9, axis=-1)))


def reshaped(z, distribution):
    """Give normal values another distribution. Interpolating its quantiles is much faster."""
    grid = np.linspace(-6, 6, 601)
    return np.interp(z, grid, distribution.isf(stats.norm.sf(grid)))


def _student(z, strength):
    return reshaped(z, stats.t(1 / min(strength, 0.7)))


def _gamma(z, strength):
    shape = strength**-2
    return (reshaped(z, stats.gamma(shape)) - shape) * strength


_YEAR = [-3, -4, 1, 0, 2, 5, 8, 7, 1, -3, -9, -5]
CAUSES = {
    "line": in_mean("trend", elapsed),
    "falling line": in_mean("trend", lambda n: -elapsed(n)),
    "growth curve": in_mean("trend", lambda n: np.exp(1.5 * elapsed(n))),
    "step at 50%": step_at(0.5),
    "step at 25%": step_at(0.25),
    "step at 85%": step_at(0.85),
    "one spike": spikes_at(0.4),
    "late spike": spikes_at(0.97),
    "three spikes": spikes_at(0.19, 0.53, 0.84),
    "sine of 12": in_mean("season", lambda n: wave(12, n), best_period, 12),
    "monthly pattern": pattern_of(_YEAR),
    "weekend": pattern_of([0, 0, 0, 0, 0, 1, 1]),
    "pattern of 3": pattern_of([0, 3, -2]),
    "seasonal AR of 12": at_lags("season", np.eye(12)[11], [], best_lag, 12),
    "seasonal AR of 4": at_lags("season", np.eye(4)[3], [], best_lag, 4),
    "AR(1)": at_lags("short_lags", [0.8], [], lambda x: correlation(x, [1])),
    "MA at lag 2": at_lags("short_lags", [], [0, 0.9], lambda x: correlation(x, [2])),
    "AR(2) cycle": at_lags("short_lags", [0.6, -0.8], [], lambda x: correlation(x, [1, 2])),
    "spread up at 50%": in_spread("variance_shift", lambda n: 1.0 * (elapsed(n) > 0.5), best_step),
    "spread down at 30%": in_spread(
        "variance_shift", lambda n: 1.0 * (elapsed(n) < 0.3), best_step
    ),
    "spread up at 80%": in_spread("variance_shift", lambda n: 1.0 * (elapsed(n) > 0.8), best_step),
    "spread of 12": in_spread("seasonal_variance", lambda n: wave(12, n), best_period, 12),
    "spread of 4": in_spread("seasonal_variance", lambda n: wave(4, n), best_period, 4),
    "weekend spread": in_spread(
        "seasonal_variance", lambda n: 1.0 * (np.arange(n) % 7 > 4), best_period, 7
    ),
    "ARCH(1)": clustered(0.0),
    "GARCH of 0.4": clustered(0.4),
    "GARCH of 0.7": clustered(0.7),
    "Student": in_tails("heavy_tails", _student),
    "power tails": in_tails("heavy_tails", lambda z, s: np.sign(z) * np.abs(z) ** (1 + s)),
    "sinh tails": in_tails("heavy_tails", lambda z, s: np.sinh(s * z) / s),
    "gamma": in_tails("skew", _gamma),
    "lognormal": in_tails("skew", lambda z, s: (np.exp(s * z - s * s / 2) - 1) / s),
    "left gamma": in_tails("skew", lambda z, s: -_gamma(z, s)),
}


def _planted(cause, z, strength):
    if cause.is_mean:
        return z + strength * standard(cause.shape(z.shape[-1]))
    return cause.shape(z, strength)


def _among_innovations(cause, setting, n):
    """A model shortens a step's effect, which leaves more independent times to search."""
    whitened = setting.whitened
    steps = standard(whitened(1.0 * (np.arange(n) >= np.arange(5, n - 5)[:, None])))
    return cause._replace(
        shape=lambda n: whitened(cause.shape(n)),
        oracle=lambda x: np.abs(standard(x) @ steps.T).max(axis=-1),
    )


@cache
def threshold(cause, n, setting=SERIES):
    """Return the strength at which the test that knows the cause has 99% power, or else NaN."""
    z = cell_rng("threshold", cause.kind, n).standard_normal((2, 1000, n))
    if cause.kind == "level_shift" and setting[:2] != SERIES[:2]:
        cause = _among_innovations(cause, setting, n)
    critical = np.quantile(cause.oracle(z[0]), 0.95)

    def excess(strength):
        return np.quantile(cause.oracle(_planted(cause, z[1], strength)), 0.01) - critical

    highest = 15 if cause.is_mean else 2
    return optimize.brentq(excess, 0.01, highest, rtol=0.02) if excess(highest) > 0 else np.nan


def planted(causes, multiple, n, rng, setting=SERIES):
    """Draw a series with one cause, or several, each at a multiple of its threshold."""
    z, mean = rng.standard_normal(n), 0.0
    for cause in causes:
        strength = multiple * np.nan_to_num(threshold(cause, n, setting), nan=1)
        if cause.is_mean:
            # The strength is that of the effect among the model's innovations.
            effect = cause.shape(n)
            left = setting.whitened(effect - effect[:3].mean())
            size = np.linalg.norm(left if setting.is_integrated else left - left.mean())
            mean = mean + effect * strength / size
        else:
            z = cause.shape(z, strength)
    return mean + setting.coloured(z)


def _inar(rng, n):
    counts, arrivals = np.zeros(n + BURN, dtype=int), rng.poisson(1.0, n + BURN)
    for t in range(1, n + BURN):
        counts[t] = rng.binomial(counts[t - 1], 0.5) + arrivals[t]
    return counts[BURN:] * 1.0


def walk(rng, n, ar=(), ma=(), drift=0.0):
    return (drift + arma(rng, n, ar, ma)).cumsum()


def growing(rng, n, ratio, spread):
    return 100 * ratio ** elapsed(n) * np.exp(spread * rng.standard_normal(n))


def arima_fit(y, order, **options):
    return ARIMA(y, order=order, **options).fit(cov_type="none")


def _on_times(y):
    return sm.OLS(y, np.vander(elapsed(len(y)), 3)).fit()


def _spurious(rng, n):
    return sm.OLS(walk(rng, n), sm.add_constant(walk(rng, n))).fit()


def _noise(kind):
    return lambda rng, n: noise(rng, kind, n + BURN)[BURN:]


# Causes whose strength is not one number, with the input as the user would pass it.
FIXED = {
    "unit_root": {
        "random walk": walk,
        "ARIMA(1,1,0)": lambda rng, n: walk(rng, n, [0.5]),
        "ARIMA(0,1,1)": lambda rng, n: walk(rng, n, ma=[-0.3]),
        "spurious regression": _spurious,
        "MA(1) fit of a walk": lambda rng, n: arima_fit(walk(rng, n), (0, 0, 1)),
        "one difference of two": lambda rng, n: arima_fit(walk(rng, n).cumsum(), (0, 1, 0)),
    },
    "overdifferenced": {
        "differenced noise": lambda rng, n: np.diff(arma(rng, n + 1)),
        "ARIMA(0,1,1) of noise": lambda rng, n: arima_fit(arma(rng, n), (0, 1, 1)),
        "ARIMA(1,1,1) of an AR(1)": lambda rng, n: arima_fit(arma(rng, n, [0.4]), (1, 1, 1)),
        "two differences of a walk": lambda rng, n: arima_fit(walk(rng, n), (0, 2, 0)),
    },
    "drift": {
        "walk with drift": lambda rng, n: arima_fit(walk(rng, n, drift=4.3 / n**0.5), (0, 1, 0)),
        "ARIMA(0,1,1) with drift": lambda rng, n: arima_fit(
            walk(rng, n, ma=[-0.5], drift=3 / n**0.5), (0, 1, 1)
        ),
        "regression without a constant": lambda rng, n: sm.OLS(
            arma(rng, n) + 6 / n**0.5, arma(rng, n)
        ).fit(),
    },
    "variance_with_level": {
        "growth by 20": lambda rng, n: growing(rng, n, 20, 0.1),
        "regression, growth by 6": lambda rng, n: _on_times(growing(rng, n, 6, 0.1)),
        "ETS, growth by 10": lambda rng, n: ETSModel(
            pd.Series(growing(rng, n, 10, 0.05)), trend="add"
        ).fit(disp=False),
    },
}

# Innovations of a correct model, and the kinds that they must not trigger.
WRONG_NOISE = {
    "normal": (_noise("normal"), ["any"]),
    "t(5)": (lambda rng, n: rng.standard_t(5, n), ["outlier", "volatility_clustering", "skew"]),
    "exponential": (_noise("exponential"), ["outlier", "level_shift", "volatility_clustering"]),
    "lognormal": (lambda rng, n: rng.lognormal(0, 0.5, n) - np.exp(0.125), ["outlier"]),
    "Poisson": (lambda rng, n: rng.poisson(0.7, n) - 0.7, ["outlier", "volatility_clustering"]),
    "GARCH": (
        lambda rng, n: garch(rng, (n + BURN,), 0.1, 0.15, 0.75)[BURN:],
        ["outlier", "variance_shift", "seasonal_variance", "season", "short_lags"],
    ),
    "seasonal variance": (
        lambda rng, n: rng.standard_normal(n) * np.exp(0.7 * wave(12, n)),
        ["outlier", "volatility_clustering", "season"],
    ),
    "one month of high variance": (
        lambda rng, n: rng.standard_normal(n) * (1 + 3 * (np.arange(n) % 12 == 5)),
        ["outlier", "volatility_clustering"],
    ),
    "variance shift": (
        lambda rng, n: rng.standard_normal(n) * (1 + 1.5 * (elapsed(n) > 0.6)),
        ["outlier", "volatility_clustering"],
    ),
    "one value at 8 sd": (
        lambda rng, n: np.where(np.arange(n) == n // 3, 8, rng.standard_normal(n)),
        ["heavy_tails", "skew", "volatility_clustering", "variance_shift"],
    ),
}
NOISES = {
    name: WRONG_NOISE[name][0]
    for name in ("normal", "t(5)", "exponential", "lognormal", "Poisson", "GARCH")
}
# Whole inputs, and the kinds that they must not trigger.
LOOK_ALIKES = {
    "AR(1) of 0.8": (
        lambda rng, n: arma(rng, n, [0.8]),
        ["unit_root", "trend", "level_shift", "season", "volatility_clustering"],
    ),
    "MCMC chain": (lambda rng, n: arma(rng, 10 * n, [0.9]), ["unit_root", "level_shift"]),
    "damped cycle": (lambda rng, n: arma(rng, n, [1.3, -0.7]), ["season", "unit_root"]),
    "ARMA(1,1) of 0.85 and -0.6": (
        lambda rng, n: arma(rng, n, [0.85], [-0.6]),
        ["season", "trend", "level_shift"],
    ),
    "AR(1) fit of that ARMA(1,1)": (
        lambda rng, n: arima_fit(arma(rng, n, [0.85], [-0.6]), (1, 0, 0)),
        ["trend", "level_shift"],
    ),
    "random walk": (walk, ["level_shift", "trend", "outlier", "season"]),
    "log prices": (lambda rng, n: 7 + 0.02 * walk(rng, n, drift=0.2), ["variance_with_level"]),
    "rising price with GARCH": (
        lambda rng, n: 100 + (150 / n + garch(rng, (n + BURN,), 0.05, 0.1, 0.85)[BURN:]).cumsum(),
        ["variance_with_level"],
    ),
    "ARIMA(0,1,1) of -0.6": (
        lambda rng, n: arima_fit(walk(rng, n, ma=[-0.6]), (0, 1, 1)),
        ["overdifferenced", "any"],
    ),
    "MA(1) of -0.6": (lambda rng, n: arma(rng, n, ma=[-0.6]), ["overdifferenced"]),
    "AR(1) fit of INAR(1)": (lambda rng, n: arima_fit(_inar(rng, n), (1, 0, 0)), ["outlier"]),
    "steep line": (lambda rng, n: 7 * elapsed(n) + arma(rng, n), ["level_shift", "outlier"]),
    "large step": (lambda rng, n: 3 * (elapsed(n) > 0.4) + arma(rng, n), ["trend", "unit_root"]),
    "peak each 12": (lambda rng, n: 6 * (np.arange(n) % 12 == 3) + arma(rng, n), ["outlier"]),
}
