"""A series with its regressors and gaps, and a quick autoregressive stand-in for its errors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from tsdiag._typing import Array
from tsdiag.identify.differencing import difference
from tsdiag.kernels.autoregression import yule_walker
from tsdiag.kernels.likelihood import whiten


class Differences(NamedTuple):
    d: int
    seasonal: int
    period: int

    def of(self, x: Array) -> Array:
        return difference(x, *self)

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


class Regression(NamedTuple):
    """`y` has NaN at the gaps; `x` has a row for each of `names`."""

    y: Array
    x: Array
    names: tuple[Any, ...] = ()

    @property
    def is_plain(self) -> bool:
        return not len(self.x) and not np.isnan(self.y).any()

    def with_rows(self, rows: Array, names: Sequence[Any]) -> "Regression":
        return Regression(self.y, np.vstack([self.x, rows]), (*self.names, *names))

    def parts(self, differences: Differences) -> tuple[Array, Array, Array]:
        """Return the differenced series, regressors and pulses at the gaps.

        The series has a straight line across each gap, which the pulses take out again.
        """
        missing = np.flatnonzero(np.isnan(self.y))
        pulses = np.zeros((len(missing), len(self.y)))
        pulses[np.arange(len(missing)), missing] = 1
        return differences.of(self.bridged()), differences.of(self.x), differences.of(pulses)

    def bridged(self) -> Array:
        observed = ~np.isnan(self.y)
        return np.interp(np.arange(len(self.y)), np.flatnonzero(observed), self.y[observed])

    def pilot(self, differences: Differences) -> Pilot:
        """Estimate the regression and the gaps by feasible generalised least squares."""
        y, x, pulses = self.parts(differences)
        rows = np.vstack([np.ones(len(y)), x, pulses])
        order = max(1, min(max(8, differences.period + 2), len(y) // 4))
        coefs = np.zeros(len(rows))
        coefs[: 1 + len(x)] = np.linalg.lstsq(rows[: 1 + len(x)].T, y, rcond=None)[0]
        for _ in range(1 if len(rows) == 1 else 3):
            ar = yule_walker(y - coefs @ rows, order)
            whitened = whiten(y, ar[None], np.ones((1, 1)), rows, len(pulses))
            coefs = np.nan_to_num(whitened.coefs[0])
        errors = self.bridged() - coefs[1 : 1 + len(x)] @ self.x
        errors[np.isnan(self.y)] -= coefs[1 + len(x) :]
        with np.errstate(divide="ignore"):
            return Pilot(errors, ar, float(whitened.deviance()[0]))

    def _observed_rows(self, differences: Differences) -> Array:
        x = differences.of(np.where(np.isnan(self.y), np.nan, self.x))
        x = np.where(np.abs(x) > 1e-12 * np.abs(self.x).max(axis=1, keepdims=True), x, 0 * x)
        x = x[:, ~np.isnan(x[0])]
        return x

    def collinear_after(self, differences: Differences) -> list[int] | None:
        """Return the first regressors that the differences make collinear, or zero."""
        return _collinear(self._observed_rows(differences)) if len(self.x) else None

    def needs_constant(self, differences: Differences) -> bool:
        """Tell whether the model needs a mean or drift, and refuse collinear regressors."""
        if not len(self.x):
            return differences.has_constant
        x = self._observed_rows(differences)
        if (group := _collinear(x)) is not None:
            when = f" after differencing (d={differences.d}, D={differences.seasonal})" * any(
                differences[:2]
            )
            listed = ", ".join(repr(self.names[i]) for i in group)
            problem = (
                f"columns {listed} are collinear" if len(group) > 1 else f"column {listed} is zero"
            )
            raise ValueError(f"The exog {problem}{when}. Drop one.")
        group = _collinear(np.vstack([np.ones(x.shape[1]), x]))
        if group is not None and not any(differences[:2]):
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
    size = np.abs(rows).max(axis=1, keepdims=True)
    rows = rows / np.where(size > 0, size, 1)
    triangle: Any = np.linalg.qr(rows.T, mode="r")
    dependent = np.abs(triangle.diagonal()) <= 1e-9 * np.linalg.norm(rows, axis=1)[: len(triangle)]
    if not dependent.any():
        return None
    last = int(dependent.argmax())
    weights = linalg.solve_triangular(triangle[:last, :last], triangle[:last, last]) if last else []
    return [*np.flatnonzero(np.abs(weights) > 1e-7).tolist(), last]
