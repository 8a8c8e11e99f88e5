"""The one search, over the terms that the arguments of `identify_order` allow; and its reasons."""

import numpy as np

from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.progress import Advance
from tsdiag.modeling.data import Data
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.improved import with_fewest_harmonics
from tsdiag.modeling.model import Model
from tsdiag.modeling.scope import Scope
from tsdiag.modeling.search import Solution, search
from tsdiag.modeling.term import MeanTerm
from tsdiag.modeling.terms.dated import Dated
from tsdiag.modeling.terms.event import Outlier
from tsdiag.modeling.terms.holiday import Holiday
from tsdiag.modeling.terms.kinds import MEAN_TERMS
from tsdiag.modeling.terms.season import Season
from tsdiag.modeling.terms.trend import Trend

SHORTEST = 10  # values left after differencing
_ALPHA = 0.05  # of the search; the user's is that of the bands and the intervals


def require_length(nobs: int, when: str) -> None:
    if nobs < SHORTEST:
        raise InfeasibleTestError(
            f"y is too short to identify a model: it has {max(nobs, 0)} values{when}, and at least "
            f"{SHORTEST} are needed. estimate_ar1 suits very short series."
        )


def scope_of(
    d: int | None,
    seasonal_d: int | None,
    short: int,
    long: tuple[float, ...],
    outliers: bool,
    calendar: bool,
) -> Scope:
    """Pulses are always searched for, so that they do not bend the orders.

    A step would take the place of a difference, which a model without its regressor still needs.
    """

    def is_tried(kind: type[MeanTerm]) -> bool:
        if issubclass(kind, Outlier):
            return outliers or not kind.moves_level
        return kind in (Trend, Season, Holiday) or (calendar and issubclass(kind, Dated))

    kinds = tuple(kind for kind in MEAN_TERMS if is_tried(kind))
    return Scope(
        frozenset(["nonlinear"]),
        kinds=kinds,
        d=d,
        seasonal_d=seasonal_d,
        period=short,
        fourier_periods=long,
        degree=1,
    )


def best_structure(
    data: Data, scope: Scope, transform: float | str | None, advance: Advance
) -> Solution:
    """Search from a mean, with the differences and the power that the user gave."""
    differences = Differences(scope.d or 0, scope.seasonal_d or 0, scope.period or 1)
    require_length(data.nobs - differences.lost, " after differencing")
    power = None if isinstance(transform, str) else transform
    model = Model(differences=differences, power=power).with_terms([Trend(0)])
    _refuse_collinear(data, Differences())
    _refuse_collinear(data, differences)
    start, scope = Fit(data, model), scope._replace(tries_powers=transform == "auto")
    best = search(start, scope, _ALPHA, advance)
    if best.fit.is_noiseless and best.fit.model.events:
        # The steps of a series that stays at one value between them are its innovations.
        return search(start, scope._replace(kinds=(Trend, Season)), _ALPHA, advance)
    return best


def ranked_fit(solution: Solution, period: int, ic: str) -> Fit:
    """Return the fit whose errors are ranked: with a drift after one difference, and no weights."""
    best = with_fewest_harmonics(solution.fit, solution.objective.costs, ic)
    model = best.model._replace(differences=best.model.differences._replace(period=period))
    if model.differences.total == 1:
        model = model.adding((Trend(1),))
    return Fit(best.data, model, best.factors)


def reasons_for(solution: Solution, scope: Scope) -> tuple[str, ...]:
    """Say for each kind of difference how much better the best model is than any with another."""
    best, scores = solution.fit.model.differences, solution.objective.scores
    lowest, reasons = solution.objective.score(solution.fit), []
    orders = [("d", 0, scope.d), ("D", 1, scope.seasonal_d)]
    for name, place, given in orders if scope.period != 1 else orders[:1]:
        others = [s for model, s in scores.items() if model.differences[place] != best[place]]
        why = "no test calls for one."
        if given is not None:
            why = "as given."
        elif np.isfinite(margin := min(others, default=np.inf) - lowest):
            why = f"the best model with another {name} scores {max(margin, 0):.1f} worse."
        elif best[place]:
            why = "no model with another is near."
        reasons.append(f"{name} = {best[place]}: {why}")
    return tuple(reasons)


def _refuse_collinear(data: Data, differences: Differences) -> None:
    """Name the first of the user's regressors that the others span, after these differences."""
    if not len(data.x):
        return
    model = Model(differences=differences).with_terms([Trend(0)])
    if (kept := Fit(data, model).kept).all():
        return
    rows = np.vstack([data.x, np.ones(len(data))])
    rows /= np.abs(rows).max(axis=1, keepdims=True) + 1e-300
    rows = differences.of(np.where(data.observed, rows, np.nan))
    rows = rows[:, ~np.isnan(rows[0])]
    last = int(kept.argmin())
    weights = np.linalg.lstsq(rows[:last].T, rows[last], rcond=None)[0]
    group = [*np.flatnonzero(np.abs(weights) > 1e-6), last]
    listed = ", ".join(repr(data.names[place]) for place in group if place < len(data.x))
    if last < len(data.x):
        what = f"columns {listed} are collinear" if group[1:] else f"column {listed} is zero"
        when = f" after differencing (d={differences.d}, D={differences.seasonal})"
        raise ValueError(f"The exog {what}{when if differences.total else ''}. Drop one.")
    if len(group) == 2:
        raise ValueError(
            f"The exog column {listed} is constant, and so collinear with the constant that the "
            "model has already. Drop it."
        )
    raise ValueError(
        f"The exog columns {listed} are collinear with the constant, which the model has already. "
        "Drop one."
    )
