"""`season`: correlation that repeats."""

from collections.abc import Iterator

from tsdiag.arima.fourier import LONGEST_SEASONAL
from tsdiag.decomposition.season import named_periods
from tsdiag.report.findings.case import Case
from tsdiag.results.finding import Finding

_NEAR_UNIT = 0.1  # the distance from 1 at which a seasonal correlation calls for a difference


def season(case: Case) -> Iterator[Finding]:
    parts, record, polynomial = case.parts, case.record, case.parts.seasons.polynomial
    # A needless seasonal difference has been named, and is what correlates that lag.
    if "overdifferenced" in case.earlier and len(polynomial) > 1:
        return
    for exact, pvalue in named_periods(parts.seasons, parts.periods).items():
        period = as_period(exact)
        is_whole = isinstance(period, int)
        message = f"There is a {'season' if is_whole else 'cycle'} of period {period:g}."
        if is_modelled := case.is_fitted and period in record.model_periods:
            message = f"The model leaves correlation at the seasonal period, {period:g}."
        if not is_whole or period > LONGEST_SEASONAL:
            advice = f"Add Fourier terms of period {period:g}."
        elif case.has_components:
            advice = f"Add a seasonal component of period {period}."
            if is_modelled:
                advice = "Try the other kind of season, or a seasonal ARIMA model."
        elif round(period) == len(polynomial) - 1 and polynomial.sum() > _NEAR_UNIT:
            advice = f"Add a seasonal AR or MA term of period {period}."
        else:
            advice = f"Add seasonal dummies or a seasonal difference, with period {period}."
        yield Finding("season", max(pvalue, 1e-300), message, period=period, _advice=advice)


def as_period(period: float) -> float:
    """Return a whole period as an int, and any other to five digits."""
    return round(period) if abs(period - round(period)) < 1e-3 else float(f"{period:.5g}")
