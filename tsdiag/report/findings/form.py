"""Skew or heavy tails that come from a regression of the wrong form."""

from dataclasses import replace

import numpy as np
from scipy import special

from tsdiag.core.kernels.correlation import centre
from tsdiag.core.kernels.regression import project_out
from tsdiag.modeling.finding import Finding
from tsdiag.report.findings.case import Case

_SHARE = 0.1  # of alpha
_ADVICE = "The regression is not linear. Add squares or other transforms of the regressors."


def with_wrong_form(finding: Finding, case: Case) -> Finding:
    """Reword a finding about the shape if Ramsey's RESET test, with White's variance, rejects."""
    record, model = case.record, case.batch.model
    if not (record.is_regression and record.source.terms and model):
        return finding
    fitted = centre(np.nan_to_num(record.series - record.values), record.observed)
    squares = project_out(np.square(fitted / (np.abs(fitted).max() + 1e-300)), model.fixed)
    if squares @ squares < 1e-12:
        return finding  # the regressors have them already, as dummies do
    scores = squares * record.standardised()
    z = scores.sum() / (np.linalg.norm(scores) + 1e-300)
    if 2 * special.ndtr(-abs(z)) > _SHARE * case.alpha:
        return finding
    message = f"{finding.message[:-1]}, and they bend with the fitted values."
    return replace(finding, message=message, _advice=_ADVICE, _is_nonlinear=True)
