"""`Model`: all that is chosen about the mean of a series, without estimates."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from tsdiag.adapters.arma import label
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.term import MeanTerm
from tsdiag.modeling.terms.event import Event
from tsdiag.modeling.terms.season import Season
from tsdiag.modeling.terms.trend import Trend
from tsdiag.modeling.transform import transform_name
from tsdiag.modeling.wording import counted, listed

Orders = tuple[int, ...]  # (p, q, P, Q)
WHITE: Orders = (0, 0, 0, 0)


class Model(NamedTuple):
    """The series, or its Box-Cox `power`, is the user's regressors, `terms` and ARIMA errors."""

    orders: Orders = WHITE
    differences: Differences = Differences()
    terms: tuple[MeanTerm, ...] = ()
    power: float | None = None

    def with_terms(self, terms: Iterable[MeanTerm]) -> "Model":
        """Replace the terms by those that the differences leave, in their one order."""
        left = {term for term in terms if not term.is_removed_by(self.differences)}
        return self._replace(terms=tuple(sorted(left, key=_place)))

    def adding(self, terms: tuple[MeanTerm, ...]) -> "Model":
        kept = [held for held in self.terms if not any(new.replaces(held) for new in terms)]
        return self.with_terms([*kept, *terms])

    def without(self, terms: Iterable[Any]) -> "Model":
        dropped = set(terms)
        return self._replace(terms=tuple(term for term in self.terms if term not in dropped))

    @property
    def order(self) -> tuple[int, int, int]:
        return self.differences.with_orders(self.orders)[0]

    @property
    def seasonal_order(self) -> tuple[int, int, int, int]:
        return self.differences.with_orders(self.orders)[1]

    @property
    def is_seasonal(self) -> bool:
        return any(self.seasonal_order) or bool(self.harmonics)

    @property
    def trend(self) -> tuple[int, ...]:
        """The powers of time, before differencing."""
        return tuple(term.degree for term in self.terms if isinstance(term, Trend))

    @property
    def events(self) -> list[Event]:
        return [term for term in self.terms if isinstance(term, Event)]

    @property
    def harmonics(self) -> dict[float, int]:
        return {term.period: term.harmonics for term in self.terms if isinstance(term, Season)}

    def label(self, regressors: int = 0) -> str:
        """Name the whole model: "ARIMA(0,1,1) of the log, with a drift and 2 level shifts"."""
        parts = [Trend(max(self.trend)).name(self.differences)] if self.trend else []
        if regressors:
            parts.append(counted(regressors, "regressor"))
        parts += [f"{counted(k, 'harmonic')} of period {s:g}" for s, k in self.harmonics.items()]
        nouns = Counter(term.noun for term in self.terms if not isinstance(term, Trend | Season))
        parts += [counted(count, noun) for noun, count in nouns.items()]
        text = label(self.order, self.seasonal_order)
        if self.power is not None:
            text += f" of {transform_name(self.power)}{',' if parts else ''}"
        return f"{text} with {listed(parts)}" if parts else text


def _place(term: MeanTerm) -> tuple[Any, ...]:
    """Sort by rank, events by time, and terms of one class by their fields."""
    time = term.time if isinstance(term, Event) else 0
    return term.rank, time, type(term).__name__, *vars(term).values()
