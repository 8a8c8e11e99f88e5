"""How the innovations of any time-invariant state space model respond to its parameters."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from statsmodels.tsa.statespace import kalman_filter as kf

from tsdiag.adapters.innovations import SAVE_MEMORY
from tsdiag.adapters.parameters import Parameters
from tsdiag.core.fit.dynamics import Dynamics, Joint, StateSpace, Term
from tsdiag.core.fit.empirical import from_derivatives
from tsdiag.core.fit.estimation import LEAST_PERSISTENCE, Estimation, Mean, StochasticLevel
from tsdiag.core.kernels.correlation import centre
from tsdiag.core.kernels.filters import convolve, powers_times
from tsdiag.core.typing import Array

# Rules of thumb.
_LONGEST = 2000  # steps of an impulse response, to bound the cost
_DELTA = 1e-5  # the finite-difference step, as a share of a parameter's room
_AT_BOUND = 0.02  # squared standard errors: with less room a parameter counts as fixed
_TIME_INVARIANT = ("transition", "selection", "state_cov", "obs_cov")


class _System(NamedTuple):
    design: Array
    transition: Array
    state_noise: Array
    obs_cov: Array

    @classmethod
    def at(cls, model: Any, params: Array) -> "_System":
        model.update(params)
        ssm = model.ssm
        # A loading that varies is a regressor, whose coefficient the filter itself learns.
        design = ssm.design[..., 0] * (np.ptp(ssm.design.real, axis=-1) == 0)
        noise = ssm.selection[..., 0] @ ssm.state_cov[..., 0] @ ssm.selection[..., 0].T
        matrices = design, ssm.transition[..., 0], noise, ssm.obs_cov[..., 0]
        return cls(*(np.array(matrix.real) for matrix in matrices))

    def steady_state(self, steps: int) -> tuple[Array, Array]:
        """Return the Kalman gain and the innovations' covariance after `steps` steps."""
        g, k = self.design.shape
        unit = max(np.abs(self.state_noise).max(), np.abs(self.obs_cov).max()) or 1.0
        model = kf.KalmanFilter(g, k, k, tolerance=0)
        model.bind(np.zeros((steps, g)))
        model.design, model.transition, model.selection = self.design, self.transition, np.eye(k)
        model.state_cov, model.obs_cov = self.state_noise / unit, self.obs_cov / unit
        start = self.state_noise + self.transition @ self.state_noise @ self.transition.T
        model.initialize_known(np.zeros(k), start / unit)
        model.set_conserve_memory(SAVE_MEMORY & ~kf.MEMORY_NO_GAIN)
        output = model.filter()
        return output.kalman_gain[..., -1], output.forecasts_error_cov[..., -1] * unit

    def responses(self, gain: Array, steps: int, inverse: bool) -> Array:
        """Return the filter from innovations to data, or its inverse, as (steps, g, g)."""
        transition = self.transition - gain @ self.design * inverse
        later = self.design @ powers_times(transition, gain, steps - 1)
        return np.concatenate([np.eye(len(self.design))[None], -later if inverse else later])


def linearise(
    parameters: Parameters, counted: int, room: Array | None = None
) -> tuple[Estimation, tuple[Array, ...]] | None:
    """Return what was estimated and one series' whitening filter; None if the model varies in time.

    `room` is how far each parameter can move, by default `parameters.room()`.
    """
    model, values = parameters.model, parameters.values
    system, steps = _System.at(model, values), min(model.nobs, _LONGEST)
    if any(getattr(model.ssm, name).shape[-1] > 1 for name in _TIME_INVARIANT):
        return None
    gain, covariance = system.steady_state(steps)
    if not np.isfinite(gain).all() or np.linalg.eigvalsh(covariance)[0] <= 0:
        return None
    root, g = np.linalg.cholesky(covariance), len(covariance)
    data = (system.responses(gain, steps, False) @ root).transpose(2, 1, 0)
    room = parameters.room() if room is None else room
    filters, means = [], []
    for i in np.flatnonzero(room).tolist():
        moved = _System.at(model, values + _DELTA * room[i] * (np.arange(len(values)) == i))
        if all(map(np.array_equal, moved, system)):
            means.append(i)
            continue
        inverse = np.linalg.inv(root) @ moved.responses(moved.steady_state(steps)[0], steps, True)
        change = convolve(inverse, data).transpose(2, 1, 0) / _DELTA
        change[0] = 0
        if model.nobs * np.square(change).sum() > _AT_BOUND:
            filters.append(change)
    if not np.isfinite(filters).all():
        return None
    basis = _independent(np.array(filters))
    mean = Mean(_regressors(parameters, means, room) if means else None)
    count: Any = {"counted": counted, "miscounted": len(basis) != counted}
    if g > 1:
        return Estimation(Joint(basis, **count) if len(basis) else Dynamics(**count), mean), ()
    terms = tuple(Term((1,), np.ones(1), numerator=response[1:, 0, 0]) for response in basis)
    whitening = system.responses(gain, steps, True)[:, 0, 0]
    # The impulse response of a stochastic level settles above zero; with a stochastic trend too,
    # it keeps growing.
    _, sooner, _, later = map(np.median, np.array_split(data[0, 0] / root[0, 0], 4))
    settles = LEAST_PERSISTENCE < later < sooner + LEAST_PERSISTENCE / 2
    level = StochasticLevel() if settles else None
    return Estimation(StateSpace(terms, **count), mean, level=level), (whitening,)


def by_derivatives(parameters: Parameters, innovations: Array, counted: int) -> Estimation:
    """Return what was estimated for one series, by a model whose matrices vary in time."""
    observed, room = ~np.isnan(innovations), parameters.room()
    free = np.flatnonzero(room).tolist()
    if not free:
        return Estimation(Dynamics(counted=counted))
    derivatives = _regressors(parameters, free, room * _DELTA) * observed
    found = from_derivatives(centre(np.nan_to_num(innovations), observed), derivatives)
    return replace(found, dynamics=replace(found.dynamics, counted=counted, miscounted=True))


def _independent(filters: Array) -> Array:
    """Return a basis of the filters, which are dependent: a common scale, say, has no effect."""
    if not len(filters):
        return filters
    rows = filters.reshape(len(filters), -1)
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    _, singular, basis = np.linalg.svd(rows, full_matrices=False)
    basis = basis[singular > 0.02].reshape(-1, *filters.shape[1:])
    size = np.abs(basis).max(axis=(0, 2, 3))
    return basis[:, : np.flatnonzero(size > 1e-5 * size.max())[-1] + 1]


def _regressors(parameters: Parameters, means: list[int], room: Array) -> Array:
    """Return the innovations' derivatives by some parameters, at a fixed standard deviation."""
    model = parameters.model
    model.ssm.set_conserve_memory(SAVE_MEMORY)

    def filtered(params: Array) -> Any:
        model.update(params)
        return model.ssm.filter()

    # The standard deviation is held fixed: a concentrated scale moves with every parameter.
    output = filtered(parameters.values)
    spread = np.sqrt(np.abs(np.diagonal(output.forecasts_error_cov).T))
    spread = np.where(spread > 0, spread, np.inf)
    here = np.nan_to_num(output.forecasts_error / spread)
    moved = (filtered(parameters.values + step).forecasts_error for step in np.diag(room)[means])
    rows = np.vstack([np.nan_to_num(errors / spread) - here for errors in moved])
    return rows[np.abs(rows).max(axis=1) > 1e-9 * np.abs(here).max()]
