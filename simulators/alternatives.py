"""Series and fits with and without autocorrelation, for measuring power and size."""

from typing import NamedTuple

import numpy as np
import statsmodels.api as sm
from scipy import signal

from simulators import processes
from tsdiag.adapters import to_residuals


class Setting(NamedTuple):
    """An ARMA series, given as {lag: coefficient}; `fit` is an AR order, or None for a mean."""

    n: int
    ar: dict | None = None
    ma: dict | None = None
    period: int | None = None
    fit: int | None = None
    noise: str = "normal"
    outliers: tuple = ()  # sizes of additive outliers, in standard deviations of the series
    extra: object = None


def polynomial(coefs, sign):
    out = np.eye(1, max(coefs or [1]) + 1)[0]
    for lag, coef in (coefs or {}).items():
        out[lag] = sign * coef
    return out


def shocks(rng, kind, n):
    if kind == "t(3)":
        return rng.standard_t(3, n)
    if kind == "rare":
        return (rng.random(n) < 0.04) * rng.lognormal(0, 0.5, n)
    if kind == "break":
        return rng.standard_normal(n) * np.where(np.arange(n) < n - (n - processes.BURN) // 3, 1, 3)
    if kind == "product":
        e = rng.standard_normal(n + 1)
        return e[1:] * e[:-1]
    return processes.noise(rng, kind, (n,))


def draw(rng, s):
    e = shocks(rng, s.noise, s.n + processes.BURN)
    y = signal.lfilter(polynomial(s.ma, 1), polynomial(s.ar, -1), e)[processes.BURN :]
    y[rng.choice(np.arange(5, s.n - 5), len(s.outliers), replace=False)] += y.std() * np.array(
        s.outliers
    )
    y = y if s.extra is None else s.extra(y, np.arange(s.n), rng)
    return to_residuals(y if s.fit is None else sm.tsa.AutoReg(y, s.fit).fit(), period=s.period)


def trend(y, t, rng):
    return y + 1.5 * t / len(t)


def shift(y, t, rng):
    return y + 0.9 * (t > len(t) / 2)


def sine(y, t, rng):
    return y + 0.6 * np.sin(2 * np.pi * t / 12)


def gaps(y, t, rng):
    return np.where(rng.random(len(t)) < 0.2, np.nan, y)


def thinned(y, t, rng):
    return 1.0 * (y > 1.2)


MEMORY = dict(enumerate(np.cumprod((np.arange(60) + 0.2) / np.arange(1, 61)), 1))
# The test was designed on the first eleven; the others were added to check it.
DESIGNED_ON = 11
ALTERNATIVES = {
    "AR(1) 0.3": Setting(100, {1: 0.3}),
    "AR(1) 0.3, one value off by 10 sd": Setting(100, {1: 0.3}, outliers=(10,)),
    "AR(1) 0.5, two values off by 20 sd": Setting(200, {1: 0.5}, outliers=(20, 20)),
    "AR(1) 0.3, period 12": Setting(144, {1: 0.3}, period=12),
    "AR(1) 0.2, period 52": Setting(260, {1: 0.2}, period=52),
    "AR 0.4 at lag 12, period not given": Setting(120, {12: 0.4}),
    "AR 0.4 at lag 12": Setting(120, {12: 0.4}, period=12),
    "AR 0.8 at lag 12, four years": Setting(48, {12: 0.8}, period=12),
    "AR 0.5 at lag 52": Setting(208, {52: 0.5}, period=52),
    "AR 0.3 at lag 5 alone": Setting(150, {5: 0.3}),
    "MA(8), every coefficient ±0.12": Setting(
        200, ma={j: 0.12 * (-1) ** (j // 2) for j in range(1, 9)}
    ),
    "MA(1) -0.3": Setting(100, ma={1: -0.3}),
    "AR(1) 0.4, short": Setting(40, {1: 0.4}),
    "AR(1) 0.1, long": Setting(1000, {1: 0.1}),
    "AR 0.3 at lag 2": Setting(100, {2: 0.3}),
    "AR 0.25 at lag 9": Setting(200, {9: 0.25}),
    "ARMA(1,1) 0.9, -0.75": Setting(150, {1: 0.9}, {1: -0.75}),
    "Long memory, d = 0.2": Setting(150, ma=MEMORY),
    "A faint trend": Setting(120, extra=trend),
    "A faint level shift": Setting(120, extra=shift),
    "A faint sine of period 12": Setting(120, period=12, extra=sine),
    "MA(20), every coefficient ±0.1": Setting(
        300, ma={j: 0.1 * (-1) ** (j * j // 5) for j in range(1, 21)}, period=12
    ),
    "AR(1) 0.3, t(3) noise": Setting(100, {1: 0.3}, noise="t(3)"),
    "AR(1) 0.25, GARCH noise": Setting(200, {1: 0.25}, noise="garch"),
    "AR(1) 0.3, a fifth missing": Setting(150, {1: 0.3}, extra=gaps),
    "Rare events that cluster": Setting(300, {1: 0.4}, extra=thinned),
    "AR(1) fitted to AR(2) 0.5, 0.25": Setting(150, {1: 0.5, 2: 0.25}, fit=1),
    "AR(1) fitted to ARMA(1,1) 0.7, 0.35": Setting(150, {1: 0.7}, {1: 0.35}, fit=1),
    "AR(2) fitted to MA(1) -0.8": Setting(150, ma={1: -0.8}, fit=2),
    "AR(1) fitted, seasonal MA -0.3 left": Setting(144, {1: 0.5}, {12: -0.3}, 12, 1),
}
NULLS = {
    f"{noise}, {name}": Setting(n, {1: 0.6} if fit else None, fit=fit, noise=noise)
    for noise in ("normal", "t(3)", "exponential", "counts", "rare", "garch", "break", "product")
    for name, n, fit in [
        ("short", 60, None),
        ("plain", 100, None),
        ("long", 365, None),
        ("AR(1) fit", 150, 1),
    ]
    if (noise, name) != ("rare", "short")
}
