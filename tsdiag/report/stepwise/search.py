"""The Box-Jenkins loop: change what the first finding names, choose the ARMA terms, check again."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.progress import Advance, ignore
from tsdiag.modeling.arima.fourier import split_periods
from tsdiag.modeling.arima.ranking import NEGLIGIBLE_EVIDENCE, STRONG_EVIDENCE, penalty_of
from tsdiag.modeling.arima.specification import MIN_EVENT_T, Specification
from tsdiag.modeling.arima.terms import fitted_from
from tsdiag.modeling.finding import Finding
from tsdiag.report.findings.case import Case, case_of
from tsdiag.report.findings.order import find_all
from tsdiag.report.stepwise import moves
from tsdiag.report.stepwise.candidate import Candidate
from tsdiag.report.stepwise.moves import Move, is_mendable
from tsdiag.report.stepwise.orders import OrderSearch, structure
from tsdiag.stattests.planning import Call

_MOST_STEPS = 10
# The squares of the 5% points of Dickey and Fuller's t statistic, with a mean and with a trend.
_DICKEY_FULLER = (8.2, 11.6)
# A rival that trails by more after its first round is left. Set against benchmarks.improve.
_BEHIND = 12.0
_LONG = 120  # values; set against benchmarks.m3


class Step(NamedTuple):
    """A model that was reached, why, and its check."""

    candidate: Candidate
    reason: str
    case: Case
    findings: tuple[Finding, ...]

    @property
    def remaining(self) -> list[Finding]:
        return remaining(self.findings, self.candidate.specification.power)

    @property
    def is_adequate(self) -> bool:
        return not (self.case.verdict.reject or self.remaining)


def remaining(findings: tuple[Finding, ...], power: float | None = None) -> list[Finding]:
    """Return the findings that keep a model from being adequate."""
    settled = ["variance_with_level"] * (power is not None)
    return [f for f in findings if is_mendable(f) and f.kind not in settled]


class Search:
    """`case` is that of a fit with `Terms`, and `names` are those of its regressors."""

    def __init__(
        self,
        case: Case,
        findings: tuple[Finding, ...],
        call: Call,
        ic: str = "bic",
        advance: Advance = ignore,
        names: Sequence[str] = (),
    ) -> None:
        record, self._call, self._ic = case.record, call, ic
        known = record.given_periods or record.model_periods or record.calendar[:1]
        if not record.given_periods:  # as in identify_order, a year of weeks is 52
            known = (*map(round, known[:1]), *(known[1:] or record.calendar[1:]))
        period, self._long = split_periods(known, record.nobs)
        self._known = known
        assert record.source.terms is not None
        start = Candidate.given(fitted_from(record.source.terms, period, names))
        self.start, self._record = Step(start, "", case, findings), record
        self._data = start.fitted.data
        self._orders = OrderSearch(self._data, ic, advance)
        self._visited: set[str] = set()
        self._widened: set[str] = set()

    def run(self) -> list[Step]:
        """Return the path from the user's fit, which is its first step."""
        path = [self.start]
        while len(path) <= _MOST_STEPS and not (len(path) == 1 and self.start.is_adequate):
            self._visited.add(structure(path[-1].candidate.specification))
            if (step := next(filter(None, self._steps(path[-1])), None)) is None:
                break
            path.append(step)
        adequate = [i for i, step in enumerate(path) if step.is_adequate]
        return path[: adequate[-1] + 1] if adequate else path

    def _steps(self, last: Step) -> Iterator[Step | None]:
        """Try the changes in order. The first that is taken is the next step."""
        current = last.candidate
        findings = moves.in_order(last.remaining)
        pending = [moves.for_finding(f, current.fitted, last.case, self._ic) for f in findings]
        for move in pending:
            yield self._take(move, current, is_last=move is pending[-1])
        if not current.is_searched and (best := self._orders.best(current.specification)):
            is_same = best.specification == current.specification and best.terms == current.terms
            if best.gain_over(current, self._ic) > NEGLIGIBLE_EVIDENCE * is_same:
                yield self._checked(best, reason_for_terms(last))
        for move in moves.for_model(current.fitted, self._known, self._long, self._ic):
            yield self._take(move, current)
        if not last.is_adequate:
            yield from self._wider(last)
        if last.case.verdict.reject and last is not self.start:
            yield self._take(moves.last_resort(current.fitted), current)

    def _take(self, move: Move, current: Candidate, is_last: bool = True) -> Step | None:
        """Search each rival, and take the best if it beats what ARMA terms alone achieve."""
        own = structure(current.specification)
        rivals = [spec for spec in map(self._identified, move.rivals) if spec]
        rivals = [spec for spec in rivals if structure(spec) not in self._visited]
        if not rivals:
            return None
        if not (is_last or move.is_contested or current.is_searched):
            # The ARMA terms wait for the changes that are still to come.
            found = self._pruned(self._orders.alone(rivals[0]), current.specification)
            if found and structure(found.specification) not in self._visited:
                return self._checked(found._replace(is_searched=False), move.reason)
        incumbent = current
        if move.is_contested and not current.is_searched:
            rivals.append(current.specification)
        if len(rivals) > 1:
            scouts = [self._orders.best(spec, rounds=1) for spec in rivals]
            scores = np.array([self._advantage(s, current) if s else -np.inf for s in scouts])
            rivals = list(compress(rivals, scores >= scores.max() - _BEHIND))
        best = None
        for spec in rivals:
            if structure(spec) == own:
                incumbent = self._orders.best(spec) or incumbent
            elif found := self._pruned(self._orders.best(spec), current.specification):
                is_new = structure(found.specification) not in self._visited
                if is_new and (best is None or self._advantage(found, best) > 0):
                    best = found
        if best is None:
            return None
        # A finding that outlasts a search of the ARMA terms needs no clear gain.
        needed = -STRONG_EVIDENCE * (move.is_finding and current.is_searched)
        if move.is_contested and not self._advantage(best, incumbent) > needed:
            return None
        return self._checked(best, move.reason)

    def _advantage(self, rival: Candidate, other: Candidate) -> float:
        """Return the fall in the criterion, with a unit root tested at Dickey and Fuller's 5%."""
        gain, specs = rival.gain_over(other, self._ic), (rival.specification, other.specification)
        # The time of an outlier and the period of a cycle were searched for.
        gain -= (self._searched_for(specs[0]) - self._searched_for(specs[1])) * np.log(
            len(self._data.y)
        )
        (d, seasonal, _), (other_d, other_seasonal, _) = (spec.differences for spec in specs)
        if seasonal != other_seasonal or abs(d - other_d) != 1:
            return gain
        stationary = specs[d > other_d]
        has_trend = max(stationary.trend, default=0) > len(stationary.differences.lags)
        charged = penalty_of(self._ic, 2, len(self._data.y))  # for the AR root and the mean
        # A second difference lets the slope run away, so a short series must show more need of it.
        doubt = min(len(self._data.y) / _LONG, 1) ** 2 if stationary.differences.lags else 1
        return gain + (d - other_d) * float(doubt * _DICKEY_FULLER[has_trend] - charged)

    def _searched_for(self, spec: Specification) -> int:
        is_known = (s in (*self._known, spec.differences.period) for s in spec.fourier.harmonics)
        return len(spec.events) + sum(2 * (not known) for known in is_known)

    def _identified(self, spec: Specification) -> Specification | None:
        """Drop the added terms that others make redundant; None if a user's regressor is lost."""
        while True:
            regression, slopes = spec.regression(self._data), len(spec.trend) - spec.constant
            differences, count = spec.differences, len(regression.x)
            if spec.constant:
                row = (np.arange(len(regression.y)) + 1.0) ** len(differences.lags)
                regression = regression.with_rows(row[None], [""])
            if (group := regression.collinear_after(differences)) is None:
                return spec
            first_event = count - len(spec.events)
            if events := [i - first_event for i in group if first_event <= i < count]:
                spec = spec._replace(
                    events=spec.events[: events[-1]] + spec.events[events[-1] + 1 :]
                )
            elif group[-1] == count or group[0] < slopes:
                power = spec.trend[group[0] + spec.constant if group[0] < slopes else 0]
                spec = spec._replace(trend=tuple(p for p in spec.trend if p != power))
            else:
                return None

    def _pruned(self, found: Candidate | None, before: Specification) -> Candidate | None:
        """Drop the slope that was only offered, and the outliers that have lost their effect."""
        while found:
            spec, tvalues = found.specification, np.abs(found.fitted.model.gls.tvalues)
            of_events = zip(spec.events, tvalues[len(tvalues) - len(spec.events) :], strict=True)
            fewer = spec._replace(events=tuple(e for e, t in of_events if t > MIN_EVENT_T))
            charge = penalty_of(self._ic, 1, len(self._data.y))
            is_offered = spec.differences[:2] != before.differences[:2] and spec.trend[-1:] == (1,)
            if is_offered and tvalues[len(spec.trend) - 1] ** 2 < charge:
                fewer = fewer._replace(trend=spec.trend[:-1])
            if fewer == spec:
                break
            found = self._orders.alone(fewer)
        return found

    def _wider(self, last: Step) -> Iterator[Step | None]:
        """Try larger models. The smaller the p-value, the more criterion adequacy may cost."""
        current, verdict = last.candidate, last.case.verdict
        if (key := structure(current.specification)) in self._widened:
            return
        self._widened.add(key)
        lags = [finding.pvalue for finding in last.remaining if finding.kind == "short_lags"]
        if not (verdict.reject or lags):
            return
        evidence = -2 * np.log(max(min([verdict.pvalue, *lags]) / verdict.alpha, 1e-300))
        needed = np.clip(2 * NEGLIGIBLE_EVIDENCE - evidence, -_BEHIND, NEGLIGIBLE_EVIDENCE)
        for found in self._orders.wider(current.specification, verdict.alpha):
            gain = found.gain_over(current, self._ic)
            if found.specification == current.specification or gain < needed:
                continue
            step = self._checked(found, reason_for_terms(last))
            yield step if step and (gain > NEGLIGIBLE_EVIDENCE or step.is_adequate) else None

    def _checked(self, candidate: Candidate, reason: str) -> Step | None:
        try:
            case = case_of(candidate.fitted.record(self._record), self._call)
        except InfeasibleTestError:
            return None
        return Step(candidate, reason, case, find_all(case))


def reason_for_terms(last: Step) -> str:
    """Say why the ARMA terms change."""
    if last.remaining:
        named = [f for f in last.remaining if f.kind in ("not_converged", "short_lags")]
        return (
            named[0].message if named else f"{last.remaining[0].message} ARMA terms may explain it."
        )
    return "The verdict finds leftover autocorrelation."
