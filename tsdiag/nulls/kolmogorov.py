"""Kolmogorov's law for the largest gap of a cumulative periodogram."""

import numpy as np
from scipy import special

from tsdiag._typing import Array
from tsdiag.nulls.asymptotic import Asymptotic
from tsdiag.nulls.interface import Outcome, Plan
from tsdiag.nulls.traits import Spectral, Statistic


class Kolmogorov(Asymptotic):
    name = "kolmogorov"

    def serves(self, statistic: Statistic) -> bool:
        return isinstance(statistic.traits.limit, Spectral)

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        shift, scale = _small_sample(plan)
        notes = []
        if plan.model_df:
            notes.append(
                "Kolmogorov's law ignores the fit, so it rejects too rarely. With the model or its "
                "coefficients, method='bootstrap' refits."
            )
        if plan.view.observed is not None:
            notes.append("Kolmogorov's law ignores the gaps. Use method='bootstrap'.")
        pvalues = np.maximum(special.kolmogorov((observed + shift) * scale), np.finfo(float).tiny)
        return Outcome(pvalues, tuple(notes), bounds=special.kolmogi(plan.alpha) / scale - shift)


def _small_sample(plan: Plan) -> tuple[float, float]:
    """Return Stephens' (1970) shift and scale, for the ordinates that are free."""
    free = max((int(plan.view.nobs) - 1) // 2 - 1, 1)
    return 0.4 / free, free**0.5 + 0.2 + 0.68 / free**0.5
