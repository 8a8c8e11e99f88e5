"""What lies behind a verdict: how much is predictable, outliers, or a growing spread."""

from functools import partial

import numpy as np

from tsdiag.catalogue import BY_NAME
from tsdiag.engine.batch import Batch, batch_of
from tsdiag.fit.record import Record
from tsdiag.kernels.correlation import products_at, winsorise
from tsdiag.kernels.toeplitz import durbin_levinson
from tsdiag.planning import Call
from tsdiag.portmanteau.adaptive import CLIPPED
from tsdiag.report.looks import run_with_looks
from tsdiag.report.rows import Run, run_rows
from tsdiag.results.portmanteau import PortmanteauResult, other_looks

_MOST_LAGS = 60
_MOST_VALUES = 20_000


def explained(sample: Batch, max_lag: int, far_lags: list[int], clip: bool) -> float:
    """Return the share of variance that the lags to `max_lag`, and `far_lags`,
    predict, net of chance.
    """
    model, n, g = sample.model, sample.nobs, sample.columns
    assert model is not None
    if clip:
        sample = sample.like(winsorise(sample.rows, sample.observed, CLIPPED))
    m = max(1, min(max_lag, _MOST_LAGS, n // (3 * g)))
    chance = 1 / (sample.correction(m) * sample.lengths(m))
    if g > 1:
        gains = sample.logdet_increments(m) / g - g * chance
    else:
        acf = (
            sample.acf(m) if model.estimation.regressors is None else sample.acf(m) - model.bias(m)
        )
        partial = durbin_levinson(acf)
        partial = np.where(
            np.logical_and.accumulate(np.abs(partial) < 1), partial, sample.filled_pacf(m)
        )
        gains = -np.log1p(-np.minimum(partial**2, 1 - 1e-12)) - chance
        if far := sorted(lag for lag in far_lags if lag > m):
            # What the nearer lags predict is taken out first.
            rest = sample.prewhitened(m).white[0]
            gains = np.r_[gains, products_at(rest, rest, np.array([1, *far]))[1:] ** 2 - 1 / n]
    absorbed = np.square(model.absorbed(m)).sum() / model.absorbed_per_lag() * g / n
    return float(max(0.0, -np.expm1(-gains.sum() - absorbed)))


def without_outliers(verdict: Run, cleaned: Record, call: Call) -> float:
    """Return the p-value that the verdict's test gives once the outliers are modelled."""
    if verdict.plan is None:
        return np.nan
    plan = verdict.plan
    settings = {
        "lags": (plan.max_lag,),
        "method": plan.null.name,
        "n_resamples": min(plan.n_resamples, 199),
    }
    call = call._replace(seed=call.seed.or_fixed())
    rerun = run_with_looks if other_looks(verdict.result) else partial(run_rows, forgiving=True)
    [run] = rerun([verdict.test], cleaned, batch_of(cleaned), call, changes=[settings])
    return run.result.pvalue


def still_volatile(volatility: PortmanteauResult | None, cleaned: Record, call: Call) -> bool:
    """Tell whether a finding on volatility stands once the outliers are modelled."""
    if volatility is None or not volatility.reject:
        return False
    tests, call = [BY_NAME[volatility.name]], call._replace(method="auto")
    return run_rows(tests, cleaned, batch_of(cleaned), call, forgiving=True)[0].result.reject


def spread_follows_level(record: Record) -> bool:
    """Tell whether the errors of a positive series grow with its fitted value."""
    source, step = record.source, 1 + len(record.values) // _MOST_VALUES
    if source.data is None or record.columns > 1 or record.origin.volatility_fitted:
        return False
    rows = slice(source.start, source.start + len(record.values), step)
    errors = record.values[::step]
    level = source.data[rows] - errors * (
        source.unit[rows] if np.ndim(source.unit) else source.unit
    )
    usable = ~np.isnan(level)
    if usable.sum() < 20 or np.nanmin(source.data[rows]) <= 0:
        return False
    low, high = np.quantile(level[usable], [0.1, 0.9])
    if high < 1.3 * low:
        return False
    ranks = np.argsort(np.argsort([level[usable], np.abs(errors[usable])]))
    return bool(np.atleast_2d(np.corrcoef(ranks))[0, 1] * np.sqrt(usable.sum()) > 2.5)
