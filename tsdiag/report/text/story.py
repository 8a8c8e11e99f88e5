"""A report in words: the verdict, the findings and the next step. Nothing is decided here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsdiag.display.summary import Steps, Table, p_equals, percent
from tsdiag.report.findings.case import OF_THE_MEAN
from tsdiag.report.findings.short_lags import NEGLIGIBLE
from tsdiag.report.stepwise.search import remaining
from tsdiag.report.stepwise.suggestion import Suggestion
from tsdiag.report.text.errors import Errors
from tsdiag.report.verdict.rules import Rule
from tsdiag.results.finding import Finding, advice_of, is_nonlinear
from tsdiag.results.portmanteau import PortmanteauResult, label_of, lags_tested, max_t_sentence
from tsdiag.results.subject import Subject


class Evidence(NamedTuple):
    """The tests from which a report's verdict is written."""

    verdict: PortmanteauResult
    default: PortmanteauResult  # the verdict under verdict="auto"
    adaptive: PortmanteauResult | None
    subject: Subject
    rule: Rule  # the one that chose the method of `default`
    horizon: int
    rows_overlap: bool  # the horizon applies to every row, and not just to the verdict

    @property
    def is_regression(self) -> bool:
        return self.default.name == "breusch_godfrey"

    @property
    def is_fitted(self) -> bool:
        return self.subject.description.model is not None or self.verdict.model_df > 0


def story(
    evidence: Evidence,
    findings: Sequence[Finding],
    suggestion: Suggestion | None,
    explained: float,
    effective_size: float | None,
    errors: Errors | None,
) -> list[str | Steps | Table]:
    """Return the paragraphs before the table."""
    kinds = {finding.kind for finding in findings}
    sentences = [_verdict(evidence), _disagreement(evidence, kinds), _tested(evidence)]
    if evidence.verdict.reject:
        sentences.append(max_t_sentence(evidence.verdict).strip())
    # No standard error mends a spurious regression, or one of the wrong form.
    errors = None if "unit_root" in kinds or any(map(is_nonlinear, findings)) else errors
    if errors and (
        errors.change or errors.is_robust or evidence.verdict.reject or "short_lags" in kinds
    ):
        sentences.append(
            errors.sentence(is_shown=evidence.verdict.reject or bool(kinds & OF_THE_MEAN))
        )
    elif evidence.verdict.reject and kinds & OF_THE_MEAN <= {"short_lags"}:
        sentences.append(_weight(explained, evidence.is_regression))
    if effective_size is not None:
        sentences.append(f"For the mean, the effective sample size is {effective_size:,.0f}.")
    blocks: list[str | Steps | Table] = [" ".join(filter(None, sentences))]
    if findings:
        items = [f"{f.message[:-1]} ({p_equals(f.pvalue)})." for f in findings]
        blocks.append(Steps("Findings:", items))
    step = _next_step(evidence, findings, suggestion)
    if errors and errors.are_too_small and kinds & OF_THE_MEAN <= {"short_lags"}:
        use = "Quote the corrected errors, which are in `report.standard_errors`."
        step = use if not findings or (suggestion and suggestion.label == "") else f"{use} {step}"
    return [*blocks, f"Next: {step}", *([errors.table()] if errors and errors.change else [])]


def _next_step(
    evidence: Evidence, findings: Sequence[Finding], suggestion: Suggestion | None
) -> str:
    first = next(iter(remaining(tuple(findings)) or findings), None)
    advice = advice_of(first) if first else _without_findings(evidence)
    if suggestion is None:
        return advice
    if suggestion.label is None:
        return f"{advice} `tsdiag.improve(results)` searches for a better model."
    if not suggestion.label:
        return "No nearby ARIMA model does better, and this may be chance." if first else advice
    text = f"Try {suggestion.label}"
    if first and first.kind == "unit_root" and not suggestion.differences:
        text += ", whose terms do the work of a difference"
    if first and first.positions and first.kind in ("outlier", "level_shift"):
        text = f"Look into what happened then. {text}"
    if suggestion.gain >= 0.05:
        text += f": BIC falls by {suggestion.gain:,.{int(suggestion.gain < 10)}f}"
    text += ", though it does not pass every check either" * (not suggestion.is_adequate)
    return f"{text}. `tsdiag.improve(results)` fits it."


def _verdict(evidence: Evidence) -> str:
    verdict = evidence.verdict
    is_default = verdict is evidence.default
    title = label_of(verdict) if is_default else "adaptive test"
    if np.isnan(verdict.pvalue):
        return f"Verdict: none, as there is no p-value ({title}); see the notes."
    what = "leftover autocorrelation" if evidence.is_fitted else "autocorrelation"
    if evidence.horizon > 1:
        what = f"autocorrelation beyond lag {evidence.horizon - 1}"
    reason = f", as {evidence.rule.reason}" if is_default and evidence.rule.reason else ""
    return (
        f"Verdict: {'there is' if verdict.reject else 'no evidence of'} {what} at the "
        f"{percent(verdict.alpha)} level ({title}, {p_equals(verdict.pvalue)}, "
        f"method {verdict.method}{reason})."
    )


def _disagreement(evidence: Evidence, kinds: set[str]) -> str:
    """Say once that the default verdict misses something."""
    default, adaptive = evidence.default, evidence.adaptive
    if default.reject or np.isnan(default.pvalue):
        return ""
    if adaptive is evidence.verdict and adaptive.reject:
        return f"The default verdict misses it ({label_of(default)}, {p_equals(default.pvalue)})."
    if adaptive and adaptive.reject:
        return f"But the adaptive test finds some ({p_equals(adaptive.pvalue)})."
    return "But a test for a specific cause finds one." * bool(kinds & OF_THE_MEAN)


def _tested(evidence: Evidence) -> str:
    verdict = evidence.verdict
    text = evidence.subject.sentence(lags_tested(verdict), verdict.model_df, verdict.reject)
    if evidence.horizon > 1 and evidence.rows_overlap:
        text += f" Other rows test the residuals of an MA({evidence.horizon - 1}) of the errors."
    return text


def _weight(explained: float, is_regression: bool) -> str:
    if explained < NEGLIGIBLE and is_regression:
        return ""  # its estimates can suffer from autocorrelation that predicts next to nothing
    if explained >= NEGLIGIBLE:
        return f"The autocorrelation could predict about {explained:.0%} of the variance."
    share = "next to none" if explained < 1e-6 else f"only {100 * explained:.1g}%"
    return f"It could predict {share} of the variance, which is too small to matter for a forecast."


def _without_findings(evidence: Evidence) -> str:
    if np.isnan(evidence.verdict.pvalue):
        return "Run a test that the data support."
    if evidence.verdict.reject or (evidence.adaptive and evidence.adaptive.reject):
        return "No cause stands out, and this may be chance; test again on more data."
    if evidence.horizon > 1:
        return "Keep the forecasts."
    return "Keep the model." if evidence.is_fitted else "No ARMA model is called for."
