"""The textbook chi-square law."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from tsdiag._typing import Array
from tsdiag.nulls.asymptotic import Asymptotic
from tsdiag.nulls.form import Form
from tsdiag.nulls.interface import Outcome, Plan
from tsdiag.nulls.model import model_tail, note_true_size
from tsdiag.nulls.traits import Lagrange, Quadratic, Selected, Statistic, Wald

_OVERLAPPING = (
    "On a series this short for its horizon the chi-square law rejects too rarely. Use "
    "method='bootstrap'.",
)


class Chi2(Asymptotic):
    name = "chi2"
    assumes_normal_squares = True

    def serves(self, statistic: Statistic) -> bool:
        limit = statistic.traits.limit
        if isinstance(limit, Quadratic):
            return self.name in limit.published
        return isinstance(limit, Lagrange | Selected | Wald)

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        if isinstance(plan.limit, Lagrange):
            return Outcome(special.chdtrc(plan.lags, observed), df=plan.lags * 1.0)
        if isinstance(plan.limit, Selected):
            return Outcome(special.chdtrc(1, observed), _after_choice(plan), plan.lags**0.0)
        if isinstance(plan.limit, Wald):
            df = np.where(plan.lags > plan.model_df, plan.lags - plan.model_df, np.nan)
            short = plan.view.nobs < plan.limit.settled and not plan.automatic
            return Outcome(special.chdtrc(df, observed), _OVERLAPPING * bool(short), df)
        form, model = Form.of(plan), plan.view.model
        df = form.mean(plan.model_df)
        if model is not None and model.estimation.partial_df:
            df -= model.estimation.partial_df * form.columns**2
        if exhausted := df[0] <= 0:
            df[df <= 0] = np.nan
        pvalues = special.chdtrc(df, observed)
        if exhausted and plan.automatic and plan.coefficients_known:
            rows = partial(_completed, pvalues, model_tail(plan), form, observed)
            return Outcome(pvalues[-1:], df=df, all_rows=rows)
        critical = np.nan if form.taper is None else special.chdtri(df[-1], plan.alpha)
        return Outcome(pvalues, note_true_size(plan, form, critical), df)


def _completed(
    pvalues: Array, tail: Callable[[Form, Array], Array], form: Form, observed: Array
) -> Array:
    """Give the rows that have no degrees of freedom the p-value of another law."""
    early = np.isnan(pvalues)
    return np.r_[tail(form.rows(early), observed[early]), pvalues[~early]]


def _after_choice(plan: Plan) -> tuple[str, ...]:
    if plan.model_df:
        return (
            "The chi-square(1) law does not allow for a fitted model: the test then rejects "
            "too rarely. Use method='surrogate', which refits and repeats the choice of lag.",
        )
    return (
        "The chi-square(1) law rejects too often on series this short. Use "
        "method='surrogate', which repeats the choice of lag in each replicate.",
    ) * bool(np.min(plan.sample.nobs) < 5000)
