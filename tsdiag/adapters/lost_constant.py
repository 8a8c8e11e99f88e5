"""A smoothing constant that was estimated at zero.

Estimating the initial states pulls a constant down so far that a true seasonal 0.2 often comes out
as 0 over twenty years, and leaves correlation in the residuals of a correct model. The exact
likelihood of the differenced series has no initial states, and no such bias.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsdiag._typing import Array
from tsdiag.fit.estimation import ShapingFilter
from tsdiag.fit.record import Record
from tsdiag.kernels.filters import apply_filter
from tsdiag.kernels.likelihood import whiten

_PER_CYCLE = np.array([0, 0.7, 1.4, 2.1, 3, 4, 5, 6.5, 8, 10, 14, 20])  # constant times cycles
_CLEAR = 2.7  # twice the gain in log-likelihood: one-sided at 5%


class LostConstant(NamedTuple):
    """`ma` is the polynomial of the equivalent ARIMA model, and `change` its derivative."""

    ma: Array
    change: Array
    value: float
    is_clear: bool

    @classmethod
    def of(
        cls, record: Record, ma: Array, change: Array, period: int, most: float
    ) -> "LostConstant":
        """Find the constant, up to `most`, that the exact likelihood gives."""
        n, errors = len(record.values), np.nan_to_num(record.values / record.magnitude)
        if n < len(ma) + max(period, 5):
            return cls(ma, change, 0.0, False)
        differenced = apply_filter(ma, np.ones(1), errors)[len(ma) - 1 :]
        constants = np.unique(np.minimum(_PER_CYCLE * period / n, most))
        candidates = ma + constants[:, None] * change
        deviance = whiten(differenced, np.ones((len(constants), 1)), candidates).deviance()
        gains = np.nan_to_num(deviance[0] - deviance)
        return cls(ma, change, float(constants[gains.argmax()]), bool(gains.max() > _CLEAR))

    def in_replicates(self, record: Record, share: float) -> Record:
        """Let replicates have the constant, and lose it too.

        Where the optimiser stayed at zero the correlation is weaker than usual, hence the `share`.
        """
        if not self.value:
            return record
        shaping = ShapingFilter(self.ma + share * self.value * self.change, self.ma)
        return record._replace(estimation=replace(record.estimation, shaping=shaping))
