"""Stacked least squares. A design has shape (..., k, n): one row per regressor."""

import numpy as np

from tsdiag._typing import Array


def orthonormal_rows(design: Array) -> Array:
    """Return an orthonormal basis of the rows of a 2-D design, whatever their units or rank."""
    size = np.abs(design).max(axis=1, keepdims=True)
    design = design / np.where(size > 0, size, 1)
    _, singular, basis = np.linalg.svd(design, full_matrices=False)
    return basis[singular > 1e-11 * singular.max(initial=0)]


def solve_normal(gram: Array, moments: Array) -> Array:
    """Solve normal equations, (..., k, k) against (..., k, g), tolerating collinearity."""
    size = np.sqrt(np.abs(np.diagonal(gram, axis1=-2, axis2=-1)))[..., None]
    size = np.where(size > 0, size, 1)
    ridge = 1e-12 * np.eye(gram.shape[-1])
    return np.linalg.solve(gram / (size * size.mT) + ridge, moments / size) / size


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
    fitted = np.dot(np.dot(rows, basis.T), basis)
    return np.subtract(rows, fitted, out=fitted).reshape(target.shape)
