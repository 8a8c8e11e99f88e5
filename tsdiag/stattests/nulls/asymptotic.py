"""`Asymptotic`: the base class of methods that need no resampling."""

from typing import Any, ClassVar

import numpy as np

from tsdiag.core.fit.record import SUPPLY_COEFFICIENTS
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.bands import NormalBand, adjusted
from tsdiag.stattests.nulls.interface import USE_AUTO, Null, Outcome, Plan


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
        if not (plan.model_df and np.isnan(outcome.pvalues.flat[0])):
            return outcome
        undefined = np.isnan(outcome.pvalues.reshape(-1, outcome.pvalues.shape[-1])[0]).sum()
        note = Code.INFEASIBLE(
            f"There is no {self.name} p-value up to lag {plan.lags[undefined - 1]}: "
            f"model_df={plan.model_df} leaves no degrees of freedom. Use more lags, or "
            f"{SUPPLY_COEFFICIENTS}."
        )
        return outcome._replace(notes=(*outcome.notes, note))

    def _bounds(self, plan: Plan, estimate: Array) -> Outcome:
        centre = estimate if self.gives_interval else 0.0
        band = NormalBand(estimate, self.stderr(plan)[plan.lags - 1], centre, self.shrinkage(plan))
        pvalues, bounds, _ = adjusted(band, plan.alpha, plan.limit.adjust)
        notes = self.caveat
        if plan.model_df and plan.coefficients_known and not self.allows_for_fit:
            note = Code.CONSERVATIVE(
                f"The {self.name} bounds ignore the fit, so they are too wide at low lags. "
                + USE_AUTO
            )
            notes += (note,)
        return Outcome(pvalues, notes, bounds=bounds)
