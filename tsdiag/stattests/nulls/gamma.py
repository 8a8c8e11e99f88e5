"""The textbook gamma approximation, and the normal approximations."""

import numpy as np
from scipy import special

from tsdiag.core.notes import Notes
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.asymptotic import Asymptotic
from tsdiag.stattests.nulls.form import Form
from tsdiag.stattests.nulls.interface import Outcome, Plan
from tsdiag.stattests.nulls.model import note_true_size

# Peña and Rodríguez's D* ** (1 / _POWER) is nearly normal. Their formula for the power tends to 4
# and fails at few lags, so the limit is used.
_POWER = 4.0


class Gamma(Asymptotic):
    name = "gamma"
    assumes_normal_squares = True

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        shape, scale = _parameters(plan)
        return Outcome(self._sf(shape, observed / scale))

    def caveats(self, plan: Plan) -> Notes:
        if plan.limit.is_per_lag:
            return ()
        shape, scale = _parameters(plan)
        return note_true_size(plan, special.gammainccinv(shape[-1], plan.alpha) * scale[-1])

    def _sf(self, shape: Array, x: Array) -> Array:
        return special.gammaincc(shape, x)


class Normal(Gamma):
    """For a portmanteau statistic, a power transform of the gamma; for each lag, the flat band."""

    name = "normal"
    assumes = "independent values, many of them, and no fitted model"
    allows_for_fit = False

    def _sf(self, shape: Array, x: Array) -> Array:
        ratio = (x / shape) ** (1 / _POWER)
        z = _POWER * np.sqrt(shape) * (ratio - 1 + (_POWER - 1) / (2 * shape * _POWER**2))
        return special.ndtr(-z)


def _parameters(plan: Plan) -> tuple[Array, Array]:
    """Return the shape and the scale at each largest lag; NaN where the fit leaves none."""
    form = Form.of(plan)
    mean = form.mean(plan.model_df if plan.limit.df_in_mean else 0)
    half_variance = form.half_variance(plan.model_df)
    half_variance[(mean < 1e-12) | (half_variance < 1e-12)] = np.nan
    return mean**2 / (2 * half_variance), 2 * half_variance / np.where(mean > 0, mean, np.nan)
