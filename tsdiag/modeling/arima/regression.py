"""A series with its regressors and gaps, and a pilot fit with autoregressive errors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from tsdiag.core.kernels.autoregression import yule_walker
from tsdiag.core.kernels.likelihood import whiten
from tsdiag.core.typing import Array


class Differences(NamedTuple):
    d: int
    seasonal: int
    period: int

    def of(self, x: Array) -> Array:
        for _ in range(self.seasonal):
            x = x[..., self.period :] - x[..., : -self.period]
        return np.diff(x, self.d)

    def with_orders(self, orders: Sequence[int]) -> tuple[Any, Any]:
        """Return statsmodels' `order` and `seasonal_order` for (p, q, P, Q)."""
        p, q, seasonal_p, seasonal_q = map(int, orders)
        seasonal = seasonal_p, self.seasonal, seasonal_q
        return (p, self.d, q), (*seasonal, self.period * any(seasonal))

    @property
    def lags(self) -> list[int]:
        return [1] * self.d + [self.period] * self.seasonal

    @property
    def has_constant(self) -> bool:
        return self.d + self.seasonal < 2


class Pilot(NamedTuple):
    """`errors` is the series less its regression, with estimates in its gaps."""

    errors: Array
    ar: Array
    deviance: float
    innovations: Array


class Regression(NamedTuple):
    """`y` has NaN at the gaps; `x` has a row for each of `names`."""

    y: Array
    x: Array
    names: tuple[Any, ...] = ()

    @property
    def gaps(self) -> int:
        return int(np.isnan(self.y).sum())

    @property
    def is_plain(self) -> bool:
        return not len(self.x) and not self.gaps

    def with_rows(self, rows: Array, names: Sequence[Any]) -> "Regression":
        return Regression(self.y, np.vstack([self.x, rows]), (*self.names, *names))

    def design(self, differences: Differences, constant: bool = True) -> tuple[Array, Array]:
        """Return the differenced series, and rows for the constant, regressors and gaps.

        Each gap is interpolated and gets a pulse dummy, so the value filled in has no effect.
        """
        missing = np.flatnonzero(np.isnan(self.y))
        pulses = np.zeros((len(missing), len(self.y)))
        pulses[np.arange(len(missing)), missing] = 1
        y, x, pulses = map(differences.of, (self._interpolated(), self.x, pulses))
        return y, np.vstack([np.ones((int(constant), len(y))), x, pulses])

    def _interpolated(self) -> Array:
        observed = ~np.isnan(self.y)
        return np.interp(np.arange(len(self.y)), np.flatnonzero(observed), self.y[observed])

    def pilot(self, differences: Differences) -> Pilot:
        """Estimate the regression and the gaps by feasible generalised least squares."""
        (y, rows), k = self.design(differences), 1 + len(self.x)
        order = max(1, min(max(8, differences.period + 2), len(y) // 4))
        coefs = np.zeros(len(rows))
        coefs[:k] = np.linalg.lstsq(rows[:k].T, y, rcond=None)[0]
        for _ in range(1 if self.is_plain else 3):
            ar = yule_walker(y - coefs @ rows, order)
            whitened = whiten(y, ar[None], np.ones((1, 1)), rows, self.gaps)
            coefs = np.nan_to_num(whitened.coefs[0])
        errors = self._interpolated() - coefs[1:k] @ self.x
        errors[np.isnan(self.y)] -= coefs[k:]
        with np.errstate(divide="ignore"):
            return Pilot(errors, ar, float(whitened.deviance()[0]), whitened.innovations[0])

    def _observed_rows(self, differences: Differences) -> Array:
        x = differences.of(np.where(np.isnan(self.y), np.nan, self.x))
        x = np.where(np.abs(x) > 1e-12 * np.abs(self.x).max(axis=1, keepdims=True), x, 0 * x)
        return x[:, ~np.isnan(x[0])]

    def collinear_after(self, differences: Differences) -> list[int] | None:
        """Return the first regressors that the differences make collinear, or zero."""
        return _collinear(self._observed_rows(differences)) if len(self.x) else None

    def needs_constant(self, differences: Differences) -> bool:
        """Tell whether the model needs a mean or drift, and refuse collinear regressors."""
        if not len(self.x):
            return differences.has_constant
        x = self._observed_rows(differences)
        if (group := _collinear(x)) is not None:
            when = f" after differencing (d={differences.d}, D={differences.seasonal})"
            listed = ", ".join(repr(self.names[i]) for i in group)
            what = f"columns {listed} are collinear" if group[1:] else f"column {listed} is zero"
            raise ValueError(f"The exog {what}{when if differences.lags else ''}. Drop one.")
        group = _collinear(np.vstack([np.ones(x.shape[1]), x]))
        if group is not None and not differences.lags:
            listed = ", ".join(repr(self.names[i - 1]) for i in group if i)
            if len(group) == 2:
                raise ValueError(
                    f"The exog column {listed} is constant, and so collinear with the constant "
                    "that the model has already. Drop it."
                )
            raise ValueError(
                f"The exog columns {listed} are collinear with the constant, which the model "
                "has already. Drop one."
            )
        # A trend among the regressors takes the place of the drift.
        return differences.has_constant and group is None


def _collinear(rows: Array) -> list[int] | None:
    """Return the first rows of which one is a combination of the others."""
    if rows.shape[1] == 0:
        return [0]  # the differences span gaps, and leave nothing
    size = np.abs(rows).max(axis=1, keepdims=True)
    rows = rows / np.where(size > 0, size, 1)
    triangle: Any = np.linalg.qr(rows.T, mode="r")
    dependent = np.abs(triangle.diagonal()) <= 1e-9 * np.linalg.norm(rows, axis=1)[: len(triangle)]
    if not dependent.any():
        return None
    last = int(dependent.argmax())
    weights = linalg.solve_triangular(triangle[:last, :last], triangle[:last, last]) if last else []
    return [*np.flatnonzero(np.abs(weights) > 1e-7).tolist(), last]
