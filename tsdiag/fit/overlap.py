"""Errors of forecasts several steps ahead, which are a moving average even at their best."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from tsdiag._typing import Array
from tsdiag.errors import InfeasibleTestError
from tsdiag.fit.estimation import Estimation, arma_term
from tsdiag.fit.record import Record
from tsdiag.kernels.correlation import lagged, lagged_products
from tsdiag.kernels.filters import apply_filter, stabilise
from tsdiag.kernels.likelihood import Whitened, whiten
from tsdiag.kernels.regression import inner, solve_normal

_SHARES = np.array([1.0, 0.5, 0.2])
_ITERATIONS, _TOLERANCE = 25, 0.05
_MAX_BAND, _MAX_WORK = 1e8, 4e9


def overlapping(record: Record, horizon: int) -> Record:
    """Return the errors at unit scale, with the MA(horizon - 1) that fits them and its shocks."""
    if horizon == 1 or record.estimation.shocks is not None:
        return record
    _check(record, horizon)
    errors = record.standardised()
    ma, shocks = _moving_average(errors, record.observed, horizon - 1)
    estimation = Estimation(
        regressors=record.estimation.regressors, colour=(ma, np.ones(1)), shocks=shocks[None]
    )
    return record.with_values(errors, estimation)


def innovations(record: Record, errors: Record) -> Record:
    """Return the shocks of `errors`, as the residuals of their moving average."""
    assert errors.estimation.colour is not None and errors.estimation.shocks is not None
    ma, shocks, rows = errors.estimation.colour[0], errors.estimation.shocks, record.estimation
    regressors = None if rows.regressors is None else apply_filter(np.ones(1), ma, rows.regressors)
    estimation = Estimation(arma_term(ma, range(1, len(ma))), regressors)
    scale = np.nanstd(record.values / record.magnitude) * record.magnitude
    observed = 1 if record.observed is None else record.observed
    return record.with_values(shocks[0] * scale * observed, estimation)._replace(
        model_df=len(ma) - 1,
        source=record.source._replace(denominator=ma),
        origin=replace(
            record.origin,
            model=f"MA({len(ma) - 1})",
            residuals="residuals",
            counted="the overlap of the forecasts",
            verdict="ljung_box",
        ),
    )


def _check(record: Record, horizon: int) -> None:
    if record.columns > 1:
        raise ValueError(f"horizon needs one series of errors; data has {record.columns} columns.")
    if record.model_df or record.estimation.order or record.estimation.distorts:
        raise ValueError(
            f"horizon={horizon} is for the errors of forecasts that far ahead, or a regression on "
            "overlapping data. The residuals of a time series model are one step ahead: leave out "
            "horizon and model_df, or pass the forecast errors."
        )
    if record.nobs < (needed := 4 * horizon + 4):
        raise InfeasibleTestError(
            f"data is too short for horizon={horizon}: it has {record.nobs} errors and needs "
            f"{needed}. Test a shorter horizon."
        )
    n = len(record.values)
    width = horizon + n - record.nobs
    if n * width > _MAX_BAND or n * width**2 > _MAX_WORK:
        raise InfeasibleTestError(
            f"horizon={horizon} on {n:,} errors with {n - record.nobs} gaps is past the limit on "
            "the size of a job. Test a part of the series."
        )


def _moving_average(x: Array, observed: Array | None, order: int) -> tuple[Array, Array]:
    """Take Gauss-Newton steps while the exact likelihood rises; give the filter and shocks."""
    missing = np.zeros(0, int) if observed is None else np.flatnonzero(~observed)
    rows = np.vstack([np.ones(len(x)), missing[:, None] == np.arange(len(x))])

    def evaluate(candidates: Array) -> Whitened:
        return whiten(x, np.ones((len(candidates), 1)), candidates, rows, len(missing))

    ma = _start(x, order)
    first = evaluate(ma[None])
    shocks, deviance = first.innovations[0], first.deviance()[0]
    for _ in range(_ITERATIONS):
        gradient = lagged(apply_filter(np.ones(1), ma, shocks), order)[1:]
        step = solve_normal(inner(gradient, gradient), inner(gradient, shocks[None]))[:, 0]
        candidates = ma + _SHARES[:, None] * np.r_[0, step]
        gains = np.nan_to_num(deviance - evaluate(candidates).deviance())
        if gains.max() <= 0:
            break
        ma = stabilise(candidates[gains.argmax()])
        shocks, deviance = evaluate(ma[None]).innovations[0], deviance - gains.max()
        if gains.max() < _TOLERANCE:
            break
    return ma, shocks - shocks.mean()


def _start(x: Array, order: int) -> Array:
    """Invert a long autoregression, and taper its response so that it stays invertible."""
    products = lagged_products(x, x, min(3 * order + 5, len(x) // 3))
    coefs = linalg.solve_toeplitz(np.r_[products[0] * (1 + 1e-6), products[1:-1]], products[1:])
    response = apply_filter(np.ones(1), np.r_[1, -coefs], np.eye(1, order + 1)[0])
    return stabilise(response * (1 - 0.2 / (order + 1)) ** np.arange(order + 1))
