"""A smoothing constant that was estimated at zero.

Estimating the initial states biases a constant downwards: over twenty years a true seasonal 0.2 is
often estimated as 0, which leaves correlation in the residuals of a correct model. The exact
likelihood of the differenced series has no initial states, and no such bias.
"""

import numpy as np

from tsdiag.core.fit.record import Record
from tsdiag.core.kernels.arma_regression import whiten
from tsdiag.core.kernels.filters import apply_filter
from tsdiag.core.typing import Array

# Candidates for the constant times the number of cycles, the scale of a near-unit MA root.
_GRID = np.array([0, 0.7, 1.4, 2.1, 3, 4, 5, 6.5, 8, 10, 14, 20])
_CRITICAL_VALUE = 2.7  # of a one-sided likelihood ratio test at 5%


def likelihood_constant(
    record: Record, ma: Array, derivative: Array, period: int, upper: float
) -> tuple[float, bool]:
    """Return the exact likelihood's constant, up to `upper`, and whether it is significant.

    `ma` is the polynomial of the equivalent ARIMA model, and `derivative` is by the constant.
    """
    n, errors = len(record.values), np.nan_to_num(record.values / record.magnitude)
    if n < len(ma) + max(period, 5):
        return 0.0, False
    differenced = apply_filter(ma, np.ones(1), errors)[len(ma) - 1 :]
    constants = np.unique(np.minimum(_GRID * period / n, max(upper, 0)))
    candidates = ma + constants[:, None] * derivative
    deviance = whiten(differenced, np.ones((len(constants), 1)), candidates).deviance()
    gains = np.nan_to_num(deviance[0] - deviance)
    return float(constants[gains.argmax()]), bool(gains.max() > _CRITICAL_VALUE)
