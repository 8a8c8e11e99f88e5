"""Kolmogorov's distribution for the largest gap of a cumulative periodogram."""

import numpy as np
from scipy import special

from tsdiag.core.notes import Code
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.asymptotic import Asymptotic
from tsdiag.stattests.nulls.interface import USE_AUTO, Outcome, Plan

_IGNORES_FIT = Code.CONSERVATIVE(
    "Kolmogorov's distribution ignores the fit, so it rejects too rarely. With the model or its "
    "coefficients, method='auto' refits."
)
_IGNORES_GAPS = Code.GAPS(f"Kolmogorov's distribution ignores the gaps. {USE_AUTO}")


class Kolmogorov(Asymptotic):
    name = "kolmogorov"

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        # Stephens' (1970) small-sample correction, for the number of free ordinates.
        free = max((int(plan.view.nobs) - 1) // 2 - 1, 1)
        shift, scale = 0.4 / free, free**0.5 + 0.2 + 0.68 / free**0.5
        has_gaps = plan.view.observed is not None
        notes = (_IGNORES_FIT,) * bool(plan.model_df) + (_IGNORES_GAPS,) * has_gaps
        pvalues = np.maximum(special.kolmogorov((observed + shift) * scale), np.finfo(float).tiny)
        return Outcome(pvalues, notes, bounds=special.kolmogi(plan.alpha) / scale - shift)
