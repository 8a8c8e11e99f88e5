"""Warning signs in the roots of fitted lag polynomials."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from tsdiag.core.kernels.filters import ONE, inverse_roots, spread, stabilise
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array

# Rules of thumb on the inverse roots; docs/size.md compares the one-step refit near a unit root.
NEAR_UNIT = 0.97  # modulus
_CANCELLING_DISTANCE = 0.1  # hyperbolic, between an AR and an MA root
_TREND_ANGLE = 0.1  # radians: a cycle of over 60 steps cannot be told from a trend
_DIFFERENCE = np.array([1.0, -1.0])
_CANCELLING = Code.CANCELLING_ROOTS(
    "An AR root and an MA root nearly cancel, so the model has more terms than the data "
    "identify. Try lowering both orders by one."
)


class Factor(NamedTuple):
    """An "AR" or "MA" polynomial in B**stride, ascending and with its signs applied."""

    kind: str
    polynomial: Array
    stride: int = 1


class RootFlags(NamedTuple):
    near_unit: tuple[Factor, ...]  # the factors with a root near or past the unit circle
    cancelling: bool  # whether an AR and an MA root nearly cancel


def root_flags(factors: Sequence[Factor]) -> RootFlags:
    found = [(f, inverse_roots(f.polynomial).tolist()) for f in factors if len(f.polynomial) > 1]
    near_unit = tuple(f for f, roots in found if max(map(abs, roots)) > NEAR_UNIT)
    # The distance is hyperbolic: 0.95 against 0.87 is far, as their effects differ a lot.
    cancelling = any(
        abs(a - b) < max(_CANCELLING_DISTANCE * abs(1 - a * b.conjugate()), 0.01)
        for (ar, ar_roots), (ma, ma_roots) in product(found, found)
        if (ar.kind, ma.kind) == ("AR", "MA") and ar.stride == ma.stride
        for a, b in product(ar_roots, ma_roots)
    )
    return RootFlags(near_unit, cancelling)


def whitening_filter(
    factors: Sequence[Factor], differences: Sequence[int] = ()
) -> tuple[Array, Array]:
    """Return the numerator and denominator of the filter from a series to its innovations."""
    stable = [
        f if f.kind == "AR" else Factor("MA", stabilise(f.polynomial), f.stride) for f in factors
    ]
    return multiplied([*stable, *(Factor("AR", _DIFFERENCE, stride) for stride in differences)])


def multiplied(factors: Sequence[Factor]) -> tuple[Array, Array]:
    """Return the product of the AR factors, and that of the MA factors."""
    sides: dict[str, Array] = {}
    for kind, polynomial, stride in factors:
        own = spread(polynomial, stride)
        sides[kind] = np.convolve(sides[kind], own) if kind in sides else own
    return sides.get("AR", ONE), sides.get("MA", ONE)


def root_notes(factors: Sequence[Factor]) -> Notes:
    """Put `root_flags` in words, with one piece of advice that suits all the roots."""
    flags = root_flags(factors)
    if not flags.near_unit:
        return (_CANCELLING,) * flags.cancelling
    names = " and ".join("seasonal " * (f.stride > 1) + f.kind for f in flags.near_unit)
    has = "polynomials have roots" if len(flags.near_unit) > 1 else "polynomial has a root"
    code, advice = _advice(flags.near_unit)
    note = code(
        f"The {names} {has} near or past the unit circle: {advice}. "
        "Asymptotic p-values and the one-step refit are only approximate there."
    )
    paired = len({f.stride for f in flags.near_unit}) < len(flags.near_unit)
    return (note, *(_CANCELLING,) * (flags.cancelling and not paired))


def _advice(near_unit: Sequence[Factor]) -> tuple[Code, str]:
    at_one, cycles = set(), []
    for kind, polynomial, stride in near_unit:
        roots = inverse_roots(polynomial)
        angles = np.abs(np.angle(roots[np.abs(roots) > NEAR_UNIT]))
        if angles.min() < _TREND_ANGLE:
            at_one.add((kind, stride > 1))
        elif kind == "AR":
            cycles.append(2 * np.pi * stride / angles.min())
    for seasonal, fixed in [(True, "seasonal dummies"), (False, "a constant or a trend")]:
        if {("AR", seasonal), ("MA", seasonal)} <= at_one:
            return Code.OVERDIFFERENCED, f"they cancel, and {fixed} can take the place of both"
    # Undoing a needless difference comes first, as it changes what the other roots are.
    for kind, seasonal in [("MA", True), ("MA", False), ("AR", True), ("AR", False)]:
        if (kind, seasonal) in at_one:
            season = "seasonal " * seasonal
            if kind == "MA":
                return Code.OVERDIFFERENCED, f"the series may have one {season}difference too many"
            return Code.NEAR_UNIT_ROOT, f"the series may need another {season}difference"
    if cycles:
        return Code.NEAR_UNIT_ROOT, (
            f"the series has a nearly fixed cycle of about {cycles[0]:.3g} steps, such as trading "
            "days leave, which calendar regressors or Fourier terms would capture"
        )
    return Code.NEAR_UNIT_ROOT, "the model has more terms than the data identify; try lower orders"
