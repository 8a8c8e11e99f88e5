"""What was estimated on the way to the residuals, and how that shapes their correlations."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tsdiag._typing import Array
from tsdiag.kernels.filters import apply_filter, convolve, powers_times, stabilise
from tsdiag.kernels.stl import Smoother

LASTING = 0.1  # the share of a shock that a level must keep to hide short memory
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
    joint
        (k, lags from 0, g, g): in place of `terms`, the filter that gives the gradient of each
        parameter that acts on several equations at once.
    smoother
        Gives the season that was removed before the model was fitted.
    colour
        The filter from shocks to the errors that a biased estimator leaves of a correct model.
    shocks
        (1, n): with `colour`, if the residuals are a moving average of these even when correct.
    variance_gradient
        (k, n): the derivatives of the log of a fitted variance.
    var_rows, partial_df
        For an error correction model: the matrix from the lags in levels to `lagged`, and the
        fraction of a lag that the loadings add to model_df.
    counted
        The model_df that goes with all this, if that is not `order`.
    empirical
        Whether `terms` were estimated from the residuals, and so give only a rough limit law.
    smooths_level
        Whether the model follows a wandering level, which takes up most of any short memory.
    inefficient
        Whether the estimates were fitted to something other than these residuals.
    """

    terms: tuple[Term, ...] = ()
    regressors: Array | None = None
    lagged: Array | None = None
    var_coefs: Array | None = None
    has_mean: bool = True
    joint: Array | None = None
    smoother: Smoother | None = None
    colour: tuple[Array, Array] | None = None
    shocks: Array | None = None
    variance_gradient: Array | None = None
    var_rows: Array | None = None
    partial_df: float = 0.0
    counted: int | None = None
    empirical: bool = False
    smooths_level: bool = False
    inefficient: bool = False

    @property
    def distorts(self) -> bool:
        """Whether the fit correlates the residuals in a way that only simulation tells."""
        return self.smoother is not None or (self.colour is not None and self.shocks is None)

    def is_known_at(self, lags: Array) -> Array:
        """Tell at which lags replicates have the correlations that the fit leaves."""
        known = np.ones(len(lags), dtype=bool)
        if self.smoother is not None and self.smoother.robust:
            # Around the seasonal lags it depends on the tails of shocks that cannot be recovered.
            for period in self.smoother.periods:
                known &= (lags == 1) | ((lags + 1) % period > (2 if period > 5 else -1))
                known &= lags % period > 0
        return known

    @property
    def model_df(self) -> int:
        return self.order if self.counted is None else self.counted

    @property
    def order(self) -> int:
        """The number of filters in the gradient."""
        if self.joint is not None:
            return len(self.joint)
        if self.var_coefs is not None:
            return len(self.var_coefs)
        return sum(len(term.lags) for term in self.terms)

    def at(self, keep: slice | Array, observed: Array) -> "Estimation":
        """Return the estimation for some of the times, with zeros at the gaps."""
        regressors, lagged, variance = (
            None if rows is None else np.where(observed, rows[:, keep], 0.0)
            for rows in (self.regressors, self.lagged, self.variance_gradient)
        )
        return replace(self, regressors=regressors, lagged=lagged, variance_gradient=variance)

    def rescaled(self, factors: Array) -> "Estimation":
        """Return the estimation for residuals whose g columns are multiplied by `factors`."""
        lagged, var_rows = self.lagged, self.var_rows
        if var_rows is not None:
            var_rows = var_rows / np.resize(factors, var_rows.shape[1])
        elif lagged is not None:
            lagged = lagged * np.resize(factors, len(lagged))[:, None]
        coefs, joint = (
            None if matrices is None else matrices * factors[:, None] / factors
            for matrices in (self.var_coefs, self.joint)
        )
        return replace(self, lagged=lagged, var_coefs=coefs, joint=joint, var_rows=var_rows)

    def gradient(self, shocks: Array) -> Array:
        """Filter shocks (..., g, n) into one row per free parameter of an equation."""
        if self.var_coefs is not None:
            series = convolve(self._var_responses(shocks.shape[-1]), shocks)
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
        rows = rows.reshape(*batch, len(sources) * g, n)
        return rows if self.var_rows is None else self.var_rows @ rows

    def responses(self, n: int, impulse: Array) -> Array:
        """Return the gradient's response at lags 1..n-1 to each column of `impulse` (g, g).

        The shape is (parameters, lags * g), with the lag varying slowest.
        """
        shocks = np.zeros((len(impulse), len(impulse), min(n, _LONGEST_RESPONSE)))
        shocks[..., 0] = impulse.T
        rows = self.gradient(shocks)[..., 1:]
        return rows.transpose(1, 2, 0).reshape(rows.shape[1], -1)

    def _var_responses(self, n: int) -> Array:
        """Return the first n moving-average matrices."""
        assert self.var_coefs is not None
        if n not in self._cache:
            p, g, _ = self.var_coefs.shape
            companion = np.eye(p * g, k=-g)
            companion[:g] = np.hstack(list(self.var_coefs))
            # An explosive estimate is pulled back to the unit circle, or it would overflow.
            companion /= max(1.0, np.abs(np.linalg.eigvals(companion)).max())
            self._cache[n] = powers_times(companion, np.eye(p * g, g), n)[:, :g]
        return self._cache[n]

    @cached_property
    def _cache(self) -> dict[int, Array]:
        return {}
