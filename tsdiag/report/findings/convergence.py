"""`not_converged`: the optimiser stopped short of the optimum."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from tsdiag._notes import Code, has_note
from tsdiag.engine.batch import batch_of
from tsdiag.report.findings.case import Case
from tsdiag.results.finding import Finding


def not_converged(case: Case) -> Iterator[Finding]:
    """The adapter has checked the optimum. The p-value is that of a score test of the estimates."""
    message = "The fit did not converge, so its estimates may be all that is wrong."
    advice = "Fit again with more iterations, other starting values or rescaled data."
    if has_note(case.record.notes, Code.INEFFICIENT):
        message = "The estimator is inefficient here, so its estimates may be all that is wrong."
        advice = "Keep the order, and refit by maximum likelihood: `.fit(method='statespace')`."
    elif not has_note(case.record.notes, Code.NOT_CONVERGED):
        return
    sample = batch_of(case.record)
    assert sample.model is not None
    rows, count = sample.centred_rows, sample.model.order + len(sample.model.fixed)
    gain = sample.nobs * (1 - np.square(sample.model.step(rows)).sum() / np.square(rows).sum())
    yield Finding(
        "not_converged",
        float(special.chdtrc(count, max(gain, 0) * sample.columns)),
        message,
        _advice=advice,
    )
