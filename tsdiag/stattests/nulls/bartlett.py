"""Bartlett's formula for the variance of an autocorrelation, in two forms."""

from collections.abc import Iterator

import numpy as np

from tsdiag.core.notes import Code
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.asymptotic import Asymptotic
from tsdiag.stattests.nulls.interface import Obstacle, Plan

_MOST_LAGS = 20_000  # a rule of thumb: the cost grows as the square of the lag


class MovingAverage(Asymptotic):
    """The variance at lag j under the hypothesis of an MA(j - 1)."""

    name = "ma"
    assumes = "at each lag a moving average that ends before it"
    allows_for_fit = False

    def stderr(self, plan: Plan) -> Array:
        squares = plan.view.acf(plan.max_lag) ** 2
        return super().stderr(plan) * np.sqrt(1 + 2 * (squares.cumsum() - squares))


class Bartlett(Asymptotic):
    """The full formula, at the estimated autocorrelations."""

    name = "bartlett"
    assumes = "a long stationary series with independent innovations"
    gives_interval, allows_for_fit = True, False
    caveat = (Code.CONSERVATIVE("Bartlett's interval rejects too rarely on short series."),)

    def obstacles(self, plan: Plan) -> Iterator[Obstacle]:
        yield (
            plan.max_lag > _MOST_LAGS,
            f"lags must be at most {_MOST_LAGS:,} for method='bartlett'; got {plan.max_lag}.",
        )

    def stderr(self, plan: Plan) -> Array:
        n, max_lag = plan.view.data.shape[-1], plan.max_lag
        truncation = min(plan.limit.truncation, n + max_lag)
        r = np.zeros(2 * max_lag + truncation + 1)
        known = min(len(r), n) - 1
        r[0], r[1 : known + 1] = 1, plan.view.acf(known)
        variances = np.empty(max_lag)
        for j in range(1, max_lag + 1):
            # The leading term is at u = j, so beyond the truncation the sum moves with the lag.
            u = np.arange(1, (truncation if j <= truncation else j + truncation) + 1)
            terms = r[u + j] + r[np.abs(u - j)] - 2 * r[j] * r[u]
            variances[j - 1] = terms @ terms
        return super().stderr(plan) * np.sqrt(variances)
