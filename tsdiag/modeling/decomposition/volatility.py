"""Shifts in variance against GARCH, by their likelihoods. Each can pass for the other."""

from itertools import pairwise

import numpy as np
from scipy import special

from tsdiag.core.kernels.filters import apply_filter
from tsdiag.core.typing import Array

SHAPE = 1.6  # of the generalised normal distribution under which changes are compared
# Equally likely models, by the weight of the last variance and then of the last square.
_GARCH = {0: (0.25, 0.5), 0.5: (0.15, 0.35), 0.75: (0.1, 0.2), 0.88: (0.05, 0.11), 0.95: (0.045,)}
_FEWEST = 8  # values between shifts
_CUTS = 60  # the times among which a pair of shifts is first sought
_SECOND = -2.5  # the log prior odds of a second shift; set against benchmarks.findings


def shift_times(observed: Array) -> tuple[Array, Array]:
    """Return how many values precede each time after the first, and if a shift may be there."""
    counts = observed.cumsum()
    before, total = counts[:-1], counts.item(-1)
    return before, np.minimum(before, total - before) >= _shortest(total)


def _shortest(count: int) -> float:
    return max(_FEWEST, count / 20)


def shifts_against_garch(size: Array, observed: Array) -> tuple[tuple[int, ...], float]:
    """Return the likeliest one or two shifts in absolute values, and their log odds."""
    # One wild value must not decide, nor many in a long series.
    size = np.minimum(size, np.quantile(size[observed], 0.998 - 1 / observed.sum()))
    size, n = size / size.max(), len(size)
    sums, counts = np.r_[0, (size**SHAPE).cumsum()], np.r_[0, observed.cumsum()]

    def evidence(*times: Array | int) -> Array:
        """Return the log-likelihood of each choice of times, less the cost of their variances."""
        total: Array = np.log(counts[-1:]) / 2
        for start, stop in pairwise([0, *times, n]):
            k = np.maximum(counts[stop] - counts[start], 1)
            mean = np.maximum(sums[stop] - sums[start], 1e-200) / k
            own = -k / SHAPE * np.log(mean) - np.log(k) / 2
            total = total + np.where(k >= _shortest(counts[-1]), own, -np.inf)
        return total

    every, cuts = np.arange(n), np.linspace(0, n, min(n, _CUTS), dtype=int)
    one, two = evidence(every), evidence(cuts[:, None], cuts)
    if np.isfinite(two).any():
        place = np.unravel_index(two.argmax(), two.shape)
        first = int(evidence(every, cuts[place[1]]).argmax())
        last = int((exact := evidence(first, every)).argmax())
        # A strong shift between two cuts is worth more than either.
        of_two = max(_log_mean(two), exact.max() - np.log(n * n / 2)) + _SECOND
        if of_two > _log_mean(one):
            return (first, last), of_two - _garch(size, observed)
    return (int(one.argmax()),), _log_mean(one) - _garch(size, observed)


def _garch(size: Array, observed: Array) -> float:
    count, squares, powers, logs = observed.sum(), size * size, size[observed] ** SHAPE, []
    excess = (squares * (count / squares.sum()) - 1) * observed
    for memory, weights in _GARCH.items():
        past = apply_filter(np.array([0.0, 1]), np.array([1, -memory]), excess)[observed]
        for variances in (1 + weight * past for weight in weights):
            spread = powers @ variances ** (-SHAPE / 2) / count
            logs.append(-count / SHAPE * np.log(spread) - np.log(variances).sum() / 2)
    return _log_mean(np.array(logs))


def _log_mean(logs: Array) -> float:
    logs = logs[np.isfinite(logs)]
    return float(special.logsumexp(logs) - np.log(len(logs))) if len(logs) else -np.inf
