"""`Lags`: a series regressed on its own first lags, beside any deterministic terms."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from tsdiag._typing import Array
from tsdiag.kernels.correlation import lagged
from tsdiag.kernels.regression import orthonormal_rows, project_out

# For each lag, between AIC and BIC. A lag too few leaves a hump in the spectrum, as a season does.
_PENALTY = 3.5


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
    """Put an AR(1) forecast in each gap of a centred series. Interpolating would correlate it."""
    if observed.all():
        return x
    pairs = observed[1:] & observed[:-1]
    squares = np.square(x[1:][pairs]).sum() + np.square(x[:-1][pairs]).sum()
    slope = 2 * (x[1:] @ x[:-1]) / (squares + 1e-300)
    times = np.arange(len(x))
    last = np.maximum.accumulate(times * observed)
    return x[last] * slope ** (times - last)


def best_step(x: Array, margin: int) -> int:
    """Return where a step fits a centred series best by least squares."""
    n = len(x)
    before = np.arange(margin, n - margin + 1)
    return int(before[(x.cumsum()[before - 1] ** 2 / (before * (n - before))).argmax()])
