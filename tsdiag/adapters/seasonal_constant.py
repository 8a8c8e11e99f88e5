"""A seasonal smoothing constant that was estimated at zero.

Estimating the initial season pulls that constant down so far that a true 0.2 mostly comes out as
0 over twenty years, and leaves correlation at the seasonal lags of a correct model. The exact
likelihood of the differenced series has no initial states, and no such bias.
"""

from dataclasses import replace

import numpy as np

from tsdiag._typing import Array
from tsdiag.data.record import Record
from tsdiag.kernels.filters import apply_filter
from tsdiag.kernels.likelihood import whiten

_PER_CYCLE = np.array([0, 0.7, 1.4, 2.1, 3, 4, 5, 6.5, 8, 10])  # constants, times the cycles seen
_CLEAR = 2.7  # twice the gain in log-likelihood: one-sided at 5%


def allow_for_lost_constant(
    record: Record, ma: Array, change: Array, largest: float, share: float
) -> Record:
    """Let replicates have the constant that the exact likelihood gives, and lose it too.

    `ma` is the polynomial of the equivalent ARIMA model, and `change` its derivative. Where
    the optimiser stayed at zero the correlation is weaker than usual, so replicates take a `share`.
    """
    assert record.period is not None
    n, errors = len(record.values), np.nan_to_num(record.values / record.magnitude)
    if n < len(ma) + record.period:
        return record
    differenced = apply_filter(ma, np.ones(1), errors)[len(ma) - 1 :]
    constants = np.unique(np.minimum(_PER_CYCLE * record.period / n, largest))
    candidates = ma + constants[:, None] * change
    deviance = whiten(differenced, np.ones((len(constants), 1)), candidates).deviance()
    gains = np.nan_to_num(deviance[0] - deviance)
    if not (best := int(gains.argmax())):
        return record
    note = (
        "smoothing_seasonal was estimated at 0, as estimating the initial season pulls it there; "
        f"the exact likelihood gives about {constants[best]:.2g}. The verdict allows for that, but "
        "the forecasts may gain if you fix it at that value."
    )
    return record._replace(
        estimation=replace(record.estimation, colour=(ma + share * constants[best] * change, ma)),
        notes=record.notes + (note,) * bool(gains[best] > _CLEAR),
    )
