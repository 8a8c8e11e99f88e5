"""The test for ARCH effects behind a report's plot: McLeod-Li, allowing for autocorrelation.

A correlation r of the values gives their squares one of about r**2, whatever the variance does. So
clearly autocorrelated values have ARCH effects only if their prewhitened squares correlate too.
"""

import numpy as np
from scipy import special

from tsdiag.core.engine.batch import Batch, VectorBatch
from tsdiag.core.kernels.autoregression import prewhiten
from tsdiag.core.kernels.correlation import studentised_squares
from tsdiag.core.typing import Array
from tsdiag.stattests.portmanteau.quadratic import ljung_box_terms

_MOST_WORK, _LEAST_ORDER = 20_000_000, 5  # values times orders, for the prewhitening


def arch_pvalues(sample: Batch, max_lag: int, alpha: float) -> Array:
    """Return the p-value at each largest lag, for one series or one set of columns."""
    pvalues, white = _on_squares(sample, max_lag), sample.white[None]
    if pvalues[-1] > alpha or not _is_autocorrelated(sample, max_lag):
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


def _is_autocorrelated(sample: Batch, max_lag: int) -> bool:
    """Apply Escanciano and Lobato's (2009) penalties to studentised autocorrelations.

    ARCH effects alone seldom pass them. Prewhitening on weaker evidence would remove the few large
    products that make a GARCH series look autocorrelated, and with them the sign of its variance.
    """
    terms = studentised_squares(sample.white, max_lag).reshape(-1, max_lag)
    log_n = np.log(sample.nobs)
    first_lags = (terms.sum(axis=0) - (log_n + 2 * (len(terms) - 1))).cumsum()
    return bool(first_lags.max() > 0 or terms.max() > 2.4 * log_n)
