"""A report's verdict and advice, in words."""

from collections.abc import Sequence

import numpy as np

from tsdiag.display.summary import p_equals, percent
from tsdiag.results.correlogram import CorrelogramResult
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.results.subject import Subject


def findings(
    verdict: PortmanteauResult,
    title: str,
    subject: Subject,
    volatility: PortmanteauResult | None,
    correlograms: Sequence[CorrelogramResult],
    period: int | None,
) -> tuple[str, str]:
    """Return what was found and what to try next."""
    if np.isnan(verdict.pvalue):
        return f"Verdict: none, as {title} has no p-value; see the notes.", ""
    fitted = subject.origin.model is not None or verdict.model_df > 0
    what = "leftover autocorrelation" if fitted else "autocorrelation"
    found = (
        f"Verdict: {'there is' if verdict.reject else 'no evidence of'} {what} at the "
        f"{percent(verdict.alpha)} level ({title}, {p_equals(verdict.pvalue)}, "
        f"method {verdict.method})."
    )
    acf = next((r for r in correlograms if r.name == "acf"), None)
    steps = _overlooked(verdict, acf)
    if verdict.reject:
        steps = [_remedy(verdict, subject, acf, period, fitted)]
    if volatility is not None and volatility.reject:
        evidence = f"(McLeod-Li, {p_equals(volatility.pvalue)})"
        if verdict.reject:
            found += (
                f" The squares are correlated too {evidence}: that may be volatility clustering, "
                "or only an echo of the autocorrelation."
            )
            steps.append("Then look at the volatility again.")
        else:
            found += (
                f" There is volatility clustering {evidence}: the size of the values is "
                "predictable, which is not autocorrelation."
            )
            steps.append(
                "For the volatility, try a log transform or a GARCH model; it makes prediction "
                "intervals unreliable, and more ARMA terms will not remove it."
            )
    if not steps:
        steps = [
            "The verdict calls for no more terms."
            if fitted
            else "The verdict calls for no ARMA model."
        ]
    return found, "Next: " + " ".join(steps)


def _overlooked(verdict: PortmanteauResult, acf: CorrelogramResult | None) -> list[str]:
    """Point to a lag past the verdict's reach that the number of lags cannot explain."""
    if acf is None or (acf.n_resamples and acf.bounds != "null band"):
        return []
    size = np.abs(acf.estimate) * (acf.lags > verdict.lags)
    best = int(np.argmax(size))
    threshold = verdict.alpha / (1 if acf.adjust else len(acf.lags))
    if size[best] == 0 or acf.pvalue[best] > threshold:
        return []
    lag = acf.lags[best]
    return [
        f"The ACF stands out at lag {lag}, beyond the verdict's {verdict.lags} lags, as an "
        f"unmodelled season would: test again with period={lag}."
    ]


def _remedy(
    verdict: PortmanteauResult,
    subject: Subject,
    acf: CorrelogramResult | None,
    period: int | None,
    fitted: bool,
) -> str:
    if subject.columns > 1:
        return "Raise the lag order of the model." if fitted else "Fit a vector autoregression."
    if verdict.name == "breusch_godfrey":
        return "Add lagged variables or ARMA errors, or use HAC standard errors."
    search = "tsdiag.identify_order(y) ranks the candidates."
    if acf is None or not acf.significant_lags:
        return f"Add AR or MA terms; {search}"
    if len(acf.lags) >= 5 and acf.lags[4] == 5 and (acf.estimate[:5] > 0.5).all():
        return f"The ACF dies out slowly: difference the series or add a trend; {search}"
    lag = int(acf.lags[np.argmax(np.abs(acf.estimate) * acf.reject)])
    strongest = f"The strongest correlation is at lag {lag}"
    if period and lag % period == 0:
        return f"{strongest}, a seasonal one: add a seasonal term or difference; {search}"
    if lag > 3:
        return f"{strongest}: look for a cycle of that length, or raise the order; {search}"
    return f"{strongest}: add an AR or MA term; {search}"
