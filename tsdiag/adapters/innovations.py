"""Standardised innovations of a state space fit, free of start-up and scale artefacts.

statsmodels starts integrated states from a prior of variance 1e6 in the data's units, and stops
updating variances at an absolute tolerance. Either spoils its residuals on data that are not
near unit scale, so the model is filtered again: rescaled, and with an exact diffuse start.
That start breaks down where the first values hardly tell the states apart, as with a yearly
cycle in daily data; a vague prior around the data's own level and cycles then takes its place.
"""

from collections.abc import Sequence
from itertools import groupby
from math import isnan
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg
from statsmodels.tsa.statespace import kalman_filter as kf
from statsmodels.tsa.statespace.initialization import Initialization

from tsdiag.adapters.accessor import APPLIED, Fit
from tsdiag.adapters.convergence import UNCONVERGED, is_at_optimum, reported_failure
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import Estimation
from tsdiag.core.fit.record import Record
from tsdiag.core.kernels.filters import differenced, powers_times
from tsdiag.core.kernels.likelihood import errors_from_state
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array

# Rules of thumb, for the model at unit scale.
_DIFFUSE = 1e-10  # a larger diffuse part of a forecast variance marks a start-up step
_WELL_POSED = 1e-4  # a smaller one means that the step hardly identifies a state
_VAGUE = 1e7  # the variance of the vague prior
_ON_THE_CIRCLE = 1e14  # a larger stationary variance is that of a unit root, to rounding
_STATIONARY = 1 - 1e-6  # the largest inverse root whose stationary variance is accurate
_WIDEST_BAND = 60  # a banded factorisation costs the square of the ARMA order, so limit that
SAVE_MEMORY = (
    kf.MEMORY_NO_PREDICTED | kf.MEMORY_NO_FILTERED | kf.MEMORY_NO_GAIN | kf.MEMORY_NO_SMOOTHING
)
_FAILED = (
    "data is a failed fit: its log-likelihood and its forecast variances are 0, as the optimiser "
    "ran into a unit root. Fit again with other start_params, fewer terms or another difference."
)
_EXTENDED = Code.MODEL_DF("These data played no part in the fit (extend), so model_df is 0.")

# The innovations, the same standardised, and a mask of any start-up steps.
Filtered = tuple[Array, Array, Array | None]
Usable = tuple[Array, Array, int]  # `values`, `raw_errors` and `dropped`, as in `Innovations`


class Innovations(NamedTuple):
    """`values` is (n,) or (n, g), with NaN at missing and diffuse steps, or without the latter.

    `raw_errors` is the same in the units of the data.
    `out_of_sample` marks results of `extend`, whose data played no part in the estimation.
    """

    fit: Fit
    values: Array
    raw_errors: Array
    dropped: int
    notes: Notes
    out_of_sample: bool

    def as_record(
        self, description: Description, estimation: Estimation, notes: Notes = (), **options: Any
    ) -> Record:
        """Build the record; `options` go to `Fit.residuals`."""
        values, errors = self.values, self.raw_errors
        if values.ndim == 1:
            options["unit"] = np.ravel(errors) / np.where(values == 0, np.nan, values)
        options.update(dropped=self.dropped, notes=self.notes + notes, raw_errors=errors)
        return self.fit.residuals(values, description, estimation, **options)


def clean_innovations(fit: Fit, differences: Sequence[int] = ()) -> Innovations:
    """Filter a copy of the model again. A plain ARIMA may give its `differences`."""
    stored = fit.results.filter_results
    diffuse, unit = _diffuse_states(fit), _unit(stored)
    values, raw_errors, dropped = _by_differencing(stored, diffuse, differences) or _masked(
        stored, *(_as_stored(stored, diffuse, unit) or _filtered(stored, diffuse, unit))
    )
    # Tiny units also give a log-likelihood of 0, but then filtering again recovers the errors.
    is_empty = stored.llf == 0 and not np.nan_to_num(values).any()
    if is_empty and np.nanmax(stored.endog) > np.nanmin(stored.endog):
        raise InfeasibleTestError(_FAILED)

    notes: Notes = ()
    extended = False
    if reported_failure(fit.results) and not is_at_optimum(fit.parameters()):
        notes = (UNCONVERGED,)
    if hasattr(fit.results, "mle_retvals") or hasattr(fit.results, "fit_details"):
        notes += _scale_notes(fit, values, unit)
    elif extended := not diffuse.any() and _continues_a_filter(stored):
        notes += (_EXTENDED,)
    elif _has_borrowed_covariance(fit.results):
        notes += (APPLIED,)
    values = values[:, 0] if stored.k_endog == 1 else values
    return Innovations(fit, values, raw_errors, dropped, notes, extended)


def from_stationary_start(innovations: Innovations, states: slice) -> Innovations:
    """Start the ARMA `states` from their stationary distribution, if they have one.

    With ``enforce_stationarity=False`` statsmodels takes them as diffuse, which costs a value each.
    """
    fit = innovations.fit
    stored, diffuse = fit.results.filter_results, _diffuse_states(fit)
    transition = stored.transition[states, states, 0]
    if not diffuse[states].any() or np.abs(np.linalg.eigvals(transition)).max() > _STATIONARY:
        return innovations
    diffuse[states] = False
    filtered = _filtered(stored, diffuse, _unit(stored), states)
    values, raw_errors, dropped = _masked(stored, *filtered)
    return innovations._replace(values=values[:, 0], raw_errors=raw_errors, dropped=dropped)


def _masked(stored: Any, errors: Array, scaled: Array, start_up: Array | None) -> Usable:
    missing = np.isnan(stored.endog)
    unusable = missing if start_up is None else missing | start_up
    if not np.count_nonzero(unusable):
        return scaled.T, errors.T, 0
    dropped = np.count_nonzero(np.logical_or.reduce(unusable > missing))
    return np.where(unusable, np.nan, scaled).T, np.where(unusable, np.nan, errors).T, int(dropped)


def _has_borrowed_covariance(results: Any) -> bool:
    """Recognise `apply` and `append`: they copy the covariance, where `filter` computes its own."""
    own = results._cache.values()  # noqa: SLF001 - the cache of our own copy
    is_computed = any(matrix is results.cov_params_default for matrix in own)
    return results.cov_type not in ("none", "nonrobust") and not is_computed


def _as_stored(stored: Any, diffuse: Array, unit: float) -> Filtered | None:
    """Keep statsmodels' own innovations where neither its start nor its tolerance harms them."""
    scaled = stored.standardized_forecasts_error
    if (
        np.count_nonzero(diffuse)
        or stored.k_endog > 1
        or not 0.2 < unit < 1e6
        or stored.conserve_memory
    ):
        return None
    if scaled is None or stored.filter_concentrated or stored.tolerance > 1e-18:
        return None
    return stored.forecasts_error, scaled, None


def _by_differencing(stored: Any, diffuse: Array, differences: Sequence[int]) -> Usable | None:
    """An exact diffuse start gives the innovations of the differenced series, which are quicker."""
    count = sum(differences)
    if not 0 < count == np.count_nonzero(diffuse) or np.count_nonzero(stored.state_intercept):
        return None
    y, width = stored.endog[0], len(diffuse) - count
    if np.count_nonzero(stored.obs_intercept):
        y = y - stored.obs_intercept[0]
    if not 0 < width <= min(_WIDEST_BAND, len(y) - count - 1) or np.isnan(y).any():
        return None
    y = differenced(y, differences)
    state, variance = stored.initial_state_cov[count:, count:], stored.state_cov.item(0)
    blocks = (stored.initialization.blocks or {}).values()
    if "stationary" not in [block.initialization_type for block in blocks]:
        return None
    if not 0 < variance / 2 < state.item(0) < variance * _ON_THE_CIRCLE:
        raise InfeasibleTestError(_FAILED)
    ar, ma = stored.transition[count:, count, 0], stored.selection[count:, 0, 0]
    if (found := errors_from_state(y, ar, ma, state, variance)) is None:
        return None
    return found[0][:, None], (found[0] * found[1])[:, None], count


def _filtered(
    stored: Any, diffuse: Array, unit: float, stationary: slice | None = None
) -> Filtered:
    model, mean, covariance = _rescaled_filter(stored, diffuse)
    if stationary is not None:
        transition, selection = (
            model.transition[stationary, stationary, 0],
            model.selection[stationary, :, 0],
        )
        noise = selection @ model.state_cov[..., 0] @ selection.T
        intercept = model.state_intercept[stationary, 0]
        mean[stationary] = np.linalg.solve(np.eye(len(transition)) - transition, intercept)
        covariance[stationary, stationary] = linalg.solve_discrete_lyapunov(transition, noise)
    model.initialize(_exact_start(mean, covariance, diffuse))
    exact = model.filter()
    outcome = exact.forecasts_error * unit, exact.standardized_forecasts_error
    missing = np.isnan(stored.endog)
    if not diffuse.any():
        return *outcome, None
    diffuse_variances = np.diagonal(exact.forecasts_error_diffuse_cov).T
    start_up = diffuse_variances > _DIFFUSE
    start_variances = diffuse_variances[start_up & ~missing]
    if len(start_variances) == diffuse.sum() and start_variances.min() > _WELL_POSED:
        return *outcome, start_up

    mean[diffuse] = _fitted_start(model, diffuse)
    covariance[diffuse] = covariance[:, diffuse] = 0
    model.initialize_known(mean, covariance + _VAGUE * np.diag(diffuse))
    vague = model.filter()
    variances = np.where(missing, 0, np.diagonal(vague.forecasts_error_cov).T)
    vague_start = np.zeros_like(missing)
    vague_start.flat[np.argsort(-variances, axis=None)[: diffuse.sum()]] = True
    both = ~(missing | start_up | vague_start)
    scaled = vague.standardized_forecasts_error
    if np.square(outcome[1] - scaled)[both].sum() <= 1e-4 * np.square(scaled[both]).sum():
        return *outcome, start_up
    return vague.forecasts_error * unit, scaled, vague_start


def _fitted_start(model: kf.KalmanFilter, diffuse: Array) -> Array:
    """Return the diffuse states whose path, without innovations, is nearest to the data."""
    varying = np.ptp(model.design, axis=-1) > 0
    constant = (model.design[..., 0] * ~varying).T
    paths = powers_times(model.transition[..., 0].T, constant, model.nobs)
    paths = (paths + model.design.T * varying.T)[:, diffuse].mT
    data = (model.endog - model.obs_intercept).T
    usable = ~np.isnan(data) & np.isfinite(paths).all(axis=-1)
    return np.linalg.lstsq(paths[usable], data[usable], rcond=1e-9)[0]


def _unit(stored: Any) -> float:
    """Return the largest standard deviation among the model's disturbances."""
    variances = stored.state_cov.ravel().tolist() + stored.obs_cov.ravel().tolist()
    return max(map(abs, variances)) ** 0.5 or 1.0


def _continues_a_filter(stored: Any) -> bool:
    """Recognise `extend`: its start is "known", and is not a copy of the stationary one."""
    if stored.initialization.initialization_type != "known":
        return False
    start = stored.initial_state_cov
    transition, selection = stored.transition[..., 0], stored.selection[..., 0]
    later = transition @ start @ transition.T + selection @ stored.state_cov[..., 0] @ selection.T
    return bool(np.abs(later - start).max() > 1e-8 * np.abs(later).max())


def _diffuse_states(fit: Fit) -> Array:
    stored = fit.results.filter_results
    start = stored.initialization
    blocks = start.blocks or {tuple(range(stored.k_states)): start}
    diffuse = np.zeros(stored.k_states, dtype=bool)
    for states, block in blocks.items():
        if block.initialization_type in ("diffuse", "approximate_diffuse"):
            diffuse[states[0] : states[-1] + 1] = True
    if start.initialization_type == "known" and fit.results.loglikelihood_burn:
        # copy_initialization turns an approximate diffuse start into a "known" one.
        variances = np.diagonal(stored.initial_state_cov) / stored.scale
        diffuse = np.isclose(variances, fit.model.ssm.initial_variance, rtol=1e-12)
        if getattr(fit.model, "_k_states_diff", 0) and not diffuse[0]:
            diffuse[:] = False
    return diffuse


def _rescaled_filter(stored: Any, diffuse: Array) -> tuple[Any, Array, Array]:
    """Return the model at unit scale, with the mean and covariance of its first state."""
    unit = _unit(stored)
    # A regression coefficient in the state is measured against its regressor's size.
    loading = np.abs(stored.design).max(axis=(0, 2))
    states = np.where(diffuse & (loading > 0) & (stored.design.shape[2] > 1), loading, 1.0)
    to_state = states / unit

    model = kf.KalmanFilter(stored.k_endog, stored.k_states, stored.k_posdef, tolerance=0)
    model.bind(np.asfortranarray(stored.endog / unit))
    model.design = stored.design / states[:, None]
    model.obs_intercept = stored.obs_intercept / unit
    model.obs_cov = stored.obs_cov / unit**2
    model.transition = stored.transition * (states[:, None] / states)[..., None]
    model.state_intercept = stored.state_intercept * to_state[:, None]
    model.selection = stored.selection * states[:, None, None]
    model.state_cov = stored.state_cov / unit**2
    model.set_conserve_memory(SAVE_MEMORY)

    mean = stored.initial_state * to_state
    covariance = stored.initial_state_cov * np.outer(to_state, to_state)
    return model, mean, covariance


def _exact_start(mean: Array, covariance: Array, diffuse: Array) -> Initialization:
    start, first = Initialization(len(mean)), 0
    for is_diffuse, run in groupby(diffuse):
        last = first + len(list(run))
        if is_diffuse:
            start.set((first, last), "diffuse")
        else:
            block = covariance[first:last, first:last]
            start.set((first, last), "known", constant=mean[first:last], stationary_cov=block)
        first = last
    return start


def _scale_notes(fit: Fit, clean: Array, unit: float) -> Notes:
    """Warn if the data's scale distorted statsmodels' likelihood or stalled its optimiser."""
    stored, level = fit.results.filter_results, fit.magnitude
    is_extreme = not 1e-2 < unit < 30 or level > 1e4
    kept = clean.ravel()
    if isnan(squares := float(kept.dot(kept))):
        squares = float((kept := kept[~np.isnan(kept)]).dot(kept))
    mean_square = squares / max(len(kept), 1)
    # At the optimum the standardised innovations have a mean square of 1.
    stalled = abs(mean_square - 1) > 0.2 and not 1e-3 < unit * mean_square**0.5 < 1e3
    if not (is_extreme or stalled):
        return ()
    first, usable = stored.nobs - len(clean), ~np.isnan(clean)
    burn = max(fit.results.loglikelihood_burn - first, stored.nobs_diffuse - first, 0)
    if stored.standardized_forecasts_error is None or not np.count_nonzero(usable[burn:]):
        return ()
    spoiled = False
    if is_extreme:
        own = stored.standardized_forecasts_error.T[first:]
        error = np.abs(own - clean)[burn:][usable[burn:]].max()
        spoiled = error > 0.1 * np.sqrt(mean_square)
    if not (spoiled or stalled):
        return ()
    note = Code.BAD_SCALE(
        f"The scale of the data (values up to {level:.2g}) has distorted statsmodels' fit, so the "
        "estimates may be wrong, although the residuals tested are exact for them. Rescale the "
        "series (subtract its level, divide by the size of its changes) and fit again."
    )
    return (note,)
