"""A user's fit as a `Fitted`, at its own ARMA coefficients."""

from collections.abc import Sequence
from itertools import compress, repeat

import numpy as np

from tsdiag.core.fit.roots import Factor
from tsdiag.core.fit.source import Terms
from tsdiag.core.kernels.filters import stabilise
from tsdiag.core.typing import Array
from tsdiag.modeling.arima.fitted import Fitted
from tsdiag.modeling.arima.fourier import Fourier
from tsdiag.modeling.arima.model import Model
from tsdiag.modeling.arima.regression import Differences
from tsdiag.modeling.arima.specification import Observations, Specification


def varying(terms: Terms) -> Array:
    return np.ptp(terms.exog[:, ~np.isnan(terms.y)], axis=1) > 0


def kept_regressors(terms: Terms) -> Array:
    """Tell which stay regressors: all but a constant, or the first of dummies that add up to it."""
    kept, x = varying(terms), terms.exog[:, ~np.isnan(terms.y)]
    dummies = np.flatnonzero(((x == 0) | (x == 1)).all(axis=1))
    if kept.all() and len(dummies) > 1 and not (terms.differences or 0 in terms.trend):
        weights = np.linalg.lstsq(x[dummies].T, np.ones(x.shape[1]), rcond=None)[0]
        if np.allclose(weights @ x[dummies], 1):
            kept[dummies[(weights > 0.5).argmax()]] = False
    return kept


def fitted_from(terms: Terms, period: int, names: Sequence[str]) -> Fitted:
    """Return the user's fit; `names` are those of its regressors, if they matter."""
    observed = ~np.isnan(terms.y)
    first, last = np.flatnonzero(observed)[[0, -1]].tolist()
    kept, rows = kept_regressors(terms), slice(first, last + 1)
    names = tuple(compress(names or repeat("x"), kept))
    data = Observations(terms.y[rows] * 1.0, terms.exog[kept, rows], names, first)
    lags, has_mean = list(terms.differences), terms.exog[~kept][:, observed].any()
    trend = tuple(sorted({*terms.trend, *[0] * bool(has_mean and not lags)}))
    strides = [lag for lag in (*lags, *(f.stride for f in terms.factors)) if lag > 1]
    period = strides[0] if strides else period
    differences = Differences(lags.count(1), len(lags) - lags.count(1), period)
    given = {(f.kind, f.stride > 1): f.polynomial for f in terms.factors}
    factors = [
        Factor(kind, stabilise(given.get((kind, seasonal), np.ones(1))), period if seasonal else 1)
        for seasonal in (False, True)
        for kind in ("AR", "MA")
    ]
    # Lags beyond one that was left out count as terms, but the search starts without them.
    orders = tuple(int(np.append(f.polynomial[1:] != 0, False).argmin()) for f in factors)
    dummies = Fourier({terms.dummies: terms.dummies // 2} if terms.dummies else {})
    spec = Specification(orders, differences, trend, None, dummies)
    model = Model(spec.regression(data), differences, spec.constant, factors)
    return Fitted(data, spec, model)
