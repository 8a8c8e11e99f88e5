"""A report's findings in words."""

from typing import NamedTuple

import numpy as np

from tsdiag._typing import Array
from tsdiag.display.summary import lag_list, p_equals, percent
from tsdiag.report.verdict.rules import Rule
from tsdiag.results.outliers import Outliers, described, remedy
from tsdiag.results.portmanteau import PortmanteauResult, is_mean_reverting, label_of
from tsdiag.results.subject import Subject

NEGLIGIBLE = 0.01  # a rule of thumb: predicting under 1% of the variance hardly helps a forecast
_REVERSION = "the series returns to its mean or trend, where the model gives its level a unit root"


class Volatility(NamedTuple):
    """A test of the squares, by largest lag. `is_induced` is as in `ArchTest`."""

    title: str
    pvalues: Array
    reject: bool
    is_induced: bool


class Evidence(NamedTuple):
    """The facts from which a report's findings and advice are written."""

    verdict: PortmanteauResult
    default: PortmanteauResult  # the verdict under verdict="auto"
    adaptive: PortmanteauResult | None
    explained: float
    subject: Subject
    rule: Rule  # the one that chose the method of `default`
    volatility: Volatility
    has_arch: bool  # ARCH effects that outliers do not explain
    outliers: Outliers | None
    cleaned_pvalue: float  # the verdict's, once the outliers are modelled
    wants_log: bool  # the spread of the errors grows with the level
    seasons: tuple[int, ...]
    horizon: int
    rows_overlap: bool  # the horizon applies to every row, and not just to the verdict
    variance_fitted: bool

    @property
    def is_fitted(self) -> bool:
        return self.subject.description.model is not None or self.verdict.model_df > 0

    def outliers_decide(self, verdict: PortmanteauResult) -> bool:
        """Tell whether modelling the outliers would reverse the verdict."""
        if np.isnan(self.cleaned_pvalue):
            return False
        return verdict.reject != (self.cleaned_pvalue <= verdict.alpha)


def findings(evidence: Evidence) -> list[str]:
    """Return the paragraphs that lead a report."""
    verdict, adaptive = evidence.verdict, evidence.adaptive
    title = label_of(evidence.default) if verdict is evidence.default else "adaptive test"
    if np.isnan(verdict.pvalue):
        return [f"Verdict: none, as there is no p-value ({title}); see the notes."]
    what = "leftover autocorrelation" if evidence.is_fitted else "autocorrelation"
    if evidence.horizon > 1:
        what = f"autocorrelation beyond lag {evidence.horizon - 1}"
    found = (
        f"Verdict: {'there is' if verdict.reject else 'no evidence of'} {what} at the "
        f"{percent(verdict.alpha)} level ({title}, {p_equals(verdict.pvalue)}, "
        f"method {verdict.method})."
    )
    details = []
    if is_mean_reverting(verdict):
        details.append(f"The evidence is that {_REVERSION}.")
    elif verdict.reject and adaptive and adaptive.reject and evidence.horizon == 1:
        details.append(f"The evidence is at {lag_list(sorted(adaptive.leading_lags))}.")
    if is_mean_reverting(verdict) or is_mean_reverting(adaptive):
        details.append("That matters most for forecasts several steps ahead.")
    elif verdict.reject or (adaptive and adaptive.reject):
        details.append(_effect_size(evidence.explained))
    if evidence.has_arch or evidence.volatility.is_induced:
        details.append(_volatility(evidence.volatility))
    if disagreement := _disagreement(evidence):
        paragraphs = [found, disagreement, " ".join(details)]
    else:
        paragraphs = [" ".join([found, *details])]
    if evidence.outliers and evidence.outliers_decide(verdict):
        effect = "cause the rejection below" if verdict.reject else "hide autocorrelation"
        cause = (
            f"Outliers {effect}: there is {described(evidence.outliers)}. Allowing for that, "
            f"{p_equals(evidence.cleaned_pvalue)}. Correct the data, or "
            f"{remedy(evidence.outliers)}."
        )
        paragraphs.insert(0, cause)
    elif evidence.outliers:
        paragraphs.append(
            f"Outliers: there is {described(evidence.outliers)}, which can distort the estimates."
        )
    return paragraphs


def _disagreement(evidence: Evidence) -> str:
    default, adaptive, title = evidence.default, evidence.adaptive, label_of(evidence.default)
    if adaptive is None or adaptive.reject == default.reject:
        return ""
    if np.isnan(adaptive.pvalue + default.pvalue):
        return ""
    lags = sorted(adaptive.leading_lags)
    if adaptive.reject:
        reason = f"{title} spreads its power over {default.lags} lags"
        if evidence.horizon > 1:
            reason = f"It tests the whitened errors, and persistent errors weaken {title}"
        elif evidence.outliers:
            reason = f"Outliers weaken {title}, and the adaptive test winsorises them"
        elif adaptive.leading_lags[0] > default.lags:
            reason = f"{title} stops at lag {default.lags}"
        finding = f"finds autocorrelation at {lag_list(lags)}"
        if is_mean_reverting(adaptive):
            finding = f"finds that {_REVERSION}"
            reason = f"Smoothing hides that from {title}"
    else:
        reason = f"The evidence is spread thinly over many lags, which favours {title}"
        if evidence.outliers:
            reason = f"Outliers can mislead {title}, and the adaptive test winsorises them"
        elif evidence.has_arch:
            reason = "The variance changes, which the adaptive test allows for at each lag"
        finding = f"finds no clear autocorrelation, and most at {lag_list(lags)}"
    if evidence.verdict is default:
        return f"The adaptive test disagrees: it {finding} ({p_equals(adaptive.pvalue)}). {reason}."
    return f"{title} disagrees ({p_equals(default.pvalue)}). The adaptive test {finding}. {reason}."


def _effect_size(explained: float) -> str:
    if explained >= NEGLIGIBLE:
        return f"The autocorrelation could predict about {explained:.0%} of the variance."
    share = "next to none" if explained < 1e-6 else f"only {100 * explained:.1g}%"
    return (
        f"The autocorrelation could predict {share} of the variance: significant, but too small "
        "to matter for a forecast."
    )


def _volatility(volatility: Volatility) -> str:
    test = f"({volatility.title}, {p_equals(volatility.pvalues[-1])})"
    if volatility.is_induced:
        return f"The squares correlate only because the values do: not once prewhitened {test}."
    return (
        f"There is volatility clustering {test}: the size of the values is predictable, which is "
        "not autocorrelation."
    )
