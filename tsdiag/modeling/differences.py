"""`Differences`: the ordinary and seasonal differences of a model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from tsdiag.core.fit.roots import whitening_filter
from tsdiag.core.kernels.filters import differenced
from tsdiag.core.typing import Array


class Differences(NamedTuple):
    """`period` is that of the seasonal difference and of any seasonal ARMA terms; 1 for none."""

    d: int = 0
    seasonal: int = 0
    period: int = 1

    @property
    def lags(self) -> list[int]:
        return [1] * self.d + [self.period] * self.seasonal

    @property
    def total(self) -> int:
        """Their number. They remove every power of time below it."""
        return self.d + self.seasonal

    @property
    def lost(self) -> int:
        """The number of first values that they use up."""
        return self.d + self.seasonal * self.period

    @property
    def polynomial(self) -> Array:
        return whitening_filter((), self.lags)[0]

    def of(self, x: Array) -> Array:
        return differenced(x, self.lags)

    def with_orders(self, orders: Sequence[int]) -> tuple[Any, Any]:
        """Return statsmodels' `order` and `seasonal_order` for (p, q, P, Q)."""
        p, q, seasonal_p, seasonal_q = map(int, orders)
        seasonal = seasonal_p, self.seasonal, seasonal_q
        return (p, self.d, q), (*seasonal, self.period if any(seasonal) else 0)
