"""AutoReg, ARDL and UECM: regressions on lags of the dependent variable."""

import numpy as np
from statsmodels.tsa.ar_model import AutoReg

from tsdiag.adapters import arma
from tsdiag.adapters.accessor import APPLIED, Fit
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.dynamics import Arma, arma_term
from tsdiag.core.fit.estimation import Estimation, Mean
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.roots import Factor, root_notes
from tsdiag.core.fit.source import Terms
from tsdiag.core.kernels.filters import ONE
from tsdiag.core.notes import Code
from tsdiag.core.typing import Array

_GAPS_CLOSED = Code.DATES(
    "missing='drop' made the fit treat the rows around each gap as neighbours. ARIMA fits the same "
    "model with the gaps in place."
)


def adapt(fit: Fit) -> Record:
    """Test the least-squares residuals; the design matrix is the gradient."""
    model, params = fit.model, np.asarray(fit.results.params)
    design, response = model._x, model._y  # noqa: SLF001 - the design is not public
    # UECM's own `resid` is wrong in statsmodels 0.14.
    values = np.ravel(response) - design @ params
    lags = [int(lag) for lag in model.ar_lags or ()]
    columns, coefs = _lag_columns(fit, params, len(lags))
    polynomial = arma.lag_polynomial(lags, -coefs)
    endog, dropped = np.ravel(model.endog), len(model.endog) - len(values)
    lagged = np.array([endog[dropped - lag : len(endog) - lag] for lag in lags], dtype=float)
    others = np.delete(design, columns, axis=1).T
    has_exog = bool(lags) and model.exog is not None
    dynamics = Arma(
        arma_term(polynomial, lags), lagged=lagged if lags else None, miscounted=has_exog
    )
    estimation = Estimation(dynamics, Mean(others if len(others) else None))

    notes = root_notes([Factor("AR", polynomial)])
    if getattr(fit.results, "_summary_text", ""):  # set by `apply` and `append`
        notes += (APPLIED,)
    if len(getattr(model.data, "missing_row_idx", ())) and lags:
        notes += (_GAPS_CLOSED,)
    record = fit.residuals(
        values,
        Description(type(model).__name__, "residuals", "lags of the dependent variable"),
        estimation,
        period=model.period if model.seasonal else None,
        dropped=dropped,
        notes=notes,
        whitening=(polynomial, ONE),
    )
    return record.with_source(terms=_terms(fit, polynomial))


def _terms(fit: Fit, polynomial: Array) -> Terms | None:
    model = fit.model
    if type(model) is not AutoReg or model.trend is None or model.deterministic is not None:
        return None
    trend = {"n": (), "c": (0,), "t": (1,), "ct": (0, 1), "ctt": (0, 1, 2)}[model.trend]
    return fit.terms(
        model.exog,
        factors=[Factor("AR", polynomial)],
        trend=tuple(sorted({*trend, *[0] * model.seasonal})),
        dummies=model.period if model.seasonal else 0,
        is_dynamic=model.exog is not None and len(polynomial) > 1,
    )


def _lag_columns(fit: Fit, params: Array, order: int) -> tuple[Array, Array]:
    """Return the columns that span the lags, and the coefficients of the lags in levels."""
    blocks = getattr(fit.model, "_blocks", None)
    if blocks is None:
        exog = fit.model.exog
        first = len(params) - order - (0 if exog is None else exog.shape[1])
    else:
        first = blocks["deterministic"].shape[1]
    if blocks is None or "levels" not in blocks or order == 0:
        columns = first + np.arange(order)
        return columns, params[columns]
    # An error correction model has y[t-1] and then the lagged differences.
    differences = first + blocks["levels"].shape[1] + np.arange(order - 1)
    coefs = np.diff(np.r_[-1 - params[first], params[differences], 0])
    return np.r_[first, differences], coefs
