"""The families of several series. Each takes a `Case`."""

import numpy as np
import statsmodels.api as sm
from statsmodels.tsa.vector_ar.vecm import VECM

from simulators import processes
from simulators.case import PERIOD, QUIET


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
