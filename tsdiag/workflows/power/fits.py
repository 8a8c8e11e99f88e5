"""Fits one ARMA order to each of many series, by exact maximum likelihood."""

from typing import Any, NamedTuple

import numpy as np

from tsdiag.core.kernels.arma_regression import Whitened
from tsdiag.core.kernels.correlation import centre
from tsdiag.core.kernels.filters import stabilise
from tsdiag.core.kernels.likelihood import whiten_rows
from tsdiag.core.typing import Array
from tsdiag.modeling.grid import Grid
from tsdiag.stattests.nulls.interface import usual_lags

_POOLED = 5000  # values, of all the series end to end, whose fit is every series' start
_TOGETHER = 20_000  # values whose fits share their steps; more would leave the cache
_NEGLIGIBLE = 0.2  # of an inverse root's power at the last lag tested


class Fits(NamedTuple):
    """A row for each series; the polynomials have a leading 1."""

    residuals: Array
    ar: Array
    ma: Array

    def coefficients(self, row: int) -> dict[str, Any]:
        """Return them as `Residuals` takes them."""
        return {"ar": -self.ar[row, 1:], "ma": stabilise(self.ma[row])[1:]}

    def has_slow_roots(self) -> Array:
        """Tell where a fit's effect reaches past the usual lags, so that model_df misstates it."""
        count, nobs = self.residuals.shape
        lags, largest = (
            usual_lags(nobs, self.ar.shape[1] + self.ma.shape[1] - 2, None),
            np.zeros(count),
        )
        for polynomials in (self.ar, self.ma):
            if order := polynomials.shape[1] - 1:
                companions = np.tile(np.eye(order, k=-1), (count, 1, 1))
                companions[:, 0] = -polynomials[:, 1:]
                largest = np.maximum(largest, np.abs(np.linalg.eigvals(companions)).max(axis=1))
        return largest**lags > _NEGLIGIBLE


class _OwnSeries(Grid):
    """Each candidate has its own series, a row of `y`."""

    def fits(self, params: Array, owners: Array | slice) -> tuple[Whitened, Array, Array]:
        ar, ma = self._polynomial(params, 0), self._polynomial(params, 1)
        [white], logdet = whiten_rows(self.y[None, owners], ar, ma)
        return Whitened(white, logdet, self.y.shape[1]), ar, ma

    def _scaled(self, params: Array, owners: Array | None) -> Array:
        assert owners is not None
        return self.fits(params, owners)[0].scaled()


def fitted(series: Array, p: int, q: int) -> Fits:
    """The mean is that of each series' values."""
    y, order = centre(series, None), np.array([[p, q, 0, 0]])
    y /= y.std(axis=1, keepdims=True) + 1e-300
    pooled = Grid(y.ravel()[:_POOLED], order, 1)
    start, parts = pooled.refine(pooled.hannan_rissanen(), pooled.free).params, []
    for rows in np.array_split(y, min(-(-y.size // _TOGETHER), len(y))):
        grid = _OwnSeries(rows, order.repeat(len(rows), axis=0), 1)
        params = grid.refine(start.repeat(len(rows), axis=0), grid.free, tolerance=0.1).params
        whitened, ar, ma = grid.fits(params, slice(None))
        parts.append((whitened.innovations, ar, ma))
    return Fits(*(np.vstack(rows) for rows in zip(*parts, strict=True)))
