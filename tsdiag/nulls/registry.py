"""Every way of getting a p-value, by name, and the two names that choose among them."""

from tsdiag.data.record import SUPPLY_COEFFICIENTS
from tsdiag.nulls import bartlett, block, chi2, gamma, model, robust, rwb, shocks
from tsdiag.nulls.interface import Null, Plan
from tsdiag.nulls.traits import PerLag, Quadratic, Statistic

_SHORT = 200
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
        elif isinstance(limit, Quadratic):
            has_df = plan.max_lag * (1 + limit.extra) > plan.model_df
            name = "chi2" if has_df and limit.taper is None else "model"
        elif isinstance(limit, PerLag):
            short = plan.sample.nobs < _SHORT and not (plan.quick or plan.fitted)
            name = "model" if plan.fitted else "normal"
            if not plan.coefficients_known:
                name, notes = "normal", (*notes, _FLAT)
            elif short or limit.interval == "bca":
                name = "surrogate"
        return NULLS[name].resolve(plan._replace(null=NULLS[name], automatic=True, notes=notes))


class _Bootstrap(Null):
    name = "bootstrap"

    def resolve(self, plan: Plan) -> Plan:
        flips = plan.statistic.linear and not plan.statistic.sign_free
        null = NULLS["wild" if flips else "surrogate"]
        return null.resolve(plan._replace(null=null))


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
        robust.Robust(),
        rwb.RandomWeights(),
        shocks.Surrogate(),
        shocks.Parametric(),
        shocks.Wild(),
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
    if supports(statistic, method):
        return NULLS[method]
    usable = ", ".join(repr(name) for name in NULLS if supports(statistic, name))
    reason = ""
    if statistic.sign_free and NULLS.get(str(method), Null).needs_signs:
        reason = " It allows a changing variance, which is what this test looks for."
    raise ValueError(
        f"method for {statistic.name} must be one of {usable}; got {method!r}.{reason}"
    )
