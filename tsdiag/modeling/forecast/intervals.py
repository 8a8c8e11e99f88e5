"""The forecast of the chosen model, with the quantiles of its mixture with its rivals."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from tsdiag.core.typing import Array
from tsdiag.modeling.constants import SHORTEST_SEARCH
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.forecast.prediction import Prediction, prediction_of
from tsdiag.modeling.forecast.rivals import prices_of, weighted_fits
from tsdiag.modeling.noise import Noise, best_noise
from tsdiag.modeling.transform import restored

Levels = dict[str, float]  # in percent, by the ending of their columns' names
_LARGEST_COUNT = 1e15  # beyond which every float is whole
_REACH, _HALVINGS = 64.0, 30  # of the bisection, which works on the asinh of a standard score


def check_levels(level: Any, alpha: float) -> Levels:
    if level is None:
        return {"": 100 * (1 - alpha)}
    levels = [level] if np.ndim(level) == 0 else list(level)
    for one in levels or [level]:
        if not isinstance(one, numbers.Real) or isinstance(one, bool):
            raise TypeError(f"level must be a percentage or several, as (80, 95); got {level!r}.")
        if not 1 <= float(one) <= 99.999:
            raise ValueError(f"level is in percent, from 1 to 99.999, such as 95; got {one}.")
    if np.ndim(level) == 0:
        return {"": float(level)}
    return {f"_{one:g}": float(one) for one in sorted(levels)}


def forecast_of(fit: Fit, x: Array, levels: Levels, mean: Array | None = None) -> dict[str, Array]:
    """Return the columns of a forecast; `x` has the user's regressors at the steps ahead.

    `mean` replaces the fit's own forecast, if another library has estimated it.
    """
    weights, predictions = _mixture(fit, x)
    if mean is not None:
        predictions[0] = predictions[0]._replace(mean=mean)
    mean = predictions[0].median
    tails = (1 - np.array([*levels.values()]) / 100) / 2
    lower, upper = np.split(_quantiles(weights, predictions, np.r_[tails, 1 - tails]), 2)
    y = fit.data.y[fit.data.observed]
    if is_counted := y.min() >= 0 and y.max() < _LARGEST_COUNT and (y == y.round()).all():
        lower, upper = lower.round(), upper.round()
    columns = {"mean": mean}
    for ending, low, high in zip(levels, lower, upper, strict=True):
        columns |= {f"lower{ending}": np.fmin(low, mean), f"upper{ending}": np.fmax(high, mean)}
    is_often_zero = y.min() == 0 and np.count_nonzero(y == 0) > 1
    if is_counted or is_often_zero or fit.model.power is not None:
        return {name: np.maximum(column, 0) for name, column in columns.items()}
    return columns


def _mixture(own: Fit, x: Array) -> tuple[list[float], list[Prediction]]:
    """The models of one transform share a noise: that of the chosen one, or else of the best."""
    weighted, prices = weighted_fits(own), prices_of(own)
    noises: dict[float | None, Noise] = {}
    weights, predictions = [], []
    for weight, fit in [weighted[0], *sorted(weighted[1:], key=lambda pair: -pair[0])]:
        innovations, power = fit.innovations(prices), fit.model.power
        if power not in noises:
            has_noise = fit.nobs >= SHORTEST_SEARCH and not fit.is_exact
            noises[power] = best_noise(innovations, frozenset())[0] if has_noise else Noise()
        weights.append(weight)
        predictions.append(prediction_of(fit, x, noises[power], innovations))
    return weights, predictions


def _quantiles(weights: Sequence[float], predictions: Sequence[Prediction], p: Array) -> Array:
    """Return a row for each probability, by bisection."""
    own = predictions[0]
    with np.errstate(all="ignore"):
        centre, unit = own.median, own.median - restored(own.mean - own.sd, own.power)
        unit = np.where(unit > 0, unit, np.abs(centre) * 1e-16 + 1e-30 * own.sd)
        scores = np.zeros((len(p), len(centre)))
        for halving in range(1, _HALVINGS + 1):
            values = centre + unit * np.sinh(scores)
            chance = sum(w * one.cdf(values) for w, one in zip(weights, predictions, strict=True))
            scores += np.where(chance < p[:, None], _REACH, -_REACH) / 2**halving
        return centre + unit * np.sinh(scores)
