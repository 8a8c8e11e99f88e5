"""What to try next: one short list, in the order in which the steps should be taken."""

import numpy as np

from tsdiag._notes import Code, has_note
from tsdiag.report.text.verdict import NEGLIGIBLE, Evidence
from tsdiag.results.correlogram import NULL_BAND, CorrelogramResult
from tsdiag.results.outliers import remedy
from tsdiag.results.portmanteau import is_mean_reverting

_SEARCH = "tsdiag.identify_order(y) ranks the candidates."


def next_steps(evidence: Evidence, acf: CorrelogramResult | None) -> list[str]:
    """Advise on scale, outliers, terms and variance, in that order: each affects the later ones."""
    verdict, adaptive = evidence.verdict, evidence.adaptive
    if np.isnan(verdict.pvalue):
        return []
    leading = adaptive.leading_lags if adaptive and adaptive.reject else []
    decisive = evidence.outliers_decide(verdict)
    correlated = (verdict.reject != decisive) or (bool(leading) and not verdict.reject)
    if evidence.horizon > 1:
        return _on_forecasts(verdict.reject or bool(leading), evidence)
    steps = []
    if verdict.reject and has_note(verdict.notes, Code.NOT_CONVERGED):
        return ["Fit again until the optimiser converges: its estimates may be all that is wrong."]
    if evidence.wants_log:
        steps.append("Fit the log of the series: the spread of the errors grows with its level.")
    if evidence.outliers and not evidence.wants_log:
        steps.append(
            "Deal with the outliers as above."
            if decisive
            else f"Check the outliers; if they are real, {remedy(evidence.outliers)}."
        )
    if correlated and not decisive and (is_mean_reverting(verdict) or is_mean_reverting(adaptive)):
        steps.append(f"Try a fixed mean or trend with AR errors in place of smoothing; {_SEARCH}")
    elif correlated and evidence.explained < NEGLIGIBLE and not decisive:
        steps.append("Keep the terms as they are, unless so small a gain matters.")
    elif correlated:
        steps.append(_terms(evidence, acf, leading))
    elif not verdict.reject:
        max_lag = max(verdict.lags, adaptive.lags if adaptive else 0)
        steps += _beyond_tested_lags(max_lag, verdict.alpha, acf)
    if evidence.has_arch and not evidence.wants_log:
        steps.append(_variance(correlated, evidence))
    return steps or [
        f"The verdict calls for no {'more terms' if evidence.is_fitted else 'ARMA model'}."
    ]


def _on_forecasts(correlated: bool, evidence: Evidence) -> list[str]:
    steps = ["Check the outliers, which can hide or make up correlation."] * bool(evidence.outliers)
    if correlated:
        steps.append(
            "Past forecast errors predict later ones: improve the model behind the forecasts, or "
            "correct each by the latest known errors."
        )
    if evidence.has_arch:
        steps.append("Let the width of the prediction intervals follow the recent errors.")
    return steps or ["The errors are no more correlated than their overlap makes them."]


def _variance(correlated: bool, evidence: Evidence) -> str:
    if correlated:
        return "Then look at the volatility again."
    if evidence.variance_fitted:
        return "Raise the orders of the variance model, or let it be asymmetric."
    return (
        "For the volatility, try a GARCH model: it makes prediction intervals unreliable, and "
        "more ARMA terms will not remove it."
    )


def _beyond_tested_lags(max_lag: int, alpha: float, acf: CorrelogramResult | None) -> list[str]:
    """Point to an untested lag whose ACF is significant after a Bonferroni correction."""
    if acf is None or acf.bounds != NULL_BAND:
        return []
    size = np.abs(acf.estimate) * (acf.lags > max_lag)
    best = int(np.argmax(size))
    if size[best] == 0 or acf.pvalue[best] > alpha / (1 if acf.adjust else len(acf.lags)):
        return []
    lag = acf.lags[best]
    return [
        f"The ACF stands out at lag {lag}, beyond the {max_lag} lags tested, as an unmodelled "
        f"season would: test again with period={lag}."
    ]


def _terms(evidence: Evidence, acf: CorrelogramResult | None, leading: list[int]) -> str:
    if evidence.subject.columns > 1:
        if evidence.is_fitted:
            return "Raise the lag order of the model."
        return "Fit a vector autoregression."
    if evidence.default.name == "breusch_godfrey":
        return "Add lagged variables or ARMA errors, or use HAC standard errors."
    # A rule of thumb for a slow decay: each of the lags 1 to 5 has a correlation above 0.5.
    slow = acf is not None and (acf.estimate[acf.lags <= 5] > 0.5).sum() == 5
    # An overdifferenced model must not be told to take another difference.
    if slow and not has_note(evidence.verdict.notes, Code.OVERDIFFERENCED):
        return f"The ACF dies out slowly: difference the series or add a trend; {_SEARCH}"
    if leading:
        lag = leading[0]
    elif acf is not None and acf.significant_lags:
        lag = int(acf.lags[np.argmax(np.abs(acf.estimate) * acf.reject)])
    else:
        return f"Add AR or MA terms; {_SEARCH}"
    strongest = f"The strongest correlation is at lag {lag}"
    if any(lag % season == 0 for season in evidence.seasons):
        return f"{strongest}, a seasonal one: add a seasonal term; {_SEARCH}"
    if lag > 3:
        return f"{strongest}: model a season with period={lag}, or raise the order; {_SEARCH}"
    return f"{strongest}: add an AR or MA term; {_SEARCH}"
