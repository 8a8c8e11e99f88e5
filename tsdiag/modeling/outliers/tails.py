"""Whether the rest of a distribution can give its largest values.

Each side of the median is a half Student t, with the candidates censored at the next value so that
they cannot vouch for themselves. The p-value is averaged over the posterior of the degrees of
freedom and the scale. So it is near the normal one only if the other values rule out a heavy tail.

A side that is unlike the other may also be generalised Pareto: a t that fits the peak of a skewed
distribution has far too heavy a tail.
"""

import numpy as np
from scipy import special

from tsdiag.core.typing import Array

# The prior was set against the error rates in benchmarks.findings.
_DF = np.array([1.5, 2.2, 3, 4, 5.5, 8, 14, 200])[:, None, None]
_PRIOR = np.array([0.3, 0.5, 1, 1.5, 1.5, 1, 1, 20])[:, None]
_XI = np.array([1e-6, 0.1, 0.2, 0.35])[:, None, None]  # Pareto shapes; the first is exponential
_XI_PRIOR = np.array([6.0, 4, 3, 2])[:, None]
_IS_HEAVY = np.r_[_DF.ravel() < 5, _XI.ravel() > 0.2]
_SYMMETRIC = 0.8  # the prior probability that both sides are alike
_SCALES = np.geomspace(0.3, 3.3, 33)[:, None]
_TAIL = 250  # the largest values of a side; a t need not fit the centre of a long series
_GAPS = 3  # the places at which the candidates of a side are split into outliers and the rest
_SHARED = 3.0  # further tries where the rest is nearly normal, which `contamination` also tests
_TRIES = 4.0  # further ones that those places and the sides amount to


def tail_pvalues(candidates: Array, others: Array, level: float) -> Array:
    """Return the chance of z-scores as large as each candidate, or 1 if it is above `level`."""
    centre = np.median(others)
    candidates, others = candidates - centre, others - centre
    pvalues = np.ones(len(candidates))
    for sign in (1, -1):
        own, rest = sign * candidates, sign * others
        left = np.flatnonzero(own > 0)[np.argsort(-own[own > 0])]
        if not len(left) or (rest > 0).sum() < 4:
            continue
        # The other side's candidates may be outliers too, and say nothing of this one.
        opposite = _side(-rest, int((own < 0).sum()))
        while len(left):
            values = np.r_[own[left], rest]
            ratios = own[left] / np.r_[own[left[1:]], rest.max()]
            for count in sorted({len(left), *(np.argsort(-ratios)[:_GAPS] + 1)}, reverse=True):
                named = _pvalues(values, count, opposite)
                if named[-1] <= level:
                    pvalues[left[:count]], left = named, left[count:]
                    break
            else:
                break
    return pvalues


def _side(values: Array, censored: int) -> tuple[Array, int, int]:
    """Return the largest positive values in descending order, how many are censored, and all."""
    positive = values[values > 0]
    if len(positive) > _TAIL:
        return -np.sort(np.partition(-positive, _TAIL)[: _TAIL + 1]), censored, len(positive)
    return np.r_[-np.sort(-positive), 0], censored, len(positive)


def _log_likelihood(side: tuple[Array, int, int], scales: Array) -> Array:
    """Return it by degrees of freedom and scale, given that the values exceed the last of them."""
    values, censored, _ = side
    z = values / scales
    densities = student_log_density(z[:, :-1], _DF) - np.log(scales)
    return _censored(densities, special.stdtr(_DF, -z[:, [0, -1]]), censored)


def student_log_density(z: Array, df: Array) -> Array:
    constant = special.gammaln((df + 1) / 2) - special.gammaln(df / 2) - np.log(df * np.pi) / 2
    return constant - (df + 1) / 2 * np.log1p(z * z / df)


def _pareto_log_likelihood(side: tuple[Array, int, int], scales: Array) -> Array:
    values, censored, _ = side
    z = values / scales
    densities = -(1 + 1 / _XI) * np.log1p(_XI * z[:, :-1]) - np.log(scales)
    return _censored(densities, _pareto_beyond(z[:, [0, -1]]), censored)


def _pareto_beyond(z: Array) -> Array:
    return np.exp(-np.log1p(_XI * z) / _XI)


def _censored(log_densities: Array, beyond_ends: Array, censored: int) -> Array:
    first, last = np.moveaxis(np.log(beyond_ends + 1e-300), -1, 0)
    return log_densities.sum(axis=-1) + censored * (first - last) - log_densities.shape[-1] * last


def _pvalues(values: Array, count: int, opposite: tuple[Array, int, int]) -> Array:
    """Return the p-values of the first `count` values, which are the largest."""
    side = _side(values[count:], count)
    rest, _, size = side
    scales = _SCALES * np.median(values[values > 0]) / 0.7
    other = _log_likelihood(opposite, scales) + np.log(_PRIOR)
    other = np.exp(other - other.max())
    unlike = np.vstack([_PRIOR, _XI_PRIOR])
    prior = np.tile((1 - _SYMMETRIC) * unlike / unlike.sum() / len(scales), len(scales))
    prior[: len(_DF)] += _SYMMETRIC * other / other.sum()
    own = np.vstack([_log_likelihood(side, scales), _pareto_log_likelihood(side, scales)])
    posterior = prior * np.exp(own - own.max())
    z = np.r_[values[:count], rest[-1]] / scales
    beyond = np.vstack([special.stdtr(_DF, -z), _pareto_beyond(z)])
    # Both sides are searched, and each has this many values above the threshold.
    expected = 2 * (min(size, _TAIL) + count) * beyond[..., :-1] / (beyond[..., -1:] + 1e-300)
    alone = np.tensordot(posterior, -np.expm1(-expected), 2)
    # That so many are so large; the factor allows for the choice of their number.
    together = count * (posterior * special.gammainc(count, expected[..., -1])).sum()
    factor = _for_heavy_tails(posterior)
    pvalues = np.minimum(alone * factor**0.5, together * factor) / posterior.sum()
    pvalues *= 1 + _SHARED * posterior[: len(_DF)][_DF.ravel() > 5].sum() / posterior.sum()
    return np.maximum(pvalues, 1e-300)


def _for_heavy_tails(posterior: Array) -> float:
    """Return a factor for the several tries, each of which a heavy tail passes by chance."""
    return float(1 + _TRIES * (posterior[_IS_HEAVY[: len(posterior)]].sum() / posterior.sum()) ** 2)
