"""The distribution of φ over people: a normal one, by maximum marginal likelihood."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from tsdiag.core.display.result import Result
from tsdiag.core.display.summary import Summary, p_equals, percent
from tsdiag.core.typing import Array
from tsdiag.workflows.ar1.likelihood import Likelihoods

_EDGE = 0.995  # the largest mean that the grid resolves
_PRECISION = {"xatol": 1e-4}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AR1Group(Result):
    """What several series have in common, if each has its own φ from one normal distribution.

    Attributes
    ----------
    phi : float
        The mean of φ.
    interval : tuple of float
        Its profile likelihood interval, of level 1 - `alpha`.
    pvalue : float
        Of the test that the mean is zero.
    sd : float
        The standard deviation of φ between the series.
    shrunken : Series
        Each series' posterior mean under that distribution, by name.
    alpha : float

    Examples
    --------
    >>> import numpy as np, tsdiag
    >>> group = tsdiag.estimate_ar1(np.random.default_rng(0).normal(size=(30, 50))).group
    >>> group.interval[0] < 0 < group.interval[1], len(group.shrunken)
    (True, 50)
    """

    phi: float
    interval: tuple[float, float]
    pvalue: float
    sd: float
    shrunken: pd.Series
    alpha: float

    def to_frame(self) -> pd.DataFrame:
        """Return one row, with `phi`, `lower`, `upper`, `pvalue` and `sd`."""
        numbers = [self.phi, *self.interval, self.pvalue, self.sd]
        return pd.DataFrame([numbers], ["group"], ["phi", "lower", "upper", "pvalue", "sd"])

    def summary(self) -> Summary:
        """Return the mean and the spread in words."""
        return Summary("AR(1) coefficient of the group", [sentence_of(self)])


def sentence_of(group: AR1Group) -> str:
    lower, upper = group.interval
    return (
        f"Over {group.shrunken.count()} series the mean phi is {group.phi:.3f} "
        f"({percent(1 - group.alpha)} interval {lower:.3f} to {upper:.3f}, "
        f"{p_equals(group.pvalue)}), and its standard deviation between them is {group.sd:.3f}."
    )


def group_of(found: Likelihoods, is_used: Array, names: pd.Index, alpha: float) -> AR1Group:
    """`found` has a row for each of the `names` that `is_used`."""
    phi, count, widths = found.phi, len(found.restricted), np.cos(found.angles)
    likelihoods = np.exp(found.restricted - found.restricted.max(axis=1, keepdims=True)) + 1e-300
    least_variance = (found.angles[1] - found.angles[0]) ** 2 / 2  # that the grid resolves

    def prior(mean: float, spread: float) -> Array:
        """It is cut at ±1, so move its centre, by Newton's steps, until it has this mean."""
        density = np.log(widths) - np.square(phi - mean) / (2 * (spread**2 + least_variance))
        for _ in range(50):
            weights = np.exp(density - density.max())
            weights /= weights.sum()
            if abs(error := mean - weights @ phi) < 1e-6:
                break
            density += phi * error / (weights @ np.square(phi - mean + error) + 1e-12)
        return weights

    def deviance(spread: float, mean: float) -> float:
        return -2 * np.log(likelihoods @ prior(mean, spread)).sum()

    def profile(mean: float) -> Any:
        return optimize.minimize_scalar(deviance, bounds=(0, 1), args=(mean,), options=_PRECISION)

    best = optimize.minimize_scalar(
        lambda c: profile(c).fun, bounds=(-_EDGE, _EDGE), options=_PRECISION
    )

    def student(mean: float) -> float:
        """Turn the likelihood ratio into Student's t, as it would be for a normal sample."""
        ratio = max(profile(mean).fun - best.fun, 0)
        return float(np.sqrt((count - 1) * np.expm1(min(ratio / count, 700))))

    def limit(end: float) -> float:
        critical = special.stdtrit(count - 1, 1 - alpha / 2)
        if student(_EDGE * end) <= critical:
            return end
        return optimize.brentq(lambda c: student(c) - critical, best.x, _EDGE * end, xtol=1e-4)

    weights, shrunken = prior(best.x, profile(best.x).x), np.full(len(names), np.nan)
    shrunken[is_used] = likelihoods @ (weights * phi) / (likelihoods @ weights)
    return AR1Group(
        phi=float(best.x),
        interval=(limit(-1.0), limit(1.0)),
        pvalue=max(float(2 * special.stdtr(count - 1, -student(0))), 1e-300),
        sd=float(np.sqrt(max(weights @ phi**2 - (weights @ phi) ** 2 - least_variance, 0))),
        shrunken=pd.Series(shrunken, names, name="shrunken"),
        alpha=alpha,
    )
