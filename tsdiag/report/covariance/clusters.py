"""Standard errors of a regression on clusters, which hold when a few clusters decide an estimate.

The variance is Bell and McCaffrey's CR2, which undoes each cluster's leverage. Its degrees of
freedom are one less than the effective number of clusters (Carter, Schnepel and Steigerwald, 2017).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from tsdiag.core.fit.source import Clustered
from tsdiag.core.kernels.correlation import lagged_products
from tsdiag.core.kernels.groups import Layout
from tsdiag.core.kernels.regression import loadings_on, orthonormal_rows, project_out
from tsdiag.core.typing import Array

_EXACT = 1e-8  # a leverage this near 1 means that the cluster's residuals hide its errors
_PRIOR_DF = 10  # the weight of the pooled variance in the floor; a rule of thumb


class Sandwich(NamedTuple):
    """Each field has a value for each coefficient."""

    variance: Array
    seen: Array  # the share of the true variance that it estimates, under the working model
    df: Array


def clustered_errors(clustered: Clustered, reported: Array, alpha: float) -> tuple[Array, int]:
    """Return errors, and the degrees of freedom with which their intervals cover."""
    design, scale = clustered.design.T, np.abs(clustered.residuals).max()
    basis = orthonormal_rows(design)
    residuals = project_out(clustered.residuals / scale, basis)
    loadings, sizes = loadings_on(basis, design)
    influence = (loadings @ basis).T  # of each row on each estimate
    margins = [_margins(influence, residuals, basis.T, c, alpha) for c in clustered.clusters]
    df = int(clustered.clusters[0].max())
    errors = np.max(margins, axis=0) / -special.stdtrit(df, alpha / 2) * scale / sizes
    return np.fmax(errors, reported) if clustered.at_least_reported else errors, df


def _margins(influence: Array, residuals: Array, basis: Array, codes: Array, alpha: float) -> Array:
    """Return half the width of each interval, for one way of clustering."""
    layout, usual_df = Layout.of(codes, np.arange(len(codes))), codes.max()
    blocks = [layout.order[rows] for rows in layout.by_size()]
    own = cr2(influence, residuals, basis, blocks)
    pooled = _pooled(influence, residuals, blocks) * len(basis) / (len(basis) - basis.shape[1])
    # What a cluster fits exactly, such as its own treatment, is judged from the others' residuals.
    variance = own.variance + (1 - own.seen) * pooled
    df = 1 / (own.seen**2 / own.df + (1 - own.seen) ** 2 / usual_df)
    margins = -special.stdtrit(np.minimum(df, usual_df), alpha / 2) * np.sqrt(variance)
    # An estimate from a few clusters can fall near zero by chance.
    floor = pooled * _PRIOR_DF / (_PRIOR_DF + own.seen * own.df)
    return np.maximum(margins, -special.stdtrit(usual_df, alpha / 2) * np.sqrt(floor))


def cr2(influence: Array, residuals: Array, basis: Array, blocks: list[Array]) -> Sandwich:
    """`blocks` has, for each size of cluster, the rows of all such clusters."""
    scores, weights = [], []
    for rows in blocks:
        directions, roots, _ = np.linalg.svd(basis[rows], full_matrices=False)
        left = 1 - np.square(roots)
        loadings = (directions.mT @ influence[rows]) * (left > _EXACT)[..., None]
        errors = (residuals[rows][:, None] @ directions)[:, 0] / np.sqrt(np.maximum(left, _EXACT))
        scores.append((errors[:, None] @ loadings)[:, 0])
        weights.append(np.square(loadings).sum(axis=1))
    shares = np.concatenate(weights) / (np.square(influence).sum(axis=0) + 1e-300)
    seen = np.minimum(shares.sum(axis=0), 1)
    effective = seen**2 / (np.square(shares).sum(axis=0) + 1e-300)
    variance = np.square(np.concatenate(scores)).sum(axis=0)
    return Sandwich(variance, seen, np.maximum(effective - 1, 1))


def _pooled(influence: Array, residuals: Array, blocks: list[Array]) -> Array:
    """Return the variances if all clusters have the same autocovariances."""
    longest = max(rows.shape[1] for rows in blocks)
    columns = np.column_stack([np.ones(len(residuals)), residuals, influence])
    products = np.zeros((longest, columns.shape[1]))
    for rows in blocks:
        size, own = rows.shape[1], columns[rows].mT
        products[:size] += lagged_products(own, own, size - 1).sum(axis=0).T
    pairs, sums, weights = products[:, 0], products[:, 1], products[:, 2:]
    covariances = sums / pairs
    plain = covariances[0] * weights[0]
    # Estimated lag by lag, the covariances need not give a positive variance.
    return np.maximum(2 * covariances @ weights - plain, plain / 4)
