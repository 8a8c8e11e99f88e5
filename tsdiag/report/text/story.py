"""A report in words: the verdict, the findings and the next step. Nothing is decided here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsdiag.core.display.summary import Steps, Table, p_equals, percent
from tsdiag.core.fit.subject import Subject
from tsdiag.core.notes import Code, has_note
from tsdiag.modeling.finding import (
    OF_THE_MEAN,
    Finding,
    advice_of,
    gain_of,
    is_nonlinear,
    remaining,
)
from tsdiag.report.explained import Precision
from tsdiag.report.findings.short_lags import BESIDE_THE_SEARCH, NEGLIGIBLE
from tsdiag.report.suggestion import Suggestion
from tsdiag.report.text.errors import Errors
from tsdiag.stattests.results.portmanteau import (
    PortmanteauResult,
    hypothesis_of,
    label_of,
    lags_tested,
    reason_of,
    subject_of,
)

_MATERIAL = 0.3  # a correlation at lag 1 that about halves the effective sample size


class Evidence(NamedTuple):
    """The tests from which a report's verdict is written."""

    verdict: PortmanteauResult
    subject: Subject
    horizon: int
    rows_overlap: bool  # the horizon applies to every row, and not just to the verdict
    is_on_squares: bool  # the verdict is a test that the user named, and not one of autocorrelation
    is_regression: bool
    mixed_pvalue: float  # of the mixed test's row; 1 if there is none

    @property
    def finds_autocorrelation(self) -> bool:
        return self.verdict.reject and not self.is_on_squares

    @property
    def is_fitted(self) -> bool:
        return self.subject.description.model is not None or (
            self.horizon == 1 and self.verdict.model_df > 0
        )


def story(
    evidence: Evidence,
    findings: Sequence[Finding],
    suggestion: Suggestion | None,
    explained: float,
    precision: Precision | None,
    errors: Errors | None,
) -> list[str | Steps | Table]:
    """Return the paragraphs before the table."""
    kinds = {finding.kind for finding in findings}
    sentences = [_verdict(evidence), _tested(evidence)]
    # No standard error mends a spurious regression, or one of the wrong form.
    errors = None if "unit_root" in kinds or any(map(is_nonlinear, findings)) else errors
    if errors and (
        errors.change or errors.is_robust or evidence.verdict.reject or "short_lags" in kinds
    ):
        sentences.append(
            errors.sentence(is_shown=evidence.verdict.reject or bool(kinds & OF_THE_MEAN))
        )
    elif evidence.finds_autocorrelation and kinds & OF_THE_MEAN <= {"short_lags"}:
        sentences.append(_weight(explained, evidence.is_regression))
    if precision is not None:
        sentences.append(_effective_size(precision))
    blocks: list[str | Steps | Table] = [" ".join(filter(None, sentences))]
    if findings:
        items = [f"{f.message[:-1]} ({p_equals(f.pvalue)})." for f in findings]
        is_unseen = bool(kinds & OF_THE_MEAN) and not evidence.verdict.reject
        heading = "Findings, by tests for specific causes:" if is_unseen else "Findings:"
        blocks.append(Steps(heading, items))
    step = _next_step(evidence, findings, suggestion, precision)
    if errors and errors.are_too_small and kinds & OF_THE_MEAN <= {"short_lags"}:
        use = "Quote the corrected errors, which are in `report.standard_errors`."
        step = use if not findings or (suggestion and suggestion.label == "") else f"{use} {step}"
    return [*blocks, f"Next: {step}", *([errors.table()] if errors and errors.change else [])]


def _next_step(
    evidence: Evidence,
    findings: Sequence[Finding],
    suggestion: Suggestion | None,
    precision: Precision | None,
) -> str:
    first = _most_urgent(findings)
    advice = advice_of(first) if first else _without_findings(evidence, precision)
    if suggestion is None or (first and first.kind == "nonlinear"):
        return advice
    if suggestion.label is None:
        return f"{advice} `tsdiag.improve(results)` searches for a better model."
    if not suggestion.label:
        if first and first.kind in OF_THE_MEAN:
            return "No nearby ARIMA model does better, and this may be chance."
        return advice
    text = f"Try {suggestion.label}"
    if first and first.kind in ("outlier", "level_shift"):
        text = f"Look into the cause of the {first.kind.replace('_', ' ')}. {text}"
    if suggestion.gain >= 0.05:
        text += f": BIC falls by {suggestion.gain:,.{int(suggestion.gain < 10)}f}"
    if not suggestion.is_adequate:
        text += ", though its verdict rejects too"
    return f"{text}. `tsdiag.improve(results)` fits it."


def _most_urgent(findings: Sequence[Finding]) -> Finding | None:
    """Return what gains most. A failed fit or a transform comes first, as it changes all else."""
    mendable = remaining(tuple(findings))
    options = [f for f in findings if f in mendable or f.kind == "nonlinear"]
    # The GJR model has the clustering too.
    options = options or [f for f in findings if f.kind == "leverage"] or [*findings]
    if options and options[0].kind in ("not_converged", "variance_with_level"):
        return options[0]
    return max(options, key=gain_of, default=None)


def _verdict(evidence: Evidence) -> str:
    verdict = evidence.verdict
    title = label_of(verdict)
    if np.isnan(verdict.pvalue):
        return f"Verdict: none, as there is no p-value ({title}); see the notes."
    what = "leftover autocorrelation" if evidence.is_fitted else "autocorrelation"
    if evidence.horizon > 1:
        what = f"autocorrelation beyond lag {evidence.horizon - 1}"
    claim = f"there is {what}" if verdict.reject else f"no evidence of {what}"
    if evidence.is_on_squares:
        decision = "rejected" if verdict.reject else "not rejected"
        claim = f"the hypothesis of {hypothesis_of(verdict)} is {decision}"
    reason = f", as {reason_of(verdict)}" if reason_of(verdict) else ""
    pvalue = p_equals(verdict.pvalue)
    if has_note(verdict.notes, Code.EXTRAPOLATED):
        pvalue += ", extrapolated"
    return (
        f"Verdict: {claim} at the {percent(verdict.alpha)} level ({title}, "
        f"{pvalue}, method {verdict.method}{reason})."
    )


def _tested(evidence: Evidence) -> str:
    verdict = evidence.verdict
    text = subject_of(verdict).sentence(lags_tested(verdict), verdict.model_df, verdict.reject)
    if evidence.rows_overlap:
        text += (
            f" Cumby-Huizinga and the bands test the errors, and other tests the residuals of "
            f"their MA({evidence.horizon - 1})."
        )
    return text


def _weight(explained: float, is_regression: bool) -> str:
    if explained < NEGLIGIBLE and is_regression:
        return ""  # its estimates can suffer from autocorrelation that predicts next to nothing
    if explained >= NEGLIGIBLE:
        return f"The autocorrelation could predict about {explained:.0%} of the variance."
    share = "next to none" if explained < 1e-6 else f"only {100 * explained:.1g}%"
    return f"It could predict {share} of the variance, which is too small to matter for a forecast."


def _without_findings(evidence: Evidence, precision: Precision | None) -> str:
    if np.isnan(evidence.verdict.pvalue):
        return "Run a test that the data support."
    if evidence.verdict.reject:
        return "No cause stands out, and this may be chance; test again on more data."
    if evidence.mixed_pvalue <= BESIDE_THE_SEARCH * evidence.verdict.alpha:
        return (
            f"The mixed test finds dependence ({p_equals(evidence.mixed_pvalue)}) that no term "
            "describes. `report['mixed_portmanteau'].component_pvalues` says of what kind."
        )
    if evidence.horizon > 1:
        return "Keep the forecasts."
    if evidence.is_fitted:
        return "Keep the model."
    if precision is None or max(map(abs, precision.first_lag_interval)) < _MATERIAL:
        return "No ARMA model is called for."
    lower, upper = precision.first_lag_interval
    return (
        f"Get more data if autocorrelation matters: {evidence.subject.nobs} values cannot rule out "
        f"a correlation from {lower:.2f} to {upper:.2f} at lag 1."
    )


def _effective_size(precision: Precision) -> str:
    low, high = precision.size_interval
    return (
        f"For the mean, the effective sample size is {precision.effective_size:,.0f} "
        f"(95% interval {low:,.0f} to {high:,.0f})."
    )
