"""How readily a trend or a shift is preferred to the errors of a correct model.

With fixed prior odds, the false alarms of all kinds together depend on the length of the series and
on the fitted terms. `Leniency` evens them out. Its constants were set by those rates.
"""

from typing import NamedTuple

import numpy as np

from tsdiag._typing import Array
from tsdiag.decomposition.spectra import ErrorModels
from tsdiag.fit.record import Record
from tsdiag.fit.source import is_integrated

# The degree at each length. In a short series, an estimated ARMA term is often too weak.
_LENGTHS, _OF_WHITE, _OF_FITTED = (24, 60, 120, 300), (0.1, 0.6, 1, 0), (-0.6, 0, 1, 0)
_IF_PERSISTENT = (0.7, 0.87), (0, 0.5)  # AR coefficients, and the fall in the degree
# At a degree of 1: the log odds against white errors and fitted ones, and a factor in the level.
_AGAINST_WHITE, _AGAINST_FITTED, _LEVEL = 3.0, 1.7, 3.5
_FOR_CANCELLING = 0.6  # ARMA errors whose roots nearly cancel, which pass most easily for a shift


class Leniency(NamedTuple):
    """Only white errors and the fitted ones are doubted: others pass for those causes as it is."""

    degree: float = 0.0
    fitted: str | None = None  # the kind of an adequate fit's only ARMA term

    @property
    def level_factor(self) -> float:
        return float(_LEVEL**self.degree)

    def log_odds(self, models: ErrorModels) -> Array:
        """Return those against each error model, as the only cause."""
        is_ar, is_ma = models.ma == 0, (models.ar == 0) & ~np.isnan(models.ma)
        is_fitted = is_ar * (self.fitted == "AR") | is_ma * (self.fitted == "MA")
        against = np.where(is_ar & is_ma, _AGAINST_WHITE, _AGAINST_FITTED * is_fitted)
        return self.degree * against - _FOR_CANCELLING * (models.ma < 0) * (models.ar > 0)


STRICT = Leniency()


def leniency_of(record: Record, is_correlated: bool) -> Leniency:
    """`is_correlated` says that the residuals are, so that any fitted terms are not adequate."""
    if record.estimation.prefilter or is_integrated(record.source):
        return STRICT
    arima = record.source.arima
    if is_correlated or not (arima and arima.factors and record.estimation.order == 1):
        return Leniency(float(np.interp(record.nobs, _LENGTHS, _OF_WHITE)))
    kind, degree = arima.factors[0].kind, np.interp(record.nobs, _LENGTHS, _OF_FITTED)
    persistence = 1 - arima.factors[0].polynomial.sum() if kind == "AR" else 0
    return Leniency(float(degree - np.interp(persistence, *_IF_PERSISTENT)), kind)
