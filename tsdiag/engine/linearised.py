"""`LinearisedModel`: an `Estimation` tied to its residuals, ready to refit replicates."""

from functools import cached_property
from typing import Any

import numpy as np

from tsdiag._typing import Array
from tsdiag.fit.estimation import Estimation
from tsdiag.kernels import reversion
from tsdiag.kernels.correlation import lagged_products
from tsdiag.kernels.filters import apply_filter, convolve
from tsdiag.kernels.regression import (
    inner,
    orthonormal_rows,
    project_out,
    regress_out,
    solve_normal,
)

LONG_ENOUGH = 500  # values, for the correlations to show what a moving level takes up


class LinearisedModel:
    """`residuals` are centred, (g, n). Every equation has the same gradient."""

    def __init__(self, estimation: Estimation, residuals: Array, observed: Array | None) -> None:
        self.estimation = estimation
        self.order = estimation.order
        self.residuals = residuals
        # What replicates are drawn from.
        self.shocks = residuals if estimation.shocks is None else estimation.shocks
        self.observed = observed
        self.cache: dict[Any, Any] = {}

    @property
    def is_empty(self) -> bool:
        """Whether nothing but a mean was estimated."""
        estimation = self.estimation
        unset = estimation.regressors is None and estimation.colour is None
        return unset and not (self.order or estimation.smoother)

    @property
    def may_revert(self) -> bool:
        """Whether to ask if a smoothed level wanders."""
        n = self.residuals.shape[-1] if self.observed is None else self.observed.sum()
        return self.estimation.smooths_level and bool(30 <= n < LONG_ENOUGH)

    @cached_property
    def fixed(self) -> Array:
        """An orthonormal basis of a constant and the regressors."""
        rows = np.ones((1, self.residuals.shape[-1]))
        regressors = self.estimation.regressors
        if regressors is not None:
            rows = np.vstack([rows, regressors])
        rows = self._masked(rows)
        return rows / np.sqrt(rows.sum()) if len(rows) == 1 else orthonormal_rows(rows)

    def gradient(self, shocks: Array) -> Array:
        """Return the gradient for `shocks` (..., g, n), less its projection on `fixed`."""
        return project_out(self._raw_gradient(shocks), self.fixed)

    @cached_property
    def observed_gradient(self) -> Array:
        """The gradient of the observed residuals, under the rows of `fixed`."""
        if self.order == 0:
            return self.fixed
        return np.vstack([self.fixed, self.gradient(self.residuals)])

    def refit(self, shocks: Array) -> Array:
        """Return the residuals of series with these shocks, after one Gauss-Newton step."""
        if self.estimation.smoother is not None:
            shocks = shocks - self.estimation.smoother(shocks)
        if (colour := self.estimation.colour) is not None:
            # A moving average does not start from rest: the last shocks stand for earlier ones.
            n, lead = shocks.shape[-1], (len(colour[0]) - 1) * (self.estimation.shocks is not None)
            shocks = np.concatenate([shocks[..., n - lead :], shocks], axis=-1)
            shocks = self._masked(apply_filter(*colour, shocks)[..., lead:])
        return self.step(shocks)

    def step(self, shocks: Array) -> Array:
        """Return what is left of shocks, or of residuals, once the parameters are adjusted."""
        if self.order == 0:
            return project_out(shocks, self.fixed)
        if self.estimation.has_mean:
            return self._regress(project_out(shocks, self.fixed), self.gradient(shocks))
        # Centring comes after the fit, as it did for the data: the fit cannot absorb its bias.
        return project_out(self._regress(shocks, self._raw_gradient(shocks)), self.fixed)

    def reversion(self, rows: Array) -> Array:
        """Return the evidence in each of the residual series (..., n) that its level reverts."""
        if self.estimation.inefficient:
            # A smoothing constant that is a little too large would pass for reversion.
            rows = self.step(rows[..., None, :])[..., 0, :]
        return reversion.statistic(rows, self.observed)

    def reweighted(self, weights: Array) -> Array:
        """Return the residuals (size, g, n) of the model refitted by weighted least squares."""
        return regress_out(self.residuals, self.observed_gradient, weights)

    def absorbed(self, max_lag: int) -> Array:
        """Return U such that I - U U' is the covariance of the scaled correlations.

        It has `absorbed_per_lag` rows for each lag.
        """
        rows = max_lag * self.absorbed_per_lag()
        known = self._absorbed[:rows] if self.order else np.zeros((0, 0))
        return np.vstack([known, np.zeros((rows - len(known), known.shape[1]))])

    def bias(self, max_lag: int) -> Array:
        """Return the mean that the constant and the regressors give each correlation."""
        if len(self.cache.get("bias", ())) < max_lag:
            n = self.residuals.shape[-1] if self.observed is None else self.observed.sum()
            products = lagged_products(self.fixed, self.fixed, max_lag)
            self.cache["bias"] = -products[:, 1:].sum(axis=0) / max(n - len(self.fixed), 1)
        return self.cache["bias"][:max_lag]

    @cached_property
    def _root(self) -> Array:
        covariance = self.residuals @ self.residuals.T
        return np.linalg.cholesky(covariance * (1 + 1e-14 * np.eye(len(covariance))))

    @cached_property
    def _absorbed(self) -> Array:
        # On this scale a response has the size of the gradient that the data produce.
        responses = self.estimation.responses(self.residuals.shape[-1], self._root)
        # Variation that is owed to regressors pins the parameters down at no cost to the lags.
        rows = responses if self._offset is None else np.hstack([responses, self._offset])
        return _basis(rows)[:, : responses.shape[1]].T

    def absorbed_per_lag(self) -> int:
        return len(self.residuals)

    def score_effect(self, white: Array, max_lag: int) -> tuple[Array, Array]:
        """Return C (lags * g, k) and D (k, n), such that the fit explains C D of the lags."""
        gradient = self.observed_gradient
        moments = lagged_products(gradient[:, None], white[None], max_lag)[..., 1:].mT
        coefs = solve_normal(inner(gradient, gradient), moments.reshape(len(gradient), -1))
        return coefs.T, gradient

    def _regress(self, shocks: Array, gradient: Array) -> Array:
        return regress_out(shocks, gradient)

    def _raw_gradient(self, shocks: Array) -> Array:
        rows = self.estimation.gradient(shocks)
        if self._offset is not None:
            rows += self._offset
        return self._masked(rows)

    @cached_property
    def _offset(self) -> Array | None:
        """The part of the lagged variables that is due to regressors and starting values."""
        lagged = self.estimation.lagged
        if lagged is None:
            return None
        rest = lagged - self.estimation.gradient(self.residuals)
        return project_out(self._masked(rest), self.fixed)

    def _masked(self, rows: Array) -> Array:
        return rows if self.observed is None else rows * self.observed


class JointLinearisedModel(LinearisedModel):
    """Each parameter has a gradient (g, n) of its own, so the equations are refitted together."""

    def whitened(self, rows: Array) -> Array:
        """Return rows (..., g, n) in the coordinates where the residuals are orthonormal."""
        return np.linalg.inv(self._root) @ rows

    def _raw_gradient(self, shocks: Array) -> Array:
        filters = self.estimation.joint
        assert filters is not None
        k, lags, g, _ = filters.shape
        rows = convolve(filters.swapaxes(0, 1).reshape(lags, k * g, g), shocks)
        return self._masked(rows.reshape(*shocks.shape[:-2], k, g, -1))

    def _regress(self, shocks: Array, gradient: Array, weights: Array | None = None) -> Array:
        g, n = self.residuals.shape
        target = self.whitened(shocks).reshape(*shocks.shape[:-2], 1, g * n)
        model = self.whitened(gradient).reshape(*gradient.shape[:-2], g * n)
        left = regress_out(target, model, None if weights is None else np.tile(weights, g))
        return self._root @ left.reshape(*left.shape[:-2], g, n)

    def reweighted(self, weights: Array) -> Array:
        rows = regress_out(self.residuals, self.fixed, weights)
        return self._regress(rows, self.gradient(self.residuals), weights)

    @cached_property
    def _absorbed(self) -> Array:
        assert self.estimation.joint is not None
        return _basis(
            self.whitened(self.estimation.joint[:, 1:] @ self._root).reshape(self.order, -1)
        ).T

    def absorbed_per_lag(self) -> int:
        return len(self.residuals) ** 2

    def score_effect(self, white: Array, max_lag: int) -> tuple[Array, Array]:
        """Return C (lags * g * g, k) and S (k, n), such that it explains C S of the products."""
        gradient = self.whitened(self.gradient(self.residuals))
        flat = gradient.reshape(self.order, -1)
        moments = lagged_products(gradient[:, None], white[None, :, None], max_lag)[..., 1:]
        coefs = solve_normal(inner(flat, flat), np.moveaxis(moments, -1, 1).reshape(self.order, -1))
        return coefs.T, (gradient * white).sum(axis=1)


def _basis(rows: Array) -> Array:
    size = np.sqrt(np.vecdot(rows, rows))[:, None]
    _, singular, basis = np.linalg.svd(rows / np.where(size > 0, size, 1), full_matrices=False)
    return basis[singular > 1e-10]
