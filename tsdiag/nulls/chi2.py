"""The textbook chi-square distribution."""

from functools import partial

import numpy as np
from scipy import special

from tsdiag._cache import Deferred
from tsdiag._typing import Array
from tsdiag.nulls.asymptotic import Asymptotic
from tsdiag.nulls.form import Form, Tail
from tsdiag.nulls.interface import Outcome, Plan
from tsdiag.nulls.model import model_tail, note_true_size

_KEPT = 2000  # values that a result may keep, so as to leave its first rows for later


class Chi2(Asymptotic):
    name = "chi2"
    assumes_normal_squares = True

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        form, model = Form.of(plan), plan.view.model
        df = form.mean(plan.model_df)
        if model is not None and model.estimation.dynamics.fractional_df:
            df -= model.estimation.dynamics.fractional_df * form.columns**2
        if exhausted := df.item(0) <= 0:
            df[df <= 0] = np.nan
        pvalues = special.chdtrc(df, observed)
        if exhausted:
            pvalues += 0 * df  # for a statistic of 0, SciPy 1.15 gives 1 and not NaN
        if exhausted and plan.automatic and plan.coefficients_known:
            is_small = plan.sample.data.size <= _KEPT
            tail = Deferred(model_tail, plan) if is_small else model_tail(plan)
            rows = partial(_completed, pvalues, tail, form, observed)
            return Outcome(pvalues[-1:], df=df, all_rows=rows)
        if form.taper is None:
            return Outcome(pvalues, (), df)
        critical = special.chdtri(df[-1], plan.alpha)
        return Outcome(pvalues, note_true_size(plan, form, critical), df)


def _completed(pvalues: Array, tail: Tail, form: Form, observed: Array) -> Array:
    """Fill the rows that have no degrees of freedom with the p-values of method="model"."""
    early = np.isnan(pvalues)
    return np.r_[tail(form.rows(early), observed[early]), pvalues[~early]]
