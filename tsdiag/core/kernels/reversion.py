"""A test of mean reversion in the cumulative sum of residuals.

The errors of a correct model sum to a random walk. Smoothing a series that has no unit root leaves
errors whose sum is stationary, though each autocorrelation is small. The statistic comes from the
augmented Dickey-Fuller regression of that sum, with one lag and a trend. A stationary series has
the same autocorrelations in reverse, so the reversed regression is added for power.
"""

import numpy as np

from tsdiag.core.kernels.regression import inner, orthonormal_rows, project_out, solve_normal
from tsdiag.core.typing import Array

# The prior in the adaptive test, whose other patterns weigh 1 in all. A rule of thumb; the variance
# is that of its single-lag patterns (docs/formulas.md).
_WEIGHT, _VARIANCE = 0.7, 10.0


def statistic(residuals: Array, observed: Array | None) -> Array:
    """Return the sum of both regressions' Wald statistics for each series; gaps are zero."""
    # The first error is mostly that of the initial state.
    errors = residuals[..., 1:]
    present = np.ones(errors.shape[-1]) if observed is None else observed[1:] * 1.0
    return _wald(errors, present) + _wald(errors[..., ::-1], present[::-1])


def log_factor(z: Array) -> Array:
    """Return the weighted log Bayes factor of a statistic that is N(0, 1) under the null."""
    evidence = z * np.abs(z) * _VARIANCE / (1 + _VARIANCE)
    return np.log(2 * _WEIGHT) + (evidence - np.log1p(_VARIANCE)) / 2


def _wald(errors: Array, present: Array) -> Array:
    """Regress each error on the lagged sum and the lagged error; an explosive sum gives 0."""
    earlier, present = errors[..., :-1], present[1:]
    rows = np.stack([earlier.cumsum(axis=-1), earlier, errors[..., 1:]], axis=-2) * present
    rows = project_out(rows, orthonormal_rows(np.array([present, present.cumsum() * present])))
    past, now = rows[..., :2, :], rows[..., 2:, :]
    moments = inner(past, now)
    coefs = solve_normal(inner(past, past), moments)
    # Averaging White's variance with the pooled one guards against outliers and ARCH effects.
    squares = np.square(now - coefs.mT @ past)
    variances = (squares + squares.sum(axis=-1, keepdims=True) / present.sum()) / 2
    wald = (moments * solve_normal(inner(past * variances, past), moments)).sum(axis=(-2, -1))
    return np.maximum(wald, 0) * (coefs[..., 0, 0] < 0)
