"""Exact linear predictions under an ARIMA model, from the factorisation of its likelihood."""

import numpy as np
from scipy import signal
from scipy.linalg import lapack

from tsdiag.core.kernels.correlation import lagged
from tsdiag.core.kernels.filters import ONE
from tsdiag.core.kernels.likelihood import covariance_band, standardised_errors
from tsdiag.core.typing import Array


def predicted(
    rows: Array, ar: Array, ma: Array, differences: Array, steps: int
) -> tuple[Array, Array]:
    """Return each row's next values, and the standard errors of the next innovations over sigma."""
    lost = len(differences) - 1
    white = standardised_errors(differences @ lagged(rows, lost, lost), ar[None], ma[None])[0][:, 0]
    n = white.shape[1]
    factor = lapack.dpbtrf(covariance_band(ar[None], ma[None], n + steps)[0].T, lower=1)[0]

    # The last innovations reach into the future of the filtered series, as far as the band is wide.
    times = np.arange(max(n - len(factor), 0), n)[:, None]
    lags = n + np.arange(min(steps, len(factor))) - times
    weights = np.where(lags < len(factor), factor[lags.clip(max=len(factor) - 1), times], 0)
    filtered = np.pad(white[:, times[:, 0]] @ weights, [(0, 0), (0, steps - weights.shape[1])])

    both = np.convolve(ar, differences)
    last = signal.lfilter(both, ONE, rows[:, -len(both) :])
    return signal.lfilter(ONE, both, np.hstack([last, filtered]))[:, -steps:], factor[0, n:]
