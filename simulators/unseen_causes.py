"""A second set of causes and correct models, on which nothing in the search may be tuned.

Its shapes, lengths and error models all differ from those of `causes`.
"""

import numpy as np
import statsmodels.api as sm
from scipy import stats

from simulators import causes
from simulators.causes import Setting, arima_fit, elapsed, in_mean, walk, wave
from simulators.processes import BURN, arma, garch

LENGTHS = (90, 200, 520)


def _regression(y, rng):
    x = np.c_[arma(rng, len(y), [0.8]), rng.random(len(y)) < 0.2]
    return sm.OLS(y + x @ [1, 3] + 10, sm.add_constant(x)).fit()


def _smoothing(y, rng):
    return sm.tsa.SimpleExpSmoothing(y + 100, initialization_method="estimated").fit()


SETTINGS = {
    "series": causes.SERIES,
    "AR(2)": Setting((1,), (1, -0.6, 0.3), lambda y, rng: sm.tsa.AutoReg(y + 20, 2).fit()),
    "MA(1)": Setting((1, 0.5), (1,), lambda y, rng: arima_fit(y, (0, 0, 1))),
    "ARIMA(1,1,0)": Setting((1,), (1, -0.7, -0.3), lambda y, rng: arima_fit(y, (1, 1, 0))),
    "regression": Setting((1,), (1,), _regression),
    "smoothing": Setting((1, -0.5), (1, -1), _smoothing),
}


def _transient(n):
    since = np.arange(n) - int(0.62 * n)
    return (since >= 0) * 0.7 ** np.abs(since)


def _after(share):
    return lambda n: 1.0 * (elapsed(n) > share)


def _of_laplace(z, strength):
    return causes.reshaped(z, stats.gennorm(2 / (1 + 2 * strength)))


def _of_weibull(z, strength):
    distribution = stats.weibull_min(3.6 / (1 + 2 * strength))
    return (causes.reshaped(z, distribution) - distribution.mean()) / distribution.std()


CAUSES = {
    "slowing growth": in_mean("trend", lambda n: np.sqrt(elapsed(n) + 0.3)),
    "decay": in_mean("trend", lambda n: np.exp(-elapsed(n))),
    "step at 35%": causes.step_at(0.35),
    "step at 70%": causes.step_at(0.7),
    "early spike": causes.spikes_at(0.08),
    "two spikes": causes.spikes_at(0.31, 0.77),
    "transient": in_mean("outlier", _transient, causes.spikes_at(0.5).oracle),
    "sine of 7": in_mean("season", lambda n: wave(7, n), causes.best_period, 7),
    "quarters": causes.pattern_of([2, -1, -3, 2]),
    "December peak": causes.pattern_of([0] * 10 + [1, 3]),
    "pattern of 6": causes.pattern_of([1, 2, 0, -3, 1, -1]),
    "seasonal MA of 7": causes.at_lags("season", [], np.eye(7)[6], causes.best_lag, 7),
    "AR at lag 3": causes.at_lags(
        "short_lags", [0, 0, 0.8], [], lambda x: causes.correlation(x, [3])
    ),
    "MA(2)": causes.at_lags("short_lags", [], [0.6, 0.9], lambda x: causes.correlation(x, [1, 2])),
    "spread up at 35%": causes.in_spread("variance_shift", _after(0.35), causes.best_step),
    "spread down at 65%": causes.in_spread(
        "variance_shift", lambda n: -_after(0.65)(n), causes.best_step
    ),
    "spread of 7": causes.in_spread(
        "seasonal_variance", lambda n: wave(7, n), causes.best_period, 7
    ),
    "one quarter's spread": causes.in_spread(
        "seasonal_variance", lambda n: 1.0 * (np.arange(n) % 4 == 1), causes.best_period, 4
    ),
    "GARCH of 0.2": causes.clustered(0.2),
    "GARCH of 0.6": causes.clustered(0.6),
    "exponential power": causes.in_tails("heavy_tails", _of_laplace),
    "cubic tails": causes.in_tails("heavy_tails", lambda z, s: z + s * z**3 / 3),
    "Weibull": causes.in_tails("skew", _of_weibull),
    "left quadratic": causes.in_tails("skew", lambda z, s: z - s * (z * z - 1) / 3),
}


def _multiplied(rng, n):
    return np.exp(2 + (2.5 / n + 0.03 * arma(rng, n, [0.3])).cumsum())


def _spurious(rng, n):
    x = np.c_[walk(rng, n, [0.3]), arma(rng, n)]
    return sm.OLS(walk(rng, n, ma=[0.3]), sm.add_constant(x)).fit()


FIXED = {
    "unit_root": {
        "ARIMA(2,1,0)": lambda rng, n: walk(rng, n, [0.4, -0.3]),
        "walk with drift": lambda rng, n: walk(rng, n, drift=0.1),
        "two spurious regressors": _spurious,
        "MA(2) fit of a walk": lambda rng, n: arima_fit(walk(rng, n), (0, 0, 2)),
    },
    "overdifferenced": {
        "differenced AR(1)": lambda rng, n: np.diff(arma(rng, n + 1, [0.2])),
        "ARIMA(0,1,2) of an MA(1)": lambda rng, n: arima_fit(arma(rng, n, ma=[0.4]), (0, 1, 2)),
        "a seasonal difference of noise": lambda rng, n: arima_fit(
            arma(rng, n), (0, 0, 0), seasonal_order=(0, 1, 1, 4)
        ),
    },
    "drift": {
        "ARIMA(1,1,0) with drift": lambda rng, n: arima_fit(
            walk(rng, n, [0.3], drift=-6.5 / n**0.5), (1, 1, 0)
        ),
        "MA(1) without a mean": lambda rng, n: arima_fit(
            arma(rng, n, ma=[0.3]) + 7 / n**0.5, (0, 0, 1), trend="n"
        ),
    },
    "variance_with_level": {
        "a multiplied walk": _multiplied,
        "its ARIMA fit": lambda rng, n: arima_fit(_multiplied(rng, n), (1, 1, 0), trend="t"),
    },
}

# Innovations of a correct model. None of them may draw a finding about the mean.
NOISES = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "t(4)": lambda rng, n: rng.standard_t(4, n),
    "Laplace": lambda rng, n: rng.laplace(size=n),
    "gamma": lambda rng, n: rng.gamma(2, size=n) - 2,
    "Gumbel": lambda rng, n: rng.gumbel(size=n) - np.euler_gamma,
    "Poisson(2)": lambda rng, n: rng.poisson(2, n) - 2.0,
    "geometric counts": lambda rng, n: rng.geometric(0.5, n) - 2.0,
    "GARCH of 0.1 and 0.85": lambda rng, n: garch(rng, (n + BURN,), 0.05, 0.1, 0.85)[BURN:],
    "ARCH of 0.4": lambda rng, n: garch(rng, (n + BURN,), 0.6, 0.4, 0.0)[BURN:],
}
