"""`Scan`: what a further regressor would gain in a fit, at its present ARMA coefficients.

These are score tests, which only propose candidates. The search then fits those exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft, signal

from tsdiag.core.kernels.filters import ONE, apply_filter
from tsdiag.core.kernels.regression import project_out
from tsdiag.core.typing import Array
from tsdiag.modeling.calendar import Calendar
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.prices import Prices

_SPANNED = 1e-8  # a regressor with a smaller share of its square left is in the model already
STEP = np.array([1.0, -1.0])  # the filter that turns a step into a pulse


@dataclass(frozen=True, eq=False)
class Scan:
    """Every array has a value for each time of the series, and zero where differencing lost one."""

    residuals: Array  # whitened and weighted
    basis: Array  # orthonormal rows that span the model's regressors, likewise
    observed: Array
    weights: Array  # zero at the gaps
    floor: float  # the variance below which errors are rounding
    squares: float  # the residuals' sum of squares
    event_filter: tuple[Array, Array]  # from an event in the series to its residuals
    event_weights: Array
    whiten: Callable[[Array], Array]  # does to regressors exactly what was done to the series
    as_searched: Callable[[Array], Array]  # from effects on the user's series to regressors
    calendar: Calendar | None
    held: tuple[Any, ...]  # the terms of the model
    room: int  # for so many more events
    differences: Differences
    prices: Prices

    def __len__(self) -> int:
        return len(self.residuals)

    @property
    def times(self) -> Array:
        return np.arange(len(self))

    def gain(self, explained: Any) -> Any:
        """Turn a fall in the sum of squares into one in -2 log-likelihood."""
        return -self.prices.nobs * np.log1p(-np.minimum(explained / self.squares, 1 - 1e-12))

    def unexplained(self, columns: Array) -> Array:
        """Return whitened regressors less what the model has of them; zero if it has them all."""
        white = self.whiten(columns)
        rest = project_out(white, self.basis)
        return rest * (np.vecdot(rest, rest) > _SPANNED * np.vecdot(white, white))[:, None]

    def given(self, column: Array) -> "Scan":
        """Return the scan of the model with one more regressor. `gain` stays that of this one."""
        rest = self.unexplained(column[None])
        rest /= np.linalg.norm(rest) + 1e-300
        residuals = project_out(self.residuals, rest)
        return replace(self, residuals=residuals, basis=np.vstack([self.basis, rest]))

    def explained_by(self, columns: Array) -> Array:
        """Return the fall in the sum of squares from the first column, the first two, and so on."""
        return self._explained(self.unexplained(columns))

    def explained_by_each(self, columns: Array, widths: list[int]) -> Array:
        """Return the fall in the sum of squares from each group of so many columns alone."""
        groups = np.split(self.unexplained(columns), np.cumsum(widths)[:-1])
        return np.array([self._explained(group)[-1] for group in groups])

    def _explained(self, rest: Array) -> Array:
        rest = rest / (np.sqrt(np.vecdot(rest, rest))[:, None] + 1e-300)
        factor = np.linalg.cholesky(rest @ rest.T + _SPANNED * np.eye(len(rest)))
        return np.square(np.linalg.solve(factor, rest @ self.residuals)).cumsum()

    def explained_by_event(self, to_pulse: Array) -> Array:
        """Return the fall in the sum of squares from an event at each time.

        `to_pulse` is the polynomial that turns the event into a pulse. The model's filter is taken
        in its steady state, so that all times need only a few passes over the series.
        """
        products = self._products(to_pulse)
        response = self._response(to_pulse)
        norms = self._sums_ahead(np.square(response))
        left = norms - np.square(products[1:]).sum(axis=0)
        is_new = left > _SPANNED * norms + 1e-14 * norms.max()
        return np.where(is_new, np.square(products[0]), 0) / np.where(is_new, left, 1)

    def explained_by_block(self, width: int) -> Array:
        """Return about that fall from raising `width` values in a row, from each time on."""
        products, response = self._step
        norm = np.square(response[:width]).sum()
        norm += np.square(response[width:] - response[:-width]).sum()
        explained = np.square(products[:-width] - products[width:]) / norm
        if self._weights_ahead is None:
            return explained / self.event_weights[-1] ** 2
        sums = np.square(self.event_weights).cumsum()
        weights = (sums[width:] - sums[:-width]) / width
        return np.where(weights > 0, explained, 0) / np.where(weights > 0, weights, 1)

    @property
    def pulse_scores(self) -> Array:
        """The product of the residuals with a pulse at each time."""
        return self._pulse_products[0] * self.observed

    def _sums_ahead(self, squares: Array) -> Array:
        """Return for each time the sum of the squared weights from then on, times `squares`."""
        if self._weights_ahead is None:
            return squares.cumsum()[::-1] * self.event_weights[-1] ** 2
        return fft.irfft(fft.rfft(squares, self._size) * self._weights_ahead)[: len(self)][::-1]

    @cached_property
    def _size(self) -> int:
        return 2 * fft.next_fast_len(len(self), real=True)

    @cached_property
    def _weights_ahead(self) -> Array | None:
        """The transform of the squared weights, from the last time back; None if all are equal."""
        if not np.ptp(self.event_weights[self.differences.lost :]):
            return None
        return fft.rfft(np.square(self.event_weights[::-1]), self._size)

    @cached_property
    def _step(self) -> tuple[Array, Array]:
        return self._pulse_products[0, ::-1].cumsum()[::-1], self._pulse_response.cumsum()

    def _response(self, to_pulse: Array) -> Array:
        return apply_filter(ONE, to_pulse, self._pulse_response)

    def _products(self, to_pulse: Array) -> Array:
        return apply_filter(ONE, to_pulse, self._pulse_products[:, ::-1])[:, ::-1]

    @cached_property
    def _pulse_response(self) -> Array:
        return signal.lfilter(*self.event_filter, signal.unit_impulse(len(self)))

    @cached_property
    def _pulse_products(self) -> Array:
        """The products of the residuals, and of the basis, with a pulse at each time."""
        rows = np.vstack([self.residuals, self.basis]) * self.event_weights
        return apply_filter(*self.event_filter, rows[:, ::-1])[:, ::-1]
