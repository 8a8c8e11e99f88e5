"""What ARIMA fits have in common, whichever library made them."""

from collections.abc import Iterable, Sequence

import numpy as np

from tsdiag._cache import cached_property
from tsdiag._typing import Array
from tsdiag.fit.dynamics import Arma, Term, arma_term
from tsdiag.fit.roots import Factor
from tsdiag.kernels.filters import apply_filter, differenced, stabilise

_KINDS = (("AR", -1), ("MA", 1)) * 2


def lag_polynomial(lags: Sequence[int], coefs: Iterable[float]) -> Array:
    """Return 1 + sum(coefs * B**lags) in ascending powers."""
    polynomial = [1.0] + [0.0] * max(lags, default=0)
    for lag, coef in zip(lags, coefs, strict=True):
        polynomial[lag] = coef
    return np.array(polynomial)


class SeasonalArma(Arma):
    """Coefficients at the AR, MA, seasonal AR and seasonal MA `lags`, in that order.

    A chi-square test only counts them, so their polynomials are made when they are first needed.
    """

    _given: tuple[Sequence[Sequence[int]], int, list[float], list[bool]]

    def __init__(
        self, lags: Sequence[Sequence[int]], period: int, coefs: list[float], is_free: list[bool]
    ) -> None:
        vars(self)["_given"] = tuple(map(tuple, lags)), period, coefs, is_free

    @property
    def order(self) -> int:
        return sum(self._given[3][: sum(map(len, self._given[0]))])

    @cached_property
    def factors(self) -> list[Factor]:
        lags, period, coefs, _ = self._given
        values, kinds = iter(coefs), zip(lags, _KINDS, (1, 1, period, period), strict=True)
        return [
            Factor(kind, lag_polynomial(powers, [sign * next(values) for _ in powers]), stride)
            for powers, (kind, sign), stride in kinds
            if powers
        ]

    @cached_property
    def terms(self) -> tuple[Term, ...]:  # type: ignore[override]
        lags, is_free, terms = filter(None, self._given[0]), iter(self._given[3]), list[Term]()
        for powers, (_, polynomial, stride) in zip(lags, self.factors, strict=True):
            terms += arma_term(polynomial, [power for power in powers if next(is_free)], stride)
        return tuple(terms)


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
