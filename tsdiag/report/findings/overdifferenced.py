"""`overdifferenced`: an MA root at 1 undoes a difference."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from tsdiag.core.fit.roots import whitening_filter
from tsdiag.core.fit.source import Arima
from tsdiag.core.kernels.filters import differenced, spread
from tsdiag.core.kernels.likelihood import whiten
from tsdiag.core.kernels.regression import orthonormal_rows
from tsdiag.core.typing import Array
from tsdiag.modeling.decomposition.lags import fill_gaps
from tsdiag.modeling.decomposition.level import odds_pvalue
from tsdiag.modeling.decomposition.parts import Parts
from tsdiag.modeling.decomposition.periodicity import COMMON
from tsdiag.modeling.finding import Finding
from tsdiag.modeling.outliers.events import LEVEL_SHIFT
from tsdiag.report.findings.case import Case

# All were set against the error rates in benchmarks.findings.
_AR = (-0.3, 0, 0.3, 0.5, 0.7)
_MA = (-0.6, -0.4, -0.2, 0, 0.3)
_BETWEEN = (-0.95, -0.88, -0.8)  # if one of these fits clearly better, the root is not at 1
_CRITICAL = 1.94  # the 5% point of that likelihood ratio (Davis, Chen and Dunsmuir, 1995)
_NEAR_UNIT = 0.85  # a fitted MA coefficient from which the test is run
_DISTANCE = 30.0  # the null hypothesis has an MA root at least this many times 1/n from 1
_SMOOTHED_SHARE = 0.3  # of alpha: smoothing has no AR terms, whose lack can pass for this
_STRONGEST, _WEAKEST, _ALONE = -0.7, -0.3, 0.7  # correlations around the -0.5 of a difference
_MOST_VALUES, _LONGEST_SEASON = 2000, 60


def overdifferenced(case: Case) -> Iterator[Finding]:
    """Compare exact likelihoods with the MA root at 1 and away from it, for each difference."""
    parts, (arima, data) = case.parts, _form(case)
    if data is None or "unit_root" in case.earlier or not parts.is_long_enough:
        return
    if any(outlier.kind == LEVEL_SHIFT for outlier in case.separated.outliers):
        return  # the difference is needless only once the shift is in the model
    is_correlated = case.verdict.reject or parts.is_correlated or bool(parts.seasons.found)
    for lag in sorted({lag for lag in arima.differences if lag <= _LONGEST_SEASON}, reverse=True):
        own = [f.polynomial.sum() for f in arima.factors if (f.kind, f.stride) == ("MA", lag)]
        is_seen = is_correlated or (lag > 1 and not case.is_fitted)
        if not (min(own, default=1) < 1 - _NEAR_UNIT or is_seen):
            continue
        if lag == 1 and case.is_fitted and any(season.df for season in parts.seasons.found):
            continue  # a season that the model lacks would swamp the movements of the level
        if case.has_frozen_level:
            return
        pvalue = _pvalue(data, arima, lag, case.record.estimation.mean.is_estimated)
        if pvalue <= case.alpha * (_SMOOTHED_SHARE if case.record.estimation.level else 1):
            message, advice = _words(case, lag)
            yield Finding("overdifferenced", pvalue, message, (lag,), _advice=advice)


def _form(case: Case) -> tuple[Arima, Array | None]:
    """Return the ARIMA form and its series: a fit's own, or that which the values imply."""
    record = case.parts.record
    source, plain = record.source, Arima((), (1,), None)
    if source.arima or (record.estimation.level and not record.period):
        return source.arima or plain, None if record.estimation.prefilter else source.data
    if not case.is_fitted and (lag := differenced_at(case.parts)):
        x = np.pad(case.parts.x, (lag, -len(case.parts.x) % lag)).reshape(-1, lag)
        return Arima((), (lag,), None), x.cumsum(axis=0).ravel()[: lag + len(case.parts.x)]
    has_seasonal_lag = len(case.parts.seasons.polynomial) > 1  # which can correlate lag 1 too
    if case.is_fitted or has_seasonal_lag or case.parts.sample.filled(1)[0] > 0:
        return plain, None
    return plain, np.r_[0, (case.parts.x - case.parts.seasons.pattern).cumsum()]


def differenced_at(parts: Parts) -> int:
    """Return a seasonal lag at which a series is correlated as after a needless difference."""
    if (reach := min(_LONGEST_SEASON, len(parts.x) // 4)) < 4:
        return 0
    r = parts.sample.filled(reach)
    lag = 1 + int(r.argmin())
    is_season = lag > 3 and lag in (*parts.periods.known, *COMMON)
    if not (is_season and _STRONGEST < r[lag - 1] < _WEAKEST):
        return 0
    # Half of a cycle is as negative, but the whole cycle is then as positive.
    return lag * bool(parts.sample.filled(2 * lag + 1)[-3:].max() < -r[lag - 1] * _ALONE)


def _pvalue(data: Array, arima: Arima, lag: int, has_constant: bool) -> float:
    rows = np.vstack([data, *(() if arima.exog is None else arima.exog)])[:, -_MOST_VALUES:]
    observed = ~np.isnan(rows[0])
    rows[0] = fill_gaps(np.nan_to_num(rows[0] - rows[0, observed].mean()), observed)
    rows = differenced(rows, arima.differences)
    rows = np.vstack([rows, np.ones((int(has_constant), rows.shape[1]))])
    size = np.abs(rows).max(axis=1)
    rows = rows[size > 1e-12 * size[0]] / size[size > 1e-12 * size[0], None]
    if (cycles := rows.shape[1] / lag) < 4:
        return 1.0
    nearest = -np.clip(1 - _DISTANCE / cycles, 0.6, 0.9)
    # The terms at this lag are replaced by an ARMA(1,1); the others keep their estimates.
    others = whitening_filter([f for f in arima.factors if f.stride != lag])
    grid = np.array(list(product((-1, *_BETWEEN, nearest, *_MA), _AR if lag == 1 else (0, 0.3))))
    ma, ar = (
        np.array([np.convolve(spread(np.array([1, sign * c]), lag), side) for c in coefs])
        for coefs, sign, side in zip(grid.T, (1, -1), others[::-1], strict=True)
    )
    # A drift is among the regressors and is the constant too, and a repeated row has no likelihood.
    basis = orthonormal_rows(rows[1:])
    deviance = whiten(rows[0], ar, ma, basis if len(basis) else None, len(basis)).deviance()
    deviance = np.nan_to_num(deviance, nan=1e300)
    at_one, away = deviance[grid[:, 0] == -1].min(), deviance[grid[:, 0] >= nearest].min()
    return 1.0 if at_one - deviance.min() > _CRITICAL else odds_pvalue((away - at_one) / 2)


def _words(case: Case, lag: int) -> tuple[str, str]:
    if case.record.source.arima is None and case.is_fitted:
        message = "The series returns to its mean or trend, where the model smooths a moving level."
        advice = "Fit a fixed mean or trend, with AR errors if needed, in place of smoothing."
    elif lag > 1 and not case.is_fitted:
        message = f"The values look like a needless seasonal difference, at lag {lag}."
        advice = "If they are one, model the series itself, with dummies for any season."
    elif lag > 1:
        message = "The seasonal difference is needless: the season is fixed, or nearly."
        advice = "Replace the seasonal difference by seasonal dummies or Fourier terms."
    else:
        message = "There is one difference too many: an MA root at 1 undoes it."
        advice = "Take one difference fewer, with a constant or a trend in its place."
    return message, advice
