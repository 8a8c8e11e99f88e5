"""What was estimated, for a model that is known only by the derivatives of its residuals."""

import numpy as np

from tsdiag._typing import Array
from tsdiag.fit.dynamics import Empirical, StateSpace, Term
from tsdiag.fit.estimation import Estimation, Mean
from tsdiag.kernels.correlation import lagged_products
from tsdiag.kernels.regression import orthonormal_rows, project_out

_SLIGHT = 0.03  # the share of a derivative's variance below which the past does not explain it
_CONSTANT = 0.15  # a derivative that varies less only moves the mean, after its start-up
_UNABSORBED = 3.3  # standard errors of a derivative's correlation with the residuals


def from_derivatives(residuals: Array, derivatives: Array) -> Estimation:
    """Describe each derivative (k, n) by its regression on past residuals, and the rest as fixed.

    Both arrays are zero at any gaps, and the residuals are centred.
    """
    n, size = len(residuals), np.linalg.norm(residuals)
    basis = orthonormal_rows(derivatives[np.ptp(derivatives, axis=1) > 0])
    rest = project_out(basis, np.full((1, n), n**-0.5))
    _, singular, basis = np.linalg.svd(rest, full_matrices=False)
    basis = basis[singular > _CONSTANT]
    if not (len(basis) and size):
        return Estimation(StateSpace(()))
    reach = int(np.clip(np.sqrt(n) * 0.8, 3, 60))
    moments = lagged_products(basis, residuals / size, reach)[:, 1:]
    rotation, shares, responses = np.linalg.svd(moments)
    basis, felt = rotation.T @ basis, int((shares**2 > _SLIGHT + 2 * reach / n).sum())
    # A parameter at a bound, or of a regime that never occurs, has absorbed nothing.
    absorbed = np.flatnonzero(np.abs(basis[:felt] @ residuals) < _UNABSORBED * size / np.sqrt(n))
    terms = tuple(Term((1,), np.ones(1), numerator=shares[i] * responses[i]) for i in absorbed)
    regressors = basis[felt:] if felt < len(basis) else None
    lagged = basis[absorbed] * size if terms else None
    return Estimation(Empirical(terms, lagged=lagged), Mean(regressors))
