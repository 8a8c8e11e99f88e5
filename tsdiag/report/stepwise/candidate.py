"""`Candidate`: a fitted model, with a criterion that compares across differences and transforms."""

from typing import NamedTuple

import numpy as np

from tsdiag.modeling.arima.fitted import Fitted
from tsdiag.modeling.arima.ranking import Ranking, penalty_of
from tsdiag.modeling.arima.specification import Observations, Specification


class Candidate(NamedTuple):
    """`terms` counts the ARMA coefficients. The user's own fit has no `ranking`."""

    fitted: Fitted
    terms: int
    ranking: Ranking | None = None
    row: int = 0
    is_searched: bool = False  # whether other ARMA terms have been tried

    @classmethod
    def given(cls, fitted: Fitted) -> "Candidate":
        return cls(fitted, sum(int((f.polynomial[1:] != 0).sum()) for f in fitted.model.factors))

    @classmethod
    def ranked(
        cls, data: Observations, spec: Specification, ranking: Ranking, row: int
    ) -> "Candidate":
        model = ranking.model_at(row)
        fitted = Fitted(data, spec._replace(orders=model.orders), model)
        return cls(fitted, sum(model.orders), ranking, row, True)

    @property
    def specification(self) -> Specification:
        return self.fitted.specification

    @property
    def lost(self) -> int:
        """The number of first values that the differences use up."""
        return sum(self.specification.differences.lags)

    def criterion(self, ic: str, first: int) -> float:
        """Return the criterion of the untransformed values from `first` on, given those before."""
        data, spec, model = self.fitted
        y = data.y[first:][~np.isnan(data.y[first:])]
        jacobian = 0 if spec.power is None else (spec.power - 1) * np.log(y).sum()
        count = self.terms + len(model.gls.coefs) + 1
        return float(model.deviance(first) - 2 * jacobian + penalty_of(ic, count, len(y)))

    def gain_over(self, other: "Candidate", ic: str) -> float:
        """Return how far the criterion falls from `other`, on the values that both predict."""
        first = max(self.lost, other.lost)
        return other.criterion(ic, first) - self.criterion(ic, first)

    def converged(self) -> Fitted:
        if self.ranking is None:
            return self.fitted
        return self.fitted._replace(model=self.ranking.converged(self.row))
