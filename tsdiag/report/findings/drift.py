"""`drift`: the mean of the residuals is not zero."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from tsdiag.core.fit.source import is_integrated
from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.modeling.finding import Finding
from tsdiag.report.findings.case import Case
from tsdiag.report.findings.refit import refit

# Of alpha, from so many values; set against benchmarks.findings and benchmarks.m3. A shorter series
# can spend more, as the other kinds then seldom raise an alarm.
_SHARE, _VALUES = 0.08, 100
_REFITTED = 2.0  # standard errors of the mean, from which the ARMA terms are fitted again with it


def drift(case: Case) -> Iterator[Finding]:
    """A t test of the mean, with the long-run variance of what the other parts leave."""
    parts, record = case.parts, case.parts.record
    has_own_mean = record.estimation.variance or record.estimation.dynamics.is_empirical
    if not case.is_fitted or case.horizon > 1 or has_own_mean or "unit_root" in case.earlier:
        return
    if parts.base is not parts or not parts.is_random:
        return
    if record.estimation.level and any(o.time <= 0 for o in case.separated.outliers):
        return  # it has set the first level, which the smoothing is slow to forget
    values = np.where(parts.observed, record.values, 0) / parts.unit
    ones, df = 1.0 * parts.observed, record.nobs - 1
    if abs(values.sum()) < np.sqrt(record.nobs):
        return  # within one standard error, even if the values were independent
    # Outliers move an estimated mean, which a refit with their regressors puts back.
    is_from_outliers = np.nansum(case.record.values) / parts.unit / values.sum() < 0.25
    if record.estimation.mean.is_estimated and is_from_outliers:
        return
    if parts.model.order:
        # ARMA terms take up part of a mean, and would give it back to a constant.
        gradient = record.estimation.dynamics.gradient(values[None]) * ones
        ones = project_out(ones, orthonormal_rows(gradient))
    white, observed = parts.white
    long_run = white[observed].std() / max(parts.filter.sum(), 1e-3)
    t = ones @ values / (np.sqrt(ones @ ones) * long_run + 1e-300)
    level = case.alpha * min(_SHARE * max(_VALUES / record.nobs, 1) ** 1.5, 1)
    is_large = abs(values.sum()) > _REFITTED * np.sqrt(record.nobs)
    if is_large and parts.model.order and abs(t) < -special.stdtrit(df, level / 2):
        t = max(abs(t), _after_refit(case))
    pvalue = max(float(2 * special.stdtr(df, -abs(t))), 1e-300)
    if pvalue > level or _has_constant(case) or case.has_frozen_level:
        return
    size = np.nanmean(record.values) * np.nanmedian(record.source.unit)
    term = "a drift or a trend" if is_integrated(record.source) else "a constant"
    yield Finding(
        "drift",
        pvalue,
        f"The residuals' mean is {size:+.3g} and not zero, so the forecasts are too "
        f"{'low' if size > 0 else 'high'}.",
        _advice=f"Add {term} to the model.",
    )


def _after_refit(case: Case) -> float:
    """Return t from a likelihood ratio. ARMA terms can take up so much that the score has none."""
    terms = case.record.source.terms
    if terms is None or terms.trend or len(terms.exog):
        return 0.0
    if (found := refit(case.record, with_constant=True)) is None:
        return 0.0
    ratio, n, count = found
    return float(np.sqrt(max(n - count - 1, 0) * np.expm1(min(ratio / n, 50))))


def _has_constant(case: Case) -> bool:
    """A robust or generalised regression with a constant need not leave a mean of zero."""
    regressors = case.record.estimation.regressors
    if not case.is_regression or regressors is None:
        return False
    ones = 1.0 * case.parts.observed
    return bool(np.square(project_out(ones, orthonormal_rows(regressors))).mean() < 0.05)
