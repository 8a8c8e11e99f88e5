"""Series whose mean or variance is not linear in their past, and some that only look so."""

import numpy as np

from simulators import processes


def recursion(step):
    """Return a simulator of y[t] = step(y, e, t) + e[t]; both have a series in each column."""

    def draw(rng, n, count):
        errors = rng.normal(size=(n + processes.BURN, count))
        y = errors.copy()
        for t in range(2, len(y)):
            y[t] += step(y, errors, t)
        return y[processes.BURN :].T

    return draw


def gjr(symmetric, of_falls, decay):
    def draw(rng, n, count):
        errors, variance = rng.normal(size=(n + processes.BURN, count)), 1.0
        for row in errors:
            row *= np.sqrt(variance)
            variance = 0.05 + (symmetric + of_falls * (row < 0)) * row**2 + decay * variance
        return errors[processes.BURN :].T

    return draw


def linear(ar=(), ma=(), kind="normal"):
    return lambda rng, n, count: processes.arma(rng, n, ar, ma, count=count, kind=kind)


NONLINEAR = {
    "absolute value": recursion(lambda y, e, t: 0.5 * np.abs(y[t - 1])),
    "threshold at 0": recursion(lambda y, e, t: np.where(y[t - 1] < 0, -1.5, 0.5) * y[t - 1]),
    "threshold at 1": recursion(lambda y, e, t: 0.7 * y[t - 1] - 1.3 * np.maximum(y[t - 1] - 1, 0)),
    "threshold at lag 2": recursion(lambda y, e, t: 0.3 * y[t - 1] - 0.6 * np.abs(y[t - 2])),
    "bilinear": recursion(lambda y, e, t: 0.3 * y[t - 1] + 0.4 * y[t - 1] * e[t - 1]),
    "bilinear at lag 2": recursion(lambda y, e, t: 0.5 * y[t - 2] * e[t - 1]),
}
LEVERAGE = {"GJR": gjr(0.02, 0.2, 0.8), "GJR, short memory": gjr(0.05, 0.35, 0.6)}
NEITHER = {
    "AR(1)": linear([0.5]),
    "ARMA(1,1)": linear([0.7], [0.3]),
    "AR(1), skewed": linear([0.6], kind="exponential"),
    "AR(1), t(3)": linear([0.3], kind="t3"),
    "AR(1), GARCH": linear([0.4], kind="garch"),
    "ARCH": linear(kind="arch"),
    "GARCH, t(6)": lambda rng, n, count: processes.garch(rng, (count, n), 0.05, 0.1, 0.85, 6),
}
