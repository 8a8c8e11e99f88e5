"""`Sample`: a batch of series with their correlations, each computed once."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import stats

from tsdiag._typing import Array, Transform
from tsdiag.estimation import Design
from tsdiag.inputs.values import is_constant, safe_factor
from tsdiag.kernels.correlation import centre, lagged_products
from tsdiag.kernels.toeplitz import durbin_levinson, logdet_increments

TRANSFORMS: tuple[Transform, ...] = (None, "square", "abs", "log_square", "rank")
SIGN_FREE = ("square", "abs", "log_square")
_TINY = np.finfo(float).tiny


class Sample:
    """What `AutocorrTest.statistic` receives: the observed series or a batch of replicates.

    Time is the last axis and any leading axes are a batch. Correlations are shared between
    the tests of a report. A sample is made by tsdiag, never by its user.

    Attributes
    ----------
    nobs : int or ndarray
        The number of observed values. In a panel with gaps its shape is (..., 1).

    Examples
    --------
    >>> import tsdiag
    >>> class Square(tsdiag.AutocorrTest):
    ...     def statistic(self, sample, lags):
    ...         return sample.nobs * sample.acf(lags[-1])[..., lags - 1] ** 2
    >>> round(Square(lags=1).run([1, 2, 3, 4, 5, 6, 7, 8]).statistic, 3)
    3.125
    """

    _columns = 1

    def __init__(self, data: Array, observed: Array | None, design: Design | None = None) -> None:
        self._data = data  # zero at the gaps
        self._observed = observed
        self._design = design
        self._cache: dict[Any, Any] = {}
        self.nobs: Any = data.shape[-1]
        if observed is not None:
            self.nobs = observed.sum(axis=-1, keepdims=observed.ndim > 1)

    @property
    def values(self) -> Array:
        """The series, shape (..., n), with NaN at the gaps.

        Data beyond 1e18 or below 1e-18 are rescaled by a power of two, replicates alike.
        """
        if self._observed is not None:
            return np.where(self._observed, self._data, np.nan)
        view = self._data.view()
        view.flags.writeable = False
        return view

    def acf(self, max_lag: int) -> Array:
        """Return the autocorrelations at lags 1 to `max_lag`, shape (..., max_lag)."""
        filled = self._filled(max_lag)
        if self._observed is None:
            return filled.copy()
        return np.clip(filled * self.nobs / self._lengths(max_lag), -1, 1)

    def pacf(self, max_lag: int) -> Array:
        """Return the partial autocorrelations at lags 1 to `max_lag`, shape (..., max_lag).

        Correlations across gaps need not be positive definite. From the lag where they cease
        to be, the values are those of the series with its gaps set to the mean.
        """
        filled = self._filled_pacf(max_lag)
        if self._observed is None:
            return filled.copy()
        partial, valid = self._pairwise_pacf(max_lag)
        return np.where(valid, partial, filled)

    def _pairwise_pacf(self, max_lag: int) -> tuple[Array, Array]:
        partial = durbin_levinson(self.acf(max_lag))
        return partial, np.logical_and.accumulate(np.abs(partial) < 1, axis=-1)

    def _by_lag(self, key: Any, max_lag: int, compute: Callable[[int], Array]) -> Array:
        """Cache an array whose last axis is the lag; a longer one serves a shorter request."""
        found = self._cache.get(key)
        if found is None or found.shape[-1] < max_lag:
            found = self._cache[key] = compute(max_lag)
        return found[..., :max_lag]

    @cached_property
    def _centred(self) -> Array:
        return centre(self._data, self._observed)

    @cached_property
    def _norm(self) -> Array:
        # A constant replicate gets correlations of zero.
        return np.sqrt(np.einsum("...t,...t->...", self._centred, self._centred) + _TINY)[..., None]

    @property
    def _rows(self) -> Array:
        """The data as (..., g, n), the shape in which models are refitted."""
        return self._data[..., None, :]

    @property
    def _batch(self) -> tuple[int, ...]:
        return self._rows.shape[:-2]

    @property
    def _white(self) -> Array:
        """The centred data as orthonormal rows (..., g, n)."""
        return (self._centred / self._norm)[..., None, :]

    def _like(self, rows: Array) -> Self:
        """Return a sample of other data (..., g, n) with the same gaps and model."""
        return type(self)(rows[..., 0, :], self._observed, self._design)

    def _correlate(self, earlier: "Sample", max_lag: int) -> Array:
        products = lagged_products(self._centred, earlier._centred, max_lag)
        if earlier is self:
            return products[..., 1:] / (products[..., :1] + _TINY)
        return products[..., 1:] / (self._norm * earlier._norm)

    def _filled(self, max_lag: int, earlier: "Sample | None" = None) -> Array:
        """Correlate with the past of `earlier`, or its own, with the gaps set to the mean."""
        other = earlier or self
        key = "acf" if earlier is None else id(earlier)
        return self._by_lag(key, max_lag, lambda m: self._correlate(other, m))

    def _filled_pacf(self, max_lag: int) -> Array:
        def compute(m: int) -> Array:
            return np.fmax(np.fmin(durbin_levinson(self._filled(m)), 1), -1)

        return self._by_lag("pacf", max_lag, compute)

    def _correlations(self, max_lag: int) -> Array:
        """Return `_filled` for every pair of columns, as (..., max_lag, g * g)."""
        return self._filled(max_lag)[..., None]

    def _squares(self, max_lag: int) -> Array:
        """Return the sum of the squared `_correlations` at each lag."""
        return np.square(self._filled(max_lag))

    def _logdet_increments(self, max_lag: int) -> Array:
        return -np.log(np.maximum(1 - self._filled_pacf(max_lag) ** 2, _TINY))

    def _lengths(self, max_lag: int) -> Any:
        """Return T_j: the complete pairs at lag j, plus j. Without gaps that is n."""
        if self._observed is None:
            return self.nobs

        def compute(m: int) -> Array:
            present = np.asarray(self._observed, dtype=float)
            return np.rint(lagged_products(present, present, m)[..., 1:]) + np.arange(1, m + 1)

        return self._by_lag("lengths", max_lag, compute)

    def _precision(self, max_lag: int) -> Any:
        """Return what turns a squared `_filled` correlation into T_j r_j**2."""
        return self.nobs * self.nobs / self._lengths(max_lag)

    def _correction(self, max_lag: int) -> Array:
        """Return Ljung and Box's factor (T_j + 2) / (T_j - j)."""
        lengths = self._lengths(max_lag)
        pairs = lengths - np.arange(1, max_lag + 1)
        return (lengths + 2) / (pairs if self._observed is None else np.maximum(pairs, 1))

    def _transformed(self, transform: Transform, demean: bool = False) -> Self:
        if transform is None:
            return self
        key = (transform, demean)
        if key not in self._cache:
            self._cache[key] = self._derive(transform, demean)
        return self._cache[key]

    def _derive(self, transform: Transform, demean: bool) -> Self:
        x = self._centred if demean else self._data
        if transform == "square":
            data = x * x
        elif transform == "abs":
            data = np.abs(x)
        elif transform == "log_square":
            data = 2 * np.log(np.maximum(np.abs(x), _TINY))
        else:
            last = x if self._observed is None else np.where(self._observed, x, np.inf)
            data = stats.rankdata(last, axis=-1)
        if self._observed is not None:
            data *= self._observed
        return self._child(data, transform, demean)

    def _child(self, data: Array, transform: Transform, demean: bool) -> Self:
        # Estimation leaves the correlations of a sign-free transform alone, to first order.
        return type(self)(data, self._observed, None if transform in SIGN_FREE else self._design)

    @cached_property
    def _constant(self) -> Any:
        """Tell for each series whether it is constant to rounding."""
        where = True if self._observed is None else self._observed
        low = self._data.min(axis=-1, where=where, initial=np.inf)
        return is_constant(low, self._data.max(axis=-1, where=where, initial=-np.inf))


class VectorSample(Sample):
    """A sample of shape (..., g, n), whose correlations are those of its whitened columns."""

    def __init__(self, data: Array, observed: Array | None, design: Design | None = None) -> None:
        super().__init__(data, observed, design)
        self._columns = data.shape[-2]

    @property
    def _rows(self) -> Array:
        return self._data

    def _like(self, rows: Array) -> Self:
        return type(self)(rows, self._observed, self._design)

    @cached_property
    def _contemporaneous(self) -> Array:
        unit = self._centred / self._norm
        return unit @ unit.mT

    @cached_property
    def _white(self) -> Array:
        ridge = 1e-14 * np.eye(self._columns)
        whitener = np.linalg.inv(np.linalg.cholesky(self._contemporaneous + ridge))
        return whitener @ (self._centred / self._norm)

    def _correlate(self, earlier: Sample, max_lag: int) -> Array:
        white = self._white
        return lagged_products(white[..., :, None, :], white[..., None, :, :], max_lag)[..., 1:]

    def _correlations(self, max_lag: int) -> Array:
        # Ordered as the sandwich and model laws expect: lag, earlier column, later column.
        matrices = np.moveaxis(self._filled(max_lag), -1, -3).mT
        return matrices.reshape(*matrices.shape[:-2], -1)

    def _squares(self, max_lag: int) -> Array:
        return np.square(self._filled(max_lag)).sum(axis=(-3, -2))

    def _logdet_increments(self, max_lag: int) -> Array:
        later = np.moveaxis(self._filled(max_lag), -1, -3)
        now = np.broadcast_to(np.eye(self._columns), later[..., :1, :, :].shape)
        return logdet_increments(np.concatenate([now, later], axis=-3))

    @cached_property
    def _constant(self) -> Any:
        return super()._constant.any(axis=-1)


def sample_of(residuals: Any) -> Sample:
    """Return the observed `Residuals` as a sample, on a scale where eighth powers are safe."""
    estimation, observed = residuals._estimation, residuals._observed
    data = residuals.values.T
    if observed is not None:
        data = np.where(observed, data, 0.0)
    if data.ndim > 1 or not 1e-18 < residuals._magnitude < 1e18:
        factor = safe_factor(residuals._magnitude)
        data = np.ascontiguousarray(data * np.asarray(factor)[..., None])
        estimation = estimation.rescaled(np.atleast_1d(factor))
    sample = (Sample if data.ndim == 1 else VectorSample)(data, observed)
    sample._design = Design(estimation, sample._centred.reshape(-1, data.shape[-1]), observed)
    return sample
