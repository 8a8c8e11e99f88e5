"""`Past`: what a fit's innovations may still depend on, and the test of such a dependence."""

from typing import NamedTuple

import numpy as np

from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.core.typing import Array


class Past(NamedTuple):
    """Every array has a value for each time of the series, and zero where there is none."""

    values: Array  # the stationary part of the series, less `centre`, over `unit`
    centre: float
    unit: float
    errors: Array  # the innovations
    present: Array  # a mask of the times that have one
    linear: Array  # rows of all that the model could fit without a nonlinear term

    def lag(self, row: Array, steps: int) -> Array:
        return np.concatenate([np.zeros(steps), row[:-steps]])

    def tested(self, rows: Array, reach: int) -> tuple[Array, Array]:
        """Return the `robust_scores` of regressors that look so far back, beside linear ones."""
        usable = self.present.copy()
        for steps in range(1, reach + 1):
            usable &= self.lag(self.present, steps) > 0
        lags = [self.lag(self.values, steps) for steps in range(1, reach + 1)]
        held = np.vstack([self.linear, np.ones(len(usable)), *lags])
        return robust_scores(self.errors * usable, rows * usable, held * usable, int(usable.sum()))


def robust_scores(y: Array, rows: Array, held: Array, nobs: int) -> tuple[Array, Array]:
    """Return for each row its chi-square statistic as a regressor of `y`, and what it would fit.

    It is the smaller of the score statistics with the usual variance and with White's. The second
    keeps GARCH from passing for a dependence, and the first keeps skew from doing so.
    """
    basis = orthonormal_rows(held)
    y, rest = project_out(y, basis), project_out(rows, basis)
    squares, scores = np.vecdot(rest, rest), rest @ y
    usual = squares * (y @ y) / max(nobs - len(basis), 1)
    variances = np.maximum(usual, np.square(rest) @ np.square(y)) + 1e-300
    is_new = squares > 1e-10 * np.vecdot(rows, rows)
    slopes = is_new * scores / (squares + 1e-300)
    return is_new * np.square(scores) / variances, slopes[:, None] * rest
