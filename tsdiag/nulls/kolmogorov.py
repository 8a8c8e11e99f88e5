"""Kolmogorov's law for the largest gap of a cumulative periodogram."""

import numpy as np
from scipy import special

from tsdiag._notes import Code
from tsdiag._typing import Array
from tsdiag.nulls.asymptotic import Asymptotic
from tsdiag.nulls.interface import Outcome, Plan

_IGNORES_FIT = Code.CONSERVATIVE(
    "Kolmogorov's distribution ignores the fit, so it rejects too rarely. With the model or its "
    "coefficients, method='bootstrap' refits."
)
_IGNORES_GAPS = Code.GAPS("Kolmogorov's distribution ignores the gaps. Use method='bootstrap'.")


class Kolmogorov(Asymptotic):
    name = "kolmogorov"

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        shift, scale = _small_sample(plan)
        notes = (_IGNORES_FIT,) * bool(plan.model_df) + (_IGNORES_GAPS,) * (
            plan.view.observed is not None
        )
        pvalues = np.maximum(special.kolmogorov((observed + shift) * scale), np.finfo(float).tiny)
        return Outcome(pvalues, notes, bounds=special.kolmogi(plan.alpha) / scale - shift)


def _small_sample(plan: Plan) -> tuple[float, float]:
    """Return Stephens' (1970) shift and scale, for the ordinates that are free."""
    free = max((int(plan.view.nobs) - 1) // 2 - 1, 1)
    return 0.4 / free, free**0.5 + 0.2 + 0.68 / free**0.5
