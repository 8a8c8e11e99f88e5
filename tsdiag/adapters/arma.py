"""What ARIMA fits have in common, whichever library made them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tsdiag.core.fit.dynamics import Arma, Term, arma_term
from tsdiag.core.fit.roots import Factor
from tsdiag.core.kernels.filters import apply_filter, differenced, stabilise
from tsdiag.core.typing import Array

_KINDS = (("AR", -1), ("MA", 1)) * 2


def lag_polynomial(lags: Sequence[int], coefs: Iterable[float]) -> Array:
    """Return 1 + sum(coefs * B**lags) in ascending powers."""
    polynomial = [1.0] + [0.0] * max(lags, default=0)
    for lag, coef in zip(lags, coefs, strict=True):
        polynomial[lag] = coef
    return np.array(polynomial)


@dataclass(frozen=True, eq=False)
class SeasonalArma(Arma):
    """The free terms of an ARIMA fit, and its `factors`, which have any fixed coefficients too."""

    factors: list[Factor]


def seasonal_arma(
    lags: Sequence[Sequence[int]], period: int, coefs: Iterable[float], is_free: Iterable[bool]
) -> SeasonalArma:
    """Describe coefficients at the AR, MA, seasonal AR and seasonal MA `lags`, in that order."""
    coefs, is_free = iter(coefs), iter(is_free)
    factors, terms = [], list[Term]()
    for powers, (kind, sign), stride in zip(lags, _KINDS, (1, 1, period, period), strict=True):
        if not powers:
            continue
        polynomial = lag_polynomial(powers, [sign * next(coefs) for _ in powers])
        factors.append(Factor(kind, polynomial, stride))
        terms += arma_term(polynomial, [power for power in powers if next(is_free)], stride)
    return SeasonalArma(tuple(terms), factors)


def filtered_regressors(
    rows: Array, factors: Sequence[Factor], differences: Sequence[int]
) -> Array:
    """Pass regressors (r, n) through the model's filter; the start-up is left at zero."""
    n, size = rows.shape[1], np.abs(rows).max(axis=1, initial=0)
    rows = differenced(rows, differences)
    # A constant is always allowed for. Filtering one would only add a start-up transient.
    rows = rows[rows.max(axis=1) - rows.min(axis=1) > 1e-13 * size] if rows.size else rows[:0]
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
    """Write orders as in "ARIMA(0,1,1)(0,1,1)[12]"."""
    p, d, q = order
    text = f"ARIMA({p},{d},{q})"
    if any(seasonal_order[:3]):
        text += "({},{},{})[{}]".format(*seasonal_order)
    return text.replace(" ", "")
