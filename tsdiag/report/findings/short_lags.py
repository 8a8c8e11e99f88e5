"""`short_lags`: autocorrelation that no earlier cause explains."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import special

from tsdiag.core.display.summary import lag_list
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.estimation import Estimation
from tsdiag.core.fit.record import Record
from tsdiag.core.kernels.ratio import moments, ratio
from tsdiag.modeling.finding import Finding
from tsdiag.report.findings.case import OF_THE_MEAN, Case
from tsdiag.report.findings.season import at_seasonal_lags
from tsdiag.stattests.portmanteau.adaptive import AdaptivePortmanteau
from tsdiag.stattests.portmanteau.durbin_watson import DurbinWatson
from tsdiag.stattests.results.portmanteau import PortmanteauResult

# Shares of alpha, set against the error rates in benchmarks.findings.
_OF_THE_VERDICT = 0.5  # for the adaptive test on the residuals as they are
_FURTHER = 0.2  # for any other test, which adds to its false alarms
NEGLIGIBLE = 0.01  # a rule of thumb: predicting under 1% of the variance hardly helps a forecast
_MOST_LAGS = 10
_ROUGH = 4.0  # times the level; a normal p-value above it spares computing the exact one
_SHORT = 30  # values, up to which Durbin-Watson is judged at alpha itself


def short_lags(case: Case) -> Iterator[Finding]:
    """The adaptive test, on what the earlier causes leave."""
    record = case.record
    has_causes = bool(case.earlier & (OF_THE_MEAN - {"drift"}))
    has_terms = record.estimation.order or record.model_df or record.estimation.level
    if has_terms and (case.earlier & OF_THE_MEAN or case.has_dominant_outliers):
        return  # those causes have bent the estimates, and only a refit shows what remains
    if case.earlier & {"overdifferenced", "not_converged"} or (
        case.earlier and case.has_frozen_level
    ):
        return
    if "unit_root" in case.earlier and case.parts.level.unit_root == 1:
        return  # a spurious regression, whose residuals have not been differenced
    level = _FURTHER * case.alpha
    if has_causes or "outlier" in case.earlier:
        result = _adaptive(*_remainder(case))
    elif (weighted := _weighted(case)) is not None:
        result = _adaptive(weighted, None)
    elif case.verdict.pvalue <= level < case.general.pvalue:
        result = case.verdict  # a test that the user named may reach further
    else:
        result, level = case.general, _OF_THE_VERDICT * case.alpha
    if result is None or not result.pvalue <= level:
        if not case.earlier and (pvalue := _durbin_watson(case)) < 1:
            message = "The errors are positively correlated at lag 1, by one-sided Durbin-Watson."
            yield Finding("short_lags", pvalue, message, (1,), _advice=_advice(case))
        return
    lags, pvalue = tuple(sorted(result.leading_lags)), result.pvalue
    if case.record.is_one_series and (season := at_seasonal_lags(case, lags, pvalue)):
        yield season
        return
    # Among many far lags, some are large by chance.
    lags = tuple(lag for lag in lags if lag <= _MOST_LAGS) or lags
    message = f"There is {'leftover ' * case.is_fitted}autocorrelation"
    message += f", strongest at {lag_list(lags)}." if lags and case.horizon == 1 else "."
    if has_causes:
        message = f"Beside that, autocorrelation remains, strongest at {lag_list(lags)}."
    yield Finding("short_lags", pvalue, message, lags, _advice=_advice(case))


def _durbin_watson(case: Case) -> float:
    """Return the p-value against positive autocorrelation if it is significant, and otherwise 1.

    On a short regression it has far more power, and the other kinds leave it more of alpha.
    """
    record, level = case.record, case.alpha * min(max(_SHORT / case.record.nobs, _FURTHER), 1)
    if not record.estimation.mean.is_static or case.parts.variances:
        return 1.0
    sample = case.parts.sample
    mean, variance = moments(case.parts.model.fixed, sample.observed)
    rough = special.ndtr(
        (ratio(sample.centred, sample.observed) - mean) / max(variance, 1e-300) ** 0.5
    )
    if sample.sparse or not rough < _ROUGH * level:
        return 1.0
    with suppress(InfeasibleTestError):
        pvalue = DurbinWatson(alternative="greater").run(record).pvalue
        return float(pvalue if pvalue <= level else 1)
    return 1.0


def _remainder(case: Case) -> tuple[Record | None, int | None]:
    """Return the residuals without the earlier causes, and the lags that are still to be tested."""
    parts = case.parts
    if not (parts.level.moves or parts.seasons.found):
        return parts.record, None
    values, observed = parts.filtered(parts.long_filter)
    if not parts.is_random:
        return None, None
    # A seasonal lag's neighbours and multiples belong to the season.
    lags = min(
        _MOST_LAGS,
        observed.sum() // 4,
        *(s.period - 2 for s in parts.seasons.found if s.correlation),
    )
    estimation = Estimation(mean=parts.record.estimation.mean).at(slice(None), observed)
    return Record.read(np.where(observed, values, np.nan), estimation), max(int(lags), 1)


def _weighted(case: Case) -> Record | None:
    """After a large shift in variance, a few values would otherwise decide every correlation."""
    record = case.record
    if not record.is_one_series or (values := case.parts.weighted(case.parts.x)) is None:
        return None
    return record.with_values(values, record.estimation.without_lagged())


def _adaptive(record: Record | None, lags: int | None) -> PortmanteauResult | None:
    try:
        return None if record is None else AdaptivePortmanteau(lags).run(record)
    except InfeasibleTestError:
        return None


def _advice(case: Case) -> str:
    if case.horizon > 1:
        return "Past forecast errors predict later ones, so the forecasts can be improved."
    if case.record.source.groups:
        return (
            "If each group has its own trend, add a random slope (MixedLM's re_formula). Otherwise "
            "model the correlation within groups, as GEE does with Autoregressive(grid=True)."
        )
    if case.record.estimation.mean.is_dynamic and case.record.source.coefficients is None:
        return "Add further lags of the response or of the regressors: the estimates may be biased."
    if case.is_regression:
        return "For forecasts, add lagged variables or ARMA errors."
    if case.explained < NEGLIGIBLE and case.verdict.reject:
        return "Keep the terms as they are, unless so small a gain matters."
    if case.record.columns > 1:
        return "Raise the lag order." if case.is_fitted else "Fit a vector autoregression."
    if not (case.is_fitted or case.parts.is_long_enough):
        return (
            "So few values cannot tell a trend, a shift or a season from AR terms. Plot them; if "
            "they keep to one level, tsdiag.estimate_ar1(y) suits so short a series."
        )
    if case.has_components:
        return "Fit the ARIMA model that tsdiag.identify_order(y) recommends, or add ARMA errors."
    return "Add AR or MA terms; tsdiag.identify_order(y) ranks the candidates."
