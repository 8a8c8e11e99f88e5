"""The families of other packages. Each takes a `Case`."""

import logging

import numpy as np
import pandas as pd
from scipy import signal

from simulators.case import PERIOD


def prophet(c):
    from prophet import Prophet

    logging.getLogger("cmdstanpy").disabled = True
    frame = pd.DataFrame(
        {"ds": pd.date_range("2000", periods=c.n, freq="MS"), "y": c.mean + c.errors()}
    )
    return Prophet(yearly_seasonality=6 * c.seasonal).fit(frame)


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
    return AutoETS(c.period or 1, letters, damped=False).fit(c.smoothed(0.2))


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
