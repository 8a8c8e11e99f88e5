"""Quick autoregressions, for starting values and for prewhitening."""

import numpy as np
from scipy import linalg

from tsdiag.core.kernels.correlation import centre, lagged_products
from tsdiag.core.kernels.regression import inner, regress_out
from tsdiag.core.typing import Array

_EXACT = 1e-14  # a smaller share of the variance is the rounding error of a deterministic series


def yule_walker(x: Array, order: int, ridge: float = 1e-8) -> Array:
    """Return the AR polynomial of one centred series; the ridge keeps it stationary."""
    products = lagged_products(x, x, order)
    products[0] = products[0] * (1 + ridge) + 1e-300
    if order == 1:
        return np.array([1, -products[1] / products[0]])
    return np.concatenate([[1], -linalg.solve_toeplitz(products[:-1], products[1:], False)])


def prewhiten(rows: Array, present: Array, max_order: int) -> tuple[Array, Array]:
    """Return the residuals of the (vector) autoregressions that AIC chooses, and where they exist.

    `rows` is (series, g, n), orthonormal and zero at the gaps; `present` is (series, 1, n). The
    least-squares lattice is used because Yule-Walker leaves part of a trend or of a fixed cycle.
    """
    g, nobs = rows.shape[1], present.sum(axis=(1, 2))
    residuals, kept, gain = rows.copy(), present.copy(), np.zeros(len(rows))
    forward = backward = rows

    def log_variance(errors: Array) -> Array:
        return np.linalg.slogdet(inner(errors, errors) + _EXACT**2 * np.eye(g))[1]

    for order in range(1, max_order + 1):
        present = present[..., 1:] & present[..., :-1]
        count = present.sum(axis=(1, 2))
        if not (possible := (4 * order * g <= nobs) & (4 * count >= nobs)).any():
            break
        with np.errstate(invalid="ignore"):
            later, earlier = np.nan_to_num(
                [centre(x * present, present) for x in (forward[..., 1:], backward[..., :-1])]
            )
        forward, backward = regress_out(later, earlier), regress_out(earlier, later)
        gain += count * (log_variance(later) - log_variance(forward)) - 2 * g * g
        better = possible & (gain > 0)
        residuals[better, :, order:], kept[better, :, order:] = forward[better], present[better]
        kept[better, :, :order], gain[better] = False, 0
    residuals *= kept
    return residuals * (np.vecdot(residuals, residuals) > _EXACT)[..., None], kept
