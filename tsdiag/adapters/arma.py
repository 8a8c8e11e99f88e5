"""What ARIMA fits have in common, whichever library made them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsdiag._typing import Array
from tsdiag.fit.dynamics import Term, arma_term
from tsdiag.fit.roots import Factor
from tsdiag.kernels.filters import apply_filter, stabilise


class Polynomial(NamedTuple):
    """A fitted lag polynomial, with the powers whose coefficients were free."""

    factor: Factor
    free: tuple[int, ...]

    @classmethod
    def of(
        cls,
        kind: str,
        powers: Sequence[int],
        coefs: Array,
        is_free: Sequence[bool] | Array,
        stride: int = 1,
    ) -> "Polynomial":
        polynomial = np.zeros(max(powers, default=0) + 1)
        polynomial[0] = 1
        polynomial[list(powers)] = -coefs if kind == "AR" else coefs
        free = tuple(power for power, flag in zip(powers, is_free, strict=True) if flag)
        return cls(Factor(kind, polynomial, stride), free)


def terms(polynomials: Sequence[Polynomial]) -> tuple[Term, ...]:
    """Describe the free coefficients."""
    return tuple(t for f, free in polynomials for t in arma_term(f.polynomial, free, f.stride))


def filtered_regressors(
    rows: Array, factors: Sequence[Factor], differences: Sequence[int]
) -> Array:
    """Pass regressors (r, n) through the model's filter; the start-up is left at zero."""
    n, size = rows.shape[1], np.abs(rows).max(axis=1, initial=0)
    for lag in differences:
        rows = rows[:, lag:] - rows[:, :-lag]
    # A constant is always allowed for. Filtering one would only add a start-up transient.
    rows = rows[np.ptp(rows, axis=1) > 1e-13 * size] if rows.size else rows[:0]
    out = np.zeros((len(rows), n))
    if len(rows):
        rows = rows - rows.mean(axis=1, keepdims=True)
        for kind, polynomial, stride in factors:
            if kind == "AR":
                rows = apply_filter(polynomial, np.ones(1), rows, stride)
            else:
                rows = apply_filter(np.ones(1), stabilise(polynomial), rows, stride)
        out[:, n - rows.shape[1] :] = rows
    return out


def label(order: Sequence[object], seasonal_order: Sequence[object]) -> str:
    """Write orders as in "ARIMA(0,1,1)(0,1,1,12)"."""
    parts = [order, seasonal_order] if any(seasonal_order[:3]) else [order]
    return "ARIMA" + "".join(f"({','.join(map(str, p))})".replace(" ", "") for p in parts)
