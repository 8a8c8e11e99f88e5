"""From the best model of a search to the one that is handed to statsmodels."""

from itertools import product

import numpy as np

from tsdiag.core.engine.batch import batch_of
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.record import Record
from tsdiag.core.kernels.filters import inverse_roots
from tsdiag.modeling.costs import Costs
from tsdiag.modeling.descent import LARGEST_ORDERS, NEAR_UNIT_ROOT, Descent
from tsdiag.modeling.export.fitted import Fitted
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.model import WHITE
from tsdiag.modeling.objective import Objective, maximum_likelihood
from tsdiag.modeling.ranking import NEGLIGIBLE_EVIDENCE, penalty_of
from tsdiag.modeling.scope import Scope
from tsdiag.modeling.search import Solution
from tsdiag.modeling.terms.season import Season
from tsdiag.modeling.terms.trend import Trend
from tsdiag.stattests.planning import Call
from tsdiag.stattests.results.portmanteau import PortmanteauResult
from tsdiag.stattests.verdict import default_verdict


def improved(
    solution: Solution, scope: Scope, ic: str, like: Record, call: Call
) -> tuple[Fitted, PortmanteauResult]:
    """Return the model with the orders that `ic` chooses, and its verdict.

    If that rejects, a model with more ARMA terms that passes takes its place. `like` has the times.
    Terms of the excluded kinds are dropped only now, so that no others have imitated them.
    """
    fit, costs = simplified(solution, scope, ic), solution.objective.costs
    if fit.is_noiseless:
        raise InfeasibleTestError(
            f"The series is an exact pattern, {fit.model.label()}, with no noise left to model."
        )
    added = [term for term in fit.model.terms if not costs.is_free(term)]
    dropped = [term for term in added if term.topic(costs.own.differences)[0] in scope.excluded]
    fitted = Fitted.of(maximum_likelihood(Fit(fit.data, fit.model.without(dropped), fit.factors)))
    verdict = verdict_of(fitted, like, call)
    if dropped or not verdict.reject:
        return fitted, verdict
    # The stronger the rejection, the more of the criterion a model that passes may cost.
    lost = fitted.fit.lost
    limit = criterion(fitted.fit, ic, lost) - 2 * np.log(max(verdict.pvalue / call.alpha, 1e-300))
    larger = Fitted.of(maximum_likelihood(simplified(solution, scope, "aic")))
    if larger.fit.model != fitted.fit.model and criterion(larger.fit, ic, lost) < limit:
        other = verdict_of(larger, like, call)
        if not other.reject:
            return larger, other
    return fitted, verdict


def verdict_of(fitted: Fitted, like: Record, call: Call) -> PortmanteauResult:
    """Return the default verdict on a model's residuals; `like` has the times of its series."""
    record = fitted.record(like)
    return default_verdict(record, batch_of(record), call).result


def simplified(solution: Solution, scope: Scope, ic: str) -> Fit:
    """Search again at the best differences and power, with the criterion's cost for ARMA terms.

    The search kept the user's ARMA terms for free, and those that replace a dropped difference.
    """
    fit, before = solution.fit, solution.objective
    if not any(fit.model.seasonal_order) and fit.model.differences.period not in fit.data.periods:
        # The criterion does not allow for the search that found this period, and did not keep it.
        fit = before.fit(
            fit.model._replace(differences=fit.model.differences._replace(period=1)), fit.factors
        )
    # Only the terms that the user gave stay free.
    given = fit.model.with_terms([*before.costs.own.terms, Trend(0)])
    given = given._replace(orders=before.costs.own.orders)
    costs = Costs(before.costs.prices, given, _next_penalty(fit, ic))
    descent = Descent(Objective(fit.data, costs, before.noise, before.advance), scope)

    fit = descent.stepwise.exchanged(descent.stepwise.pruned(fit))
    longest = min(LARGEST_ORDERS[0], fit.nobs // 8)
    ordinary = {*product(range(3), range(3)), *((p, 0) for p in range(longest + 1))}
    orders = [(p, q, *fit.model.orders[2:]) for p, q in ordinary]
    fit = descent.finished(descent.objective.with_best_orders(fit, filter(descent.admits, orders)))
    if (rival := _differenced(fit, descent)) is not None:
        fit = min(fit, descent.finished(rival), key=descent.objective.score)
    return with_fewest_harmonics(fit, costs, ic)


def _differenced(fit: Fit, descent: Descent) -> Fit | None:
    """Return the fit with a difference in the place of an AR root near 1, if it has one."""
    (p, *others), differences = fit.model.orders, fit.model.differences
    more = differences._replace(d=differences.d + 1)
    if not p or differences.total or not descent.scope.admits_differences(more, differences):
        return None
    if np.abs(inverse_roots(fit.factors[0].polynomial) - 1).min() > NEAR_UNIT_ROOT / fit.nobs:
        return None
    white = descent.objective.fit(fit.model._replace(orders=WHITE, differences=more).adding(()))
    return descent.objective.with_best_orders(white, [(p - 1, *others)])


def with_fewest_harmonics(fit: Fit, costs: Costs, ic: str) -> Fit:
    """Let the criterion choose among the harmonics of each season that the search added."""
    for season in fit.model.terms:
        if isinstance(season, Season) and season.harmonics > 1 and not costs.is_free(season):
            without = Fit(fit.data, fit.model.without([season]), fit.factors)
            smaller = season.by_criterion(without.scan(costs.prices), _next_penalty(fit, ic))
            fit = Fit(
                fit.data, without.model.with_terms([*without.model.terms, smaller]), fit.factors
            )
    return fit


def _next_penalty(fit: Fit, ic: str) -> float:
    """Return what the criterion charges for one more coefficient."""
    count = fit.count + 1
    return float(penalty_of(ic, count + 1, fit.nobs) - penalty_of(ic, count, fit.nobs))


def criterion(fit: Fit, ic: str, first: int) -> float:
    """Return that of the untransformed values from `first` on, so that all models compare."""
    nobs = int(fit.data.observed[first:].sum())
    return float(fit.deviance_after(first) + penalty_of(ic, fit.count + 1, nobs))


def gain_over(own: Fit, better: Fit, ic: str) -> float:
    """Return how far the criterion falls, on the values that both models predict."""
    first = max(own.lost, better.lost)
    return criterion(own, ic, first) - criterion(better, ic, first)


def is_progress(own: Fit, better: Fit, is_rejected: bool, ic: str) -> bool:
    """Tell whether a model, whose verdict may reject, is worth the change from the user's."""
    before, after = own.model, better.model
    if (before.terms, before.power) != (after.terms, after.power):
        return True
    if before.differences.lags != after.differences.lags:
        return True
    if before.orders != after.orders and not is_rejected:
        return True
    return gain_over(own, better, ic) > NEGLIGIBLE_EVIDENCE
