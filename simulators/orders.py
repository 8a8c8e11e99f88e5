"""Series of known orders, for the order search."""

import numpy as np
from scipy import signal

from simulators import processes

CORPUS = [
    ((), ()),
    ((0.6,), ()),
    ((0.5, 0.3), ()),
    ((0.4, -0.3, 0.35), ()),
    ((), (0.6,)),
    ((), (0.5, 0.4)),
    ((0.7,), (0.4,)),
    ((1.2, -0.6), (0.5,)),
    ((0.6,), (-0.2, 0.6)),
    ((0.9, -0.5), (0.5, 0.5)),
]


def airline_pair(rng):
    """Return an airline series whose level grows fourfold, and the same process exponentiated."""
    t = np.arange(145)
    z = 0.025 * processes.airline(rng, 145) + 0.15 * np.sin(2 * np.pi * t / 12)
    z += (np.log(4) - z[-12:].mean() + z[:12].mean()) * t / 133
    return 100 + 300 * z / np.log(4) + 60, 100 * np.exp(z)


def long_season(rng, n, short, long):
    t = np.arange(n)
    errors = signal.lfilter(
        [1],
        np.convolve([1, -0.6], np.r_[1, np.zeros(short - 1), -0.4]),
        rng.standard_normal(n + 500),
    )
    return 20 + errors[500:] + 4 * np.sin(2 * np.pi * t / long) + 2 * np.cos(4 * np.pi * t / long)
