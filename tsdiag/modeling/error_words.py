"""The words for the findings about differences and ARMA terms."""

from tsdiag.core.display.summary import lag_list
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import is_integrated
from tsdiag.modeling.terms.season import season_words
from tsdiag.modeling.wording import Wording, Words


def unit_root(record: Record) -> Words:
    subject = "residuals have" if record.has_model else "series has"
    message = f"The {subject} a unit root, or nearly: the level wanders"
    if record.is_regression:
        advice = "Difference the response and the regressors, and fit again."
        return Words(f"The regression may be spurious. {message}", advice)
    again = " once more" if is_integrated(record.source) else ""
    return Words(message, f"Difference the series{again}.")


def overdifferenced(record: Record, lag: int) -> Words:
    if record.has_components:
        message = "The series returns to its mean or trend, where the model smooths a moving level"
        advice = "Fit a fixed mean or trend, with AR errors if needed, in place of smoothing."
    elif lag == 1:
        message = "There is one difference too many: an MA root at 1 undoes it"
        advice = "Take one difference fewer, with a constant or a trend in its place."
    elif record.has_model:
        message = "The seasonal difference is needless: the season is fixed, or nearly"
        advice = "Replace the seasonal difference by seasonal dummies or Fourier terms."
    else:
        message = f"The values look like a needless seasonal difference, or a moving sum, of {lag}"
        advice = "If they are one, model the series itself, with dummies for any season."
    return Words(message, advice, lags=(lag,))


def season(wording: Wording, period: int, is_differenced: bool = False) -> Words:
    if is_differenced:
        message = f"There is a season of period {period}, which changes over time"
        advice = f"Add a seasonal difference and a seasonal MA term, with period {period}."
    else:
        message = f"There is a season of period {period}: values that far apart are correlated"
        advice = f"Add a seasonal AR or MA term of period {period}."
    return season_words(message, advice, period, wording)


def short_lags(record: Record, lags: tuple[int, ...]) -> Words:
    message = f"There is {'leftover ' if record.has_model else ''}autocorrelation"
    if lags:
        message += f", strongest at {lag_list(lags)}"
    advice = "Add AR or MA terms; tsdiag.identify_order(y) ranks the candidates."
    return Words(message, advice, lags=lags)
