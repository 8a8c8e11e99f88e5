"""What was estimated, for a model that is known only by the derivatives of its residuals."""

import numpy as np

from tsdiag.core.fit.dynamics import Empirical, StateSpace, Term
from tsdiag.core.fit.estimation import Estimation, Mean
from tsdiag.core.kernels.correlation import lagged_products
from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.core.typing import Array

# Rules of thumb for telling a derivative that filters past residuals from a fixed regressor.
_MIN_EXPLAINED = 0.03  # the share of its variance that past residuals must explain, beyond chance
_MIN_VARIATION = 0.15  # with less of its norm left after centring, it only moves the mean
_MAX_SCORE = 3.3  # standard errors of its correlation with the residuals, which is 0 at an optimum


def from_derivatives(residuals: Array, derivatives: Array) -> Estimation:
    """Describe each derivative (k, n) by its regression on past residuals, and the rest as fixed.

    Both arrays are zero at any gaps, and the residuals are centred.
    """
    n, size = len(residuals), np.linalg.norm(residuals)
    basis = orthonormal_rows(derivatives[np.ptp(derivatives, axis=1) > 0])
    rest = project_out(basis, np.full((1, n), n**-0.5))
    _, singular, basis = np.linalg.svd(rest, full_matrices=False)
    basis = basis[singular > _MIN_VARIATION]
    if not (len(basis) and size):
        return Estimation(StateSpace(()))
    max_lag = int(np.clip(np.sqrt(n) * 0.8, 3, 60))
    moments = lagged_products(basis, residuals / size, max_lag)[:, 1:]
    rotation, shares, responses = np.linalg.svd(moments)
    basis, count = rotation.T @ basis, int((shares**2 > _MIN_EXPLAINED + 2 * max_lag / n).sum())
    # A parameter at a bound, or of a regime that never occurs, absorbs no degree of freedom.
    absorbed = np.flatnonzero(np.abs(basis[:count] @ residuals) < _MAX_SCORE * size / np.sqrt(n))
    terms = tuple(Term((1,), np.ones(1), numerator=shares[i] * responses[i]) for i in absorbed)
    regressors = basis[count:] if count < len(basis) else None
    lagged = basis[absorbed] * size if terms else None
    return Estimation(Empirical(terms, lagged=lagged), Mean(regressors))
