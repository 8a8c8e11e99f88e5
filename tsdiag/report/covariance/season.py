"""A fixed season that a regression lacks. It mostly cancels, where a seasonal AR would add up."""

import numpy as np
from scipy import fft

from tsdiag.core.kernels.autoregression import yule_walker
from tsdiag.core.kernels.regression import project_out
from tsdiag.core.typing import Array

# Set against the coverage under seasonal errors in benchmarks.standard_errors.
_FEWEST_CYCLES, _CLEAR, _REPEATS = 6, 8.0, 2.0  # cycles; an F statistic; standard errors


def without_season(
    residuals: Array, observed: Array, basis: Array, loadings: Array, period: int | None
) -> tuple[Array, Array] | None:
    """Return the estimates' variance from a fixed season in a random phase, and the rest."""
    n = len(residuals)
    if period is None or observed.sum() < _FEWEST_CYCLES * period:
        return None
    # Least squares jointly with the regressors, which have taken up a part of the pattern.
    phases, shared = np.arange(n) % period, _folded(basis * observed, period)
    gram = np.diag(np.bincount(phases, observed)) - shared.T @ shared
    pattern = np.linalg.pinv(gram, 1e-6, hermitian=True) @ np.bincount(phases, residuals)
    rest = project_out(residuals - pattern[phases] * observed, basis)
    white = np.convolve(rest, yule_walker(rest + 1e-100, 1))[:n]
    # The means leave a correlation of about -period / n at their lag.
    z = (white[period:] @ white[:-period] / (white @ white + 1e-300) + period / n) * np.sqrt(n)
    is_clear = (residuals @ residuals - rest @ rest) / period > _CLEAR * (rest @ rest) / n
    if z > _REPEATS or not is_clear or rest @ rest < 1e-20:
        return None
    folded = loadings @ shared
    power = np.square(np.abs(fft.fft(folded) * fft.fft(pattern - pattern.mean()))).sum(axis=1)
    return power / period**2, rest * np.sqrt(n / (n - period))


def _folded(rows: Array, period: int) -> Array:
    """Return each row's sums by phase."""
    padded = np.pad(rows, [(0, 0), (0, -rows.shape[1] % period)])
    return padded.reshape(len(rows), -1, period).sum(axis=1)
