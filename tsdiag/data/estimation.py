"""What was estimated on the way to the residuals, and how that shapes their correlations."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import fft

from tsdiag._typing import Array
from tsdiag.kernels.filters import apply_filter, stabilise
from tsdiag.kernels.regression import orthonormal_rows, project_out

# An impulse response still alive after this many steps carries so much information that the
# rest no longer matters.
_LONGEST_RESPONSE = 50_000


@dataclass(frozen=True, eq=False)
class Term:
    """Free parameters that share a filter: each has the gradient B**lag * numerator / denominator.

    Both polynomials are in B**stride; `lags` count single steps.
    """

    lags: tuple[int, ...]
    denominator: Array
    stride: int = 1
    numerator: Array = field(default_factory=lambda: np.ones(1))


def arma_term(polynomial: Array, powers: Sequence[int], stride: int = 1) -> tuple[Term, ...]:
    """Describe the free coefficients, at `powers`, of one lag polynomial."""
    if len(powers) == 0:
        return ()
    return (Term(tuple(int(p) * stride for p in powers), stabilise(polynomial), stride),)


@dataclass(frozen=True, eq=False)
class Estimation:
    """The free parameters of a fit, as far as its residuals feel them.

    Attributes
    ----------
    terms
        The ARMA parameters.
    regressors
        (r, n): the mean, trend and regressors, filtered as the residuals were.
    lagged
        (k, n): for a fit by regression, the lagged dependent variables themselves.
    var_coefs
        (p, g, g): the coefficients of a vector autoregression, in place of `terms`.
    has_mean
        False if the model has neither a constant nor regressors.
    """

    terms: tuple[Term, ...] = ()
    regressors: Array | None = None
    lagged: Array | None = None
    var_coefs: Array | None = None
    has_mean: bool = True

    @property
    def order(self) -> int:
        """The model_df that the known coefficients account for."""
        if self.var_coefs is not None:
            return len(self.var_coefs)
        return sum(len(term.lags) for term in self.terms)

    def at(self, keep: slice | Array, observed: Array) -> "Estimation":
        """Return the estimation for some of the times, with zeros at the gaps."""
        regressors, lagged = (
            None if rows is None else np.where(observed, rows[:, keep], 0.0)
            for rows in (self.regressors, self.lagged)
        )
        return replace(self, regressors=regressors, lagged=lagged)

    def rescaled(self, factors: Array) -> "Estimation":
        """Return the estimation for residuals whose g columns are multiplied by `factors`."""
        lagged, coefs = self.lagged, self.var_coefs
        if lagged is not None:
            lagged = lagged * np.resize(factors, len(lagged))[:, None]
        if coefs is not None:
            coefs = coefs * factors[:, None] / factors
        return replace(self, lagged=lagged, var_coefs=coefs)

    def gradient(self, shocks: Array) -> Array:
        """Filter shocks (..., g, n) into one row per free parameter of an equation."""
        if self.var_coefs is not None:
            series = self._var_series(shocks)
            sources = [(series, lag) for lag in range(1, self.order + 1)]
        else:
            sources = []
            for term in self.terms:
                series = apply_filter(term.numerator, term.denominator, shocks, term.stride)
                sources += [(series, lag) for lag in term.lags]
        *batch, g, n = shocks.shape
        rows = np.empty((*batch, len(sources), g, n))
        for row, (series, lag) in enumerate(sources):
            rows[..., row, :, :lag] = 0
            rows[..., row, :, lag:] = series[..., : max(n - lag, 0)]
        return rows.reshape(*batch, len(sources) * g, n)

    def responses(self, n: int, impulse: Array) -> Array:
        """Return the gradient's response at lags 1..n-1 to each column of `impulse` (g, g).

        The shape is (parameters, lags * g), with the lag varying slowest.
        """
        shocks = np.zeros((len(impulse), len(impulse), min(n, _LONGEST_RESPONSE)))
        shocks[..., 0] = impulse.T
        rows = self.gradient(shocks)[..., 1:]
        return rows.transpose(1, 2, 0).reshape(rows.shape[1], -1)

    def _var_series(self, shocks: Array) -> Array:
        n = shocks.shape[-1]
        size = fft.next_fast_len(2 * n, real=True)
        spectrum = np.einsum(
            "fab,...bf->...af", self._var_transfer(n, size), fft.rfft(shocks, size)
        )
        return fft.irfft(spectrum, size)[..., :n]

    def _var_transfer(self, n: int, size: int) -> Array:
        """Return the Fourier transform of the first n moving-average matrices."""
        assert self.var_coefs is not None
        if n not in self._transfers:
            p, g, _ = self.var_coefs.shape
            companion = np.eye(p * g, k=-g)
            companion[:g] = np.hstack(list(self.var_coefs))
            # An explosive estimate is pulled back to the unit circle, or it would overflow.
            companion /= max(1.0, np.abs(np.linalg.eigvals(companion)).max())
            powers = np.eye(p * g, g)[None]
            while len(powers) < n:
                powers = np.concatenate([powers, companion @ powers])
                companion = companion @ companion
            self._transfers[n] = fft.rfft(powers[:n, :g], size, axis=0)
        return self._transfers[n]

    @cached_property
    def _transfers(self) -> dict[int, Array]:
        return {}


class Design:
    """An `Estimation` tied to the centred residuals (g, n), ready to refit replicates."""

    def __init__(self, estimation: Estimation, residuals: Array, observed: Array | None) -> None:
        self.estimation = estimation
        self.order = estimation.order
        self.residuals = residuals
        self._observed = observed

    @cached_property
    def fixed(self) -> Array:
        """An orthonormal basis of a constant and the regressors."""
        rows = np.ones((1, self.residuals.shape[-1]))
        regressors = self.estimation.regressors
        if regressors is not None:
            rows = np.vstack([rows, regressors])
        rows = rows if self._observed is None else rows * self._observed
        return rows / np.sqrt(rows.sum()) if len(rows) == 1 else orthonormal_rows(rows)

    @cached_property
    def offset(self) -> Array | None:
        """The part of the lagged variables that is due to regressors and starting values."""
        lagged = self.estimation.lagged
        if lagged is None:
            return None
        rest = lagged - self.estimation.gradient(self.residuals)
        return project_out(rest if self._observed is None else rest * self._observed, self.fixed)

    def gradient(self, shocks: Array) -> Array:
        """Return the gradient for `shocks` (..., g, n), less its projection on `fixed`."""
        return project_out(self.raw_gradient(shocks), self.fixed)

    def raw_gradient(self, shocks: Array) -> Array:
        rows = self.estimation.gradient(shocks)
        if self.offset is not None:
            rows += self.offset
        if self._observed is not None:
            rows *= self._observed
        return rows

    @cached_property
    def observed_gradient(self) -> Array:
        """The gradient of the observed residuals, under the rows of `fixed`."""
        if self.order == 0:
            return self.fixed
        return np.vstack([self.fixed, self.gradient(self.residuals)])
