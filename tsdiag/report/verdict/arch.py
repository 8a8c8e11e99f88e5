"""The test for ARCH effects behind a verdict: McLeod-Li, allowing for autocorrelation.

A correlation r of the values gives their squares one of about r**2, whatever the variance does. So
clearly autocorrelated values have ARCH effects only if their prewhitened squares correlate too.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tsdiag._typing import Array
from tsdiag.engine.batch import Batch, VectorBatch
from tsdiag.kernels.autoregression import prewhiten
from tsdiag.kernels.correlation import lagged_products
from tsdiag.portmanteau.quadratic import ljung_box_terms

# The one-sided level of weak evidence. Set against the verdict's size on GARCH series of 72 values.
_WEAK = 0.1
_MOST_WORK, _LEAST_ORDER = 20_000_000, 5  # values times orders, for the prewhitening


class ArchTest(NamedTuple):
    """Each field has a value for each series; `pvalues` has one for each largest lag.

    `is_weak` is a one-sided test of the sum of the squares' correlations. That sum is what inflates
    Ljung-Box, and it shows in many short GARCH series that McLeod-Li passes.
    """

    pvalues: Array
    reject: Any
    is_weak: Any


def arch_test(sample: Batch, max_lag: int, alpha: float) -> ArchTest:
    """Test one series, one set of columns, or each series of a panel."""
    pvalues, is_weak = _on_squares(sample, max_lag)
    correlated = pvalues[:, -1] <= alpha
    if len(members := np.flatnonzero(correlated | is_weak)):
        g, n = sample.rows.shape[-2:]
        white = sample.white.reshape(-1, g, n)[members]
        present = np.ones(n, bool) if sample.observed is None else sample.observed
        present = np.broadcast_to(present, (len(pvalues), n))[members, None]
        if (clear := _is_autocorrelated(white, present.sum(axis=(1, 2)), max_lag)).any():
            order = min(max_lag, max(_MOST_WORK // n, _LEAST_ORDER))
            rows, kept = prewhiten(white[clear], present[clear], order)
            rest = Batch(rows[:, 0], kept[:, 0]) if g == 1 else VectorBatch(rows[0], kept[0, 0])
            after, still_weak = _on_squares(rest, max_lag)
            pvalues[members[clear]] = np.maximum(pvalues[members[clear]], after)
            is_weak[members[clear]] &= still_weak
    test = ArchTest(pvalues, pvalues[:, -1] <= alpha, is_weak)
    return test if sample.shape else ArchTest(*(field[0] for field in test))


def _on_squares(sample: Batch, max_lag: int) -> tuple[Array, Array]:
    """Return McLeod-Li's or Hosking's p-values (series, lags), and the one-sided test."""
    squares, g = sample.transformed("square", demean=True), sample.columns
    nobs, varies = np.reshape(squares.nobs, -1), ~np.reshape(squares.constant, -1)
    terms = ljung_box_terms(squares, squares.squares(max_lag)).reshape(-1, max_lag)
    if g > 1:
        terms = terms * nobs / (nobs + 2)
    pvalues = special.chdtrc(g * g * np.arange(1, max_lag + 1), terms.cumsum(1) * varies[:, None])
    if g > 1:
        return pvalues, np.zeros(1, bool)
    excess = squares.filled(max_lag).sum(axis=-1) + max_lag / nobs
    return pvalues, varies & (excess * np.sqrt(nobs / max_lag) > -special.ndtri(_WEAK))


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
