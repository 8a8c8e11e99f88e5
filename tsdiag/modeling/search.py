"""The one search: from the user's model to that with the lowest penalised likelihood.

docs/findings.md states what is minimised, and has the same three steps:

1. `Descent` searches the mean and the errors, as if the innovations were normal with one variance.
2. Its outliers compete with a nonlinear term, a scale and a shape.
3. If a scale or a shape wins, `Descent` searches again under it.

All three are repeated for the log of the series, if that is promising.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from tsdiag.core.fit.roots import Factor
from tsdiag.core.kernels.filters import spread
from tsdiag.core.progress import Advance, ignore
from tsdiag.modeling import constants
from tsdiag.modeling.costs import Costs, power_multiplicity
from tsdiag.modeling.descent import Descent
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.model import Model
from tsdiag.modeling.noise import Noise, best_feedback, best_noise
from tsdiag.modeling.objective import Objective, grid_of
from tsdiag.modeling.prices import Prices
from tsdiag.modeling.scope import Scope
from tsdiag.modeling.terms.event import Outlier
from tsdiag.modeling.terms.level_variance import LevelVariance
from tsdiag.modeling.terms.trend import Trend
from tsdiag.modeling.transform import POWERS


class Solution(NamedTuple):
    """The best model. `objective` has its noise, and the scores of its rivals."""

    fit: Fit
    objective: Objective
    score: float  # with the gain and the costs of the noise


def search(start: Fit, scope: Scope, alpha: float, advance: Advance = ignore) -> Solution:
    """Search from a model, whose terms are free. `alpha` sets the costs of all others."""
    data, own = start.data, start.model
    prices = Prices(constants.SHARE_OF_ALPHA * alpha, data.nobs, data.periods, own.differences)
    normal = Objective(data, Costs(prices, own), Noise(), advance)
    best = _search(normal.estimated(own, start.factors), normal, scope)

    # The user's difference stands unless a test rejects it.
    for lag in dropped_lags(own.differences, best.fit.model.differences):
        if pvalue_of_difference(best, lag) > alpha:
            if lag == 1:
                scope = scope._replace(d=own.differences.d)
            else:
                scope = scope._replace(seasonal_d=own.differences.seasonal)
            return search(start, scope, alpha, advance)
    return best


def _search(start: Fit, normal: Objective, scope: Scope) -> Solution:
    # Under a heavy tail a normal model would take one outlier after another, so this one is brief.
    descent = Descent(normal, scope, constants.PILOT_TERMS)
    fit = descent.run(start)
    may_transform = scope.tries_powers and "variance_with_level" not in scope.excluded
    if not (may_transform and _is_log_promising(fit, normal)):
        return _with_noise(fit, normal, scope)

    # A log that is too strong bends the trend, and its best model then suits no milder power.
    forms = descent.run(_with_power(fit, 0.0, normal)), fit
    options = (_with_power(form, power, normal) for form, power in product(forms, POWERS))
    logged = min(options, key=normal.score)
    steady = scope._replace(excluded=scope.excluded | {"variance_with_level"})
    transformed = _with_noise(logged, normal, steady)
    if transformed.score + constants.HOPELESS < _against_outliers(fit, normal, scope).score:
        return transformed
    plain = _with_noise(fit, normal, scope)
    # statsmodels can fit a transform, and not a variance that does the same: that is no rival.
    follows_level = any(isinstance(term, LevelVariance) for term in plain.objective.noise.terms)
    score_to_beat = normal.score(fit) if follows_level else plain.score
    return transformed if transformed.score < score_to_beat else plain


def _is_log_promising(fit: Fit, normal: Objective) -> bool:
    """It must even a season or the errors' spread.

    The likelihood also rewards a log that only straightens a trend, whose forecasts explode.
    """
    if fit.nobs < constants.SHORTEST_SEARCH or np.nanmin(fit.data.y) <= 0:
        return False
    prices = normal.costs.prices
    promising = prices.promise(power_multiplicity(fit.model))
    if fit.model.is_seasonal and fit.deviance - _with_power(fit, 0.0, normal).deviance > 0:
        return True
    innovations = fit.innovations(prices)
    options = LevelVariance.candidates(innovations)
    gain = max(innovations.gain(variances) for _, variances in options)
    return bool(gain > promising)


def _with_power(fit: Fit, power: float, normal: Objective) -> Fit:
    # A transform moves the level, so the model needs a mean.
    model = fit.model._replace(power=power).adding((Trend(0),))
    return fit if model == fit.model else normal.estimated(model, fit.factors)


def _with_noise(fit: Fit, normal: Objective, scope: Scope) -> Solution:
    """Choose a noise for the best normal model, and search the mean again under it."""
    best = _against_outliers(fit, normal, scope)
    descent = Descent(best.objective, scope)
    if best.objective.noise.feedback:
        return best  # a linear model would only mimic it with further terms
    if best.objective.noise.terms:
        fit = descent.run(best.objective.estimated(best.fit.model, best.fit.factors))
    elif (
        fit.model.terms != normal.costs.own.terms
        and descent.stepwise.extended(best.fit) is not best.fit
    ):
        fit = descent.finished(best.fit)  # the first search was cut short
    else:
        return best
    if fit.model == best.fit.model:
        return best._replace(fit=fit)
    return _with_best_noise(fit.model, fit, normal, scope)


def _against_outliers(fit: Fit, normal: Objective, scope: Scope) -> Solution:
    """Keep the strongest so many outliers, for the number that scores best with its own noise."""
    outliers = [term for term in fit.model.terms if isinstance(term, Outlier)]
    outliers.sort(key=fit.loss_without, reverse=True)
    counts = {0, len(outliers), *np.geomspace(1, len(outliers) + 1, 8).astype(int).tolist()}
    models = dict.fromkeys(fit.model.without(outliers[count:]) for count in sorted(counts))
    solutions = (_with_best_noise(model, fit, normal, scope) for model in models)
    return min(solutions, key=lambda solution: solution.score)


def _with_best_noise(model: Model, like: Fit, normal: Objective, scope: Scope) -> Solution:
    is_same = model == like.model and like.weights is None
    fit = like if is_same else normal.fit(model, like.factors)
    if fit.nobs < constants.SHORTEST_SEARCH or fit.is_exact:
        return Solution(fit, normal, normal.score(fit))
    prices = normal.costs.prices
    feedback = None if "nonlinear" in scope.excluded else best_feedback(fit.past, prices)
    noise, gain = best_noise(fit.innovations(prices), scope.excluded, feedback)
    if not noise.terms:
        return Solution(fit, normal, normal.score(fit))
    objective = Objective(normal.data, normal.costs, noise, normal.advance)
    return Solution(objective.fit(model, fit.factors), objective, normal.score(fit) - gain)


def dropped_lags(own: Differences, best: Differences) -> list[int]:
    """Return the lags at which the best model has fewer differences than the user's."""
    return [lag for lag in dict.fromkeys(own.lags) if best.lags.count(lag) < own.lags.count(lag)]


def pvalue_of_difference(best: Solution, lag: int) -> float:
    """Test that a difference which the best model lacks is needed after all.

    A needless one has an MA root at 1. The null hypothesis is a root of `NEEDED_MA_ROOT` or less,
    and the test the one-sided likelihood ratio.
    """
    fit, objective = best.fit, best.objective
    d, seasonal, _ = fit.model.differences
    period = objective.costs.own.differences.period
    more = Differences(d + 1, seasonal, period) if lag == 1 else Differences(d, seasonal + 1, lag)
    if any(fit.model.seasonal_order):
        more = more._replace(period=fit.model.differences.period)
    null = objective.fit(fit.model._replace(differences=more), fit.factors)
    root = Factor("MA", np.array([1, -constants.NEEDED_MA_ROOT]), lag)
    factors = list(fit.factors)
    grid = grid_of(null, [fit.model.orders], spread(root.polynomial, lag))
    if grid is not None and any(fit.model.orders):
        factors = grid.factors(grid.refine(grid.params_of(fit.factors), grid.free).params)[0]
    null = objective.fit(null.model, [*factors, root])
    ratio = objective.deviance(null) - objective.deviance(fit)
    return max(float(special.ndtr(-np.sqrt(max(ratio, 0)))), 1e-300)
