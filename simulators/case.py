"""`Case`: a design, a kind of noise and a length, from which each family draws its data."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from simulators import processes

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
        return processes.noise(self.rng, self.noise, (self.n + 50,), 50)[50:]

    def errors(self, ar=0.0, ma=0.0):
        ar, ma = (self.ar, 0) if self.wrong else (ar, ma)
        shocks = processes.noise(self.rng, self.noise, (self.n + 50,), 50)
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

    def smoothed(self, gamma):
        """Return data from the additive model with a level constant of 0.3."""
        e = self.errors()
        if self.wrong:
            return self.mean + e
        level = 0.3 * (e.cumsum() - e)
        season = signal.lfilter(
            np.r_[np.zeros(PERIOD), gamma], np.r_[1, np.zeros(PERIOD - 1), -1], e
        )
        return self.mean + e + level + season * self.seasonal
