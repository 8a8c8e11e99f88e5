"""Errors of forecasts several steps ahead, which are a moving average even if optimal."""

from dataclasses import replace

import numpy as np

from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.dynamics import Arma, arma_term
from tsdiag.core.fit.estimation import Estimation, Mean, Overlap
from tsdiag.core.fit.record import Record
from tsdiag.core.kernels.arma_regression import Whitened, whiten
from tsdiag.core.kernels.autoregression import yule_walker
from tsdiag.core.kernels.correlation import lagged
from tsdiag.core.kernels.filters import apply_filter, stabilise
from tsdiag.core.kernels.gaps import Gaps
from tsdiag.core.kernels.regression import inner, solve_normal
from tsdiag.core.typing import Array

_STEP_LENGTHS = np.array([1.0, 0.5, 0.2])  # a coarse line search along each Gauss-Newton step
_ITERATIONS, _TOLERANCE = 25, 0.05  # rules of thumb; the tolerance is a fall in the deviance
_MAX_BAND, _MAX_WORK = 1e8, 4e9  # stored numbers, and multiplications: about a minute in all


def overlapping(record: Record, horizon: int) -> Record:
    """Return the errors at unit scale, with the MA(horizon - 1) that fits them."""
    if overlap := record.estimation.overlap:
        if len(overlap.numerator) == horizon:
            return record
        record = record._replace(estimation=replace(record.estimation, shaping=None))
    if horizon == 1:
        return record
    _check(record, horizon)
    errors = record.standardised()
    ma, innovations = _moving_average(errors, record.observed, horizon - 1)
    overlap = Overlap(ma, np.ones(1), innovations[None])
    estimation = Estimation(mean=Mean(record.estimation.regressors), shaping=overlap)
    return record.with_values(errors, estimation)


def whitened(record: Record, errors: Record) -> Record:
    """Return the innovations of `errors`, as the residuals of their moving average."""
    overlap = errors.estimation.overlap
    assert overlap is not None
    ma, rows = overlap.numerator, record.estimation.regressors
    regressors = None if rows is None else apply_filter(np.ones(1), ma, rows)
    estimation = Estimation(Arma(arma_term(ma, range(1, len(ma)))), Mean(regressors))
    scale = np.nanstd(record.values / record.magnitude) * record.magnitude
    observed = 1 if record.observed is None else record.observed
    return record.with_values(overlap.innovations[0] * scale * observed, estimation)._replace(
        model_df=len(ma) - 1,
        source=record.source._replace(denominator=ma),
        description=Description(f"MA({len(ma) - 1})", "residuals", "the overlap of the forecasts"),
    )


def fewest_errors(horizon: int) -> int:
    return 4 * horizon + 4


def _check(record: Record, horizon: int) -> None:
    if record.columns > 1:
        raise ValueError(f"horizon needs one series of errors; data has {record.columns} columns.")
    if record.model_df or record.estimation.dynamics.order or record.estimation.distorts:
        raise ValueError(
            f"horizon={horizon} is for the errors of forecasts that far ahead, or a regression on "
            "overlapping data. The residuals of a time series model are one step ahead: leave out "
            "horizon and model_df, or pass the forecast errors."
        )
    if record.nobs < (needed := fewest_errors(horizon)):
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
    """Take Gauss-Newton steps while the exact likelihood rises; give the filter and innovations."""
    gaps = None if observed is None else Gaps(np.flatnonzero(~observed))

    def evaluate(candidates: Array) -> Whitened:
        return whiten(x, np.ones((len(candidates), 1)), candidates, np.ones((1, len(x))), gaps)

    ma = _start(x, order)
    first = evaluate(ma[None])
    innovations, deviance = first.innovations[0], first.deviance()[0]
    for _ in range(_ITERATIONS):
        gradient = lagged(apply_filter(np.ones(1), ma, innovations), order)[1:]
        step = solve_normal(inner(gradient, gradient), inner(gradient, innovations[None]))[:, 0]
        candidates = ma + _STEP_LENGTHS[:, None] * np.r_[0, step]
        gains = np.nan_to_num(deviance - evaluate(candidates).deviance())
        if gains.max() <= 0:
            break
        ma = stabilise(candidates[gains.argmax()])
        innovations, deviance = evaluate(ma[None]).innovations[0], deviance - gains.max()
        if gains.max() < _TOLERANCE:
            break
    return ma, innovations - innovations.mean()


def _start(x: Array, order: int) -> Array:
    """Invert a long autoregression, and taper its response so that it stays invertible."""
    ar = yule_walker(x, min(3 * order + 5, len(x) // 3), ridge=1e-6)
    response = apply_filter(np.ones(1), ar, np.eye(1, order + 1)[0])
    return stabilise(response * (1 - 0.2 / (order + 1)) ** np.arange(order + 1))
