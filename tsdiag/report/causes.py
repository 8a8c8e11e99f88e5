"""What lies behind a verdict: the predictable share, outliers, or a changing variance."""

from collections.abc import Sequence

import numpy as np

from tsdiag.catalogue import BY_NAME
from tsdiag.engine.batch import Batch, batch_of
from tsdiag.fit.record import Record
from tsdiag.kernels.correlation import products_at, winsorise
from tsdiag.kernels.toeplitz import durbin_levinson
from tsdiag.planning import Call
from tsdiag.portmanteau.adaptive import WINSORISED_SHARE
from tsdiag.report.rows import Run, own_row, run_requests, run_rows
from tsdiag.report.text.verdict import Volatility
from tsdiag.report.verdict import max_t
from tsdiag.report.verdict.facts import DataFacts
from tsdiag.results.portmanteau import is_combined

_MOST_LAGS = 60  # a rule of thumb that bounds the cost of `explained`
_MOST_VALUES = 20_000  # longer series are thinned before ranking, to bound the cost


def explained(sample: Batch, max_lag: int, far_lags: list[int], winsorised: bool) -> float:
    """Return the share of variance that the lags to `max_lag` and `far_lags` predict."""
    model, n, g = sample.model, sample.nobs, sample.columns
    assert model is not None
    if winsorised:
        sample = sample.like(winsorise(sample.rows, sample.observed, WINSORISED_SHARE))
    m = max(1, min(max_lag, _MOST_LAGS, n // (3 * g)))
    # A lag's gain is the fall in log prediction variance; `chance` is its mean for white noise.
    chance = 1 / (sample.correction(m) * sample.lengths(m))
    if g > 1:
        gains = sample.logdet_increments(m) / g - g * chance
    else:
        bias = 0 if model.estimation.regressors is None else model.bias(m)
        partial = durbin_levinson(sample.acf(m) - bias)
        valid = np.logical_and.accumulate(np.abs(partial) < 1)
        partial = np.where(valid, partial, sample.filled_pacf(m))
        gains = -np.log1p(-np.minimum(partial**2, 1 - 1e-12)) - chance
        if far := sorted(lag for lag in far_lags if lag > m):
            # What the nearer lags predict is taken out first.
            rest = sample.prewhitened(m).white[0]
            gains = np.r_[gains, products_at(rest, rest, np.array([1, *far]))[1:] ** 2 - 1 / n]
    absorbed = np.square(model.absorbed(m)).sum() / model.absorbed_per_lag() * g / n
    return float(max(0.0, -np.expm1(-gains.sum() - absorbed)))


def without_outliers(verdict: Run, cleaned: Record, call: Call) -> float:
    """Return the p-value that the verdict's test gives once the outliers are modelled."""
    if (plan := verdict.plan) is None:
        return np.nan
    n_resamples = min(plan.n_resamples, 199)
    settings = {"lags": (plan.max_lag,), "method": plan.null.name, "n_resamples": n_resamples}
    call = call._replace(seed=call.seed.or_fixed())
    sample, request = batch_of(cleaned), (verdict.test, settings)
    requests = max_t.components(request, sample) if is_combined(verdict.result) else [request]
    return max_t.combine(run_requests(requests, cleaned, sample, call)).result.pvalue


def volatility(runs: Sequence[Run], data: DataFacts) -> Volatility:
    """Return the test of the squares: Li-Mak's row after a GARCH fit, or else the verdict's own."""
    if data.estimation.variance and (row := own_row(runs, BY_NAME["li_mak"])):
        return Volatility(
            "Li-Mak", row.result.to_frame().pvalue.to_numpy(), row.result.reject, False
        )
    arch, title = data.arch, "McLeod-Li" if data.sample.columns == 1 else "Hosking"
    return Volatility(f"{title}, centred", arch.pvalues, bool(arch.reject), bool(arch.is_induced))


def keeps_arch_effects(cleaned: Record, call: Call) -> bool:
    """Tell whether ARCH effects remain once the outliers are modelled."""
    sample = batch_of(cleaned)
    tests = [BY_NAME["li_mak"]] if cleaned.estimation.variance else []
    runs = run_rows(tests, cleaned, sample, call._replace(method="auto"), forgiving=True)
    return volatility(runs, DataFacts(sample, call, cleaned.period)).reject


def spread_follows_level(record: Record) -> bool:
    """Tell whether the errors of a positive series grow with its fitted value."""
    source, step = record.source, 1 + len(record.values) // _MOST_VALUES
    if source.data is None or record.columns > 1 or record.estimation.variance:
        return False
    rows = slice(source.start, source.start + len(record.values), step)
    errors = record.values[::step]
    unit = source.unit[rows] if np.ndim(source.unit) else source.unit
    level = source.data[rows] - errors * unit
    usable = ~np.isnan(level)
    if usable.sum() < 20 or np.nanmin(source.data[rows]) <= 0:
        return False
    low, high = np.quantile(level[usable], [0.1, 0.9])
    if high < 1.3 * low:  # a rule of thumb: over so narrow a range a log is nearly linear
        return False
    # Spearman's correlation of the level and the absolute error, at 2.5 standard errors.
    ranks = np.argsort(np.argsort([level[usable], np.abs(errors[usable])]))
    return bool(np.atleast_2d(np.corrcoef(ranks))[0, 1] * np.sqrt(usable.sum()) > 2.5)
