"""The model that a report's next step names."""

from typing import NamedTuple

from tsdiag.modeling.finding import Finding
from tsdiag.report.findings.case import Case
from tsdiag.report.stepwise.search import Search, remaining
from tsdiag.stattests.planning import Call, Seed

# Values times the period or the regressors. A rule of thumb, for a search of about a second.
_MOST_WORK = 20_000


class Suggestion(NamedTuple):
    """`label` is empty if no better model was found, and None if none was searched for."""

    label: str | None
    gain: float = 0.0  # the fall in BIC
    is_adequate: bool = False
    differences: bool = False  # whether it differences more than the user's model


def suggest(case: Case, findings: tuple[Finding, ...]) -> Suggestion | None:
    """Return where `improve` leads; None if it does not take this fit, or has nothing to do."""
    record, terms = case.record, case.record.source.terms
    if terms is None or case.horizon > 1 or not (case.verdict.reject or remaining(findings)):
        return None
    periods = [*record.seasons, *(f.period for f in findings if f.kind == "season" and f.period)]
    width = max(4, *(min(p, 60) for p in periods), len(terms.y) - record.nobs + len(terms.exog))
    if terms.is_dynamic or len(terms.y) * width > _MOST_WORK:
        return Suggestion(None)
    start, *path = Search(case, findings, Call(Seed(None), alpha=case.alpha)).run()
    if not path:
        return Suggestion("")
    best, first = path[-1].candidate, max(step.candidate.lost for step in (start, *path))
    gain = start.candidate.criterion("bic", first) - best.criterion("bic", first)
    return Suggestion(
        best.fitted.label, gain, path[-1].is_adequate, best.lost > start.candidate.lost
    )
