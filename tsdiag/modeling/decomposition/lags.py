"""`Lags`: a series regressed on its own first lags, beside any deterministic terms."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from tsdiag.core.kernels.correlation import lagged
from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.core.typing import Array

# For each lag, between AIC and BIC. A lag too few leaves a hump in the spectrum, as a season does.
_PENALTY = 3.5
_LONG_GAP = 5  # values, over which a forecast would have left a trend; a rule of thumb


class Autoregression(NamedTuple):
    """`deviance` is -2 log-likelihood plus the criterion's penalty for the order."""

    polynomial: Array
    deviance: float


class Lags:
    """Conditional least squares. `present` is 1 where x was observed and has all its lags."""

    def __init__(self, x: Array, observed: Array, max_order: int, terms: Array) -> None:
        self.present = observed * (np.arange(len(x)) >= max_order) * 1.0
        self.nobs = self.present.sum()
        self.basis = orthonormal_rows(terms * self.present)
        self.rows = project_out(lagged(x, max_order) * self.present, self.basis)
        self.gram = self.rows @ self.rows.T
        self._ridge = (1e-14 * self.gram[0, 0] + 1e-200) * np.eye(max_order + 1)
        self._response_last = np.ix_(*[np.roll(np.arange(max_order + 1), -1)] * 2)
        self._penalties = max(_PENALTY, np.log(max(self.nobs, 1)) - 2) * np.arange(max_order + 1)

    def fit(self, explained: Array | float = 0.0, most: int = 99) -> Autoregression:
        """Choose the order, up to `most`, once further terms have `explained` some of `gram`."""
        factor, deviances = self._by_order(explained, most)
        p = int(deviances.argmin())
        coefs = np.linalg.solve(factor[:p, :p], factor[:p, -1])
        return Autoregression(np.concatenate([[1], -coefs]), float(deviances[p]))

    def deviance(self, explained: Array) -> float:
        """Return that of `fit`, without the coefficients."""
        return float(self._by_order(explained, 99)[1].min())

    def _by_order(self, explained: Array | float, most: int) -> tuple[Array, Array]:
        gram = (self.gram - explained + self._ridge)[self._response_last]
        factor, failed = lapack.dpotrf(gram)
        # Rounding can leave an exact fit slightly indefinite, which Cholesky's method refuses.
        if failed or factor.diagonal().min() ** 2 < 1e4 * self._ridge[0, 0]:
            values, vectors = np.linalg.eigh(gram)
            root = np.sqrt(np.maximum(values, self._ridge[0, 0]))[:, None] * vectors.T
            factor = np.linalg.qr(root, mode="r")
        squares = np.square(factor[::-1, -1]).cumsum()[::-1][: most + 1]
        return factor, self.nobs * np.log(squares) + self._penalties[: most + 1]

    def residuals(self, fit: Autoregression) -> Array:
        return fit.polynomial @ self.rows[: len(fit.polynomial)]


def fill_gaps(x: Array, observed: Array) -> Array:
    """Put an AR(1) forecast in each gap of a centred series. Interpolating would correlate it.

    In a long gap the forecast returns to a line across it, and not to zero.
    """
    if observed.all():
        return x
    times = np.arange(len(x))
    last = np.maximum.accumulate(times * observed)
    filled = x[last] * _first_lag(x, observed) ** (times - last)
    if (times - last).max() < _LONG_GAP:
        return filled
    is_long, level, at_last = _across_gaps(x, observed, last)
    about_line = project_out(x * observed, orthonormal_rows(np.array([observed, times * observed])))
    bridged = level + (x[last] - at_last) * _first_lag(about_line, observed) ** (times - last)
    return np.where(is_long & ~observed, bridged, filled)


def _first_lag(x: Array, observed: Array) -> float:
    pairs = observed[1:] & observed[:-1]
    later, earlier = x[1:][pairs], x[:-1][pairs]
    return float(2 * (later @ earlier) / (later @ later + earlier @ earlier + 1e-300))


def _across_gaps(x: Array, observed: Array, last: Array) -> tuple[Array, Array, Array]:
    """Mark the long gaps, and return their level at each time and at the `last` value before it.

    It is the line through the means of as many values on each side, and so follows a trend.
    """
    times, seen = np.arange(len(x)), np.flatnonzero(observed)
    before = np.clip(observed.cumsum(), 1, len(seen) - 1)
    widths = np.diff(seen)[before - 1] - 1
    sums = np.cumsum([np.r_[0, seen], np.r_[0, x[seen]]], axis=1)
    first, stop = np.maximum(before - widths - 1, 0), np.minimum(before + widths + 1, len(seen))
    (start, left), (end, right) = (
        (sums[:, b] - sums[:, a]) / (b - a) for a, b in [(first, before), (before, stop)]
    )
    rise = (right - left) / (end - start)
    return widths >= _LONG_GAP, left + rise * (times - start), left + rise * (last - start)


def best_step(x: Array, margin: int) -> int:
    """Return where a step fits a centred series best by least squares."""
    n = len(x)
    before = np.arange(margin, n - margin + 1)
    return int(before[(x.cumsum()[before - 1] ** 2 / (before * (n - before))).argmax()])
