"""The textbook chi-square law."""

import numpy as np
from scipy import special

from tsdiag._typing import Array
from tsdiag.nulls.form import Form
from tsdiag.nulls.interface import Outcome, Plan
from tsdiag.nulls.law import Law
from tsdiag.nulls.model import note_true_size, tail_at
from tsdiag.nulls.traits import Lagrange, Quadratic, Selected, Statistic


class Chi2(Law):
    name = "chi2"
    assumes_normal_squares = True

    def serves(self, statistic: Statistic) -> bool:
        limit = statistic.traits.limit
        if isinstance(limit, Quadratic):
            return self.name in limit.published
        return isinstance(limit, Lagrange | Selected)

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        if isinstance(plan.limit, Lagrange):
            return Outcome(special.chdtrc(plan.lags, observed), df=plan.lags * 1.0)
        if isinstance(plan.limit, Selected):
            return Outcome(special.chdtrc(1, observed), _after_choice(plan), plan.lags**0.0)
        form = Form.of(plan)
        df = form.mean(plan.model_df)
        if exhausted := df[0] <= 0:
            df[df <= 0] = np.nan
        pvalues = special.chdtrc(df, observed)
        if exhausted and plan.automatic and plan.coefficients_known:
            early = np.isnan(df)
            pvalues[early] = tail_at(plan, form.rows(early), observed[early])
        critical = np.nan if form.taper is None else special.chdtri(df[-1], plan.alpha)
        return Outcome(pvalues, note_true_size(plan, form, critical), df)


def _after_choice(plan: Plan) -> tuple[str, ...]:
    if plan.model_df:
        return (
            "The chi-square(1) law does not allow for a fitted model: the test then rejects "
            "too rarely. Use method='bootstrap', which refits and repeats the choice of lag.",
        )
    return (
        "The chi-square(1) law rejects too often on series this short. Use "
        "method='bootstrap', which repeats the choice of lag in each replicate.",
    ) * bool(np.min(plan.sample.nobs) < 1000)
