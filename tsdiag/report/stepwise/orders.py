"""The ARMA terms for one choice of transform, differences and regressors."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from tsdiag.core.progress import Advance
from tsdiag.modeling.arima.differencing import SHORTEST
from tsdiag.modeling.arima.ranking import NEGLIGIBLE_EVIDENCE, Ranking, rank
from tsdiag.modeling.arima.specification import Observations, Specification
from tsdiag.report.stepwise.candidate import Candidate

_Orders = tuple[int, ...]
# Rules of thumb, which bound the cost. A user's own higher orders are kept while they fit best.
_LARGEST, _LONGEST_AR, _ROUNDS = (5, 3, 1, 1), 13, 8
_CHANGES = [(1, 0), (0, 1), (-1, 0), (0, -1), (1, -1), (-1, 1), (-1, -1)]
_SMALL = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2)]  # tried at once, as steps can miss them


class OrderSearch:
    def __init__(self, data: Observations, ic: str, advance: Advance) -> None:
        self.data, self.ic, self._advance = data, ic, advance
        self._rankings: dict[tuple[str, frozenset[_Orders]], Ranking | None] = {}

    def best(self, spec: Specification, rounds: int = _ROUNDS) -> Candidate | None:
        """Step from the orders of `spec` to better neighbours; None if the data cannot carry it."""
        best, orders, seasonal = None, spec.orders, spec.differences.period > 1
        tried = {orders, *((*small, *orders[2:]) for small in _SMALL)}
        if sum(orders[:2]) > 2:  # from a large model, the small ones decide where to go on
            tried |= set(_neighbours(orders, seasonal, only_ordinary=True))
        else:
            tried |= set(_neighbours(orders, seasonal))
        new = tried
        for _ in range(rounds):
            if (ranking := self._rank(spec, new)) is None:
                break
            found = Candidate.ranked(self.data, spec, ranking, _nearest(ranking, spec.orders))
            if best and not found.gain_over(best, self.ic) > 0:
                break
            best, orders = found, found.specification.orders
            if not (new := set(_neighbours(orders, seasonal)) - tried):
                break
            tried |= new
            new.add(orders)
        return best

    def alone(self, spec: Specification) -> Candidate | None:
        """Fit the orders of `spec`, and no others."""
        ranking = self._rank(spec, {spec.orders})
        return Candidate.ranked(self.data, spec, ranking, 0) if ranking else None

    def wider(self, spec: Specification, alpha: float) -> list[Candidate]:
        """Return, among larger models, the best and the best few that pass Ljung-Box."""
        longest, seasonal = min(_LONGEST_AR, len(self.data.y) // 8), spec.orders[2:]
        ordinary = {*product(range(4), range(4)), *((p, 0) for p in range(longest + 1)), (0, 4)}
        orders = {(*own, *seasonal) for own in ordinary}
        orders |= {(p, 0, 0, 0) for p in range(longest + 1)}
        if spec.differences.period > 1:
            orders |= {(*spec.orders[:2], *own) for own in product(range(3), range(3))}
        if (ranking := self._rank(spec, orders)) is None:
            return []
        passing = ranking.ranks[ranking.pvalues[ranking.ranks] > alpha][:2].tolist()
        rows = dict.fromkeys([*passing, ranking.chosen])
        return [Candidate.ranked(self.data, spec, ranking, row) for row in rows]

    def _rank(self, spec: Specification, orders: set[_Orders]) -> Ranking | None:
        if (key := (structure(spec), frozenset(orders))) not in self._rankings:
            self._rankings[key], regression = None, spec.regression(self.data)
            nobs = len(regression.y) - regression.gaps - sum(spec.differences.lags)
            settings = spec.differences, spec.constant, self.ic, self._advance
            with suppress(ValueError):  # nothing is left to model, or too few values
                if nobs - len(regression.x) >= SHORTEST:
                    ranking = rank(regression, np.array(sorted(orders)), *settings)
                    self._rankings[key] = ranking if np.isfinite(ranking.scores).any() else None
        return self._rankings[key]


def structure(spec: Specification) -> str:
    """Return a key for all of a specification but its ARMA orders."""
    return repr(spec._replace(orders=()))


def _nearest(ranking: Ranking, orders: _Orders) -> int:
    """Return the chosen row, unless the terms in hand are no more, and nearly as good."""
    rows, chosen = ranking.search.grid.orders, ranking.chosen
    for row in np.flatnonzero((rows == orders).all(axis=1)).tolist():
        is_close = ranking.scores[row] < ranking.scores[chosen] + NEGLIGIBLE_EVIDENCE
        if is_close and sum(orders) <= rows[chosen].sum():
            return int(row)
    return chosen


def _neighbours(orders: _Orders, seasonal: bool, only_ordinary: bool = False) -> Iterator[_Orders]:
    """Yield the orders with a term more, a term fewer, or AR terms swapped for MA terms."""
    steps = [(*change, 0, 0) for change in _CHANGES]
    steps += [(0, 0, *change) for change in _CHANGES] * (seasonal and not only_ordinary)
    # MA terms may stand in for a longer autoregression.
    steps.append((orders[1] + 1, -orders[1], 0, 0))
    for step in steps:
        moved = tuple(order + change for order, change in zip(orders, step, strict=True))
        limits = zip(moved, orders, _LARGEST, strict=True)
        if all(0 <= new <= max(old, largest) for new, old, largest in limits):
            yield moved
