"""Stacked least squares. A design has shape (..., k, n): one row per regressor."""

import numpy as np
from scipy import linalg

from tsdiag.core.typing import Array

_MANY_ROWS = 20  # from which a pivoted Cholesky is tried before an SVD; a rule of thumb for speed
_NEGLIGIBLE = 1e-11  # a smaller relative singular value is taken as rounding error


def orthonormal_rows(design: Array) -> Array:
    """Return an orthonormal basis of the rows of a 2-D design, whatever their units or rank."""
    size = np.abs(design).max(axis=1, keepdims=True)
    design = design / np.where(size > 0, size, 1)
    if len(design) >= _MANY_ROWS and (basis := _well_conditioned_basis(design)) is not None:
        return basis
    singular, basis = row_space(design)
    return basis[singular > _NEGLIGIBLE * singular[:1]]


def loadings_on(basis: Array, design: Array) -> tuple[Array, Array]:
    """Return loadings and sizes such that the estimates are loadings @ basis @ y / sizes."""
    sizes = np.abs(design).max(axis=1) + 1e-300
    if len(basis) < len(design):
        # statsmodels' solution for collinear regressors depends on their units.
        sizes[:] = sizes.max()
    return np.linalg.pinv(basis @ (design / sizes[:, None]).T), sizes


def row_space(rows: Array) -> tuple[Array, Array]:
    """Return the singular values and their right vectors, as rows."""
    # LAPACK is twice as fast on a tall matrix as on a wide one.
    basis, singular, _ = np.linalg.svd(rows.T, full_matrices=False)
    return singular, np.ascontiguousarray(basis.T)


def _well_conditioned_basis(design: Array) -> Array | None:
    """Return a basis several times faster than an SVD, unless some rows are nearly dependent."""
    gram = design @ design.T
    factor, order, rank, _ = linalg.lapack.dpstrf(gram, tol=1e-4 * gram.max(), lower=True)
    if not rank:
        return None
    kept, others = design[order[:rank] - 1], design[order[rank:] - 1]
    basis = linalg.blas.dtrsm(1.0, factor[:rank, :rank], kept.T, side=1, lower=1, trans_a=1).T
    is_spanned = not len(others) or np.abs(project_out(others, basis)).max() < _NEGLIGIBLE
    return basis if is_spanned else None


def solve_normal(gram: Array, moments: Array) -> Array:
    """Solve normal equations, (..., k, k) against (..., k, g), tolerating collinearity."""
    size = np.sqrt(np.abs(gram.diagonal(0, -2, -1)))[..., None]
    size[size == 0] = 1
    gram, moments = gram / (size * size.mT) + 1e-12 * np.eye(gram.shape[-1]), moments / size
    if gram.shape[-1] != 2 or gram.ndim == 2:
        return np.linalg.solve(gram, moments) / size
    # LAPACK's cost for each system of a batch is many times that of this elimination.
    slope, first = gram[..., 0, 1:] / gram[..., 0, :1], moments[..., 0, :]
    second = (moments[..., 1, :] - slope * first) / (gram[..., 1, 1:] - slope * gram[..., 0, 1:])
    return np.stack([first / gram[..., 0, :1] - slope * second, second], axis=-2) / size


def inner(a: Array, b: Array) -> Array:
    """Return the inner products of the rows of `a` with the rows of `b`."""
    return np.vecdot(a[..., :, None, :], b[..., None, :, :])


def regress_out(target: Array, design: Array, weights: Array | None = None) -> Array:
    """Return the least-squares residuals of the rows of `target` on the rows of `design`."""
    weighted = design if weights is None else design * weights[..., None, :]
    coefs = solve_normal(inner(weighted, design), inner(weighted, target))
    # matmul has no fast path for a single regressor.
    fitted = coefs.mT * design if design.shape[-2] == 1 else coefs.mT @ design
    return np.subtract(target, fitted, out=fitted)


def project_out(target: Array, basis: Array) -> Array:
    """Remove from `target` its projection on the orthonormal rows of a 2-D `basis`."""
    rows = target.reshape(-1, target.shape[-1])
    coefs = np.dot(rows, basis.T)
    # BLAS is slow at the outer product of a few long rows.
    fitted = coefs * basis if len(basis) == 1 and len(rows) < 8 else np.dot(coefs, basis)
    return np.subtract(rows, fitted, out=fitted).reshape(target.shape)
