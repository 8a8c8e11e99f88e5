"""The table of every candidate of a ranking."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tsdiag.core.fit.roots import root_flags
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.ranking import Ranking


def candidate_table(ranking: Ranking, pvalue_of: Callable[[Fit], float]) -> pd.DataFrame:
    """Return the candidates of a finished ranking by the criterion, those that failed last."""
    errors = ranking.obstacles.copy()
    usable, is_fitted = np.flatnonzero(errors == ""), np.isfinite(ranking.scores)
    errors[usable[~is_fitted]] = "the likelihood is not finite"
    numbers, flags = np.full((4, len(errors)), np.nan), np.zeros((len(errors), 2), dtype=bool)
    criteria = ("aic", "aicc", "bic")
    numbers[:3, usable] = [ranking.criterion(ic) for ic in criteria]
    for row in np.flatnonzero(is_fitted).tolist():
        fit = ranking.fit_at(row)
        numbers[3, usable[row]] = pvalue_of(fit)
        flags[usable[row]] = list(map(bool, root_flags(fit.factors)))
    scores = dict(zip(criteria, numbers, strict=False))
    score = np.where(errors == "", scores[ranking.ic], np.inf)
    orders = [ranking.base.model.differences.with_orders(row) for row in ranking.orders]
    columns = {
        "order": [order for order, _ in orders],
        "seasonal_order": [seasonal for _, seasonal in orders],
        **scores,
        "delta": scores[ranking.ic] - score.min(),
        "ljung_box_pvalue": numbers[3],
        "near_unit_root": flags[:, 0],
        "cancelling_roots": flags[:, 1],
        "error": errors,
    }
    return pd.DataFrame(columns).take(np.argsort(score, kind="stable")).reset_index(drop=True)
