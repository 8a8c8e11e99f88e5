"""`Noise`: the scale and the shape of a model's innovations, and the choice of the best."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsdiag.core.typing import Array
from tsdiag.modeling.constants import PROMISE
from tsdiag.modeling.innovations import Innovations
from tsdiag.modeling.term import ScaleTerm, Term
from tsdiag.modeling.terms.kinds import SCALE_TERMS
from tsdiag.modeling.terms.shape import SHAPES, Shape, shape_gains


class Scale(NamedTuple):
    term: ScaleTerm
    variances: Array  # at every time, with a geometric mean of 1 over the innovations


class Noise(NamedTuple):
    """The scales multiply. By default the innovations are normal, with one variance."""

    scales: tuple[Scale, ...] = ()
    shape: Shape | None = None

    @property
    def terms(self) -> list[Term]:
        return [term for term in (*(scale.term for scale in self.scales), self.shape) if term]

    @property
    def variances(self) -> Array | None:
        return np.prod([scale.variances for scale in self.scales], axis=0) if self.scales else None

    def without(self, term: Term) -> "Noise":
        scales = tuple(scale for scale in self.scales if scale.term != term)
        return Noise(scales, None if self.shape == term else self.shape)

    def standardised(self, innovations: Innovations) -> Innovations:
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


def best_noise(innovations: Innovations, excluded: frozenset[str]) -> tuple[Noise, float]:
    """Add scales while they pay, each with its best shape. Also return the gain net of costs."""
    best, best_gain = _with_best_shape((), innovations)
    kinds = [kind for kind in SCALE_TERMS if kind.kind not in excluded]
    while True:
        rest, options = best.standardised(innovations), []
        for kind in kinds:
            if pilots := _promising(kind, rest):
                # Where the variance is high, winsorising has cut values that are ordinary.
                again = replace(rest, pilot=pilots[0].variances[rest.times])
                for scale in _promising(kind, again)[:2]:
                    options.append(_with_best_shape((*best.scales, scale), innovations))
        noise, gain = max(options, key=lambda option: option[1], default=(best, best_gain))
        if not gain > best_gain:
            return best, best_gain
        best, best_gain = noise, gain
        kinds.remove(type(best.scales[-1].term))


def _promising(kind: type[ScaleTerm], innovations: Innovations) -> list[Scale]:
    """Return the candidates of one kind that may pay, the best first."""
    options = []
    for term, variances in kind.candidates(innovations):
        gain, cost = innovations.gain(variances), _cost(term, innovations)
        if gain > PROMISE * cost:
            mean = np.exp(np.log(variances[innovations.times]).mean())
            options.append((cost - gain, Scale(term, variances / mean)))
    return [scale for _, scale in sorted(options, key=lambda option: option[0])]


def _with_best_shape(scales: tuple[Scale, ...], innovations: Innovations) -> tuple[Noise, float]:
    normal = Noise(scales)
    gain = normal.gain(innovations) - sum(_cost(term, innovations) for term in normal.terms)
    rest = normal.standardised(innovations)
    gains = shape_gains(SHAPES, rest)
    gains -= [_cost(shape, innovations) for shape in SHAPES]
    if not gains.max() > 0:
        return normal, gain
    return Noise(scales, SHAPES[gains.argmax()]), gain + gains.max()


def _cost(term: Term, innovations: Innovations) -> float:
    prices = innovations.prices
    return prices.cost(term.multiplicity(prices, prices.own, ()))
