"""`Specification`: all that is chosen about a regression with ARIMA errors, without estimates."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tsdiag.adapters.arma import label
from tsdiag.core.typing import Array
from tsdiag.modeling.arima.fourier import Fourier
from tsdiag.modeling.arima.regression import Differences, Regression
from tsdiag.modeling.arima.transform import transform_name, transformed
from tsdiag.modeling.outliers.events import EVENT_KINDS, Event, regressor

MIN_EVENT_T = 3.5  # the |t| that keeps an outlier in a model: a rule of thumb
_TRENDS = {(): "n", (0,): "c", (1,): "t", (0, 1): "ct", (0, 1, 2): "ctt"}


class Observations(NamedTuple):
    """The user's series without its missing ends, which starts at their row `first`.

    `x` has a row for each of the regressors `names` that the model is to use.
    """

    y: Array
    x: Array
    names: tuple[str, ...]
    first: int


class Specification(NamedTuple):
    """`orders` is (p, q, P, Q), and `trend` has the powers of time before differencing."""

    orders: tuple[int, ...]
    differences: Differences
    trend: tuple[int, ...] = ()
    power: float | None = None
    fourier: Fourier = Fourier({})
    events: tuple[Event, ...] = ()

    @property
    def constant(self) -> bool:
        """Whether the differenced series has a mean."""
        return len(self.differences.lags) in self.trend

    @property
    def trend_argument(self) -> str | list[int]:
        """The trend as statsmodels' ARIMA spells it."""
        powers = range(max(self.trend, default=0) + 1)
        return _TRENDS.get(self.trend) or [int(power in self.trend) for power in powers]

    @property
    def trend_names(self) -> list[str]:
        return [{0: "const", 1: "drift"}.get(power, f"trend.{power}") for power in self.trend]

    def trend_rows(self, times: Array) -> Array:
        """Return the powers of time that are not the constant; statsmodels counts it from 1."""
        return (times + 1.0) ** np.array(self.trend[self.constant :])[:, None]

    def added_rows(self, times: Array) -> Array:
        return np.vstack([self.fourier.rows(times), event_rows(self.events, times)])

    def added_names(self, first: int) -> list[str]:
        return [*self.fourier.names, *event_names(self.events, first)]

    def regression(self, data: Observations) -> Regression:
        """Return the transformed series on the trend, the user's regressors and the added ones."""
        times = np.arange(len(data.y))
        rows = np.vstack([self.trend_rows(times), data.x, self.added_rows(times)])
        names = *self.trend_names[self.constant :], *data.names, *self.added_names(data.first)
        return Regression(transformed(data.y, self.power, data.first), rows, names)

    def label(self, regressors: int = 0) -> str:
        """Name the whole model: "ARIMA(0,1,1) of the log, with a drift and 2 outliers"."""
        text = label(*self.differences.with_orders(self.orders))
        parts = [self.trend_words] if self.trend else []
        parts += [counted(regressors, "regressor")] * bool(regressors)
        parts += [
            f"{counted(k, 'harmonic')} of period {period:g}"
            for period, k in self.fourier.harmonics.items()
        ]
        for kind, name in enumerate(
            ["additive outlier", "transient", "level shift", "slope change"]
        ):
            count = sum(event.kind == kind for event in self.events)
            parts += [counted(count, name)] * bool(count)
        if self.power is not None:
            text += f" of {transform_name(self.power)}" + "," * bool(parts)
        return f"{text} with {listed(parts)}" if parts else text

    @property
    def trend_words(self) -> str:
        if (degree := max(self.trend)) == 1:
            return "a drift" if self.differences.lags else "a linear trend"
        return {0: "a mean", 2: "a quadratic trend"}.get(degree, f"a trend of degree {degree}")


def event_rows(events: Sequence[Event], times: Array) -> Array:
    """Return a row for each event, at ascending times that may start before the series."""
    n = int(times[-1]) + 1
    return np.reshape(
        [regressor(e, n)[times.clip(0)] * (times >= 0) for e in events], (-1, len(times))
    )


def event_names(events: Sequence[Event], first: int) -> list[str]:
    return [f"{EVENT_KINDS[kind]}_{first + time}" for time, kind in events]


def column_names(names: Sequence[Any]) -> tuple[str, ...]:
    """Name the user's regressors, as "x0" if the label is a number."""
    return tuple(name if isinstance(name, str) else f"x{name}" for name in names)


def counted(count: int, noun: str) -> str:
    article = "an" if noun[0] in "aeiouAM" else "a"
    return f"{article} {noun}" if count == 1 else f"{count} {noun}s"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
