"""The model that a report's next step names."""

from typing import NamedTuple

from tsdiag.modeling.finding import Finding, remaining
from tsdiag.modeling.improved import gain_over, improved, is_progress
from tsdiag.report.findings.case import Case

_MOST_VALUES = 20_000  # beyond which the choice of orders would keep a reader waiting


class Suggestion(NamedTuple):
    """`label` is empty if no better model was found, and None if none was searched for."""

    label: str | None
    gain: float = 0.0  # the fall in BIC
    is_adequate: bool = False


def suggest(case: Case, findings: tuple[Finding, ...]) -> Suggestion | None:
    """Return where `improve` leads; None if it does not take this fit, or has nothing to do."""
    record, terms = case.record, case.record.source.terms
    if terms is None or terms.is_equivalent or case.horizon > 1:
        return None
    if not (case.verdict.reject or remaining(findings)):
        return None
    if case.solution.fit.is_exact:
        return None
    own = case.start.fit
    if own.data.residualised is not None or record.nobs > _MOST_VALUES:
        return Suggestion(None)
    better, verdict = improved(case.solution, case.start.scope, "bic", record, case.call)
    if not is_progress(own, better.fit, verdict.reject, "bic"):
        return Suggestion("")
    return Suggestion(better.label, gain_over(own, better.fit, "bic"), not verdict.reject)
