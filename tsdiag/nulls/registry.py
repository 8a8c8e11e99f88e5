"""Every way of getting a p-value, by name, and the two names that choose among them."""

import numpy as np

from tsdiag.engine.batch import Batch
from tsdiag.fit.record import SUPPLY_COEFFICIENTS
from tsdiag.inputs.options import nearest, spelled
from tsdiag.nulls import bartlett, block, chi2, gamma, innovations, kolmogorov, model, robust, rwb
from tsdiag.nulls.bias import is_biased
from tsdiag.nulls.interface import Null, Plan
from tsdiag.nulls.traits import Mixture, PerLag, Quadratic, Selected, Spectral, Statistic, Wald

_SHORT = 200
_PLAIN_NORMAL_FROM, _NORMAL_FROM = 50, 96
_SETTLED = 5000  # from here on the chosen lag of white noise is nearly always 1
_LONGEST_SHUFFLED = 100_000
LENGTHS_THAT_MATTER = (_PLAIN_NORMAL_FROM, _SETTLED)  # to the method of a plain series
_FLAT = (
    "Without the model's coefficients the ACF and PACF bands are flat, which is too wide at low "
    f"lags. For the right ones, {SUPPLY_COEFFICIENTS}."
)


class _Automatic(Null):
    name = "auto"

    def resolve(self, plan: Plan) -> Plan:
        limit, name, notes = plan.limit, "chi2", plan.notes
        if limit is None:
            name = "bootstrap"
        elif (own := plan.statistic.traits.method) and plan.coefficients_known:
            name = own
        elif isinstance(limit, Wald | Spectral):
            name = "chi2" if isinstance(limit, Wald) else "kolmogorov"
            if plan.coefficients_known and not _is_textbook(plan):
                name = "bootstrap"
        elif isinstance(limit, Quadratic):
            has_df = plan.max_lag * (1 + limit.extra) > plan.model_df
            name = "chi2" if has_df and limit.taper is None else "model"
        elif isinstance(limit, Selected):
            # Its terms are studentised, so that shuffles allow a changing variance too.
            model = plan.view.model
            settled = np.min(plan.view.nobs) >= _SETTLED and (model is None or not model.order)
            if plan.coefficients_known and (not settled or np.any(plan.sparse) or is_biased(plan)):
                name = "surrogate"
            if name == "surrogate" and needs_shuffles(plan):
                # Studentised, a lag at which no two spikes meet would be the strongest evidence.
                plan = plan._replace(
                    statistic=plan.statistic._replace(evaluate=limit.unstudentised)
                )
                notes += ("The values are sparse, so the statistic's terms are not studentised.",)
        elif isinstance(limit, Mixture):
            name = "surrogate" if plan.coefficients_known and not _near_normal(plan) else "model"
        elif isinstance(limit, PerLag):
            short = plan.sample.nobs < _SHORT and not (plan.quick or plan.fitted)
            name = "model" if plan.fitted else "normal"
            if not plan.coefficients_known:
                name, notes = "normal", (*notes, _FLAT)
            elif short or limit.interval == "bca":
                name = "surrogate"
            elif not plan.quick and (needs_shuffles(plan) or is_biased(plan)):
                name = "bootstrap"
        return NULLS[name].resolve(plan._replace(null=NULLS[name], automatic=True, notes=notes))


class _Bootstrap(Null):
    name = "bootstrap"

    def resolve(self, plan: Plan) -> Plan:
        flips = (
            plan.statistic.linear
            and not isinstance(plan.limit, Mixture)
            and not plan.statistic.sign_free
        )
        null = NULLS["wild" if flips and not np.any(plan.sparse) else "surrogate"]
        return null.resolve(plan._replace(null=null))


def _is_textbook(plan: Plan) -> bool:
    """Tell whether one series is complete, unfitted, and has shocks that look independent."""
    view, model = plan.view, plan.view.model
    assert model is not None
    if model.order or view.observed is not None or is_biased(plan) or plan.sparse:
        return False
    if view.nobs < (plan.limit.settled if isinstance(plan.limit, Wald) else 0):
        return False
    if isinstance(plan.limit, Spectral) and model.estimation.regressors is not None:
        return False
    # A lenient look: a changing variance that goes unseen still raises the size.
    squares = Batch(np.square(model.shocks[0]), None)
    return not squares.is_correlated(max(1, min(5, view.nobs // 5)), 0.2)


def _near_normal(plan: Plan) -> bool:
    """Tell whether studentised correlations have all but reached their limit law."""
    n = int(np.min(plan.view.nobs))
    model = plan.view.model
    rough = n <= _LONGEST_SHUFFLED and (
        np.any(plan.sparse)
        or (model is not None and (model.estimation.empirical or model.may_revert))
    )
    least = _PLAIN_NORMAL_FROM if model is None or model.is_empty else _NORMAL_FROM
    return n >= least * plan.view.columns and not (rough or is_biased(plan))


def needs_shuffles(plan: Plan) -> bool:
    """Tell whether one series is sparse, and can be shuffled in reasonable time."""
    possible = not plan.view.shape and plan.view.nobs <= _LONGEST_SHUFFLED
    return bool(possible and plan.coefficients_known and plan.sparse)


def resolve(plan: Plan) -> Plan:
    """Return the plan with the method that will run it."""
    plan = plan.null.resolve(plan)
    if not (plan.null.allows_changing_variance and needs_shuffles(plan)):
        return plan
    # These methods learn each lag's variance from its own pairs, of which spikes have too few.
    note = (
        f"The values are sparse (a few spikes on a floor of like values), where "
        f"method={plan.null.name!r} is not valid. 'surrogate' is used in its place."
    )
    shuffles = NULLS["surrogate"]
    return shuffles.resolve(plan._replace(null=shuffles, automatic=True, notes=(*plan.notes, note)))


NULLS: dict[str, Null] = {
    null.name: null
    for null in (
        _Automatic(),
        chi2.Chi2(),
        model.Model(),
        gamma.Gamma(),
        gamma.Normal(),
        bartlett.MovingAverage(),
        bartlett.Bartlett(),
        kolmogorov.Kolmogorov(),
        robust.Robust(),
        rwb.RandomWeights(),
        innovations.Surrogate(),
        innovations.Parametric(),
        innovations.Wild(),
        block.Block(),
        _Bootstrap(),
    )
}


def supports(statistic: Statistic, method: object) -> bool:
    """Tell whether `method` names a null that suits the statistic."""
    if not isinstance(method, str) or (null := NULLS.get(method)) is None:
        return False
    return null.serves(statistic) and not (null.needs_signs and statistic.sign_free)


def find(statistic: Statistic, method: str) -> Null:
    """Return the null of that name, or say which would suit the statistic."""
    if supports(statistic, name := spelled(method, NULLS)):
        return NULLS[name]
    names = [name for name in NULLS if supports(statistic, name)]
    usable, reason = ", ".join(map(repr, names)), "" if name in NULLS else nearest(method, names)
    if statistic.sign_free and NULLS.get(name, Null).needs_signs:
        reason = " It allows a changing variance, which is what this test looks for."
    raise ValueError(
        f"method for {statistic.name} must be one of {usable}; got {method!r}.{reason}"
    )
