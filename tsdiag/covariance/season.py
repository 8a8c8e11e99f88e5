"""A fixed season that a regression lacks. It mostly cancels, where a seasonal AR would add up."""

import numpy as np
from scipy import fft

from tsdiag._typing import Array
from tsdiag.covariance.spectra import seasonal_lag
from tsdiag.kernels.autoregression import yule_walker
from tsdiag.kernels.regression import project_out

# Set against the coverage under seasonal errors in benchmarks.standard_errors.
_FEWEST_CYCLES, _CLEAR, _REPEATS = 6, 8.0, 2.0  # cycles; an F statistic; standard errors


def without_season(
    residuals: Array, observed: Array, basis: Array, loadings: Array, known: tuple[int, ...]
) -> tuple[Array | float, Array]:
    """Return the estimates' variance from a fixed season in a random phase, and the rest."""
    n, (period, _) = len(residuals), seasonal_lag(residuals, known)
    if period is None or observed.sum() < _FEWEST_CYCLES * period:
        return 0.0, residuals
    phases, pattern, rest = np.arange(n) % period, np.zeros(period), residuals
    for _ in range(3):  # the regressors have taken up a part of the pattern
        pattern += np.bincount(phases, rest) / np.maximum(np.bincount(phases, observed), 1)
        rest = project_out(residuals - pattern[phases] * observed, basis)
    white = np.convolve(rest, yule_walker(rest + 1e-100, 1))[:n]
    # The means leave a correlation of about -period / n at their lag.
    z = (white[period:] @ white[:-period] / (white @ white + 1e-300) + period / n) * np.sqrt(n)
    is_clear = (residuals @ residuals - rest @ rest) / period > _CLEAR * (rest @ rest) / n
    if z > _REPEATS or not is_clear or rest @ rest < 1e-20:
        return 0.0, residuals
    influence = np.pad(loadings @ basis * observed, [(0, 0), (0, -n % period)])
    folded = influence.reshape(len(loadings), -1, period).sum(axis=1)
    power = np.square(np.abs(fft.fft(folded) * fft.fft(pattern - pattern.mean()))).sum(axis=1)
    return power / period**2, rest * np.sqrt(n / (n - period))
