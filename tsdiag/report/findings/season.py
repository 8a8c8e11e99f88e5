"""`season`: correlation that repeats."""

from collections.abc import Iterator

from tsdiag.modeling.arima.fourier import LONGEST_SEASONAL
from tsdiag.modeling.decomposition.season import named_periods
from tsdiag.modeling.finding import Finding
from tsdiag.report.findings.case import Case
from tsdiag.report.findings.overdifferenced import differenced_at

_NEAR_UNIT = 0.1  # the distance from 1 at which a seasonal correlation calls for a difference
# In cycles a month: where the monthly counts of the weekdays have their two main spectral peaks.
_TRADING_DAY = (0.3482, 0.4316)
_SEASONAL_TERM = "Add a seasonal AR or MA term of period {}."


def season(case: Case) -> Iterator[Finding]:
    parts, source = case.parts, case.record.source
    # A needless seasonal difference has been named, and is what correlates that lag.
    lag, differences = len(parts.seasons.polynomial) - 1, source.arima and source.arima.differences
    if "overdifferenced" in case.earlier and lag > 1 and lag in (differences or ()):
        return
    if "overdifferenced" in case.earlier and not case.is_fitted and differenced_at(parts):
        return  # the humps that it leaves in the spectrum are no cycles
    for exact, pvalue in named_periods(parts.seasons, parts.periods).items():
        period = as_period(exact)
        message, advice = _words(case, period)
        yield Finding("season", max(pvalue, 1e-300), message, period=period, _advice=advice)


def at_seasonal_lags(case: Case, lags: tuple[int, ...], pvalue: float) -> Finding | None:
    """Return autocorrelation as a season if all its lags are multiples of one period."""
    if not lags or "season" in case.earlier:
        return None
    # One lag alone may be chance, unless the period is known.
    for period in (*case.parts.periods.known, *lags[:1] * (len(lags) > 1)):
        if period > 3 and not any(lag % period for lag in lags):
            message, advice = _words(case, period := round(period))
            advice = advice if case.has_components else _SEASONAL_TERM.format(period)
            return Finding("season", pvalue, message, period=period, _advice=advice)
    return None


def _words(case: Case, period: float) -> tuple[str, str]:
    seasons, periods = case.parts.seasons, case.parts.periods
    is_whole = isinstance(period, int)
    is_calendar = any(abs(1 / period - peak) * periods.n < 1 for peak in _TRADING_DAY)
    if is_calendar and 12 in periods.known and not is_whole:
        message = f"There is a cycle of period {period:g}, as trading days give in monthly data."
        return message, "Regress on the number of each weekday in the month."
    evolves = any(
        s.evolves and as_period(periods.settled(s.period)) == period for s in seasons.found
    )
    message = f"There is a {'season' if is_whole else 'cycle'} of period {period:g}"
    message += ", which changes over time." if evolves else "."
    if any(s.correlation < 0 and s.period == period for s in seasons.found):
        message = f"Values {period:g} apart are negatively correlated, as after a moving sum or "
        message += "a seasonal difference."
    if is_modelled := case.is_fitted and period in case.record.model_periods:
        message = f"The model leaves correlation at the seasonal period, {period:g}."
    if not is_whole or period > LONGEST_SEASONAL:
        products = ", and their products with time" * evolves
        return message, f"Add Fourier terms of period {period:g}{products}."
    if case.has_components and is_modelled:
        return message, "Try the other kind of season, or a seasonal ARIMA model."
    if case.has_components:
        return message, f"Add a seasonal component of period {period}."
    if period == len(seasons.polynomial) - 1 and seasons.polynomial.sum() > _NEAR_UNIT:
        return message, _SEASONAL_TERM.format(period)
    remedy = "a seasonal difference" if evolves else "seasonal dummies or a seasonal difference"
    return message, f"Add {remedy}, with period {period}."


def as_period(period: float) -> float:
    """Return a whole period as an int, and any other to five digits."""
    return round(period) if abs(period - round(period)) < 1e-3 else float(f"{period:.5g}")
