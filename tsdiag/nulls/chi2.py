"""The textbook chi-square distribution."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special

from tsdiag._cache import Deferred
from tsdiag._typing import Array
from tsdiag.nulls.asymptotic import Asymptotic
from tsdiag.nulls.form import Form, Tail
from tsdiag.nulls.interface import Outcome, Plan
from tsdiag.nulls.model import model_tail, note_true_size


class Chi2(Asymptotic):
    name = "chi2"
    assumes_normal_squares = True

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        limit, model = plan.limit, plan.view.model
        used = plan.model_df + (model.estimation.dynamics.fractional_df if model else 0)
        shape = plan.lags.tobytes(), limit.taper, plan.sample.columns, limit.extra
        form, df, exhausted = _degrees(*shape, used)
        pvalues = special.chdtrc(df, observed)
        if exhausted:
            pvalues[..., :exhausted] = np.nan  # for a statistic of 0, SciPy 1.15 gives 1
        if exhausted and plan.automatic and plan.coefficients_known:
            is_small = plan.record and not plan.record.is_large
            tail = Deferred(model_tail, plan) if is_small else model_tail(plan)
            rows = partial(_completed, pvalues, tail, form, observed)
            return Outcome(pvalues[-1:], df=df, all_rows=rows)
        if form.taper is None:
            return Outcome(pvalues, (), df)
        critical = special.chdtri(df[-1], plan.alpha)
        return Outcome(pvalues, note_true_size(plan, form, critical), df)


@lru_cache(maxsize=64)
def _degrees(
    packed_lags: bytes, taper: Any, columns: int, extra: int, used: float
) -> tuple[Form, Array, int]:
    """Return the form, the degrees of freedom by lag, and how many first rows have none."""
    lags = np.frombuffer(packed_lags, dtype=int)
    form = Form(lags, taper and taper(lags), columns, extra)
    df = form.mean(used)
    exhausted = int(np.count_nonzero(df <= 0))
    df[:exhausted] = np.nan
    df.setflags(write=False)
    return form, df, exhausted


def _completed(pvalues: Array, tail: Tail, form: Form, observed: Array) -> Array:
    """Fill the rows that have no degrees of freedom with the p-values of method="model"."""
    early = np.isnan(pvalues)
    return np.r_[tail(form.rows(early), observed[early]), pvalues[~early]]
