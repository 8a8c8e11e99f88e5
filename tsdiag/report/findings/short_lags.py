"""Autocorrelation that a test finds and no term of the search describes, as at a far lag."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import special

from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.kernels.ratio import moments, ratio
from tsdiag.modeling import error_words
from tsdiag.modeling.constants import SHORTEST_SEARCH
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.finding import Finding, finding_of
from tsdiag.modeling.wording import Wording, Words
from tsdiag.report.findings.case import Case
from tsdiag.stattests.portmanteau.durbin_watson import DurbinWatson

# Shares of alpha: where the search names short lags too, and where it does not.
BESIDE_THE_SEARCH, _ALONE = 0.2, 0.5
NEGLIGIBLE = 0.01  # predicting under 1% of the variance hardly helps a forecast
_MOST_LAGS = 10
_ROUGH = 4.0  # times the level; a normal p-value above it spares computing the exact one
_SHORT = 30  # values, up to which Durbin-Watson is judged at alpha itself


def tested_lags(case: Case, searched: list[Finding]) -> Iterator[Finding]:
    """Yield `short_lags` or `season`, if the verdict or the adaptive test clearly rejects."""
    record = case.record
    is_searched = record.is_one_series and record.nobs >= SHORTEST_SEARCH and not case.start.unnamed
    if searched and is_searched:
        return  # the search has allowed for what it found, and the tests have not
    level = case.alpha * (BESIDE_THE_SEARCH if is_searched else _ALONE)
    # A test that the user named may reach further.
    result = case.general if case.general.pvalue <= level else case.verdict
    if not result.pvalue <= level:
        if not searched and (pvalue := _durbin_watson(case)) < 1:
            message = "The errors are positively correlated at lag 1, by one-sided Durbin-Watson"
            yield finding_of("short_lags", pvalue, Words(message, _advice(case), lags=(1,)))
        return
    lags = tuple(sorted(result.leading_lags))
    if record.is_one_series and (period := _period_of(lags, record.seasons)):
        words = error_words.season(Wording(record, 0, Differences(), {}), period)
        yield finding_of("season", result.pvalue, words)
        return
    # Among many far lags, some are large by chance.
    lags = tuple(lag for lag in lags if lag <= _MOST_LAGS) or lags
    yield finding_of("short_lags", result.pvalue, lag_words(case, lags))


def lag_words(case: Case, lags: tuple[int, ...]) -> Words:
    """Under a horizon the lags are those of a moving average's residuals, and are left unsaid."""
    message = error_words.short_lags(case.record, lags if case.horizon == 1 else ()).message
    return Words(message, _advice(case), lags=lags)


def _period_of(lags: tuple[int, ...], known: tuple[int, ...]) -> int | None:
    """Return a period of which all the lags are multiples. One lag alone may be chance."""
    periods = (*known, lags[0]) if len(lags) > 1 else known
    return next((s for s in periods if s > 3 and lags and not any(lag % s for lag in lags)), None)


def _durbin_watson(case: Case) -> float:
    """Return the p-value against positive autocorrelation if it is significant, and otherwise 1.

    On a short regression it has far more power, and the other kinds leave it more of alpha.
    """
    record, sample = case.record, case.batch
    if not (record.estimation.mean.is_static and record.is_one_series and sample.model):
        return 1.0
    level = case.alpha * min(max(_SHORT / record.nobs, BESIDE_THE_SEARCH), 1)
    mean, variance = moments(sample.model.fixed, sample.observed)
    z = (ratio(sample.centred, sample.observed) - mean) / np.sqrt(max(variance, 1e-300))
    if sample.sparse or not special.ndtr(z) < _ROUGH * level:
        return 1.0
    with suppress(InfeasibleTestError):
        pvalue = DurbinWatson(alternative="greater").run(record).pvalue
        return float(pvalue if pvalue <= level else 1)
    return 1.0


def _advice(case: Case) -> str:
    record = case.record
    if case.horizon > 1:
        return "Past forecast errors predict later ones, so the forecasts can be improved."
    if record.source.groups:
        return (
            "If each group has its own trend, add a random slope (MixedLM's re_formula). Otherwise "
            "model the correlation within groups, as GEE does with Autoregressive(grid=True)."
        )
    if record.estimation.mean.is_dynamic and record.source.coefficients is None:
        return "Add further lags of the response or of the regressors: the estimates may be biased."
    if record.is_regression:
        return "For forecasts, add lagged variables or ARMA errors."
    if case.verdict.reject and case.explained < NEGLIGIBLE:
        return "Keep the terms as they are, unless so small a gain matters."
    if record.columns > 1:
        return "Raise the lag order." if record.has_model else "Fit a vector autoregression."
    if not record.has_model and record.nobs < SHORTEST_SEARCH:
        return (
            "So few values cannot tell a trend, a shift or a season from AR terms. Plot them; if "
            "they keep to one level, tsdiag.estimate_ar1(y) suits so short a series."
        )
    if record.has_components:
        return "Fit the ARIMA model that tsdiag.identify_order(y) recommends, or add ARMA errors."
    return error_words.short_lags(record, ()).advice
