"""The textbook chi-square distribution."""

from functools import partial

import numpy as np
from scipy import special

from tsdiag.core.notes import Notes
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.asymptotic import Asymptotic
from tsdiag.stattests.nulls.form import Form, Tail
from tsdiag.stattests.nulls.interface import Outcome, Plan
from tsdiag.stattests.nulls.model import model_tail, note_true_size


class Chi2(Asymptotic):
    name = "chi2"
    assumes_normal_squares = True

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        df = _degrees(plan)
        pvalues = special.chdtrc(df, observed)
        if df[0] > 0:
            return Outcome(pvalues, df=df)
        pvalues += 0 * df  # for a statistic of 0, SciPy 1.15 gives 1 on NaN degrees of freedom
        if plan.automatic and plan.coefficients_known and len(df) > 1:
            rows = partial(_completed, pvalues, model_tail(plan), Form.of(plan), observed)
            return Outcome(pvalues[-1:], df=df, all_rows=rows)
        return Outcome(pvalues, df=df)

    def caveats(self, plan: Plan) -> Notes:
        if plan.limit.taper is None:
            return ()
        return note_true_size(plan, special.chdtri(_degrees(plan)[-1], plan.alpha))


def _degrees(plan: Plan) -> Array:
    """Return the degrees of freedom by lag; NaN where the fit leaves none."""
    model = plan.view.model
    used = plan.model_df + (model.estimation.dynamics.fractional_df if model else 0)
    df = Form.of(plan).mean(used)
    return np.where(df > 0, df, np.nan) if used else df


def _completed(pvalues: Array, tail: Tail, form: Form, observed: Array) -> Array:
    """Fill the rows that have no degrees of freedom with the p-values of method="model"."""
    early = np.isnan(pvalues)
    return np.r_[tail(form.rows(early), observed[early]), pvalues[~early]]
