"""`Noise`: the feedback, scale and shape of a model's innovations, and the choice of the best."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsdiag.core.typing import Array
from tsdiag.modeling.constants import PROMISE
from tsdiag.modeling.feedback import Past
from tsdiag.modeling.innovations import Innovations
from tsdiag.modeling.prices import Prices
from tsdiag.modeling.term import FeedbackTerm, ScaleTerm, Term
from tsdiag.modeling.terms.clustering import Clustering
from tsdiag.modeling.terms.kinds import FEEDBACK_TERMS, SCALE_TERMS
from tsdiag.modeling.terms.leverage import Leverage
from tsdiag.modeling.terms.shape import SHAPES, Shape, shape_gains


class Scale(NamedTuple):
    term: ScaleTerm
    variances: Array  # at every time, with a geometric mean of 1 over the innovations


class Feedback(NamedTuple):
    term: FeedbackTerm
    effects: Array  # on the innovations, at every time


class Noise(NamedTuple):
    """The scales multiply. By default the innovations are normal, with one variance."""

    scales: tuple[Scale, ...] = ()
    shape: Shape | None = None
    feedback: Feedback | None = None

    @property
    def terms(self) -> list[Term]:
        terms = [part.term for part in (self.feedback, *self.scales) if part]
        return [*terms, self.shape] if self.shape else [*terms]

    @property
    def variances(self) -> Array | None:
        return np.prod([scale.variances for scale in self.scales], axis=0) if self.scales else None

    def without(self, term: Term) -> "Noise":
        scales = tuple(scale for scale in self.scales if scale.term != term)
        feedback = None if self.feedback and self.feedback.term == term else self.feedback
        return Noise(scales, None if self.shape == term else self.shape, feedback)

    def standardised(self, innovations: Innovations) -> Innovations:
        if self.feedback:
            innovations = innovations.less(self.feedback.effects)
        variances = self.variances
        return innovations if variances is None else innovations.standardised(variances)

    def ahead(self, innovations: Innovations, levels: Array) -> Array:
        """Return the variances at some steps ahead, at which the series is expected at `levels`."""
        variances = np.ones(len(levels))
        for term, past in self.scales:
            variances *= term.ahead(past, innovations, levels)
            innovations = innovations.standardised(past)
        return variances

    def evidence(self, innovations: Innovations) -> float:
        """Return about how many innovations tell the variance of the next."""
        counts = (scale.term.evidence(innovations) for scale in self.scales)
        return min(counts, default=len(innovations.values))

    def gain(self, innovations: Innovations) -> float:
        """Return how far it lowers -2 log-likelihood below that of the default."""
        rest = self.standardised(innovations)
        gain = len(rest.values) * np.log(innovations.variance / rest.variance)
        if self.shape:
            gain += shape_gains([self.shape], rest)[0]
        return float(gain)


def best_feedback(past: Past, prices: Prices) -> Feedback | None:
    """Return the one that fits most, of those whose test passes its cost."""
    options = [
        Feedback(*term.refined(past, effects))
        for kind in FEEDBACK_TERMS
        for term, effects in kind.candidates(past)
        if term.tested(0) > prices.cost(term.multiplicity(prices, prices.own, ()))
    ]
    return max(options, key=lambda option: option.effects @ option.effects, default=None)


def best_noise(
    innovations: Innovations, excluded: frozenset[str], feedback: Feedback | None = None
) -> tuple[Noise, float]:
    """Add scales while they pay, each with its best shape. Also return the gain net of costs."""
    if excluded >= {*(kind.kind for kind in SCALE_TERMS), "heavy_tails", "skew"}:
        return Noise(), 0.0
    best, best_gain = _with_best_shape(Noise(feedback=feedback), innovations)
    kinds = [kind for kind in SCALE_TERMS if kind.kind not in excluded and kind is not Leverage]
    while True:
        rest, options = best.standardised(innovations), []
        for kind in kinds:
            if pilots := _promising(kind, rest):
                # Where the variance is high, winsorising has cut values that are ordinary.
                again = replace(rest, pilot=pilots[0].variances[rest.times])
                for scale in _promising(kind, again)[:2]:
                    normal = Noise((*best.scales, scale), None, feedback)
                    options.append(_with_best_shape(normal, innovations))
        noise, gain = max(options, key=lambda option: option[1], default=(best, best_gain))
        if not gain > best_gain:
            return (
                best if "leverage" in excluded else _with_leverage(best, innovations)
            ), best_gain
        best, best_gain = noise, gain
        kinds.remove(type(best.scales[-1].term))


def _with_leverage(noise: Noise, innovations: Innovations) -> Noise:
    """Its own test decides. That allows for clustering, so the errors keep theirs."""
    others = tuple(scale for scale in noise.scales if not isinstance(scale.term, Clustering))
    found = Leverage.candidates(noise._replace(scales=others).standardised(innovations))
    return noise._replace(scales=(*noise.scales, *(Scale(*option) for option in found)))


def _promising(kind: type[ScaleTerm], innovations: Innovations) -> list[Scale]:
    """Return the candidates of one kind that may pay, the best first."""
    options = []
    for term, variances in kind.candidates(innovations):
        gain, cost = innovations.gain(variances), _cost(term, innovations)
        if gain > PROMISE * cost:
            mean = np.exp(np.log(variances[innovations.times]).mean())
            options.append((cost - gain, Scale(term, variances / mean)))
    return [scale for _, scale in sorted(options, key=lambda option: option[0])]


def _with_best_shape(normal: Noise, innovations: Innovations) -> tuple[Noise, float]:
    gain = normal.gain(innovations) - sum(_cost(term, innovations) for term in normal.terms)
    rest = normal.standardised(innovations)
    gains = shape_gains(SHAPES, rest)
    gains -= [_cost(shape, innovations) for shape in SHAPES]
    if not gains.max() > 0:
        return normal, gain
    return normal._replace(shape=SHAPES[gains.argmax()]), gain + gains.max()


def _cost(term: Term, innovations: Innovations) -> float:
    prices = innovations.prices
    return prices.cost(term.multiplicity(prices, prices.own, ()))
