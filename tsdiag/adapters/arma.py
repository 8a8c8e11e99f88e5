"""What ARIMA fits have in common, whichever library made them."""

from collections.abc import Iterable, Sequence
from itertools import compress
from operator import neg

import numpy as np

from tsdiag._typing import Array
from tsdiag.fit.dynamics import Term, arma_term
from tsdiag.fit.roots import Factor
from tsdiag.kernels.filters import apply_filter, stabilise


def lag_polynomial(lags: Sequence[int], coefs: Iterable[float]) -> Array:
    """Return 1 + sum(coefs * B**lags) in ascending powers."""
    polynomial = [1.0] + [0.0] * max(lags, default=0)
    for lag, coef in zip(lags, coefs, strict=True):
        polynomial[lag] = coef
    return np.array(polynomial)


def factors_and_terms(
    lags: Sequence[Sequence[int]], period: int, coefs: Array, is_free: Array
) -> tuple[list[Factor], tuple[Term, ...]]:
    """Split coefficients by the AR, MA, seasonal AR and seasonal MA `lags`, in that order."""
    terms: list[Term] = []
    factors, stop = [], 0
    values, free = np.asarray(coefs).tolist(), np.asarray(is_free).tolist()
    for i, powers in enumerate(lags):
        if powers:
            own = slice(stop, stop := stop + len(powers))
            kind, stride = ("AR", "MA")[i % 2], period if i > 1 else 1
            polynomial = lag_polynomial(powers, values[own] if i % 2 else map(neg, values[own]))
            factors.append(Factor(kind, polynomial, stride))
            terms += arma_term(polynomial, list(compress(powers, free[own])), stride)
    return factors, tuple(terms)


def filtered_regressors(
    rows: Array, factors: Sequence[Factor], differences: Sequence[int]
) -> Array:
    """Pass regressors (r, n) through the model's filter; the start-up is left at zero."""
    n, size = rows.shape[1], np.abs(rows).max(axis=1, initial=0)
    for lag in differences:
        rows = rows[:, lag:] - rows[:, :-lag]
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
    text = "ARIMA({},{},{})".format(*order)
    if any(seasonal_order[:3]):
        text += "({},{},{})[{}]".format(*seasonal_order)
    return text.replace(" ", "")
