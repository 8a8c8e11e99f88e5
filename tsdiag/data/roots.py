"""Warning signs in the roots of fitted lag polynomials."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsdiag._typing import Array
from tsdiag.kernels.filters import inverse_roots

NEAR_UNIT = 0.97
CANCELLING = 0.1


class Factor(NamedTuple):
    """An "AR" or "MA" polynomial in B**stride, ascending and with its signs applied."""

    kind: str
    polynomial: Array
    stride: int = 1


class RootFlags(NamedTuple):
    """The factors with a root at the unit circle, and whether an AR and an MA root cancel."""

    near_unit: tuple[Factor, ...]
    cancelling: bool


def root_flags(factors: Sequence[Factor]) -> RootFlags:
    """Inspect the roots of each factor."""
    found = [(f, inverse_roots(f.polynomial)) for f in factors if len(f.polynomial) > 1]
    near_unit = tuple(f for f, roots in found if np.abs(roots).max() > NEAR_UNIT)
    # The distance is hyperbolic: 0.95 against 0.87 is far, as their effects differ a lot.
    cancelling = any(
        (np.abs(a[:, None] - b) < CANCELLING * np.abs(1 - a[:, None] * b.conj())).any()
        or (np.abs(a[:, None] - b) < 0.01).any()
        for ar, a in found
        for ma, b in found
        if (ar.kind, ma.kind) == ("AR", "MA") and ar.stride == ma.stride
    )
    return RootFlags(near_unit, cancelling)


def root_notes(factors: Sequence[Factor]) -> tuple[str, ...]:
    """Put `root_flags` in words."""
    flags = root_flags(factors)
    notes = []
    for factor in flags.near_unit:
        season = "seasonal " if factor.stride > 1 else ""
        advice = f"need another {season}difference"
        if factor.kind == "MA":
            advice = f"have one {season}difference too many"
        notes.append(
            f"The {season}{factor.kind} polynomial has a root near or past the unit circle: the "
            f"series may {advice}. Large-sample laws and the one-step refit are only "
            "approximate there."
        )
    if flags.cancelling:
        notes.append(
            "An AR root and an MA root nearly cancel, so the model has more terms than the data "
            "identify. Try lowering both orders by one."
        )
    return tuple(notes)
