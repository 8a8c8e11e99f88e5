"""The models whose forecasts are mixed with those of the chosen one, and their weights.

Models that fit the past alike can part in the future, if they differ in kind: a trend or a drift,
the log or not, a last shock that lasts or passes. docs/formulas.md has the method.
"""

from collections.abc import Iterator

import numpy as np

from tsdiag.core.fit.roots import Factor
from tsdiag.core.kernels.filters import ONE
from tsdiag.modeling import constants
from tsdiag.modeling.costs import Costs
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.model import Model
from tsdiag.modeling.noise import Noise
from tsdiag.modeling.objective import Objective
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.terms.event import Outlier
from tsdiag.modeling.terms.pulse import Pulse
from tsdiag.modeling.terms.ramp import Ramp
from tsdiag.modeling.terms.step import Step
from tsdiag.modeling.terms.trend import Trend

# (p, d, q), the highest power of time, and whether it takes the other transform.
_KINDS = [
    ((0, 1, 1), 0, True),  # a level that wanders
    ((0, 1, 1), 1, True),  # the same with a drift
    ((1, 1, 0), 0, False),  # a trend that dies away
    ((1, 0, 0), 1, True),  # a fixed trend
]
_START = np.array([1, -0.4])  # of a rival's AR or MA polynomial

# These two were set on `benchmarks.m3 --tuning`.
_TEMPERATURE = 25.0  # the difference in AIC at which a weight falls by a factor of e
_OWN_WEIGHT = 0.25  # that the chosen model has beforehand
_NEGLIGIBLE_WEIGHT = 0.002


def prices_of(fit: Fit) -> Prices:
    """Return those of a search at the 5% level."""
    share = constants.SHARE_OF_ALPHA * 0.05
    return Prices(share, fit.data.nobs, fit.data.periods, fit.model.differences)


def weighted_fits(own: Fit) -> list[tuple[float, Fit]]:
    """Return the chosen fit, and then its rivals, with weights that add up to 1."""
    fits = [own]
    if not own.is_exact:
        fits += _rivals(own)
    if (time := late_shock(own)) is not None:
        fits = [own, *(reading for fit in fits for reading in _readings(fit, time))]
    scores = np.array([fit.deviance + 2 * fit.count for fit in fits])
    # Akaike's weights, at a temperature of 2, trust the past of a real series too far. A further
    # difference keeps them, as even a small weight for it would widen far intervals without bound.
    has_more = [fit.model.differences.d > own.model.differences.d for fit in fits]
    temperatures = np.where(has_more, 2, _TEMPERATURE)
    weights = np.exp((scores.min() - scores) / temperatures) if len(fits) > 1 else np.ones(1)
    weights *= (1 - _OWN_WEIGHT) / weights.sum()
    weights[0] += _OWN_WEIGHT
    total = weights[weights > _NEGLIGIBLE_WEIGHT].sum()
    return [
        (w / total, fit) for w, fit in zip(weights, fits, strict=True) if w > _NEGLIGIBLE_WEIGHT
    ]


def _rivals(own: Fit) -> Iterator[Fit]:
    """Each keeps the season and the calendar, but has no events, as new ones may come."""
    model, data = own.model, own.data
    other_power = 0.0 if model.power is None and np.nanmin(data.y) > 0 else None
    kept = [term for term in model.terms if not isinstance(term, Trend | Outlier | Ramp)]
    seasonal = own.factors[2:] or [Factor("AR", ONE, 1), Factor("MA", ONE, 1)]
    objective, seen = Objective(data, Costs(prices_of(own), model), Noise()), {model}
    for (p, d, q), degree, is_other in _KINDS:
        differences, power = model.differences._replace(d=d), model.power
        rival = Model(
            (p, q, *model.orders[2:]), differences, (), other_power if is_other else power
        )
        rival = rival.with_terms([*kept, *map(Trend, range(degree + 1))])
        if rival not in seen and objective.inflation(rival) < np.inf:
            seen.add(rival)
            start = [Factor("AR", _START[: p + 1], 1), Factor("MA", _START[: q + 1], 1), *seasonal]
            yield objective.refined(objective.fit(rival, start))


def late_shock(fit: Fit) -> int | None:
    """Return the time of a shock so near the end that it may be an outlier or a new level."""
    first = len(fit.data) - constants.SHORTEST_LEVEL + 1
    times = [e.time for e in fit.model.events if isinstance(e, Outlier) and e.time >= first]
    errors, at = (recent[-2 * constants.SHORTEST_SEARCH :] for recent in fit.one_step_errors)
    if (before := errors[at < first]).size >= constants.SHORTEST_REGIME:
        # The variance is that of few values, so take Student's ratio to a likelihood ratio.
        squares = before @ before + before.size * fit.floor + 1e-300
        gains = before.size * np.log1p(np.square(errors) / squares)
        least = prices_of(fit).cost(Multiplicity(1, constants.SHORTEST_LEVEL))
        times += at[(at >= first) & (gains > least)].tolist()
    return min(times, default=None)


def _readings(fit: Fit, time: int) -> Iterator[Fit]:
    """Yield the fit with a shock that lasts, and with one that passes."""
    model = fit.model.without(event for event in fit.model.events if event.time >= time)
    since = time + np.flatnonzero(fit.data.observed[time:])
    for events in ((Step(time),), tuple(map(Pulse, since.tolist()))):
        yield Fit(fit.data, model.adding(events), fit.factors)
