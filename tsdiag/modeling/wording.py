"""`Wording`: what a term needs to know to put itself into the user's words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from tsdiag.core.display.summary import moment
from tsdiag.core.fit.record import Record
from tsdiag.modeling.differences import Differences


class Words(NamedTuple):
    """A finding without its p-value. `message` has no full stop, and `advice` is the next step."""

    message: str
    advice: str
    positions: tuple[int, ...] = ()
    period: float | None = None
    lags: tuple[int, ...] = ()
    threshold: float | None = None


@dataclass(frozen=True, eq=False)
class Wording:
    record: Record
    first: int  # the user's row of time 0
    own: Differences  # of the user's model
    sizes: Mapping[Any, float]  # of each event, in the units of the series
    # For a nonlinear term: what it is a function of, in words and as source, with its size.
    stationary_name: str = "the value"
    stationary_source: tuple[str, ...] = ()  # statements that leave it in `w`
    spread: float = 1.0
    ar_order: int = 0

    def position(self, time: int) -> int:
        return self.first + time

    def place(self, time: int) -> str:
        """Name a time by the user's label, or else by its position."""
        source, position = self.record.source, self.position(time)
        label = position if source.labels is None else source.labels[position - source.skipped]
        return f"position {position}" if str(label) == str(position) else moment(label)

    def for_intervals(self, by_hand: str) -> str:
        """Say how to get prediction intervals that allow for a scale or a shape."""
        terms = self.record.source.terms
        if terms is not None and not terms.is_equivalent:
            return "The intervals of `tsdiag.improve(results).forecast(steps)` allow for this."
        if not self.record.has_model:
            return "The intervals of `tsdiag.identify_order(y).forecast(steps)` allow for this."
        return f"Prediction intervals must allow for this. {by_hand}"

    @property
    def residuals(self) -> str:
        """Source for the user's residuals, without their start-up and their gaps."""
        if self.record.observed is None:
            return f"residuals{self.settled}"
        return f"pd.Series(residuals){self.settled}.dropna()"

    @property
    def settled(self) -> str:
        """Source for a slice of the user's residuals that leaves out their start-up."""
        dropped = self.record.source.dropped
        return f"[{dropped}:]" if dropped else ""


def as_period(period: float) -> float:
    """Return a whole period as an int, and any other to five digits."""
    return round(period) if abs(period - round(period)) < 1e-3 else float(f"{period:.5g}")


def counted(count: int, noun: str) -> str:
    article = "an" if noun[0] in "aeiouAEM" else "a"
    return f"{article} {noun}" if count == 1 else f"{count} {noun}s"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
