"""A correct and a wrong fit of every model family, under each design and kind of noise."""

import importlib.util

import numpy as np
import statsmodels.api as sm
from statsmodels.tsa.ardl import UECM
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.forecasting.theta import ThetaModel
from statsmodels.tsa.seasonal import MSTL
from statsmodels.tsa.statespace.exponential_smoothing import ExponentialSmoothing

from simulators import regressions
from simulators.case import PERIOD, QUIET
from simulators.peers import arch, auto_ets, mstl, pmdarima, prophet, sktime, statsforecast
from simulators.vector import dynamic_factor, dynamic_factor_mq, svar, var, varma, vecm


def ols(c):
    return sm.OLS(c.mean + c.errors(), np.c_[np.ones(c.n), c.x]).fit()


def wls(c):
    sd = np.linspace(1, 3, c.n)
    return sm.WLS(c.mean + sd * c.errors(), np.c_[np.ones(c.n), c.x], sd**-2).fit()


def gls(c):
    root = np.eye(c.n) + 0.5 * np.eye(c.n, k=-1)
    return sm.GLS(c.mean + root @ c.errors(), np.c_[np.ones(c.n), c.x], root @ root.T).fit()


def glsar(c):
    model = sm.GLSAR(c.mean + c.errors(0.6), np.c_[np.ones(c.n), c.x], 1)
    return model.iterative_fit(1 if c.wrong else 10)


def autoreg(c):
    y = c.mean + c.errors(0.5)
    if c.design == "dummies":
        return sm.tsa.AutoReg(y, c.order(1), "ct", seasonal=True, period=PERIOD).fit()
    return sm.tsa.AutoReg(y, c.order(1), exog=c.exog).fit()


def ardl(c):
    x = c.driver()
    return sm.tsa.ARDL(c.mean + x[:, 0] + c.errors(0.5), c.order(1), x, 1, fixed=c.exog).fit()


def uecm(c):
    x = c.driver()
    return UECM(c.mean + x[:, 0] + c.errors(0.5), 1, x, 1, fixed=c.exog).fit()


def arima(c):
    return sm.tsa.ARIMA(c.mean + c.errors(0.5), c.exog, (c.order(1), 0, 0)).fit(cov_type="none")


def overfitted(c):
    """An AR(2) of an AR(1)."""
    return sm.tsa.ARIMA(c.mean + c.errors(0.5), c.exog, (c.order(2), 0, 0)).fit(cov_type="none")


def without_constant(c):
    """An ARIMA(0,1,1) of a random walk, so that its one term is needless too."""
    y = c.mean + c.errors().cumsum()
    return sm.tsa.ARIMA(y, c.exog, (0, 1, c.order(1))).fit(cov_type="none")


def sarimax(c):
    """Integrated, with the regression in the state."""
    y, order = c.mean + c.errors(ma=-0.5).cumsum(), (0, 1, c.order(1))
    return sm.tsa.SARIMAX(y, c.exog, order, mle_regression=False).fit(**QUIET)


def _parts(c):
    trend = "add" if c.design in ("trend", "dummies") else None
    return {"trend": trend, "seasonal": "add" if c.seasonal else None, "seasonal_periods": c.period}


def ets(c):
    return ETSModel(c.smoothed(0.2), **_parts(c)).fit(disp=False)


def holt_winters(c):
    return sm.tsa.ExponentialSmoothing(c.smoothed(0.0), **_parts(c)).fit()


def state_space_smoothing(c):
    trend = c.design in ("trend", "dummies")
    return ExponentialSmoothing(c.smoothed(0.2), trend, seasonal=c.period).fit(**QUIET)


def components(c):
    y = c.mean + c.errors() + 0.3 * c.shocks().cumsum() * (not c.wrong)
    level = "lltrend" if c.design in ("trend", "dummies") else "llevel"
    cycle = [{"period": PERIOD, "harmonics": 3}] if c.design == "fourier" else None
    seasonal = PERIOD if c.design == "dummies" else None
    return sm.tsa.UnobservedComponents(y, level, seasonal=seasonal, freq_seasonal=cycle).fit(
        **QUIET
    )


def components_ar(c):
    y = c.mean + c.errors(0.7) + 0.5 * c.shocks() * (not c.wrong)
    model = sm.tsa.UnobservedComponents(y, "dconstant", autoregressive=c.order(1), exog=c.exog)
    return model.fit(**QUIET)


def recursive_ls(c):
    return sm.RecursiveLS(c.mean + c.errors(), np.c_[np.ones(c.n), c.x]).fit()


def stl(c, robust=False):
    options = {"lags": c.order(1), "trend": "ct" if c.design in ("trend", "dummies") else "c"}
    y = c.mean + c.errors(0.5)
    return sm.tsa.STLForecast(
        y, sm.tsa.AutoReg, model_kwargs=options, period=PERIOD, robust=robust
    ).fit()


def robust_stl(c):
    return stl(c, robust=True)


def robust_stl_walk(c):
    options = {"model_kwargs": {"lags": 1}, "period": PERIOD, "robust": True}
    return sm.tsa.STLForecast(c.mean + c.errors().cumsum(), sm.tsa.AutoReg, **options).fit()


def stl_arima(c):
    y, options = c.mean + c.errors(ma=-0.5).cumsum(), {"order": (0, 1, c.order(1)), "trend": "t"}
    model = sm.tsa.STLForecast(y, sm.tsa.ARIMA, model_kwargs=options, period=PERIOD)
    return model.fit(fit_kwargs={"cov_type": "none"})


def classical(c):
    return sm.tsa.seasonal_decompose(c.mean + c.errors(), period=PERIOD)


def stl_remainder(c, robust=False):
    return sm.tsa.STL(c.mean + c.errors(), PERIOD, robust=robust).fit()


def robust_remainder(c):
    return stl_remainder(c, robust=True)


def mstl_remainder(c):
    return MSTL(c.mean + c.errors(), periods=[5, PERIOD]).fit()


def glm(c):
    """Poisson counts of about 0.4, or larger ones with the shape of the noise."""
    x, mean = np.c_[np.ones(c.n), c.x], np.exp(c.mean / 4)
    if c.noise == "counts":
        y = c.rng.poisson(mean / 30)
    else:
        y = np.maximum(np.rint(mean + np.sqrt(mean) * c.errors()), 0)
    return sm.GLM(y, x, sm.families.Poisson()).fit()


def rlm(c):
    return sm.RLM(c.mean + c.errors(), np.c_[np.ones(c.n), c.x]).fit()


def theta(c):
    options = {"period": PERIOD, "deseasonalize": c.seasonal, "use_test": False, "method": "add"}
    return ThetaModel(c.smoothed(0.0), **options).fit()


def markov(c):
    """A level that switches about every tenth step."""
    regimes = (c.rng.random(c.n) < 0.1).cumsum() % 2
    y, shared = c.mean + 4 * regimes + c.errors(0.4), {"switching_exog": False}
    # From statsmodels' own start, many fits lose a regime, and are rejected all too easily.
    start = np.r_[0.9, 0.1, 10, 14, 2 * np.cos(np.arange(c.x.shape[1])), 1]
    if c.wrong:
        model = sm.tsa.MarkovRegression(y, 2, exog=c.exog, **shared)
    else:
        model = sm.tsa.MarkovAutoregression(y, 2, 1, exog=c.exog, switching_ar=False, **shared)
        start = np.r_[start, 0.4]
    return model.fit(start, cov_type="none", em_iter=0)


def markov_regression(c):
    y = c.mean + 4 * ((c.rng.random(c.n) < 0.1).cumsum() % 2) + c.errors()
    return sm.tsa.MarkovRegression(y, 2).fit([0.9, 0.1, 10, 14, 1], cov_type="none", em_iter=0)


# Cells for each design in the default grid: 8 is every length with every noise. A family's place
# decides which they are, so add new ones at the end.
FAMILIES = (
    {
        ols: 8,
        autoreg: 4,
        wls: 2,
        gls: 1,
        glsar: 2,
        ardl: 2,
        uecm: 1,
        var: 2,
        recursive_ls: 1,
        stl: 2,
        robust_stl: 1,
        stl_arima: 1,
        classical: 1,
        stl_remainder: 1,
        robust_remainder: 1,
        mstl_remainder: 1,
        prophet: 1,
        arima: 2,
        sarimax: 1,
        ets: 1,
        holt_winters: 2,
        state_space_smoothing: 1,
        components: 2,
        components_ar: 1,
        varma: 1,
        pmdarima: 1,
        statsforecast: 1,
        arch: 2,
        vecm: 2,
        glm: 2,
        rlm: 2,
        theta: 2,
        markov: 1,
        markov_regression: 1,
        sktime: 1,
        auto_ets: 1,
        mstl: 1,
        svar: 1,
        dynamic_factor: 1,
        dynamic_factor_mq: 1,
    }
    | regressions.FAMILIES
    | {robust_stl_walk: 2, regressions.geometric: 1, overfitted: 1, without_constant: 2}
)
BY_NAME = {family.__name__: family for family in FAMILIES}
# The package that a family needs.
PEERS = {name: name for name in ("pmdarima", "statsforecast", "arch", "sktime", "prophet")}
PEERS |= {"auto_ets": "statsforecast", "mstl": "statsforecast"}


def available():
    """Return the families whose package is installed."""
    return [f for f in FAMILIES if importlib.util.find_spec(PEERS.get(f.__name__, "statsmodels"))]
