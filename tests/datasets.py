"""Fixed series and fits of every kind. They use no optimiser of a peer, so they never change."""

from functools import cache, partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import signal
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.vector_ar.vecm import VECM

import tsdiag


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape)


def arma(seed, n, ar=(1,), ma=(1,)):
    return signal.lfilter(ma, np.r_[ar, 0], noise(seed, n + 50))[50:]


def with_gaps(x):
    return np.where(np.arange(len(x)) % 17 == 9, np.nan, x)


def pair():
    return np.column_stack([arma(1, 120, (1, -0.5)), arma(1, 120) + arma(2, 120, (1, -0.3))])


def regressors(n):
    return sm.add_constant(arma(3, n, (1, -0.4)))


def airline():
    y = arma(4, 144, np.convolve([1, -1], np.r_[1, np.zeros(11), -1]), (1, -0.4))
    return sm.tsa.ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).filter([-0.4, -0.1, 1])


def nile():
    return sm.datasets.nile.load_pandas().data.volume


DATA = {
    "series": lambda: arma(5, 90, (1, -0.2)),
    "long": lambda: arma(6, 1200, (1, -0.05)),
    "gaps": lambda: with_gaps(arma(7, 130)),
    "volatile": lambda: noise(8, 400) * np.repeat([1, 3, 1, 2], 100),
    "huge": lambda: 1e120 * arma(9, 70),
    "count only": lambda: tsdiag.Residuals(arma(10, 100), model_df=2),
    "coefficients": lambda: tsdiag.Residuals(
        with_gaps(arma(11, 140)), ar=[0.5], seasonal_ma=[-0.4], period=4
    ),
    "arma": lambda: sm.tsa.ARIMA(arma(12, 150, (1, -0.7), (1, 0.3)), order=(1, 0, 1)).filter(
        [0, 0.68, 0.33, 1]
    ),
    "nile": lambda: sm.tsa.ARIMA(nile(), order=(1, 1, 1)).filter([0.25, -0.87, 19770]),
    "airline": airline,
    "arimax": lambda: sm.tsa.SARIMAX(arma(13, 150, (1, -0.5)), regressors(150)).filter(
        [0, 0.05, 0.5, 1]
    ),
    "autoreg": lambda: sm.tsa.AutoReg(arma(14, 120, (1, -0.5, 0.2)), 2).fit(),
    "ardl": lambda: sm.tsa.ARDL(arma(15, 150, (1, -0.5)), 1, regressors(150)[:, 1:], 1).fit(),
    "ols": lambda: sm.OLS(arma(16, 200), regressors(200)).fit(),
    "glsar": lambda: sm.GLSAR(arma(17, 200, (1, -0.6)), regressors(200), 1).iterative_fit(10),
    "ets": lambda: ETSModel(50 + arma(18, 150, (1, -1), (1, -0.6))).smooth([0.4, 45]),
    "var": lambda: sm.tsa.VAR(pair()).fit(1),
    "columns": pair,
}


def spiky(seed, n):
    stream = np.random.default_rng(seed)
    return (stream.random(n) < 0.05) * stream.lognormal(size=n)


def garch(seed, n):
    values, variance = noise(seed, n), 1.0
    for t in range(n):
        values[t] *= variance**0.5
        variance = 0.1 + 0.2 * values[t] ** 2 + 0.7 * variance
    return values


def dummies(n):
    return np.eye(12)[np.arange(n) % 12]


def local_level(y):
    return sm.tsa.UnobservedComponents(y, "llevel").filter([1, 0.2])


def holt_winters(y):
    model = sm.tsa.SimpleExpSmoothing(y, initialization_method="known", initial_level=y[0])
    return model.fit(0.4, optimized=False)


def stl(robust):
    y = arma(40, 120, (1, -0.5)) + 3 * np.sin(np.arange(120) * np.pi / 6)
    options = {"model_kwargs": {"lags": 1}, "period": 12, "robust": robust}
    return sm.tsa.STLForecast(y, sm.tsa.AutoReg, **options).fit()


def own_lag():
    y = arma(41, 61, (1, -0.5))
    return sm.OLS(y[1:], sm.add_constant(y[:-1])).fit()


TIMES = np.arange(200)
# A fit or a series for each way to a verdict, and for each kind of outlier.
MORE_DATA = {
    "sparse": lambda: spiky(21, 300),
    "garch": lambda: garch(22, 400),
    "dummies": lambda: sm.OLS(noise(23, 72), dummies(72)).fit(),
    "skewed dummies": lambda: sm.OLS(np.exp(noise(24, 96)), dummies(96)).fit(),
    "short ols": lambda: sm.OLS(noise(25, 40), regressors(40)).fit(),
    "short garch ols": lambda: sm.OLS(noise(26, 70) * np.repeat([1, 5], 35), regressors(70)).fit(),
    "own lag": own_lag,
    "local level": lambda: local_level(noise(27, 150) + 0.45 * noise(28, 150).cumsum()),
    "needless level": lambda: local_level(arma(29, 150, (1, -0.5))),
    "long local level": lambda: local_level(noise(30, 600) + 0.45 * noise(31, 600).cumsum()),
    "holt-winters": lambda: holt_winters(50 + arma(32, 150, (1, -1), (1, -0.6))),
    "needless smoothing": lambda: holt_winters(50 + arma(33, 120, (1, -0.5))),
    "stl": partial(stl, False),
    "robust stl": partial(stl, True),
    "vecm": lambda: VECM(noise(34, 70, 2) + noise(35, 70, 1).cumsum(axis=0)).fit(),
    "recursive": lambda: sm.RecursiveLS(noise(36, 100), dummies(100)).fit(),
    "glm": lambda: sm.GLM(
        np.rint(9 + noise(37, 150)), regressors(150), sm.families.Poisson()
    ).fit(),
    "spikes": lambda: arma(38, 200, (1, -0.5)) + 12 * np.isin(TIMES, [50, 120]),
    "transient": lambda: noise(39, 200) + 9 * (TIMES >= 80) * 0.7 ** np.abs(TIMES - 80),
    "shift": lambda: sm.tsa.ARIMA(nile(), order=(0, 0, 1)).filter([920, 0.38, 23000]),
    "seasonal": lambda: arma(42, 144, np.r_[1, np.zeros(11), -0.5]),
    "errors": lambda: arma(43, 200, ma=np.ones(4)),
    "long errors": lambda: arma(44, 900, ma=np.ones(3)),
    "cycle": lambda: noise(45, 200) + np.sin(TIMES * 0.9),
}


@cache
def data(name):
    return (DATA | MORE_DATA)[name]()


def many():
    table = noise(46, 100, 40)
    table[:, :6] = signal.lfilter([1], [1, -0.45], table[:, :6], axis=0)
    table[:, 6], table[:, 7] = spiky(47, 100), garch(48, 100)
    return table


def short_panel(ar):
    values = signal.lfilter([1], [1, -ar], noise(49, 60, 8))
    frame = pd.DataFrame(values).rename_axis(index="unique_id", columns="ds").stack()
    return frame.rename("y").reset_index().drop([3, 20, 21])
