"""`Scope`: the models that a search may try."""

from collections.abc import Sequence
from typing import NamedTuple

from tsdiag.modeling.differences import Differences
from tsdiag.modeling.term import MeanTerm
from tsdiag.modeling.terms.kinds import MEAN_TERMS
from tsdiag.modeling.terms.season import Season
from tsdiag.modeling.terms.step import Step
from tsdiag.modeling.terms.trend import Trend


class Scope(NamedTuple):
    """By default, all of them."""

    excluded: frozenset[str] = (
        frozenset()
    )  # kinds of finding, of the errors or the noise, not to try
    kinds: tuple[type[MeanTerm], ...] = MEAN_TERMS
    d: int | None = None  # if it is not to be chosen
    seasonal_d: int | None = None
    period: int | None = None  # of the seasonal ARIMA terms, if it is not to be chosen
    fourier_periods: tuple[float, ...] | None = None
    degree: int = 2  # the highest power of time
    tries_powers: bool = True
    shortest_block: int = 0  # values between two steps that enter together

    def admits_together(self, terms: Sequence[MeanTerm]) -> bool:
        times = [term.time for term in terms if isinstance(term, Step)]
        is_too_short = len(times) == 2 and times[1] - times[0] < self.shortest_block
        return not is_too_short and all(map(self.admits, terms))

    def admits(self, term: MeanTerm) -> bool:
        if isinstance(term, Season) and self.fourier_periods is not None:
            return term.period in self.fourier_periods
        return not isinstance(term, Trend) or term.degree <= self.degree

    def admits_differences(self, differences: Differences, own: Differences) -> bool:
        d, seasonal, _ = differences
        if self.d not in (None, d) or self.seasonal_d not in (None, seasonal):
            return False
        changes = {
            "unit_root": d > own.d,
            "season": seasonal > own.seasonal,
            "overdifferenced": d < own.d or seasonal < own.seasonal,
        }
        return not any(changes.get(kind) for kind in self.excluded)
