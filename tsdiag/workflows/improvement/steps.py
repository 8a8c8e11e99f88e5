"""The way from the user's model to the better one, a finding at a time."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tsdiag.modeling.export.fitted import Fitted
from tsdiag.modeling.finding import Finding
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.improved import criterion
from tsdiag.modeling.model import Model
from tsdiag.modeling.objective import maximum_likelihood
from tsdiag.modeling.terms.season import Season
from tsdiag.modeling.terms.trend import Trend
from tsdiag.modeling.transform import transform_name
from tsdiag.modeling.wording import as_period, counted, listed
from tsdiag.stattests.results.portmanteau import PortmanteauResult

_TERMS = ("AR term", "MA term", "seasonal AR term", "seasonal MA term")
_OF_THE_VERDICT = "The verdict finds leftover autocorrelation."


class Row(NamedTuple):
    change: str
    reason: str
    model: str
    criterion: float
    pvalue: float


def rows_of(
    own: Fit,
    better: Fitted,
    findings: list[Finding],
    start: Row,
    ic: str,
    verdict_of: Callable[[Fitted], PortmanteauResult],
) -> list[Row]:
    """Return a row for the start and for each step. All criteria are of the same values.

    A step that does not lower the criterion is joined to the next. The last gets no p-value here.
    """
    first = max(own.lost, better.fit.lost)
    last = criterion(better.fit, ic, first)
    rows, before, reasons = [start._replace(criterion=criterion(own, ic, first))], own.model, []
    model = own.model
    for finding in findings[:-1]:
        reasons.append(finding)
        model = _with_change(model, better.fit.model, finding, own.model)
        fitted = Fitted.of(maximum_likelihood(Fit(own.data, model, own.factors)))
        change = _change(before, fitted.fit.model, own.data.first)
        value = criterion(fitted.fit, ic, first) if fitted.fit.lost <= first else np.inf
        if change and last < value < rows[-1].criterion:
            pvalue = verdict_of(fitted).pvalue
            rows.append(Row(change, reason_of(reasons), fitted.label, value, pvalue))
            before, reasons = fitted.fit.model, []
    change = _change(before, better.fit.model, own.data.first) or "Estimate by maximum likelihood"
    return [
        *rows,
        Row(change, reason_of([*reasons, *findings[-1:]]), better.label, last, np.nan),
    ]


def reason_of(findings: list[Finding]) -> str:
    return " ".join(finding.message for finding in findings) or _OF_THE_VERDICT


def _with_change(model: Model, best: Model, finding: Finding, own: Model) -> Model:
    """Give a model what the best one has for a finding, but for any ARMA terms."""
    if finding.kind == "variance_with_level":
        return model._replace(power=best.power).adding((Trend(0),))
    topics = {term: term.topic(own.differences) for term in best.terms}
    terms = [
        term
        for term, (kind, period) in topics.items()
        if kind == finding.kind and as_period(period) == (finding.period or 0)
    ]
    differences = model.differences
    if finding.kind == "unit_root":
        differences = differences._replace(d=best.differences.d)
    elif finding.kind == "season" and finding.period == best.differences.period:
        differences = best.differences._replace(d=differences.d)
    return model._replace(differences=differences).adding(tuple(terms))


def _change(old: Model, new: Model, first: int) -> str:
    text = "; ".join(_changes(old, new, first))
    return text[:1].upper() + text[1:]


def _changes(old: Model, new: Model, first: int) -> Iterator[str]:
    if new.power is not None and old.power is None:
        yield f"take {transform_name(new.power)}"
    for place, name in enumerate(["difference", "seasonal difference"]):
        if change := new.differences[place] - old.differences[place]:
            yield f"{'take' if change > 0 else 'remove'} {counted(abs(change), name)}"
    if max(new.trend, default=-1) > max(old.trend, default=-1):
        yield f"add {Trend(max(new.trend)).name(new.differences)}"
    for verb, one, other in [("add", new, old), ("drop", old, new)]:
        for period in sorted(one.harmonics.keys() - other.harmonics.keys()):
            yield f"{verb} Fourier terms of period {period:g}"
    added = [
        term for term in new.terms if term not in old.terms and not isinstance(term, Trend | Season)
    ]
    if names := [column.name for term in added for column in term.columns(first)]:
        yield f"add the {'regressors' if len(names) > 1 else 'regressor'} {listed(names)}"
    changes = [after - before for before, after in zip(old.orders, new.orders, strict=True)]
    more = [counted(k, term) for k, term in zip(changes, _TERMS, strict=True) if k > 0]
    fewer = [counted(-k, term) for k, term in zip(changes, _TERMS, strict=True) if k < 0]
    if more and fewer:
        yield f"swap {listed(fewer)} for {listed(more)}"
    elif more or fewer:
        yield f"add {listed(more)}" if more else f"drop {listed(fewer)}"
