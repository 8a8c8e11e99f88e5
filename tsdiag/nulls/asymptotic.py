"""`Asymptotic`: the base class of methods that need no resampling."""

from functools import lru_cache
from math import isnan
from typing import Any, ClassVar

import numpy as np

from tsdiag._notes import Code, Note, Notes
from tsdiag._typing import Array
from tsdiag.nulls.bands import NormalBand, adjusted
from tsdiag.nulls.interface import Null, Outcome, Plan


class Asymptotic(Null):
    """A subclass gives `tail` for portmanteau statistics, and `stderr` for per-lag ones."""

    caveat: ClassVar[Notes] = ()
    allows_for_fit: ClassVar[bool] = True

    def stderr(self, plan: Plan) -> Array:
        """Return the standard errors of the correlations at lags 1..m, here under white noise."""
        return np.ones(plan.max_lag) / np.sqrt(plan.view.lengths(plan.max_lag))

    def shrinkage(self, plan: Plan) -> Array | float:
        return 1 / np.sqrt(plan.view.correction(plan.max_lag)[plan.lags - 1])

    def outcome(self, plan: Plan, observed: Array, draws: Any) -> Outcome:
        if (limit := plan.limit).is_per_lag:
            return self._bounds(plan, observed)
        outcome = limit.tail(plan, observed)
        # Degrees of freedom grow with the lag, so if any row lacks them the first does.
        if not (plan.model_df and isnan(outcome.pvalues.item(0))):
            return outcome
        undefined = 1
        while undefined < len(plan.lags) and isnan(outcome.pvalues.item(undefined)):
            undefined += 1
        note = _no_degrees(self.name, plan.lags.item(undefined - 1), plan.model_df)
        return Outcome(outcome.pvalues, (*outcome.notes, note), *outcome[2:])

    def _bounds(self, plan: Plan, estimate: Array) -> Outcome:
        centre = estimate if self.gives_interval else 0.0
        band = NormalBand(estimate, self.stderr(plan)[plan.lags - 1], centre, self.shrinkage(plan))
        pvalues, bounds, _ = adjusted(band, plan.alpha, plan.limit.adjust)
        notes = self.caveat
        if plan.model_df and plan.coefficients_known and not self.allows_for_fit:
            note = Code.CONSERVATIVE(
                f"The {self.name} bounds ignore the fit, so they are too wide at low lags. "
                "Use method='model'."
            )
            notes += (note,)
        return Outcome(pvalues, notes, bounds=bounds)


@lru_cache(maxsize=64)
def _no_degrees(method: str, lag: int, model_df: int) -> Note:
    return Code.INFEASIBLE(
        f"There is no {method} p-value up to lag {lag}: model_df={model_df} leaves no degrees of "
        "freedom. Use more lags, or method='model' with the model's coefficients."
    )
