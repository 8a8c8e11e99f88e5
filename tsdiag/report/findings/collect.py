"""Every finding of a report, in the order in which to act."""

import numpy as np

from tsdiag.core.fit.source import is_integrated
from tsdiag.core.notes import Code, has_note
from tsdiag.modeling.changes import findings_of
from tsdiag.modeling.constants import LONGEST_SEASONAL_LAG
from tsdiag.modeling.descent import lag_statistics
from tsdiag.modeling.finding import KINDS, OF_THE_MEAN, OF_THE_SCALE, Finding, finding_of, gain_of
from tsdiag.modeling.terms import clustering
from tsdiag.modeling.wording import Words
from tsdiag.report.findings.case import Case
from tsdiag.report.findings.convergence import not_converged
from tsdiag.report.findings.form import with_wrong_form
from tsdiag.report.findings.short_lags import BESIDE_THE_SEARCH, lag_words, tested_lags

_JOINT_SHARE = 0.4  # of alpha; several series have no other test of the variance to share it with
_OF_THE_SHAPE = ("heavy_tails", "skew")


def find_all(case: Case) -> tuple[Finding, ...]:
    record = case.record
    if record.source.groups:
        return tuple(tested_lags(case, []))
    searched = _searched(case) if record.is_one_series else _of_several_series(case)
    if searched and _far_season_gain(case) > sum(map(gain_of, searched)):
        # Correlation at so far a lag passes for cycles and outliers, whose p-values ignore it.
        searched = list(tested_lags(case, [])) or searched
    failures = list(not_converged(case, searched))
    if failures and has_note(record.notes, Code.BAD_SCALE):
        return tuple(failures)  # even the mean and the first residuals are wrong
    findings = [*failures, *searched]
    if not any(finding.kind in (*OF_THE_MEAN, "not_converged") for finding in findings):
        findings += tested_lags(case, searched)
    return tuple(sorted(findings, key=lambda finding: KINDS.index(finding.kind)))


def _searched(case: Case) -> list[Finding]:
    """Return what the search found, less what is no fault of this family of model."""
    found = [f for f in findings_of(case.solution, case.record) if _is_clear(f, case.alpha)]
    has_wrong_mean = any(f.kind in OF_THE_MEAN - {"short_lags"} for f in found)
    findings = []
    for finding in found:
        if _is_expected(finding, case) or (has_wrong_mean and _is_side_effect(finding, case)):
            continue
        if finding.kind == "short_lags":
            words = lag_words(case, finding.lags)
            finding = finding_of(finding.kind, finding.pvalue, words, gain_of(finding))
        elif finding.kind in _OF_THE_SHAPE and not has_wrong_mean:
            finding = with_wrong_form(finding, case)
        findings.append(finding)
    return findings


def _far_season_gain(case: Case) -> float:
    """Return the largest score statistic left at a seasonal lag that the search does not try."""
    lags = [lag for lag in case.record.seasons if lag > LONGEST_SEASONAL_LAG]
    if not lags or not case.record.is_one_series or case.solution.fit.is_noiseless:
        return -np.inf
    statistics = lag_statistics(case.solution.fit, max(lags))
    return max((statistics[lag - 1] for lag in lags if lag <= len(statistics)), default=-np.inf)


def _is_clear(finding: Finding, alpha: float) -> bool:
    """Other errors than the user's pay by their size, so a swap of terms can win by little."""
    return finding.pvalue <= alpha * (BESIDE_THE_SEARCH if finding.kind == "short_lags" else 1)


def _is_expected(finding: Finding, case: Case) -> bool:
    record = case.record
    if finding.kind == "nonlinear":
        # Errors that overlap, or that a smoother has spread both ways, are not innovations.
        return case.horizon > 1 or bool(case.start.unnamed)
    if finding.kind in _OF_THE_SHAPE:
        return not record.source.assumes_normal
    if finding.kind == "season" and case.start.unnamed:
        return finding.period in record.model_periods  # a smoother correlates its own lag
    return finding.kind in case.start.unnamed


def _is_side_effect(finding: Finding, case: Case) -> bool:
    """Tell whether a wrong mean causes it, in a model that the search could not fit again."""
    record = case.record
    if case.start.fit.data.residualised is None:
        return False
    if finding.kind == "short_lags":
        return bool(record.estimation.order or record.model_df or is_integrated(record.source))
    # A generalised regression takes its variance from its mean.
    return finding.kind in OF_THE_SCALE and not record.source.assumes_normal


def _of_several_series(case: Case) -> list[Finding]:
    if not (pvalue := float(case.arch_pvalues[-1])) <= _JOINT_SHARE * case.alpha:
        return []
    advice = "Call test_autocorr on each column of the residuals, to see how its variance moves."
    return [finding_of("volatility_clustering", pvalue, Words(clustering.MESSAGE, advice))]
