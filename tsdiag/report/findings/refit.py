"""The user's ARIMA model, fitted again by exact maximum likelihood."""

from typing import NamedTuple

import numpy as np

from tsdiag.core.fit.record import Record
from tsdiag.modeling.arima.ranking import rank
from tsdiag.modeling.arima.terms import fitted_from

_LONGEST = 2000  # values


class Refit(NamedTuple):
    ratio: float  # the likelihood ratio statistic against the user's estimates
    nobs: int
    terms: int


def refit(record: Record, with_constant: bool = False) -> Refit | None:
    """Return None unless the fit is of modest size, with no gaps and every lag up to its orders."""
    terms = record.source.terms
    if terms is None or len(terms.y) > _LONGEST:
        return None
    _, spec, model = fitted_from(terms, 1, ())
    if model.regression.gaps or spec.orders != model.orders or sum(spec.orders) != record.model_df:
        return None
    orders, constant = np.array([spec.orders]), with_constant or spec.constant
    try:
        ranking = rank(model.regression, orders, spec.differences, constant, "bic")
    except ValueError:
        return None
    first = sum(spec.differences.lags)
    ratio = max(model.deviance(first) - ranking.model.deviance(first), 0)
    return Refit(ratio, len(model.gls.innovations), sum(spec.orders))
