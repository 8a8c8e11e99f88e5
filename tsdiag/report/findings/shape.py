"""`heavy_tails` and `skew`, by L-moments (Hosking, 1990), which one value cannot dominate."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from tsdiag.core.kernels.correlation import centre
from tsdiag.core.kernels.regression import project_out
from tsdiag.modeling.decomposition.variance import Change, without_constant
from tsdiag.modeling.finding import Finding
from tsdiag.report.findings.case import OF_THE_MEAN, Case

_SHARE = 0.1  # of alpha; set against the error rates in benchmarks.findings
_NORMAL_KURTOSIS, _ITS_VARIANCE, _SKEWNESS_VARIANCE = 0.1226, 0.0883, 0.1866  # variances times n
_LEAST_SKEWNESS, _LEAST_KURTOSIS = 0.04, 0.145  # below these, normal intervals are good enough
_ADVICE = (
    "The forecasts stand. Take prediction intervals from the errors' own quantiles: "
    "`np.quantile(residuals{}, [0.025, 0.975])`."
)
_BENT = "The regression is not linear. Add squares or other transforms of the regressors."


def heavy_tails_or_skew(case: Case) -> Iterator[Finding]:
    """Name one of the two: skewed values have a heavy tail on one side."""
    parts = case.parts
    if not (case.record.source.assumes_normal and parts.is_long_enough and parts.is_random):
        return
    white, observed = parts.white
    if shift := parts.variances.get(Change.SHIFT):
        observed = without_constant(white, observed, shift.times)
    x = np.sort((white / parts.scale())[observed])
    # Pull in the most extreme value, which may be an outlier that was too small to name.
    if x[-1] + x[0] > 2 * x[(n := len(x)) // 2]:
        x[-1] = x[-2]
    else:
        x[0] = x[1]
    # Each L-moment is a weighted sum of the spacings.
    u, spacings = np.arange(1, n) / n, x[1:] - x[:-1]
    weighted = u * (1 - u) * spacings
    if not (scale := weighted.sum()) > 0:
        return
    skewness = weighted @ (2 * u - 1) / scale
    kurtosis = weighted @ (5 * u * (u - 1) + 1) / scale
    # The influence function gives a standard error that holds under heavy tails.
    influence = ((6 * u * (u - 1) + 1 - skewness * (2 * u - 1)) * spacings).cumsum() / scale
    variance = influence @ influence / n - (influence.sum() / n) ** 2  # with a first value of 0
    z = skewness * (n / max(variance, _SKEWNESS_VARIANCE)) ** 0.5
    level, pvalue = _SHARE * case.alpha, max(float(2 * special.ndtr(-abs(z))), 1e-300)
    is_explained = "volatility_clustering" in case.earlier or parts.is_reweighted
    if pvalue <= level and abs(skewness) > _LEAST_SKEWNESS:
        message = f"The errors are skewed to the {'right' if z > 0 else 'left'}."
        yield _finding(case, "skew", pvalue, message)
    elif kurtosis > _LEAST_KURTOSIS and not is_explained:
        z = (kurtosis - _NORMAL_KURTOSIS) * np.sqrt(n / _ITS_VARIANCE)
        if (pvalue := max(float(special.ndtr(-z)), 1e-300)) <= level:
            message = "The errors have heavier tails than a normal distribution."
            yield _finding(case, "heavy_tails", pvalue, message)


def _finding(case: Case, kind: str, pvalue: float, message: str) -> Finding:
    if _reset_pvalue(case) > _SHARE * case.alpha:
        return Finding(kind, pvalue, message, _advice=_ADVICE.format(case.settled))
    message = f"{message[:-1]}, and they bend with the fitted values."
    return Finding(kind, pvalue, message, _advice=_BENT, _is_nonlinear=True)


def _reset_pvalue(case: Case) -> float:
    """The RESET test of squared fitted values, with White's variance."""
    record, parts = case.record, case.parts
    if not (case.is_regression and record.source.terms) or case.earlier & OF_THE_MEAN:
        return 1.0
    fitted = centre(np.nan_to_num(record.series - record.values), parts.observed)
    squares = project_out(np.square(fitted / (np.abs(fitted).max() + 1e-300)), parts.model.fixed)
    if squares @ squares < 1e-12:
        return 1.0  # the regressors have them already, as dummies do
    scores = squares * parts.x * parts.observed
    return float(2 * special.ndtr(-abs(scores.sum()) / (np.linalg.norm(scores) + 1e-300)))
