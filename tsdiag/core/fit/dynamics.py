"""The free parameters that shape a fit's autocorrelations, described by their gradient.

The gradient is the derivative of the residuals by the parameters, as a filter of the innovations.
It gives both the degrees of freedom that the fit absorbs and a Gauss-Newton refit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from tsdiag.core.cache import cached_per_object
from tsdiag.core.kernels.filters import ONE, apply_filter, convolve, powers_times, stabilise
from tsdiag.core.typing import Array

# A round cap, in lags. A parameter whose impulse response lasts longer is estimated so precisely
# that the rest of the response has no effect on the residuals' correlations.
_LONGEST_RESPONSE = 50_000


class Term(NamedTuple):
    """Free parameters that share a filter: each has the gradient B**lag * numerator / denominator.

    Both polynomials are in B**stride; `lags` count single steps.
    """

    lags: tuple[int, ...]
    denominator: Array
    stride: int = 1
    numerator: Array = ONE


def arma_term(polynomial: Array, powers: Sequence[int], stride: int = 1) -> tuple[Term, ...]:
    """Describe the free coefficients, at `powers`, of one lag polynomial."""
    lags = tuple([int(p) * stride for p in powers])
    return (Term(lags, stabilise(polynomial), stride),) if lags else ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Dynamics:
    """No free parameters; each subclass has one kind of them."""

    counted: int | None = None  # the textbook's model_df for this model, if that is not `order`
    miscounted: bool = False  # whether the fit absorbs more or fewer degrees of freedom than that
    lagged: Array | None = None  # (k, n): the exact gradient, in a fit by regression on lags

    is_empirical: ClassVar[bool] = False

    @property
    def order(self) -> int:
        """The number of filters in the gradient."""
        return 0

    @cached_property
    def fractional_df(self) -> float:
        """What chi-square subtracts beyond model_df, as a share of one lag's correlations."""
        return 0.0

    @property
    def converges_slowly(self) -> bool:
        """Whether a portmanteau statistic needs a long series to reach its limit distribution."""
        return False

    def gradient(self, innovations: Array) -> Array:
        """Filter innovations (..., g, n) into one row per free parameter of an equation."""
        return _delayed([], innovations.shape)

    def responses(self, n: int, impulse: Array) -> Array:
        """Return the gradient's response at lags 1..n-1 to each column of `impulse` (g, g).

        The shape is (parameters, lags * g), with the lag varying slowest.
        """
        innovations = np.zeros((len(impulse), len(impulse), min(n, _LONGEST_RESPONSE)))
        innovations[..., 0] = impulse.T
        rows = self.gradient(innovations)[..., 1:]
        return rows.transpose(1, 2, 0).reshape(rows.shape[1], -1)

    def exogenous_part(self, residuals: Array) -> Array | None:
        """Return the part of the true gradient that is due to regressors and starting values."""
        return None if self.lagged is None else self.lagged - self.gradient(residuals)

    def map_lagged(self, change: Callable[[Array], Array | None]) -> Self:
        return self if self.lagged is None else replace(self, lagged=change(self.lagged))

    def rescaled(self, factors: Array) -> Self:
        """Return the dynamics of residuals whose g columns are multiplied by `factors`."""
        return self.map_lagged(lambda rows: rows * np.resize(factors, len(rows))[:, None])


@dataclass(frozen=True, eq=False)
class Arma(Dynamics):
    """The ARMA coefficients of one series, or the constants of exponential smoothing."""

    terms: tuple[Term, ...]

    @property
    def order(self) -> int:
        return sum([len(term.lags) for term in self.terms])

    def gradient(self, innovations: Array) -> Array:
        sources = []
        for term in self.terms:
            series = apply_filter(term.numerator, term.denominator, innovations, term.stride)
            sources += [(series, lag) for lag in term.lags]
        return _delayed(sources, innovations.shape)


class StateSpace(Arma):
    """Terms from numerical derivatives of a Kalman filter; model_df seldom counts them all."""

    @property
    def converges_slowly(self) -> bool:
        return self.miscounted


class Empirical(StateSpace):
    """Terms that were estimated from the residuals, and so give only a rough limit distribution."""

    is_empirical = True


@dataclass(frozen=True, eq=False)
class Var(Dynamics):
    """A vector autoregression with the coefficients (p, g, g), all free."""

    coefs: Array

    @property
    def order(self) -> int:
        return len(self.coefs)

    def gradient(self, innovations: Array) -> Array:
        series = convolve(self._moving_average(innovations.shape[-1]), innovations)
        return _delayed([(series, lag + 1) for lag in range(self.order)], innovations.shape)

    def rescaled(self, factors: Array) -> Self:
        return replace(super().rescaled(factors), coefs=self.coefs * factors[:, None] / factors)

    @cached_per_object
    def _moving_average(self, n: int) -> Array:
        p, g, _ = self.coefs.shape
        companion = np.eye(p * g, k=-g)
        companion[:g] = np.hstack(list(self.coefs))
        # An explosive estimate is pulled back to the unit circle, or it would overflow.
        companion /= max(1.0, np.abs(np.linalg.eigvals(companion)).max())
        return powers_times(companion, np.eye(p * g, g), n)[:, :g]


@dataclass(frozen=True, eq=False)
class Vecm(Var):
    """An error correction model: `combinations` maps the lagged levels to its regressors."""

    combinations: Array
    rank: int

    @cached_property
    def fractional_df(self) -> float:
        return self.rank / self.coefs.shape[-1]

    @property
    def converges_slowly(self) -> bool:
        return self.rank > 0

    def gradient(self, innovations: Array) -> Array:
        return self.combinations @ super().gradient(innovations)

    def rescaled(self, factors: Array) -> Self:
        combinations = self.combinations / np.resize(factors, self.combinations.shape[1])
        return replace(super().rescaled(factors), lagged=self.lagged, combinations=combinations)


@dataclass(frozen=True, eq=False)
class Joint(Dynamics):
    """Parameters that act on several equations, with a filter each: (k, lags from 0, g, g)."""

    filters: Array

    @property
    def order(self) -> int:
        return len(self.filters)

    def gradient(self, innovations: Array) -> Array:
        """Return (..., k, g, n): each parameter has a row for each equation."""
        k, lags, g, _ = self.filters.shape
        rows = convolve(self.filters.swapaxes(0, 1).reshape(lags, k * g, g), innovations)
        return rows.reshape(*innovations.shape[:-2], k, g, -1)

    def rescaled(self, factors: Array) -> Self:
        return replace(self, filters=self.filters * factors[:, None] / factors)


def _delayed(sources: Sequence[tuple[Array, int]], shape: tuple[int, ...]) -> Array:
    """Stack series of this shape (..., g, n), each delayed by its lag, as (..., count * g, n)."""
    *batch, g, n = shape
    rows = np.empty((*batch, len(sources), g, n))
    for row, (series, lag) in enumerate(sources):
        rows[..., row, :, :lag] = 0
        rows[..., row, :, lag:] = series[..., : max(n - lag, 0)]
    return rows.reshape(*batch, len(sources) * g, n)
