"""`variance_with_level`: the spread grows with the level."""

from collections.abc import Iterator

import numpy as np

from tsdiag.core.cache import cached_per_object
from tsdiag.core.typing import Array
from tsdiag.modeling.arima.fourier import split_periods
from tsdiag.modeling.arima.regression import Differences, Regression
from tsdiag.modeling.arima.transform import Growth, find_growth, transform_name
from tsdiag.modeling.decomposition.season import named_periods
from tsdiag.modeling.decomposition.variance import Change
from tsdiag.modeling.finding import Finding
from tsdiag.report.findings.case import OF_THE_MEAN, Case
from tsdiag.report.findings.season import as_period

_MOST_CELLS = 2_000_000  # values times gaps and regressors, beyond which only the end is used
_GROWS = "The spread grows with the level"
_RIVALS = {"variance_with_level", "variance_shift", "volatility_clustering"}


def with_level(case: Case) -> Iterator[Finding]:
    """The test is that of `decomposition.variance`, and the power that of `transform="auto"`."""
    if not (found := case.variance(Change.WITH_LEVEL, case.separated.untransformed)):
        return
    message = _GROWS + "".join(f", or else it shifts near {case.place(t)}" for t in found.times)
    advice = "Widen the intervals with the level. A transform is not called for, as it would "
    advice += "bend the trend or fit no better."
    if case.has_variance_function:
        advice = "The family's variance grows too slowly. For counts fit a negative binomial; "
        advice += "or keep the fit, with `cov_type='HC1'`."
    elif growth := _growth(case):
        yield _transform(growth.power, found.pvalue, message)
        return
    yield Finding("variance_with_level", found.pvalue, f"{message}.", _advice=advice)


def behind_wrong_model(case: Case) -> Iterator[Finding]:
    """What a model lacks can swamp its errors, so test those of a pilot model of the series too."""
    is_wrong = case.verdict.reject or case.earlier & {*OF_THE_MEAN, "outlier", "not_converged"}
    if not is_wrong or case.earlier & _RIVALS or case.horizon > 1 or not case.record.source.terms:
        return
    if case.has_dominant_outliers or case.has_wild_value:
        return  # a log would only shrink them
    if (growth := _growth(case)) and growth.pvalue <= case.alpha:
        yield _transform(*growth, _GROWS)


def _transform(power: float, pvalue: float, message: str) -> Finding:
    advice = f"Fit {transform_name(power)} of the series."
    return Finding("variance_with_level", pvalue, f"{message}.", _advice=advice, _power=power)


@cached_per_object
def _growth(case: Case) -> Growth | None:
    """Return what `transform="auto"` finds in the series behind a case."""
    (y, x), parts, record = _regression(case), case.parts, case.record
    if np.nanmin(y) <= 0:
        return None
    cost = (len(x) + np.isnan(y[::-1]).cumsum()) * np.arange(1, len(y) + 1)
    kept = len(y) - np.flatnonzero((cost <= _MOST_CELLS) & ~np.isnan(y[::-1]))[-1] - 1
    observed = np.flatnonzero(~np.isnan(y))
    rows = slice(kept, observed[-1] + 1)
    periods = record.given_periods or record.model_periods or record.calendar[:1]
    periods = periods or tuple(map(as_period, named_periods(parts.seasons, parts.periods)))
    short, long = split_periods(periods, len(y) - kept)
    # A trend and seasonal dummies are left to the differences, which also see a season that grows.
    left = np.abs(Differences(2, 1, short).of(x)).max(axis=1, initial=0)
    x = x[left > 1e-9 * np.abs(x).max(axis=1)]
    try:
        return find_growth(Regression(y[rows], x[:, rows]), (short, long))
    except ValueError:  # too short, or the regressors leave nothing
        return None


def _regression(case: Case) -> tuple[Array, Array]:
    """Return the series and the regressors that vary."""
    record, source = case.record, case.record.source
    if source.terms:
        y, x = source.terms.y, source.terms.exog
    else:
        y = record.values if source.data is None else source.data[source.start :]
        own = record.estimation.regressors if case.is_regression else None
        x = own if own is not None and own.shape[1] == len(y) else np.empty((0, len(y)))
    return y, x[np.ptp(x, axis=1) > 0]
