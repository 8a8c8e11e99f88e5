"""`Event`: a term that starts at one time. `Outlier`: one that `find_outliers` lists."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tsdiag.core.typing import Array
from tsdiag.modeling.scan import Scan
from tsdiag.modeling.term import Candidate, Column, MeanTerm
from tsdiag.modeling.wording import Wording, Words, counted, listed

_NAMED = 3  # events that a sentence lists; the rest are counted
_WITHOUT_EXOG = (
    " If the model takes no regressors, as ETS does not, `tsdiag.identify_order(y, outliers=True)` "
    "finds one that does."
)


@dataclass(frozen=True)
class Event(MeanTerm):
    """A subclass gives the three constants below, and its `effect`, `multiplicity` and `words`."""

    time: int

    rank = 3
    label: ClassVar[str]  # of its regressor, and of its row among the outliers
    to_pulse: ClassVar[Array]  # the polynomial in the lag operator that turns it into a pulse
    formula: ClassVar[str]  # source for its regressor, with a place for its row

    @classmethod
    def candidates(cls, scan: Scan) -> Iterator[Candidate]:
        explained = np.where(cls.allowed(scan), scan.explained_by_event(cls.to_pulse), 0)
        time = int(explained.argmax())
        yield Candidate((cls(time),), scan.gain(explained[time]))

    @classmethod
    def allowed(cls, scan: Scan, spacing: int = 1) -> Array:
        """Tell at which times one may start: `spacing` or more from others of its kind."""
        allowed = np.ones(len(scan), dtype=bool)
        for term in scan.held:
            if isinstance(term, cls):
                allowed[max(term.time - spacing + 1, 0) : term.time + spacing] = False
        return allowed & scan.observed

    def values(self, times: Array) -> Array:
        since = times - self.time
        return np.where(since >= 0, self.effect(np.maximum(since, 0)), 0.0)[None]

    @abstractmethod
    def effect(self, since: Array) -> Array:
        """Return its effect so many steps after its start."""

    def columns(self, first: int) -> list[Column]:
        row = first + self.time
        return [Column(f"{self.label}_{row}", f"1.0 * ({self.formula.format(row)})")]


@dataclass(frozen=True)
class Outlier(Event):
    """A pulse, a transient or a step: X-13's outliers, which compete with a scale and a shape."""

    kind = "outlier"

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        events, remedy = describe(group, wording)
        return Words(
            f"There is {events}, beyond what the other values' distribution can give",
            f"Look into what happened at that time. To allow for it, {remedy}",
            positions_of(group, wording),
        )


def positions_of(events: Sequence[Event], wording: Wording) -> tuple[int, ...]:
    return tuple(sorted({wording.position(event.time) for event in events}))


def describe(events: Sequence[Outlier], wording: Wording) -> tuple[str, str]:
    """Name the largest events, as "a level shift at 1899 (-248)"; and give their regressors."""
    largest = sorted(events, key=lambda event: -abs(wording.sizes[event]))[:_NAMED]
    largest.sort(key=lambda event: event.time)
    names = [
        f"{counted(1, event.noun)} at {wording.place(event.time)} ({wording.sizes[event]:+.3g})"
        for event in largest
    ]
    code = ", ".join(f"`{event.formula.format(wording.position(event.time))}`" for event in largest)
    if len(events) > _NAMED:
        names.append(f"{len(events) - _NAMED} more")
        code += " and their like for the others"
    regressors = "regressors" if len(events) > 1 else "regressor"
    remedy = f"add the {regressors} {code} as exog, with t = np.arange(len(y))."
    return listed(names), remedy + (_WITHOUT_EXOG if wording.record.has_components else "")
