"""One side of a cross-correlation, whitened by a model of its own."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tsdiag.adapters import is_plain, to_residuals
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.series import one_series
from tsdiag.core.fit.start_up import with_start_up_note
from tsdiag.core.kernels.correlation import lagged, time_blocks
from tsdiag.core.typing import Array, Period

# Rules of thumb. The first two bound the running time: the AR order, and the last values fitted.
_LONGEST_ORDER, _FITTED_ON = 60, 20_000
_LOG_GAIN = 10.0  # the fall in -2 log-likelihood that justifies taking logs
_SEASONAL = 0.01  # the level of the test for seasonal means


class Side(NamedTuple):
    """`values` has NaN where there is no residual; `how` says what they are, in words."""

    argument: str  # "x" or "y"
    record: Record
    values: Array
    how: str
    rows: int  # in the user's series
    season: int = 1  # the period whose seasonal means were removed
    prewhitened_season: bool = False  # prewhitening, not a user's model, removed a season


class _Autoregression(NamedTuple):
    residuals: Array
    order: int
    season: int
    squares: float
    df: int


def read_side(data: Any, argument: str, period: Period, prewhiten: bool) -> Side:
    """Take a fitted model's residuals as they are, and whiten a plain series."""
    plain = is_plain(data)
    record = one_series(data, "ccf_test", argument) if plain else to_residuals(data)
    record = (with_start_up_note(record) if plain else record).overridden(None, period)
    if record.columns > 1:
        raise ValueError(f"{argument} has {record.columns} columns, but ccf_test takes one series.")
    source, description = record.source, record.description
    span = source.start + len(record.values) if source.data is None else len(source.data)
    rows = source.rows or span
    values = np.where(np.isnan(record.values), np.nan, record.standardised())
    if record.is_fitted:
        regressors = record.estimation.regressors
        means = [s for s in record.seasons if regressors is not None and len(regressors) >= s - 1]
        how = f"the {description.residuals} of its {description.model}"
        return Side(argument, record, values, how, rows, max(means, default=1))
    if not prewhiten:
        return Side(argument, record, values, "as given", rows)
    fit, of_logs = _whitened(values, record.seasons, argument), ""
    if record.seasons and 0 < 2 * np.nanmin(record.values) < record.magnitude:
        # A season that grows with the level would stay in the residuals.
        shares = record.values / record.magnitude
        logs = np.log(shares) * np.exp(np.nanmean(np.log(shares))) / np.nanstd(shares)
        rival = _whitened(logs - np.nanmean(logs), record.seasons, argument)
        if rival.df * np.log(fit.squares / fit.df * rival.df / rival.squares) > _LOG_GAIN:
            fit, of_logs = rival, ", fitted to its log"
    dummies = f" and {fit.season} seasonal means" * (fit.season > 1)
    how = f"the residuals of an AR({fit.order}) with a trend{dummies}{of_logs}"
    seasonal = fit.season > 1 or any(season <= fit.order for season in record.seasons)
    return Side(argument, record, fit.residuals, how, rows, fit.season, seasonal)


def _whitened(values: Array, seasons: tuple[int, ...], argument: str) -> _Autoregression:
    """Regress on a trend, on lags chosen by AIC, and on the season if an F test finds one."""
    n, missing = len(values), np.isnan(values)
    # Interpolation uses this series alone, so it cannot create a cross-correlation.
    x = np.interp(np.arange(n), np.flatnonzero(~missing), values[~missing])
    lagging = [s + 1 for s in seasons if 4 * s <= n and s < _LONGEST_ORDER]
    max_order = min(max([int(10 * np.log10(n)) // 2, *lagging]), n // 5)
    best = _autoregression(x, max_order, 1)
    for season in [s for s in seasons if 2 * s <= n - max_order][-2:]:
        rival = _autoregression(x, max_order, season)
        extra = max(best.df - rival.df, 1)
        ratio = (best.squares / rival.squares - 1) * rival.df / extra
        best = rival if special.fdtrc(extra, rival.df, max(ratio, 0)) < _SEASONAL else best
    best.residuals[: best.order] = best.residuals[missing] = np.nan
    if not np.nanstd(best.residuals) > 1e-9:
        raise InfeasibleTestError(
            f"{argument} is predicted exactly by its own past, a trend or its season, so nothing "
            "is left to correlate. Use it as a regressor."
        )
    return best


def _autoregression(x: Array, max_order: int, season: int) -> _Autoregression:
    """Fit the order that AIC chooses."""
    n, first = len(x), max(max_order, len(x) - _FITTED_ON - 4 * season)

    def rows(order: int, start: int, stop: int) -> Array:
        past = lagged(x, order, start, stop)
        return np.vstack([np.arange(start, stop) / n, past[1:], past[0]])

    def factor(order: int, start: int) -> Any:
        return np.linalg.qr(_without_means(rows(order, start, n), season).T, mode="r")

    shares = np.square(factor(max_order, first)[1:, -1])
    squares = shares[::-1].cumsum()[::-1] + 1e-100
    deviances = (n - first - season + 1) * np.log(squares)
    order = int((deviances + 2 * np.arange(len(deviances))).argmin())
    triangle = factor(order, first if first > max_order else order)
    coefs = np.r_[-np.linalg.lstsq(triangle[:-1, :-1], triangle[:-1, -1], rcond=1e-12)[0], 1]
    residuals = np.concatenate([coefs @ rows(order, *block) for block in time_blocks(n)])
    residuals[order:] = _without_means(residuals[order:], season)
    df = n - first - order - season - 1
    return _Autoregression(residuals, order, season, squares[order], df)


def _without_means(rows: Array, season: int) -> Array:
    n, padding = rows.shape[-1], [(0, 0)] * (rows.ndim - 1) + [(0, -rows.shape[-1] % season)]
    cycles = np.pad(rows, padding, constant_values=np.nan).reshape(*rows.shape[:-1], -1, season)
    centred = cycles - np.nanmean(cycles, axis=-2, keepdims=True)
    return centred.reshape(*rows.shape[:-1], -1)[..., :n]
