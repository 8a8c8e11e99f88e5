"""Exact maximum likelihood for a whole grid of ARMA orders at once.

Parameters sit in one padded row per candidate, in four blocks: AR, MA, seasonal AR and seasonal
MA. An AR block holds inverse hyperbolic tangents of partial autocorrelations, so it is always
stationary. An MA block holds the coefficients: the likelihood does not mind invertibility.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from typing import NamedTuple

import numpy as np

from tsdiag.core.fit.roots import Factor
from tsdiag.core.kernels.arma_regression import Whitened, deviance_of, whiten
from tsdiag.core.kernels.autoregression import yule_walker
from tsdiag.core.kernels.correlation import lagged
from tsdiag.core.kernels.filters import spread, stabilise
from tsdiag.core.kernels.gaps import Gaps
from tsdiag.core.kernels.regression import inner, solve_normal
from tsdiag.core.progress import Advance, ignore
from tsdiag.core.typing import Array

_KINDS = ("AR", "MA", "AR", "MA")
_LARGEST = 5.0  # bounds an AR parameter: tanh(5) is a partial autocorrelation of 0.9999
_DELTA = 1e-6  # the step of the finite differences
# The optimiser's settings are rules of thumb; benchmarks/orders.py compares its choices with R's.
_DAMPING = 1e-3
_DAMPINGS = np.array([0.1, 3, 100])  # multiples of the last Levenberg-Marquardt damping
_ITERATIONS = 60
_TOLERANCE = 0.01  # a step that lowers -2 log-likelihood by less is the last
# A candidate is dropped once it trails the best by the margin plus so many times its last gain.
_DROP_MARGIN, _STEPS_AHEAD = 12.0, 5
_JACOBIAN_ELEMENTS = 2**23  # 64 MB


class Estimates(NamedTuple):
    """A row for each candidate. `damping` is 0 once it has converged, and else where to resume."""

    params: Array
    cost: Array
    damping: Array


@dataclass
class Grid:
    """Candidates (p, q, P, Q), one a row of `orders`, for a stationary series of unit scale.

    `regressors`, `gaps` and `weights` are as in `whiten`. `fixed_ma` is a further MA factor, which
    every candidate has and none estimates.
    """

    y: Array
    orders: Array
    period: int
    regressors: Array | None = None
    gaps: Gaps | None = None
    weights: Array | None = None
    fixed_ma: Array | None = None

    def __post_init__(self) -> None:
        widths = self.orders.max(axis=0)
        ends = widths.cumsum().tolist()
        self.spans = [slice(*span) for span in zip([0, *ends], ends, strict=False)]
        self.block = np.repeat(np.arange(4), widths)
        self.power = np.concatenate([np.arange(1, width + 1) for width in widths])
        self.free = self.power <= self.orders[:, self.block]

    @property
    def nobs(self) -> int:
        return len(self.y) - (0 if self.gaps is None else len(self.gaps.times))

    def params_of(self, factors: Sequence[Factor]) -> Array:
        """Return the one row of parameters that has the four polynomials of the widest orders."""
        blocks = [
            np.arctanh(_to_partials(-polynomial[None, 1:], np.tanh(_LARGEST)))
            if kind == "AR"
            else polynomial[None, 1:]
            for kind, polynomial, _ in factors
        ]
        return np.concatenate(blocks, axis=1)

    def _polynomial(self, params: Array, block: int) -> Array:
        coefs = params[:, self.spans[block]]
        if _KINDS[block] == "AR":
            return _from_partials(np.tanh(coefs))
        return np.concatenate([np.ones((len(coefs), 1)), coefs], axis=1)

    def factors(self, params: Array, chosen: Array | slice = slice(None)) -> list[list[Factor]]:
        """Return the chosen candidates' polynomials, in their invertible form."""
        params, orders = params[chosen], self.orders[chosen]
        factors: list[list[Factor]] = [[] for _ in orders]
        for block, stride in enumerate([1, 1, self.period, self.period]):
            kind, is_used = _KINDS[block], self.spans[block].start < self.spans[block].stop
            rows = self._polynomial(params, block) if is_used else np.ones((len(params), 1))
            for candidate, row, size in zip(factors, rows, orders[:, block] + 1, strict=True):
                polynomial = row[:size] if kind == "AR" else stabilise(row[:size])
                candidate.append(Factor(kind, polynomial, stride))
        return factors

    def whiten(self, params: Array) -> Whitened:
        """Evaluate rows of parameters, in groups that each get the narrowest band they need."""
        ar, ma = self._polynomial(params, 0), self._polynomial(params, 1)
        if self.fixed_ma is not None:
            ma = _times(ma, self.fixed_ma[None], 1)
        shared = self.regressors, self.gaps, self.weights
        if self.spans[1].stop == params.shape[1]:  # no seasonal terms
            return whiten(self.y, ar, ma, *shared)
        seasonal_ar, seasonal_ma = self._polynomial(params, 2), self._polynomial(params, 3)
        innovations, logdet = np.empty((len(params), len(self.y))), np.empty(len(params))
        has_ar, has_ma = np.array([p[:, 1:].any(axis=1) for p in (seasonal_ar, seasonal_ma)])
        for with_ar, with_ma in set(zip(has_ar.tolist(), has_ma.tolist(), strict=True)):
            rows = (has_ar == with_ar) & (has_ma == with_ma)
            left = _times(ar[rows], seasonal_ar[rows], self.period) if with_ar else ar[rows]
            right = _times(ma[rows], seasonal_ma[rows], self.period) if with_ma else ma[rows]
            innovations[rows], logdet[rows], _ = whiten(self.y, left, right, *shared)
        return Whitened(innovations, logdet, self.nobs)

    def fit(
        self, advance: Advance, penalty: float | None = None, earlier: Estimates | None = None
    ) -> tuple[Array, Array, Estimates]:
        """Return the parameters of greatest likelihood, their cost, and the state to resume from.

        Given the criterion's `penalty` per parameter, candidates that cannot win stop early.
        `advance` counts finished candidates.
        """
        count = len(self.orders)
        start = earlier or (
            self.hannan_rissanen(),
            np.full(count, np.inf),
            np.full(count, _DAMPING),
        )
        params, cost, damping = (values.copy() for values in start)
        step = max(1, _JACOBIAN_ELEMENTS // (len(self.y) * max(1, params.shape[1])))

        def refine(rows: Array, starts: Array, advance: Advance) -> None:
            for first in range(0, len(rows), step):
                own = rows[first : first + step]
                lead = np.inf if penalty is None else self._scores(cost, self.free, penalty).min()
                params[own], cost[own], damping[own] = self.refine(
                    params[starts[own]], self.free[own], advance, penalty, lead, damping[own]
                )

        refine(np.flatnonzero(damping), np.arange(count), advance)
        state = Estimates(params.copy(), cost.copy(), damping.copy())
        # A model cannot fit worse than one it contains: if it does, start again from that one.
        contains = (self.orders[:, None] >= self.orders).all(axis=2)
        best, damping[:] = np.where(contains, cost, np.inf).argmin(axis=1), _DAMPING
        refine(np.flatnonzero(cost > cost[best] * (1 + 0.01 / len(self.y))), best, ignore)
        return params, cost, state

    def hannan_rissanen(self) -> Array:
        """Regress on lags of the series and of the residuals of a long autoregression."""
        y, n = self.y, len(self.y)
        lags = self.power * np.where(self.block > 1, self.period, 1)
        if not len(lags):
            return np.zeros(self.free.shape)
        long = min(max(int(10 * np.log10(n)) // 2, 2 * int(lags.max())), n // 2)
        innovations = np.convolve(y, yule_walker(y, long))[:n]
        design = lagged(np.array([y, innovations]), int(lags.max()))[self.block % 2, lags]
        mask = self.free[:, :, None]
        gram, moments = inner(design, design) * mask * mask.mT, inner(design, y[None]) * mask
        params = solve_normal(gram, moments)[..., 0]
        for kind, span in zip(_KINDS, self.spans, strict=True):
            if span.start == span.stop:
                continue
            if kind == "AR":
                params[:, span] = np.arctanh(_to_partials(params[:, span]))
            else:
                params[:, span] = _from_partials(_to_partials(-params[:, span]))[:, 1:]
        return params * self.free

    def cost(self, params: Array) -> Array:
        return self._cost(params)[1]

    def deviance(self, cost: Array) -> Array:
        return deviance_of(cost, self.nobs)

    def _scaled(self, params: Array, owners: Array | None) -> Array:
        """`owners` are the candidates to which the rows of `params` belong."""
        return self.whiten(params).scaled()

    def _cost(self, params: Array, owners: Array | None = None) -> tuple[Array, Array]:
        residuals = self._scaled(params, owners)
        cost = np.vecdot(residuals, residuals)
        return residuals, np.fmin(cost, np.inf)

    def _scores(self, cost: Array, free: Array, penalty: float) -> Array:
        return len(self.y) * np.log(cost) + penalty * free.sum(axis=1)

    def refine(
        self,
        params: Array,
        free: Array,
        advance: Advance = ignore,
        penalty: float | None = None,
        lead: float = np.inf,
        damping: Array | float = _DAMPING,
        tolerance: float = _TOLERANCE,
    ) -> Estimates:
        """Take damped Gauss-Newton steps, for every unfinished candidate at once.

        `lead` is the best criterion among other candidates.
        """
        # Each evaluation has a fixed cost, so the start shares that of its derivatives.
        (count, size), n = params.shape, self.y.shape[-1]
        limit, unit = np.where(self.block % 2, np.inf, _LARGEST), np.eye(size)
        row, column = np.nonzero(free)
        starts = np.concatenate([params, params[row] + _DELTA * unit[column]])
        both, cost = self._cost(starts, np.concatenate([np.arange(count), row]))
        residuals, cost, moved = both[:count], cost[:count], both[count:][cost[row] < np.inf]
        active = np.flatnonzero(free.any(axis=1) & (cost < np.inf))
        advance(count - len(active))
        damping, dropped = np.full(count, damping), np.zeros(count, dtype=bool)
        for iteration in range(_ITERATIONS):
            if not len(active):
                break
            row, column = np.nonzero(free[active])
            if iteration:
                moved = self._scaled(params[active[row]] + _DELTA * unit[column], active[row])
            jacobian = np.zeros((len(active), size, n))
            moved -= residuals[active[row]]
            moved = moved if isfinite(np.vdot(moved, moved)) else np.nan_to_num(moved)
            jacobian[row, column] = moved / _DELTA
            gram, slope = jacobian @ jacobian.mT, jacobian @ residuals[active, :, None]
            # Three dampings are tried together, which saves iterations on flat ridges.
            own, before = damping[active], cost[active]
            tried = own[:, None] * _DAMPINGS
            ridge = (tried * before[:, None])[..., None, None] * unit
            steps = np.linalg.solve(gram[:, None] + ridge, slope[:, None])[..., 0]
            trials = np.minimum(np.maximum(params[active, None] - steps, -limit), limit)
            new_residuals, new_cost = self._cost(
                trials := trials.reshape(-1, size), active.repeat(3)
            )
            pick = new_cost.reshape(-1, 3).argmin(axis=1) + np.arange(0, len(trials), 3)
            gain = n * np.log(before / np.minimum(new_cost[pick], before))
            better, kept = active[gains := gain > 0], pick[gains]
            params[better] = trials[kept]
            residuals[better], cost[better] = new_residuals[kept], new_cost[kept]
            damping[active] = own = np.where(gains, np.maximum(tried.take(pick), 1e-6), 1000 * own)
            going = np.where(gains, gain > tolerance, own < 1e3)
            if penalty is not None:
                scores = self._scores(cost, free, penalty)
                cutoff = min(lead, scores.min()) + _DROP_MARGIN + _STEPS_AHEAD * gain
                is_dropped = going & ~(scores[active] < cutoff)
                dropped[active] = is_dropped
                going &= ~is_dropped
            advance(len(active) - int(np.count_nonzero(going)))
            active = active[going]
        advance(len(active))
        return Estimates(params, cost, damping * dropped)


def _from_partials(partials: Array) -> Array:
    """Return the AR polynomials that have these partial autocorrelations."""
    columns = np.empty((partials.shape[1] + 1, len(partials)))
    columns[0], columns[1:] = 1, -partials.T
    for j in range(2, len(columns)):
        columns[1:j] += columns[j] * columns[j - 1 : 0 : -1]
    return columns.T


def _to_partials(coefs: Array, largest: float = 0.97) -> Array:
    """Invert `_from_partials` for AR coefficients, pulling them inside the stationary region."""
    coefs = coefs.copy()
    for j in reversed(range(coefs.shape[1])):
        last = coefs[:, j, None] = coefs[:, j, None].clip(-largest, largest)
        coefs[:, :j] = (coefs[:, :j] + last * coefs[:, :j][:, ::-1]) / (1 - last**2)
    return coefs


def _times(short: Array, seasonal: Array, period: int) -> Array:
    """Multiply polynomials in B by polynomials in B**period, row by row."""
    wide = spread(seasonal, period)
    product = np.zeros((len(short), short.shape[1] + wide.shape[1] - 1))
    for power in range(short.shape[1]):
        product[:, power : power + wide.shape[1]] += short[:, power, None] * wide
    return product


def obstacle(order: Sequence[int], n: int, period: int, fixed: int) -> str:
    """Say why (p, q, P, Q) cannot be fitted to n values beside `fixed` regressors, if it cannot."""
    p, q, seasonal_p, seasonal_q = order
    if (seasonal_p and p >= period) or (seasonal_q and q >= period):
        return "an ordinary lag coincides with a seasonal one"
    longest_lag = max(p + period * seasonal_p, q + period * seasonal_q)
    if 3 * sum(order) + fixed + 1 > n or longest_lag > n - 5:
        return f"{n} values are too few for this order"
    return ""
