"""What to try next: one short list, in the order in which the steps should be taken."""

import numpy as np

from tsdiag._notes import Code, has_note
from tsdiag.report.text.verdict import NEGLIGIBLE, Evidence
from tsdiag.results.correlogram import CorrelogramResult
from tsdiag.results.outliers import remedy
from tsdiag.results.portmanteau import PortmanteauResult, is_mean_reverting
from tsdiag.results.subject import Subject

_SEARCH = "tsdiag.identify_order(y) ranks the candidates."


def next_steps(
    verdict: PortmanteauResult,
    adaptive: PortmanteauResult | None,
    explained: float,
    evidence: Evidence,
    subject: Subject,
    acf: CorrelogramResult | None,
) -> list[str]:
    """Put first what changes all that follows: the scale, the outliers, the terms, the variance."""
    if np.isnan(verdict.pvalue):
        return []
    fitted = subject.description.model is not None or verdict.model_df > 0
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
    elif correlated and explained < NEGLIGIBLE and not decisive:
        steps.append("Keep the terms as they are, unless so small a gain matters.")
    elif correlated:
        steps.append(_terms(verdict, evidence, subject, acf, leading, fitted))
    elif not verdict.reject:
        steps += _overlooked(
            max(verdict.lags, adaptive.lags if adaptive else 0), verdict.alpha, acf
        )
    if evidence.has_arch and not evidence.wants_log:
        steps.append(_variance(correlated, evidence))
    return steps or [f"The verdict calls for no {'more terms' if fitted else 'ARMA model'}."]


def _on_forecasts(correlated: bool, evidence: Evidence) -> list[str]:
    steps = ["Check the outliers, which can hide or make up correlation."] * bool(evidence.outliers)
    if correlated:
        steps.append(
            "Errors that were known when a forecast was made predict its own: improve the model "
            "behind the forecasts, or correct each by the latest known errors."
        )
    if evidence.has_arch:
        steps.append("Let the width of the prediction intervals follow the recent errors.")
    return steps or ["The errors are no more correlated than their overlap makes them."]


def _variance(premature: bool, evidence: Evidence) -> str:
    if premature:
        return "Then look at the volatility again."
    if evidence.variance_fitted:
        return "Raise the orders of the variance model, or let it be asymmetric."
    return (
        "For the volatility, try a GARCH model: it makes prediction intervals unreliable, and "
        "more ARMA terms will not remove it."
    )


def _overlooked(reach: int, alpha: float, acf: CorrelogramResult | None) -> list[str]:
    """Point to a lag past the tests' reach that the number of lags cannot explain."""
    if acf is None or acf.bounds != "null band":
        return []
    size = np.abs(acf.estimate) * (acf.lags > reach)
    best = int(np.argmax(size))
    if size[best] == 0 or acf.pvalue[best] > alpha / (1 if acf.adjust else len(acf.lags)):
        return []
    lag = acf.lags[best]
    return [
        f"The ACF stands out at lag {lag}, beyond the {reach} lags tested, as an unmodelled "
        f"season would: test again with period={lag}."
    ]


def _terms(
    verdict: PortmanteauResult,
    evidence: Evidence,
    subject: Subject,
    acf: CorrelogramResult | None,
    leading: list[int],
    fitted: bool,
) -> str:
    if subject.columns > 1:
        return "Raise the lag order of the model." if fitted else "Fit a vector autoregression."
    if evidence.usual.name == "breusch_godfrey":
        return "Add lagged variables or ARMA errors, or use HAC standard errors."
    # A model that already undoes a difference must not be told to take another.
    may_difference = not has_note(verdict.notes, Code.OVERDIFFERENCED)
    slow = (
        acf is not None
        and len(acf.lags) >= 5
        and acf.lags[4] == 5
        and (acf.estimate[:5] > 0.5).all()
    )
    if slow and may_difference:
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
