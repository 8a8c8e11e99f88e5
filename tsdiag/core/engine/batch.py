"""`Batch`: series with their correlations, each computed once."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special, stats

from tsdiag.core.engine.linearised import JointLinearisedModel, LinearisedModel
from tsdiag.core.fit.dynamics import Joint
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import Groups
from tsdiag.core.inputs.values import is_constant, safe_factor
from tsdiag.core.kernels.autoregression import yule_walker
from tsdiag.core.kernels.correlation import centre, centred_products, lagged_products
from tsdiag.core.kernels.filters import apply_filter
from tsdiag.core.kernels.toeplitz import durbin_levinson, logdet_increments
from tsdiag.core.typing import Array, Transform

TRANSFORMS: tuple[Transform, ...] = (None, "square", "abs", "log_square", "rank")
SIGN_FREE: tuple[Transform, ...] = ("square", "abs", "log_square")
_TINY = float(np.finfo(float).tiny)
# Two rules of thumb define sparse data: skewed correlations, and half of the values close together.
SPARSE_SKEWNESS = 0.15  # the skewness of a correlation
_DENSE = 0.35  # standard deviations; half of a normal sample spans 1.35, of an exponential 0.69
_LEAST_MEAN = 0.1  # standard deviations; a smaller mean hardly changes the squares
_CLEAR_MEAN = 3.5  # standard errors


class About(NamedTuple):
    """The degrees of freedom, the seasonal lags and any groups of the model behind a batch."""

    model_df: int = 0
    seasons: tuple[int, ...] = ()
    groups: Groups | None = None
    demean: bool = True  # whether values are centred before they are squared, unless a test says


_NO_MODEL = About()


class Batch:
    """The observed series, its replicates or a panel. Leading axes are the batch."""

    _axes = 1  # of one member
    original: "Batch | None" = None  # for replicates, the series they were drawn from
    representation: "tuple[Record, Batch] | None" = None  # as in `Record.for_resampling`

    def __init__(
        self,
        data: Array,
        observed: Array | None,
        model: LinearisedModel | None = None,
        about: About = _NO_MODEL,
    ) -> None:
        self.data = data  # zero at the gaps
        self.shape = data.shape[: -self._axes]  # of the batch
        self.columns = 1 if self._axes == 1 else data.shape[-2]
        self.observed = observed
        self.model = model
        self.about = about
        self._by_lags: dict[Any, Array] = {}
        self._transforms: dict[Any, Any] = {}
        self.nobs: Any = data.shape[-1]
        if observed is not None:
            self.nobs = observed.sum(axis=-1, keepdims=observed.ndim > 1)

    @property
    def values(self) -> Array:
        if self.observed is not None:
            return np.where(self.observed, self.data, np.nan)
        view = self.data.view()
        view.flags.writeable = False
        return view

    def acf(self, max_lag: int) -> Array:
        filled = self.filled(max_lag)
        if self.observed is None:
            return filled.copy()
        return np.clip(filled * self.nobs / self.lengths(max_lag), -1, 1)

    def pacf(self, max_lag: int) -> Array:
        filled = self.filled_pacf(max_lag)
        if self.observed is None:
            return filled.copy()
        pairwise, valid = self.pairwise_pacf(max_lag)
        return np.where(valid, pairwise, filled)

    def pairwise_pacf(self, max_lag: int) -> tuple[Array, Array]:
        pacf = durbin_levinson(self.acf(max_lag))
        return pacf, np.logical_and.accumulate(np.abs(pacf) < 1, axis=-1)

    def _by_lag(self, key: Any, max_lag: int, compute: Callable[..., Array], *more: Any) -> Array:
        """Cache an array whose last axis is the lag; a longer one serves a shorter request."""
        found = self._by_lags.get(key)
        if found is None or found.shape[-1] < max_lag:
            found = self._by_lags[key] = compute(max_lag, *more)
            return found
        return found if found.shape[-1] == max_lag else found[..., :max_lag]

    @cached_property
    def centred(self) -> Array:
        return centre(self.data, self.observed)

    @property
    def sum_of_squares(self) -> Any:
        return np.vecdot(self.centred, self.centred)

    @cached_property
    def norm(self) -> Array:
        # A constant replicate gets correlations of zero.
        return np.sqrt(self.sum_of_squares + _TINY)[..., None]

    @property
    def rows(self) -> Array:
        """The data as (..., g, n), the shape in which models are refitted."""
        return self.data[..., None, :]

    @property
    def centred_rows(self) -> Array:
        return self.centred[..., None, :] if self.columns == 1 else self.centred

    @property
    def white(self) -> Array:
        """The centred data as orthonormal rows (..., g, n)."""
        return (self.centred / self.norm)[..., None, :]

    def like(self, rows: Array) -> Self:
        """Return a sample of other data (..., g, n) with the same gaps and model."""
        data = rows if isinstance(self, VectorBatch) else rows[..., 0, :]
        other = type(self)(data, self.observed, self.model, self.about)
        other.original = self.original or self
        return other

    def refitted(self, innovations: Array) -> Self:
        """Return the residuals of the model refitted to series with innovations (size, g, n)."""
        assert self.model is not None
        residuals = self.model.refit(innovations)
        # Tests on squares do not centre first, so replicates must have the mean of the data.
        residuals += self.rows - self.centred_rows
        return self.like(residuals)

    def reweighted(self, weights: Array) -> Array:
        assert self.model is not None
        return self.model.reweighted(weights) + (self.rows - self.centred_rows)

    def take(self, members: Array) -> "Batch":
        """Return some series of a panel, in order."""
        if len(members) == len(self.data):
            return self
        observed = None if self.observed is None else self.observed[members]
        return Batch(self.data[members], observed, None, self.about)

    def _correlate(self, max_lag: int, earlier: "Batch") -> Array:
        # A fast path for panels of short series, which avoids a centred copy of the data.
        is_panel = self.data.ndim == 2 and self.observed is None and self.data.shape[-1] < 8192
        if earlier is self and is_panel and max_lag < 400 and "centred" not in vars(self):
            products = centred_products(self.data, max_lag)
        else:
            products = lagged_products(self.centred, earlier.centred, max_lag)
        if earlier is self:
            return products[..., 1:] / (products[..., :1] + _TINY)
        return products[..., 1:] / (self.norm * earlier.norm)

    def filled(self, max_lag: int, earlier: "Batch | None" = None) -> Array:
        """Return the ACF, or the correlations with lags of `earlier`, with gaps set to the mean."""
        key = "acf" if earlier is None else id(earlier)
        return self._by_lag(key, max_lag, self._correlate, earlier or self)

    def filled_pacf(self, max_lag: int) -> Array:
        def compute(m: int) -> Array:
            return np.fmax(np.fmin(durbin_levinson(self.filled(m)), 1), -1)

        return self._by_lag("pacf", max_lag, compute)

    def correlations(self, max_lag: int) -> Array:
        """Return `filled` for every pair of columns, as (..., max_lag, g * g)."""
        return self.filled(max_lag)[..., None]

    def squares(self, max_lag: int) -> Array:
        """Return the sum of the squared `correlations` at each lag."""
        return (filled := self.filled(max_lag)) * filled

    def logdet_increments(self, max_lag: int) -> Array:
        return -np.log(np.maximum(1 - self.filled_pacf(max_lag) ** 2, _TINY))

    def lengths(self, max_lag: int) -> Any:
        """Return T_j: the complete pairs at lag j, plus j. Without gaps that is n."""
        if self.observed is None:
            return self.nobs

        def compute(m: int) -> Array:
            present = np.asarray(self.observed, dtype=float)
            return np.rint(lagged_products(present, present, m)[..., 1:]) + np.arange(1, m + 1)

        return self._by_lag("lengths", max_lag, compute)

    def precision(self, max_lag: int) -> Any:
        """Return what turns a squared `filled` correlation into T_j r_j**2."""
        return self.nobs * self.nobs / self.lengths(max_lag)

    def correction(self, max_lag: int) -> Array:
        """Return Ljung and Box's factor (T_j + 2) / (T_j - j)."""
        lengths = self.lengths(max_lag)
        if self.observed is None:
            return _correction(lengths, max_lag)
        return (lengths + 2) / np.maximum(lengths - np.arange(1, max_lag + 1), 1)

    def corrected_precision(self, max_lag: int) -> Array:
        """Return `precision` times `correction`: n (n + 2) / (n - j) if there are no gaps."""
        if self.observed is None:
            return _correction(self.nobs, max_lag, self.nobs)
        return self.precision(max_lag) * self.correction(max_lag)

    def is_correlated(self, max_lag: int, alpha: float) -> bool:
        """Tell whether a plain Ljung-Box test rejects, for one series or one set of columns."""
        terms = self.corrected_precision(max_lag) * self.squares(max_lag)
        return bool(special.chdtrc(max_lag * self.columns**2, terms.sum()) < alpha)

    @property
    def has_clustered_sizes(self) -> bool:
        """Whether there are ARCH effects, by ranks so that two adjacent outliers do not count."""
        sizes = self.transformed("abs", demean=True).transformed("rank")
        return sizes.is_correlated(min(5, self.nobs // 4), 0.01)

    def prewhitened(self, order: int) -> "Batch":
        """Return the residuals of a Yule-Walker AR fit to one series, less the first `order`."""
        rest = apply_filter(yule_walker(self.centred, order), np.ones(1), self.centred)[order:]
        if self.observed is None:
            return Batch(rest, None)
        return Batch(rest * self.observed[order:], self.observed[order:])

    def transformed(self, transform: Transform, demean: bool | None = None) -> Self:
        if transform is None:
            return self
        demean = self.about.demean if demean is None else demean
        key = (transform, demean)
        if key not in self._transforms:
            self._transforms[key] = self._derive(transform, demean)
        return self._transforms[key]

    def _derive(self, transform: Transform, demean: bool) -> Self:
        x = self.centred if demean and transform != "rank" else self.data
        if transform == "square":
            data = x * x
        elif transform == "abs":
            data = np.abs(x)
        elif transform == "log_square":
            data = 2 * np.log(np.maximum(np.abs(x), _TINY))
        else:
            last = x if self.observed is None else np.where(self.observed, x, np.inf)
            data = stats.rankdata(last, axis=-1)
        if self.observed is not None:
            data *= self.observed
        return self._child(data, transform, demean)

    def _child(self, data: Array, transform: Transform, demean: bool) -> Self:
        # Estimation leaves the correlations of a sign-free transform alone, to first order.
        if transform in SIGN_FREE:
            return type(self)(data, self.observed, None, About(0, *self.about[1:]))
        child = type(self)(data, self.observed, self.model, self.about)
        child.original = self.original and self.original.transformed(transform, demean)
        return child

    @property
    def skewness(self) -> Any:
        x = self.centred
        return np.vecdot(x * x, x) * self.counts**0.5 / (self.sum_of_squares**1.5 + _TINY)

    @cached_property
    def kurtosis(self) -> Any:
        squares = self.transformed("square", demean=True).data
        return np.vecdot(squares, squares) * self.counts / (self.sum_of_squares**2 + _TINY)

    @property
    def counts(self) -> Any:
        """`nobs` in the shape of the batch."""
        return self.nobs[..., 0] if isinstance(self.nobs, np.ndarray) else self.nobs

    @cached_property
    def sparse(self) -> Any:
        """Tell for each series whether most values are nearly equal, with a few on one side.

        A correlation then depends on a few large products, and is far from normal.
        """
        nobs = self.counts
        # The square of the skewness over root n is the skewness of a correlation.
        skewed = self.skewness**2 > SPARSE_SKEWNESS * nobs**0.5
        if not np.count_nonzero(skewed):
            return skewed
        quantile = np.quantile if self.observed is None else np.nanquantile
        tenths = quantile(self.values, np.linspace(0, 1, 11), axis=-1)
        densest_half = (tenths[5:] - tenths[:6]).min(axis=0)
        return skewed & (densest_half < _DENSE * self.norm[..., 0] / nobs**0.5)

    @cached_property
    def constant(self) -> Any:
        """Tell for each series whether it is constant to rounding."""
        where = True if self.observed is None else self.observed
        low = self.data.min(axis=-1, where=where, initial=np.inf)
        return is_constant(low, self.data.max(axis=-1, where=where, initial=-np.inf))


class VectorBatch(Batch):
    """A sample of shape (..., g, n), whose correlations are those of its whitened columns."""

    _axes = 2

    @property
    def rows(self) -> Array:
        return self.data

    @cached_property
    def contemporaneous(self) -> Array:
        unit = self.centred / self.norm
        return unit @ unit.mT

    @cached_property
    def white(self) -> Array:
        ridge = 1e-14 * np.eye(self.columns)
        whitener = np.linalg.inv(np.linalg.cholesky(self.contemporaneous + ridge))
        return whitener @ (self.centred / self.norm)

    def _correlate(self, max_lag: int, earlier: Batch) -> Array:
        white = self.white
        return lagged_products(white[..., :, None, :], white[..., None, :, :], max_lag)[..., 1:]

    def correlations(self, max_lag: int) -> Array:
        # Ordered as the "robust" and "model" methods expect: lag, earlier column, later column.
        matrices = np.moveaxis(self.filled(max_lag), -1, -3).mT
        return matrices.reshape(*matrices.shape[:-2], -1)

    def squares(self, max_lag: int) -> Array:
        return np.square(self.filled(max_lag)).sum(axis=(-3, -2))

    def logdet_increments(self, max_lag: int) -> Array:
        later = np.moveaxis(self.filled(max_lag), -1, -3)
        now = np.broadcast_to(np.eye(self.columns), later[..., :1, :, :].shape)
        return logdet_increments(np.concatenate([now, later], axis=-3))

    @cached_property
    def constant(self) -> Any:
        return super().constant.any(axis=-1)

    @cached_property
    def sparse(self) -> Any:
        return super().sparse.any(axis=-1)


@lru_cache(maxsize=64)
def _correction(n: int, max_lag: int, scale: int = 1) -> Array:
    factors = scale * ((n + 2.0) / np.arange(n - 1.0, n - max_lag - 1, -1))
    factors.setflags(write=False)
    return factors


def has_clear_mean(data: Array, nobs: int) -> bool:
    """Tell whether residuals are so far from zero that their squares would mirror them."""
    mean = data.sum(axis=-1) / nobs
    variance = np.vecdot(data, data) / nobs - mean**2
    return bool((mean**2 > variance * max(_LEAST_MEAN**2, _CLEAR_MEAN**2 / nobs)).any())


def batch_of(residuals: Record) -> Batch:
    """Return the observed residuals as a batch, on a scale where eighth powers are safe."""
    estimation, observed = residuals.estimation, residuals.observed
    data = residuals.values.T
    if observed is not None:
        data = np.where(observed, data, 0.0)
    if data.ndim > 1 or not 1e-18 < residuals.magnitude < 1e18:
        factor = safe_factor(residuals.magnitude)
        data = np.ascontiguousarray(data * np.asarray(factor)[..., None])
        dynamics = estimation.dynamics.rescaled(np.atleast_1d(factor))
        estimation = replace(estimation, dynamics=dynamics)
    demean = not residuals.is_fitted or has_clear_mean(data, residuals.nobs)
    about = About(residuals.model_df, residuals.seasons, residuals.source.groups, demean)
    sample = (Batch if data.ndim == 1 else VectorBatch)(data, observed, None, about)
    model = JointLinearisedModel if isinstance(estimation.dynamics, Joint) else LinearisedModel
    sample.centred = centred = centre(data, observed)
    sample.model = model(estimation, centred[None] if data.ndim == 1 else centred, observed)
    if (other := residuals.for_resampling()) is not residuals:
        sample.representation = other, batch_of(other)
    return sample
