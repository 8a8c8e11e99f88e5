"""`LinearisedModel`: a fit near its estimates, which refits replicates in one Gauss-Newton step."""

from functools import cached_property

import numpy as np

from tsdiag.core.fit.dynamics import Joint
from tsdiag.core.fit.empirical import from_derivatives
from tsdiag.core.fit.estimation import Estimation
from tsdiag.core.kernels import reversion
from tsdiag.core.kernels.correlation import lagged_products
from tsdiag.core.kernels.filters import apply_filter
from tsdiag.core.kernels.regression import (
    inner,
    orthonormal_rows,
    project_out,
    regress_out,
    row_space,
    solve_normal,
)
from tsdiag.core.typing import Array

# From this length on, the verdict needs no extra check for mean reversion.
# Set against its size and power in benchmarks.family_grid.
LONG_SERIES = 500
_SHORTEST_FOR_REVERSION = 30  # a rule of thumb
_LEAST_VARIANCE = 0.1  # relative to the fitted one; it bounds a step that would make it negative
_PILOTS = 200  # simulated series that scale the mean-reversion statistic, to 1/sqrt(400) = 5%


class LinearisedModel:
    """A model whose equations all have the same gradient. `residuals` are centred, (g, n)."""

    is_joint = False
    _bias: Array = np.zeros(0)

    def __init__(self, estimation: Estimation, residuals: Array, observed: Array | None) -> None:
        self.estimation = estimation
        self.order = estimation.order
        self.residuals = residuals
        # Replicates are drawn from the innovations.
        self.innovations = estimation.overlap.innovations if estimation.overlap else residuals
        self.observed = observed
        self.nobs = residuals.shape[-1] if observed is None else observed.sum()

    @property
    def is_empty(self) -> bool:
        """Whether nothing but a mean was estimated."""
        parts = self.estimation
        return parts.regressors is None and not (
            self.order or parts.prefilter or parts.shaping or parts.variance
        )

    @property
    def tests_mean_reversion(self) -> bool:
        """Whether there is a stochastic level, and a length at which to test its mean reversion."""
        has_level = self.estimation.level is not None
        return has_level and bool(_SHORTEST_FOR_REVERSION <= self.nobs < LONG_SERIES)

    @cached_property
    def fixed(self) -> Array:
        """An orthonormal basis of a constant and the regressors."""
        if self.estimation.regressors is None:
            return self._constant
        return orthonormal_rows(
            self._masked(np.vstack([self._constant, self.estimation.regressors]))
        )

    def gradient(self, innovations: Array) -> Array:
        """Return the gradient for `innovations` (..., g, n), less its projection on `fixed`."""
        return project_out(self._raw_gradient(innovations), self.fixed)

    @cached_property
    def observed_gradient(self) -> Array:
        """The rows of `fixed`, followed by the gradient of the observed residuals."""
        if self.order == 0:
            return self.fixed
        return np.concatenate([self.fixed, self.gradient(self.residuals)])

    def refit(self, innovations: Array) -> Array:
        """Return the residuals of series with these innovations, after one Gauss-Newton step."""
        if self.estimation.prefilter is not None:
            innovations = innovations - self.estimation.prefilter(innovations)
        if shaping := self.estimation.shaping:
            # A moving average needs pre-sample innovations: take the last ones, circularly.
            n = innovations.shape[-1]
            lead = len(shaping.numerator) - 1 if self.estimation.overlap else 0
            innovations = np.concatenate([innovations[..., n - lead :], innovations], axis=-1)
            shaped = apply_filter(shaping.numerator, shaping.denominator, innovations)
            innovations = self._masked(shaped[..., lead:])
        residuals = self.step(innovations)
        return self._with_variance_refitted(residuals) if self.estimation.variance else residuals

    def _with_variance_refitted(self, residuals: Array) -> Array:
        """Take one step for a GARCH-type variance, as a regression of the squares."""
        squares = project_out(np.square(residuals), self._constant)
        predicted = squares - self._of_squares.step(squares)
        level = np.vecdot(residuals, residuals)[..., None] / self.nobs
        rescaled = residuals / np.sqrt(np.maximum(1 + predicted / level, _LEAST_VARIANCE))
        return project_out(rescaled, self._constant)

    @cached_property
    def _of_squares(self) -> "LinearisedModel":
        """The model of the variance, with the centred squares as its residuals."""
        assert self.estimation.variance is not None
        squares = project_out(np.square(self.residuals), self._constant)
        estimation = from_derivatives(squares[0], self.estimation.variance.gradient)
        return LinearisedModel(estimation, squares, self.observed)

    @cached_property
    def _constant(self) -> Array:
        return self._masked(np.full((1, self.residuals.shape[-1]), self.nobs**-0.5))

    def step(self, innovations: Array) -> Array:
        """Take one Gauss-Newton step: regress innovations, or residuals, on their gradient."""
        if self.order == 0:
            return project_out(innovations, self.fixed)
        if self.estimation.mean.is_estimated:
            return self._regress(project_out(innovations, self.fixed), self.gradient(innovations))
        # Centring comes after the fit, as it did for the data: the fit cannot absorb its bias.
        return project_out(self._regress(innovations, self._raw_gradient(innovations)), self.fixed)

    def misfit(self, residuals: Array) -> float:
        """Return the gain of a `step` in twice the log-likelihood; 0 at the optimum."""
        rows = project_out(residuals, self.fixed)
        left = self.step(rows)
        return float(self.nobs * len(rows) * (1 - np.vdot(left, left) / np.vdot(rows, rows)))

    def reversion(self, rows: Array) -> Array:
        """Return the statistic for a mean-reverting level, for each residual series (..., n)."""
        if self.estimation.level and not self.estimation.level.is_efficient:
            # A smoothing constant that is a little too large would look like mean reversion.
            rows = self.step(rows[..., None, :])[..., 0, :]
        return reversion.statistic(rows, self.observed)

    def reversion_score(self, rows: Array) -> Array:
        """Return `reversion` on a scale that is about standard normal under the model."""
        centre, spread = self._reversion_scale
        return (np.cbrt(self.reversion(rows)) - centre) / spread

    @cached_property
    def _reversion_scale(self) -> tuple[float, float]:
        noise = np.random.default_rng(0).standard_normal((_PILOTS, *self.residuals.shape))
        roots = np.cbrt(self.reversion(self.refit(self._masked(noise))[:, 0]))
        return roots.mean(), roots.std()

    def reweighted(self, weights: Array) -> Array:
        """Return the residuals (size, g, n) of the model refitted by weighted least squares."""
        return regress_out(self.residuals, self.observed_gradient, weights)

    def absorbed(self, max_lag: int) -> Array:
        """Return U such that I - U U' is the covariance of the scaled correlations."""
        rows = max_lag * self.absorbed_per_lag()
        known = self._absorbed[:rows] if self.order else np.zeros((0, 0))
        if len(known) == rows:
            return known
        return np.vstack([known, np.zeros((rows - len(known), known.shape[1]))])

    def bias(self, max_lag: int) -> Array:
        """Return the mean that the constant and the regressors give each correlation."""
        if len(self._bias) < max_lag:
            products = lagged_products(self.fixed, self.fixed, max_lag)
            self._bias = -products[:, 1:].sum(axis=0) / max(self.nobs - len(self.fixed), 1)
        return self._bias[:max_lag]

    @cached_property
    def _cholesky(self) -> Array:
        covariance = self.residuals @ self.residuals.T
        if len(covariance) == 1:
            return np.sqrt(covariance)
        return np.linalg.cholesky(covariance * (1 + 1e-14 * np.eye(len(covariance))))

    @cached_property
    def _absorbed(self) -> Array:
        # Impulses with the residuals' covariance put the responses on the scale of `_offset`.
        responses = self.estimation.dynamics.responses(self.residuals.shape[-1], self._cholesky)
        # Variation due to regressors makes the estimates more precise, so the lags lose less.
        rows = responses if self._offset is None else np.hstack([responses, self._offset])
        return _basis(rows)[:, : responses.shape[1]].T

    def absorbed_per_lag(self) -> int:
        return len(self.residuals)

    def score_effect(self, white: Array, max_lag: int) -> tuple[Array, Array]:
        """Return C (lags * g, k) and the gradient D (k, n); C D fits the lagged residuals."""
        gradient = self.observed_gradient
        moments = lagged_products(gradient[:, None], white[None], max_lag)[..., 1:].mT
        coefs = solve_normal(inner(gradient, gradient), moments.reshape(len(gradient), -1))
        return coefs.T, gradient

    def _regress(self, innovations: Array, gradient: Array) -> Array:
        return regress_out(innovations, gradient)

    def _raw_gradient(self, innovations: Array) -> Array:
        rows = self.estimation.dynamics.gradient(innovations)
        if self._offset is not None:
            rows += self._offset
        return self._masked(rows)

    @cached_property
    def _offset(self) -> Array | None:
        rest = self.estimation.dynamics.exogenous_part(self.residuals)
        return None if rest is None else project_out(self._masked(rest), self.fixed)

    def _masked(self, rows: Array) -> Array:
        return rows if self.observed is None else rows * self.observed


class JointLinearisedModel(LinearisedModel):
    """Each parameter has a gradient (g, n) of its own, so the equations are refitted together."""

    is_joint = True

    def whitened(self, rows: Array) -> Array:
        """Return rows (..., g, n) in the coordinates where the residuals are orthonormal."""
        return np.linalg.inv(self._cholesky) @ rows

    def _regress(self, innovations: Array, gradient: Array, weights: Array | None = None) -> Array:
        g, n = self.residuals.shape
        target = self.whitened(innovations).reshape(*innovations.shape[:-2], 1, g * n)
        model = self.whitened(gradient).reshape(*gradient.shape[:-2], g * n)
        left = regress_out(target, model, None if weights is None else np.tile(weights, g))
        return self._cholesky @ left.reshape(*left.shape[:-2], g, n)

    def reweighted(self, weights: Array) -> Array:
        rows = regress_out(self.residuals, self.fixed, weights)
        return self._regress(rows, self.gradient(self.residuals), weights)

    @cached_property
    def _absorbed(self) -> Array:
        joint = self.estimation.dynamics
        assert isinstance(joint, Joint)
        return _basis(
            self.whitened(joint.filters[:, 1:] @ self._cholesky).reshape(self.order, -1)
        ).T

    def absorbed_per_lag(self) -> int:
        return len(self.residuals) ** 2

    def score_effect(self, white: Array, max_lag: int) -> tuple[Array, Array]:
        """Return C (lags * g * g, k) and the scores S (k, n); C S fits the lagged products."""
        gradient = self.whitened(self.gradient(self.residuals))
        flat = gradient.reshape(self.order, -1)
        moments = lagged_products(gradient[:, None], white[None, :, None], max_lag)[..., 1:]
        coefs = solve_normal(inner(flat, flat), np.moveaxis(moments, -1, 1).reshape(self.order, -1))
        return coefs.T, (gradient * white).sum(axis=1)


def _basis(rows: Array) -> Array:
    size = np.sqrt(np.vecdot(rows, rows))[:, None]
    singular, basis = row_space(rows / np.where(size > 0, size, 1))
    return basis[singular > 1e-10]
