"""The test for ARCH effects behind a report's plot: McLeod-Li, allowing for autocorrelation.

A correlation r of the values gives their squares one of about r**2, whatever the variance does. So
clearly autocorrelated values have ARCH effects only if their prewhitened squares correlate too.
"""

import numpy as np
from scipy import special

from tsdiag._typing import Array
from tsdiag.engine.batch import Batch, VectorBatch
from tsdiag.kernels.autoregression import prewhiten
from tsdiag.kernels.correlation import lagged_products
from tsdiag.portmanteau.quadratic import ljung_box_terms

_MOST_WORK, _LEAST_ORDER = 20_000_000, 5  # values times orders, for the prewhitening


def arch_pvalues(sample: Batch, max_lag: int, alpha: float) -> Array:
    """Return the p-value at each largest lag, for one series or one set of columns."""
    pvalues, white = _on_squares(sample, max_lag), sample.white[None]
    if pvalues[-1] > alpha or not _is_autocorrelated(white, np.array([sample.nobs]), max_lag)[0]:
        return pvalues
    n = white.shape[-1]
    present = np.ones(n, bool) if sample.observed is None else sample.observed
    order = min(max_lag, max(_MOST_WORK // n, _LEAST_ORDER))
    [rows], [[kept]] = prewhiten(white, present[None, None], order)
    rest = Batch(rows[0], kept) if sample.columns == 1 else VectorBatch(rows, kept)
    return np.maximum(pvalues, _on_squares(rest, max_lag))


def _on_squares(sample: Batch, max_lag: int) -> Array:
    """Return the p-values of McLeod-Li's test, or of Hosking's on the squares."""
    squares, g = sample.transformed("square", demean=True), sample.columns
    if squares.constant:
        return np.ones(max_lag)
    terms = ljung_box_terms(squares, squares.squares(max_lag))
    if g > 1:
        terms = terms * squares.nobs / (squares.nobs + 2)
    return special.chdtrc(g * g * np.arange(1, max_lag + 1), terms.cumsum())


def _is_autocorrelated(white: Array, nobs: Array, max_lag: int) -> Array:
    """Apply Escanciano and Lobato's (2009) penalties to studentised autocorrelations.

    ARCH effects alone seldom pass them. Prewhitening on weaker evidence would remove the few large
    products that make a GARCH series look autocorrelated, and with them the sign of its variance.
    """
    products, variances = (
        lagged_products(x[:, :, None], x[:, None], max_lag)[..., 1:] for x in (white, white**2)
    )
    terms = (products**2 / np.maximum(variances, 1e-300)).reshape(len(white), -1, max_lag)
    width, log_n = terms.shape[1], np.log(nobs)
    first_lags = (terms.sum(axis=1) - (log_n[:, None] + 2 * (width - 1))).cumsum(axis=-1)
    return (first_lags.max(axis=-1) > 0) | (terms.max(axis=(1, 2)) > 2.4 * log_n)
