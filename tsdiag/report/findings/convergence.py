"""`not_converged`: the optimiser stopped short of the optimum."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from tsdiag.core.notes import Code, has_note
from tsdiag.modeling.finding import Finding, gain_of, power_of
from tsdiag.modeling.objective import maximum_likelihood
from tsdiag.report.findings.case import Case

_WILD = 100.0  # the gain of an outlier of about ten standard deviations


def not_converged(case: Case, searched: list[Finding]) -> Iterator[Finding]:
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
    if not has_failed and any(map(_changes_the_scale, searched)):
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


def _changes_the_scale(finding: Finding) -> bool:
    """Allowing for a wild value, or taking a transform, mends the scale too."""
    is_wild = finding.kind == "outlier" and gain_of(finding) > _WILD
    return is_wild or power_of(finding) is not None


def _pvalue(case: Case, is_scaled: bool) -> float:
    """A score test; or, where the scale is at fault and the test decides, a likelihood ratio."""
    record, sample = case.record, case.batch
    assert sample.model is not None
    if is_scaled and record.source.terms and case.start.fit.data.residualised is None:
        own = case.start.fit
        gain = own.deviance_after(own.lost) - maximum_likelihood(own).deviance_after(own.lost)
        gain, count = max(gain, 0), sum(own.model.orders)
    else:
        rows, count = sample.centred_rows, sample.model.order + len(sample.model.fixed)
        gain = sample.nobs * (1 - np.square(sample.model.step(rows)).sum() / np.square(rows).sum())
        gain = max(gain, 0) * sample.columns
    if is_scaled:
        # The innovations are standardised, so their mean square tests the fitted variance.
        squares = np.clip(np.nanmean(np.square(record.values.clip(-1e50, 1e50))), 1e-100, None)
        gain, count = gain + record.nobs * (squares - 1 - np.log(squares)), count + 1
    return max(float(special.chdtrc(count, gain)), 1e-300)
