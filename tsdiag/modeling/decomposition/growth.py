"""Signs of a multiplicative series that show in its own values, whatever a model leaves of them."""

import numpy as np
from scipy import special

from tsdiag.core.kernels.filters import running_median
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.variance import Change, Variance

# Rules of thumb.
_FEWEST_CYCLES = 5
_ALIKE = 0.6  # the median correlation of a cycle with the others, from which there is a season
_POWER, _CLEAR = 0.3, 2.5  # of the level, that divides growing from steady; standard errors
_WIDE, _LEAST_POWER = 20.0, 0.5  # the level's last decile over its first; the power that it needs
_INFLATION = 3.0  # of the slope's variance, as neighbouring differences share values


def season_grows(y: Array, period: int) -> bool | None:
    """Regress each cycle's log amplitude on its log mean; None if that does not decide.

    `y` is positive, with NaN at its gaps.
    """
    if period < 2 or len(y) < _FEWEST_CYCLES * period:
        return None
    cycles = y[len(y) % period :].reshape(-1, period) / np.nanmax(y)
    levels = cycles.mean(axis=1)
    phases = (np.arange(period) - (period - 1) / 2) / period
    shapes = cycles - levels[:, None] - np.outer(np.gradient(levels), phases)
    sizes = np.linalg.norm(shapes, axis=1)
    if (usable := sizes > 0).sum() < _FEWEST_CYCLES:
        return None
    levels, sizes, shapes = levels[usable], sizes[usable], shapes[usable] / sizes[usable, None]
    # A cycle's own noise would count as amplitude if it were part of the pattern.
    others = shapes.sum(axis=0) - shapes
    agreement = np.vecdot(shapes, others) / (np.linalg.norm(others, axis=1) + 1e-300)
    if np.median(agreement) < _ALIKE:
        return None
    power, error = _power(levels, sizes * np.maximum(agreement, _ALIKE / 2))
    if power > max(_CLEAR * error, _POWER):
        return True
    return False if power + _CLEAR * error < _POWER else None


def over_wide_range(y: Array) -> Variance | None:
    """Test the second differences of a series that spans orders of magnitude.

    Its largest values decide any fit, whose errors then say nothing of the smaller ones.
    """
    y = y / np.nanmax(y)
    levels = running_median(np.where(np.isnan(y), np.nanmedian(y), y))
    low, high = np.quantile(levels, [0.1, 0.9])
    sizes = np.abs(np.diff(y, 2))
    if not high > _WIDE * low or (usable := sizes > 0).sum() < len(y) / 2:
        return None
    power, error = _power(levels[1:-1][usable], sizes[usable])
    if power < _LEAST_POWER:
        return None
    pvalue = max(float(special.ndtr(-power / (error * _INFLATION**0.5))), 1e-300)
    scale = np.maximum(levels**power, 1e-100)
    return Variance(Change.WITH_LEVEL, pvalue, scale / np.sqrt(np.mean(scale**2)), power)


def _power(levels: Array, sizes: Array) -> tuple[float, float]:
    """Return the slope of the log sizes on the log levels, and its standard error."""
    x, logs = (own - own.mean() for own in (np.log(levels), np.log(sizes)))
    slope = x @ logs / (squares := x @ x + 1e-200)
    error = np.linalg.norm(logs - slope * x) / np.sqrt((len(x) - 2) * squares)
    return float(slope), float(error) + 1e-100
