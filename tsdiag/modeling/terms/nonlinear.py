"""A mean that is not linear in the past: a threshold, or a product of a value and an error."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsdiag.core.typing import Array
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.feedback import Past
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.term import FeedbackTerm, Term
from tsdiag.modeling.wording import Wording, Words

_LAGS = (1, 2)
_DECILES = np.arange(2, 9) / 10
_PRODUCTS = [(1, 1), (2, 1), (1, 2)]  # the lags of the value and of the error
_PLACES = 9  # the hinges of one lag count as three tests, and each product as one


@dataclass(frozen=True)
class Nonlinear(FeedbackTerm):
    lag: int
    statistic: float

    kind, noun = "nonlinear", "nonlinear term"

    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence[Term]
    ) -> Multiplicity:
        return Multiplicity(1, _PLACES)

    def tested(self, gain: float) -> float:
        return self.statistic

    def _advice(self, what: str, exog: str, reach: int, wording: Wording) -> str:
        gaps = ", missing='drop'" * (wording.record.observed is not None)
        terms, lags = wording.record.source.terms, max(reach, wording.ar_order)
        both = "np.c_[exog, z]" if terms is not None and terms.is_dynamic else "z"
        steps = ", ".join(f"`{step}`" for step in (*wording.stationary_source, f"z = {exog}"))
        call = f"sm.tsa.AutoReg(w, {lags}, exog={both}{gaps}).fit()"
        return f"More ARMA terms will not help. Regress on {what}: set {steps}, and fit `{call}`."


@dataclass(frozen=True)
class Threshold(Nonlinear):
    """The slope on the value at `lag` changes at a `threshold`."""

    threshold: float

    @classmethod
    def candidates(cls, past: Past) -> Iterator[tuple[FeedbackTerm, Array]]:
        knots = np.quantile(past.values[past.present], _DECILES)
        hinges = [np.maximum(past.lag(past.values, lag) - knots[:, None], 0) for lag in _LAGS]
        statistics, effects = past.tested(np.vstack(hinges), max(_LAGS))
        lag, knot = divmod(best := int(statistics.argmax()), len(knots))
        threshold = float(past.centre + past.unit * knots[knot])
        yield cls(_LAGS[lag], float(statistics[best]), threshold), effects[best]

    def refined(self, past: Past, effects: Array) -> tuple[FeedbackTerm, Array]:
        """Take the threshold of least squares, on a coarse grid and then on a fine one."""
        shares = np.linspace(0.05, 0.95, 13)
        for _ in range(2):
            knots = np.quantile(past.values[past.present], shares)
            hinges = np.maximum(past.lag(past.values, self.lag) - knots[:, None], 0)
            options = past.tested(hinges, max(_LAGS))[1]
            best = np.vecdot(options, options).argmax()
            shares = (shares[best] + np.linspace(-0.06, 0.06, 13)).clip(0.05, 0.95)
        return replace(self, threshold=float(past.centre + past.unit * knots[best])), options[best]

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        # Three digits of a threshold that lies far from zero would move it out of the data.
        digits = 3 + max(int(np.log10(abs(self.threshold) / wording.spread + 1e-300)), 0)
        threshold = float(f"{self.threshold:.{digits}g}")
        shifted = f"{'-' if threshold >= 0 else '+'} {abs(threshold):.{digits}g}"
        hinge = f"np.maximum(np.roll(w, {self.lag}) {shifted}, 0)"
        return Words(
            f"The series is nonlinear: its slope on {wording.stationary_name} at lag {self.lag} "
            f"changes near a threshold of {threshold:.{digits}g}",
            self._advice("the hinge", hinge, self.lag, wording),
            lags=(self.lag,),
            threshold=threshold,
        )


@dataclass(frozen=True)
class Bilinear(Nonlinear):
    """The value at `lag` times the error at `error_lag`."""

    error_lag: int

    @classmethod
    def candidates(cls, past: Past) -> Iterator[tuple[FeedbackTerm, Array]]:
        rows = [past.lag(past.values, i) * past.lag(past.errors, j) for i, j in _PRODUCTS]
        statistics, effects = past.tested(np.array(rows), max(_LAGS))
        lag, error_lag = _PRODUCTS[best := int(statistics.argmax())]
        yield cls(lag, float(statistics[best]), error_lag), effects[best]

    def refined(self, past: Past, effects: Array) -> tuple[FeedbackTerm, Array]:
        """A linear fit's errors hold the product itself, so take it out of them, twice over."""
        for _ in range(2):
            errors = past.lag(past.errors - effects, self.error_lag)
            [again] = past.tested((past.lag(past.values, self.lag) * errors)[None], max(_LAGS))[1]
            effects = max(effects, again, key=lambda option: option @ option)
        return self, effects

    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        # An error is nearly a line in the value of its time and the one before.
        first, second = self.error_lag, self.error_lag + 1
        exog = f"np.roll(w, {self.lag})[:, None] * np.c_[np.roll(w, {first}), np.roll(w, {second})]"
        return Words(
            f"The series is nonlinear: it follows the product of {wording.stationary_name} at lag "
            f"{self.lag} and the error at lag {first}, as a bilinear model does",
            self._advice("products of the lags", exog, second, wording),
            lags=(self.lag,),
        )
