"""The quadratic form that a statistic tends to, and its tail given a covariance."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from tsdiag.core.kernels.quadform import weighted_chi2_sf
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.interface import Outcome, Plan


class Form(NamedTuple):
    """A weighted sum of squared correlations, for each largest lag m in `lags`."""

    lags: Array
    taper: Array | None = None  # lag j has the weight taper * (m + 1 - j); None for equal weights
    columns: int = 1  # series; each lag has columns**2 correlations, which estimation affects
    extra: int = 0  # further correlations per lag, of squares, which it does not affect

    @classmethod
    def of(cls, plan: Plan) -> "Form":
        limit = plan.limit
        return cls(
            plan.lags, limit.taper and limit.taper(plan.lags), plan.sample.columns, limit.extra
        )

    def weights(self) -> Array:
        """Return the weights, a row for each of `lags` and a column for each lag."""
        steps = np.maximum(self.lags[:, None] - np.arange(self.lags[-1]), 0)
        return np.sign(steps) * 1.0 if self.taper is None else steps * self.taper[:, None]

    @property
    def width(self) -> int:
        return self.columns**2 + self.extra

    def mean(self, model_df: float) -> Array:
        """Return the textbook mean: the sum of the weights, less 1 for each parameter."""
        m = self.lags
        total = (m if self.taper is None else self.taper * m * (m + 1) / 2) * float(self.width)
        return total - model_df * self.columns**2 if model_df else total

    def half_variance(self, model_df: int) -> Array:
        """Return half the textbook variance: the sum of squared weights, less 1 per parameter."""
        assert self.taper is not None
        m = self.lags
        total = self.taper**2 * m * (m + 1) * (2 * m + 1) / 6
        return total * self.width - model_df * self.columns**2

    def rows(self, chosen: Array | slice) -> "Form":
        """Keep some of the largest lags."""
        taper = None if self.taper is None else self.taper[chosen]
        return self._replace(lags=self.lags[chosen], taper=taper)


Tail = Callable[[Form, Array], Array]  # from a statistic for each row of a form to its p-value


def spectrum(form: Form, covariance: Array, nobs: int | Array) -> Array:
    """Return the chi-square weights (..., rows, size) for correlations with this covariance.

    The lag varies slowest along the covariance, which has the same entries for every lag.
    """
    size = covariance.shape[-1]
    per_lag = size // form.lags[-1]
    roots = np.sqrt(form.weights()).repeat(per_lag, axis=1)
    values = np.zeros((*covariance.shape[:-2], len(form.lags), size))
    for row, used in enumerate((form.lags * per_lag).tolist()):
        root = roots[row, :used]
        scaled = covariance[..., :used, :used] * (root[:, None] * root)
        values[..., row, -used:] = np.linalg.eigvalsh(scaled)
    # A fit can remove all first-order variance from the lowest lags; what is left is O(1/n).
    values[..., -1] = np.maximum(values[..., -1], roots[:, 0] ** 2 / nobs)
    return np.maximum(values, 0)


def covariance_tail(covariance: Array, nobs: int | Array, form: Form, statistics: Array) -> Array:
    """Return the p-value of each row, given the correlations' covariance."""
    return weighted_chi2_sf(statistics, spectrum(form, covariance, nobs))


def last_row_first(tail: Tail, form: Form, statistics: Array) -> Outcome:
    """Compute the last row now and the others on demand: each costs an eigendecomposition."""
    if len(form.lags) == 1:
        return Outcome(tail(form, statistics))
    last = tail(form.rows(slice(-1, None)), statistics[..., -1:])
    return Outcome(last, all_rows=partial(tail, form, statistics))
