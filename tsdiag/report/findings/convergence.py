"""`not_converged`: the optimiser stopped short of the optimum."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from tsdiag.core.notes import Code, has_note
from tsdiag.modeling.finding import Finding, power_of
from tsdiag.report.findings.case import Case
from tsdiag.report.findings.refit import refit
from tsdiag.report.findings.transform import with_level


def not_converged(case: Case) -> Iterator[Finding]:
    """The adapter has checked the optimum. The p-value is that of a test of the estimates."""
    notes = case.record.notes
    is_inefficient, is_scaled = has_note(notes, Code.INEFFICIENT), has_note(notes, Code.BAD_SCALE)
    has_failed = is_inefficient or has_note(notes, Code.NOT_CONVERGED)
    if not (has_failed or is_scaled):
        return
    message = "The fit did not converge, so its estimates may be all that is wrong."
    advice = "Fit again with more iterations, other starting values or rescaled data."
    # A scale that misleads the optimiser is common, and mostly moves the estimates too little.
    if (pvalue := _pvalue(case, is_scaled)) > case.alpha and not has_failed:
        return
    if case.record.is_one_series and not has_failed and _has_cause_of_scale(case):
        return
    if is_inefficient:
        message = "The estimator is inefficient here, so its estimates may be all that is wrong."
        advice = "Keep the order, and refit by maximum likelihood: `.fit(method='statespace')`."
    elif is_scaled:
        message = "The data's scale has distorted the estimates, which may be all that is wrong."
        terms = case.record.source.terms
        has_level = terms and (terms.differences or 0 in terms.trend)
        centred = "(y - np.nanmean(y))" if has_level else "y"
        advice = f"Fit the same model to `{centred} / np.nanstd(np.diff(y))`."
        if case.record.columns > 1:
            advice = "Divide each series by its standard deviation, and fit the same model."
    yield Finding("not_converged", pvalue, message, _advice=advice)


def _has_cause_of_scale(case: Case) -> bool:
    """Allowing for a wild value, or taking a transform, changes the scale too."""
    return case.has_wild_value or any(power_of(found) is not None for found in with_level(case))


def _pvalue(case: Case, is_scaled: bool) -> float:
    """A score test; or, where the scale is at fault and the test decides, a likelihood ratio."""
    record, sample = case.record, case.batch
    assert sample.model is not None
    if is_scaled and (found := refit(record)):
        gain, count = found.ratio, found.terms
    else:
        rows, count = sample.centred_rows, sample.model.order + len(sample.model.fixed)
        gain = sample.nobs * (1 - np.square(sample.model.step(rows)).sum() / np.square(rows).sum())
        gain = max(gain, 0) * sample.columns
    if is_scaled:
        # The innovations are standardised, so their mean square tests the fitted variance.
        squares = np.clip(np.nanmean(np.square(record.values.clip(-1e50, 1e50))), 1e-100, None)
        gain, count = gain + record.nobs * (squares - 1 - np.log(squares)), count + 1
    return max(float(special.chdtrc(count, gain)), 1e-300)
