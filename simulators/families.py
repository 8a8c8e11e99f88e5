"""A correct and a wrong fit of every model family, under each design and kind of noise."""

import importlib.util
import logging
from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import signal
from statsmodels.tsa.ardl import UECM
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.forecasting.theta import ThetaModel
from statsmodels.tsa.seasonal import MSTL
from statsmodels.tsa.statespace.exponential_smoothing import ExponentialSmoothing
from statsmodels.tsa.vector_ar.vecm import VECM

from simulators import processes, regressions

DESIGNS = ("plain", "trend", "dummies", "fourier")
NOISES = ("normal", "exponential", "garch", "counts")
LENGTHS = (72, 240)
PERIOD = 12
QUIET = {"disp": False, "cov_type": "none"}


class Case(NamedTuple):
    """If `wrong`, the errors are AR(1) of `ar` and the model has no ARMA terms for them."""

    rng: np.random.Generator
    design: str
    noise: str
    n: int
    wrong: bool = False
    ar: float = 0.5

    def shocks(self):
        return processes.noise(self.rng, self.noise, (self.n + 50,))[50:]

    def errors(self, ar=0.0, ma=0.0):
        ar, ma = (self.ar, 0) if self.wrong else (ar, ma)
        shocks = processes.noise(self.rng, self.noise, (self.n + 50,))
        return signal.lfilter([1, ma], [1, -ar], shocks)[50:]

    def order(self, count):
        return 0 if self.wrong else count

    @property
    def seasonal(self):
        return self.design in ("dummies", "fourier")

    @property
    def period(self):
        return PERIOD if self.seasonal else None

    @property
    def x(self):
        """The design's columns, without a constant: "dummies" has a trend too."""
        t = np.arange(self.n)
        angles = 2 * np.pi * np.outer(t, [1, 2, 3]) / PERIOD
        return {
            "plain": np.empty((self.n, 0)),
            "trend": t[:, None] / self.n,
            "dummies": np.c_[t / self.n, np.eye(PERIOD)[t % PERIOD, 1:]],
            "fourier": np.c_[np.sin(angles), np.cos(angles)],
        }[self.design]

    @property
    def exog(self):
        return None if self.design == "plain" else self.x

    @property
    def mean(self):
        return 10 + self.x @ (2 * np.cos(np.arange(self.x.shape[1])))

    def driver(self):
        return processes.arma(self.rng, self.n, (0.9,))[:, None]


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


def sarimax(c):
    """Integrated, with the regression in the state."""
    y, order = c.mean + c.errors(ma=-0.5).cumsum(), (0, 1, c.order(1))
    return sm.tsa.SARIMAX(y, c.exog, order, mle_regression=False).fit(**QUIET)


def _smoothed(c, gamma):
    """Return data from the additive model with a level constant of 0.3."""
    e = c.errors()
    if c.wrong:
        return c.mean + e
    level = 0.3 * (e.cumsum() - e)
    season = signal.lfilter(np.r_[np.zeros(PERIOD), gamma], np.r_[1, np.zeros(PERIOD - 1), -1], e)
    return c.mean + e + level + season * c.seasonal


def _parts(c):
    trend = "add" if c.design in ("trend", "dummies") else None
    return {"trend": trend, "seasonal": "add" if c.seasonal else None, "seasonal_periods": c.period}


def ets(c):
    return ETSModel(_smoothed(c, 0.2), **_parts(c)).fit(disp=False)


def holt_winters(c):
    return sm.tsa.ExponentialSmoothing(_smoothed(c, 0.0), **_parts(c)).fit()


def state_space_smoothing(c):
    trend = c.design in ("trend", "dummies")
    return ExponentialSmoothing(_smoothed(c, 0.2), trend, seasonal=c.period).fit(**QUIET)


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


def prophet(c):
    from prophet import Prophet

    logging.getLogger("cmdstanpy").disabled = True
    frame = pd.DataFrame(
        {"ds": pd.date_range("2000", periods=c.n, freq="MS"), "y": c.mean + c.errors()}
    )
    return Prophet(yearly_seasonality=6 * c.seasonal).fit(frame)


def _pair(c, ar=0.0, ma=0.0):
    first = c.errors(ar, ma)
    return c.mean[:, None] + np.c_[first, 0.5 * first + c.errors(ar / 2, ma / 2)]


def var(c):
    return sm.tsa.VAR(_pair(c, ar=0.5), c.exog).fit(c.order(1))


def varma(c):
    if c.wrong:
        return var(c)
    return sm.tsa.VARMAX(_pair(c, ma=0.6) - 10, c.exog, (0, 1)).fit(maxiter=200, **QUIET)


def svar(c):
    model = sm.tsa.SVAR(_pair(c, ar=0.5) - c.mean[:, None], "A", A=np.array([[1, 0], ["E", 1]]))
    return var(c) if c.wrong else model.fit(maxlags=1, solver="nm")


def _factor_data(c):
    factor = processes.arma(c.rng, c.n, (0.7,))[:, None]
    return factor * [1, 0.8, 0.6] + 0.7 * np.transpose([c.errors() for _ in range(3)])


def dynamic_factor(c):
    return sm.tsa.DynamicFactor(_factor_data(c), 1, 1).fit(maxiter=200, **QUIET)


def dynamic_factor_mq(c):
    return sm.tsa.DynamicFactorMQ(_factor_data(c), idiosyncratic_ar1=False).fit(disp=False)


def vecm(c):
    """Two series that share one random walk."""
    errors, walk = c.errors(), c.shocks().cumsum()
    walk = c.errors().cumsum() if c.wrong else walk
    y = c.mean[:, None] + np.c_[walk + errors, walk]
    terms = "colo" if c.design in ("trend", "dummies") else "co"
    x = c.x if c.design == "fourier" else None
    return VECM(
        y,
        x,
        None,
        k_ar_diff=c.order(1),
        deterministic=terms,
        seasons=PERIOD * (c.design == "dummies"),
    ).fit()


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
    return ThetaModel(_smoothed(c, 0.0), **options).fit()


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


def sktime(c):
    """A pipeline that takes out any seasonal indices before an ARIMA model."""
    from sktime.forecasting.compose import TransformedTargetForecaster
    from sktime.forecasting.sarimax import SARIMAX
    from sktime.transformations.series.detrend import Deseasonalizer

    model = SARIMAX(
        (c.order(1), 0, 0),
        trend="ct" if c.design in ("trend", "dummies") else "c",
        maxiter=500,
        disp=False,
    )
    steps = [Deseasonalizer(PERIOD)] * c.seasonal
    return TransformedTargetForecaster([*steps, model]).fit(pd.Series(c.mean + c.errors(0.5)))


def auto_ets(c):
    from statsforecast.models import AutoETS

    letters = "A" + "NA"[c.design in ("trend", "dummies")] + "NA"[c.seasonal]
    return AutoETS(c.period or 1, letters, damped=False).fit(_smoothed(c, 0.2))


def mstl(c):
    from statsforecast.models import ARIMA, MSTL

    inner = ARIMA((c.order(1), 0, 0), include_drift=c.design in ("trend", "dummies"))
    return MSTL([5, PERIOD] if c.seasonal else PERIOD, inner).fit(c.mean + c.errors(0.5))


def pmdarima(c):
    from pmdarima import ARIMA

    return ARIMA((c.order(1), 0, 0), maxiter=500, suppress_warnings=True).fit(
        c.mean + c.errors(0.5), c.exog
    )


def statsforecast(c):
    """Integrated at a level of a million, where its own start-up leaks."""
    from statsforecast.models import ARIMA

    y, trend = 1e6 + c.mean + c.errors(ma=-0.5).cumsum(), c.design in ("trend", "dummies")
    x = c.x[:, trend:] if c.seasonal else None
    fit = ARIMA((0, 1, c.order(1)), include_drift=trend).fit(y, x)
    if fit.model_["coef"].get("ma1") == 0:
        raise np.linalg.LinAlgError("The optimiser gave up at its starting values.")
    return fit


def arch(c):
    """With a persistent regressor beside the design."""
    from arch import arch_model

    x = c.driver()
    y = c.mean + signal.lfilter([1], [1, -0.5 * c.order(1)], x[:, 0]) + c.errors(0.5)
    return arch_model(y, np.c_[x, c.x], "ARX", c.order(1), rescale=False).fit(disp="off")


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
    | {robust_stl_walk: 2, regressions.geometric: 1}
)
BY_NAME = {family.__name__: family for family in FAMILIES}
# The package that a family needs.
PEERS = {name: name for name in ("pmdarima", "statsforecast", "arch", "sktime", "prophet")}
PEERS |= {"auto_ets": "statsforecast", "mstl": "statsforecast"}


def available():
    """Return the families whose package is installed."""
    return [f for f in FAMILIES if importlib.util.find_spec(PEERS.get(f.__name__, "statsmodels"))]
