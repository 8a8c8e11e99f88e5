"""Every way of getting a p-value, by name, and the two names that choose among them."""

import numpy as np

from tsdiag.core.inputs.options import nearest, spelled
from tsdiag.stattests.nulls import (
    bartlett,
    block,
    chi2,
    exact,
    gamma,
    innovations,
    kolmogorov,
    model,
    robust,
    rwb,
)
from tsdiag.stattests.nulls.interface import Null, Plan, Statistic


class _Automatic(Null):
    """`rules` replaces it by one of the others."""

    name, serves_all = "auto", True


class _Bootstrap(Null):
    name, serves_all = "bootstrap", True

    def resolve(self, plan: Plan) -> Plan:
        wild = plan.statistic.is_signed and not plan.limit.bootstraps_by_permutation
        null = NULLS["wild" if wild and not np.any(plan.sparse) else "surrogate"]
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
        kolmogorov.Kolmogorov(),
        exact.Exact(),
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
    if not isinstance(method, str) or (null := NULLS.get(method)) is None:
        return False
    return null.serves(statistic) and not (null.needs_signs and statistic.sign_free)


def find(statistic: Statistic, method: str) -> Null:
    """Return the null of that name, or say which would suit the statistic."""
    if supports(statistic, method):
        return NULLS[method]
    if supports(statistic, name := spelled(method, NULLS)):
        return NULLS[name]
    names = [name for name in NULLS if supports(statistic, name)]
    usable, reason = ", ".join(map(repr, names)), "" if name in NULLS else nearest(method, names)
    if statistic.sign_free and NULLS.get(name, Null).needs_signs:
        reason = " It allows a changing variance, which is what this test looks for."
    raise ValueError(
        f"method for {statistic.name} must be one of {usable}; got {method!r}.{reason}"
    )
