"""The kinds of outlier, and their regressors."""

from typing import NamedTuple

import numpy as np

from tsdiag.core.kernels.filters import apply_filter
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.level import DECAY

KINDS = ("additive", "transient", "level_shift")
ADDITIVE, TRANSIENT, LEVEL_SHIFT = range(len(KINDS))
# A model can also have a change of slope, which is found with the trend and is no outlier.
RAMP, EVENT_KINDS = len(KINDS), (*KINDS, "ramp")
_DECAY = np.array([1, -DECAY])


class Event(NamedTuple):
    """`kind` indexes `EVENT_KINDS`."""

    time: int
    kind: int


def regressor(event: Event, n: int) -> Array:
    """Return the effect of an event of size 1 on a series of `n` values."""
    if event.kind == RAMP:
        return np.maximum(np.arange(n) - event.time, 0.0)
    pulse = np.zeros(n)
    pulse[event.time] = 1
    return decayed(pulse, event.kind)


def decayed(pulses: Array, kind: int) -> Array:
    """Turn pulses into events of one kind: leave them, let them decay, or make them steps."""
    if kind == TRANSIENT:
        return apply_filter(np.ones(1), _DECAY, pulses)
    return pulses.cumsum(axis=-1) if kind == LEVEL_SHIFT else pulses


def total_effect(times: Array, kinds: Array, sizes: Array, n: int) -> Array:
    """Return the sum of some events' effects on a series of `n` values."""
    pulses = (np.bincount(times, sizes * (kinds == kind), n) for kind in range(len(KINDS)))
    return np.sum([decayed(own, kind) for kind, own in enumerate(pulses)], axis=0)
