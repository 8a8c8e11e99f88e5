"""Regressors and errors, for the coverage of a regression's intervals."""

import numpy as np

from simulators.processes import arma

LENGTHS = (24, 48, 100, 400, 2000, 50_000)


def interrupted(rng, n):
    """A line, with a step and a change of slope in the middle."""
    t = np.arange(n)
    return np.c_[np.ones(n), t, t >= n // 2, np.maximum(t - n // 2, 0)]


DESIGNS = {
    "interrupted": interrupted,
    "trend": lambda rng, n: np.c_[np.ones(n), np.arange(n)],
    "persistent and white": lambda rng, n: np.c_[np.ones(n), arma(rng, n, [0.8]), arma(rng, n)],
    "sines": lambda rng, n: np.c_[np.ones(n), np.sin(np.arange(n)[:, None] * [12 / n, np.pi / 6])],
}


def _ar(coefficient, kind="normal"):
    return lambda rng, n: arma(rng, n, [coefficient], kind=kind)


ERRORS = {
    "independent": arma,
    "AR(1) of -0.3": _ar(-0.3),
    "AR(1) of 0.3": _ar(0.3),
    "AR(1) of 0.6": _ar(0.6),
    "AR(1) of 0.8": _ar(0.8),
    "ARMA(1,1) of 0.5 and 0.4": lambda rng, n: arma(rng, n, [0.5], [0.4]),
    "ARMA(1,1) of 0.8 and -0.5": lambda rng, n: arma(rng, n, [0.8], [-0.5]),
    "seasonal AR of 0.5": lambda rng, n: arma(rng, n, 0.5 * np.eye(12)[11]),
    "AR(1) of 0.5, t(4.5)": _ar(0.5, "t"),
    "noise and 0.02 AR(1) of 0.99": lambda rng, n: arma(rng, n) + 0.02 * arma(rng, n, [0.99]),
}


def is_promised(errors, n):
    """Too few values cannot tell a very persistent error from the regression, nor a season."""
    if "0.99" in errors:
        return n >= 2000
    return n > 24 or not ("0.8" in errors or "seasonal" in errors)
