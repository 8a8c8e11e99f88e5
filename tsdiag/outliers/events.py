"""The marks that events leave in residuals, and how well each time fits one."""

from typing import NamedTuple

import numpy as np

from tsdiag._typing import Array
from tsdiag.kernels.filters import apply_filter

KINDS = ("additive", "transient", "level_shift")
_DECAY = np.array([1, -0.7])


class Event(NamedTuple):
    """`kind` indexes `KINDS`."""

    time: int
    kind: int


def regressor(event: Event, n: int) -> Array:
    """Return the event's course in the series itself."""
    pulse = np.zeros(n)
    pulse[event.time] = 1
    return decayed(pulse, event.kind)


def decayed(pulses: Array, kind: int) -> Array:
    """Let pulses fade as events of one kind do."""
    if kind == 0:
        return pulses
    return pulses.cumsum(axis=-1) if kind == 2 else apply_filter(np.ones(1), _DECAY, pulses)


def matched(x: Array, numerator: Array, denominator: Array) -> list[Array]:
    """Return for each kind the product of `x` with an event's mark, for every time of the event."""
    backwards = apply_filter(numerator, denominator, x[..., ::-1])
    return [decayed(backwards, kind)[..., ::-1] for kind in range(len(KINDS))]
