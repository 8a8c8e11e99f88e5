"""The path of a search, in words."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from tsdiag.modeling.arima.specification import Specification, counted, event_names, listed
from tsdiag.modeling.arima.transform import transform_name
from tsdiag.report.stepwise.search import Step

_TERMS = ("AR term", "MA term", "seasonal AR term", "seasonal MA term")


class Row(NamedTuple):
    change: str
    reason: str
    model: str
    criterion: float
    pvalue: float


def rows_of(path: list[Step], start: Row, ic: str) -> list[Row]:
    """Return a row for the start and for each step. All criteria are of the same values."""
    first = max(step.candidate.lost for step in path)
    rows = [start._replace(criterion=path[0].candidate.criterion(ic, first))]
    for before, step in pairwise(path):
        old, new = before.candidate, step.candidate
        parts = list(_changes(old.specification, new.specification, new.fitted.data.first))
        parts += ["drop the lags beyond a gap"] * (old.terms > sum(old.specification.orders))
        change = "; ".join(parts) or "estimate by maximum likelihood"
        numbers = new.criterion(ic, first), step.case.verdict.pvalue
        rows.append(Row(change[0].upper() + change[1:], step.reason, new.fitted.label, *numbers))
    return rows


def _changes(old: Specification, new: Specification, first: int) -> Iterator[str]:
    if new.power is not None and old.power is None:
        yield f"take {transform_name(new.power)}"
    for i, name in enumerate(["a difference", "a seasonal difference"]):
        if change := new.differences[i] - old.differences[i]:
            yield f"{'take' if change > 0 else 'remove'} {name}"
    if max(new.trend, default=-1) > max(old.trend, default=-1):
        yield f"add {new.trend_words}"
    elif max(old.trend, default=-1) > max(*new.trend, len(new.differences.lags) - 1, -1):
        yield "drop the slope"
    for verb, one, other in [("add", new, old), ("drop", old, new)]:
        for period in sorted(one.fourier.harmonics.keys() - other.fourier.harmonics.keys()):
            yield f"{verb} Fourier terms of period {period:g}"
        if names := event_names([e for e in one.events if e not in other.events], first):
            yield f"{verb} the regressor{'s' * (len(names) > 1)} {listed(names)}"
    changes = [b - a for a, b in zip(old.orders, new.orders, strict=True)]
    added, dropped = (
        [counted(sign * k, term) for k, term in zip(changes, _TERMS, strict=True) if sign * k > 0]
        for sign in (1, -1)
    )
    if added and dropped:
        yield f"swap {listed(dropped)} for {listed(added)}"
    elif added or dropped:
        yield f"add {listed(added)}" if added else f"drop {listed(dropped)}"
