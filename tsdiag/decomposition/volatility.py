"""One shift in variance against GARCH, by their likelihoods. Each can pass for the other."""

import numpy as np
from scipy import special

from tsdiag._typing import Array
from tsdiag.kernels.filters import apply_filter

SHAPE = 1.6  # of the generalised normal distribution under which changes are compared
# Equally likely models, by the weight of the last variance and then of the last square.
_GARCH = {0: (0.25, 0.5), 0.5: (0.15, 0.35), 0.75: (0.1, 0.2), 0.88: (0.05, 0.1), 0.95: (0.045,)}
_FEWEST = 8  # values on each side of a shift


def shift_times(observed: Array) -> tuple[Array, Array]:
    """Return how many values precede each time after the first, and if a shift may be there."""
    counts = observed.cumsum()
    before, total = counts[:-1], counts.item(-1)
    return before, np.minimum(before, total - before) >= max(_FEWEST, total / 20)


def shift_against_garch(size: Array, observed: Array) -> tuple[int, float]:
    """Return the likeliest time of a shift in absolute values, and its log Bayes factor."""
    # One wild value must not decide, nor many in a long series.
    size = np.minimum(size, np.quantile(size[observed], 0.998 - 1 / observed.sum()))
    before, inside = shift_times(observed)
    count, powers = observed.sum(), (size / size.max()) ** SHAPE + 1e-200
    first, total = powers.cumsum()[:-1][inside], powers.sum()
    sides = (first, before[inside]), (np.maximum(total - first, 1e-200), count - before[inside])
    logs = -np.add(*(k * np.log(own / k) for own, k in sides)) / SHAPE
    occam = np.log(sides[0][1] * (sides[1][1] / count)) / 2
    squares, models = np.square(size / size.max()), []
    excess = (squares * (count / squares.sum()) - 1) * observed
    for memory, weights in _GARCH.items():
        past = apply_filter(np.array([0.0, 1]), np.array([1, -memory]), excess)[observed]
        for variances in (1 + weight * past for weight in weights):
            spread = powers[observed] @ variances ** (-SHAPE / 2) / count
            models.append(-count / SHAPE * np.log(spread) - np.log(variances).sum() / 2)
    log_odds = special.logsumexp(logs - occam) - special.logsumexp(models)
    time = 1 + np.flatnonzero(inside)[logs.argmax()]
    return int(time), float(log_odds + np.log(len(models) / len(logs)))
