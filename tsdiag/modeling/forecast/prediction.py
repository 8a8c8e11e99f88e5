"""`Prediction`: the distribution of the next values under one model."""

from typing import NamedTuple

import numpy as np
from scipy import signal, special

from tsdiag.core.kernels.gaps import RIDGE
from tsdiag.core.kernels.likelihood import standardised_errors
from tsdiag.core.kernels.prediction import predicted
from tsdiag.core.typing import Array
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.innovations import Innovations
from tsdiag.modeling.noise import Noise
from tsdiag.modeling.transform import restored

_SCORES = np.sinh(np.linspace(-6, 6, 601))  # at which distributions are tabulated
_RECENT_GAPS = 200  # of which the forecast's variance allows for the uncertainty


class Prediction(NamedTuple):
    """The Box-Cox `power` of the series is `mean` plus `sd` times an error, at each step.

    The error is Student's, but for a share that has the `shape` of the innovations.
    """

    mean: Array
    sd: Array
    power: float | None
    probabilities: Array  # of Student's distribution, at `_SCORES`
    shape: Array | None  # the quantiles at those probabilities
    share: Array

    @property
    def median(self) -> Array:
        return restored(self.mean, self.power)

    def cdf(self, values: Array) -> Array:
        """Return the chance that the series is at most `values` (..., steps)."""
        if self.power is not None:
            values = np.where(values < 0, -np.inf, special.boxcox(np.abs(values), self.power))
        scores = (values - self.mean) / (self.sd + 1e-300)
        chance = np.interp(scores, _SCORES, self.probabilities, 0, 1)
        if self.shape is None:
            return chance
        return chance + self.share * (np.interp(scores, self.shape, self.probabilities) - chance)


def prediction_of(fit: Fit, x: Array, noise: Noise, innovations: Innovations) -> Prediction:
    """`x` has the user's regressors at the steps ahead, and `noise` is that of `innovations`."""
    n, steps, (_, size, offset, _) = len(fit.data), x.shape[1], fit.response
    past, future = fit.regressors(np.arange(n), fit.data.x), fit.regressors(n + np.arange(steps), x)
    ahead, spreads = _predicted(fit, np.vstack([fit.errors, past]), steps)
    mean = offset + size * ahead[0] + fit.coefs @ future

    rest = noise.standardised(innovations)
    variances = noise.ahead(innovations, restored(mean, fit.model.power)) * np.square(spreads)
    psi = _integrated(fit, fit.ma, signal.unit_impulse(steps))
    of_noise = np.maximum(signal.convolve(np.square(psi), variances)[:steps], variances)
    of_regression = fit.covariance_root.T @ (future - ahead[1:]) / size
    of_estimates = np.square(np.vstack([of_regression, _of_arma(fit, steps)])).sum(axis=0)
    variance = rest.variance * (of_noise + _of_gaps(fit, steps)) + of_estimates

    free = max(fit.nobs - fit.count, 1)
    df = free * noise.evidence(innovations) / len(innovations.values)
    sd = size * np.sqrt(variance * fit.nobs / free)
    # A sum of many innovations is nearly normal: this is the first term of Edgeworth's series.
    share = np.cumsum(psi**3) / np.cumsum(psi**2) ** 1.5
    shape = noise.shape.quantiles(rest, _SCORES) if noise.shape else None
    probabilities = special.stdtr(max(df, 2), _SCORES)
    return Prediction(mean, sd, fit.model.power, probabilities, shape, share.clip(0, 1))


def _predicted(fit: Fit, rows: Array, steps: int) -> tuple[Array, Array]:
    differences = fit.model.differences
    if fit.gaps is not None:
        rows = rows - fit.gaps.excess(differences.of(rows), fit.ar, fit.ma)[0]
    return predicted(rows, fit.ar, fit.ma, differences.polynomial, steps)


def _integrated(fit: Fit, ma: Array, innovations: Array) -> Array:
    """Return what future innovations add to the series."""
    return signal.lfilter(ma, np.convolve(fit.ar, fit.model.differences.polynomial), innovations)


def _of_arma(fit: Fit, steps: int) -> Array:
    """Return rows whose squares add up to the ARMA estimates' variance, by the delta method."""
    if not any(fit.model.orders):
        return np.empty((0, steps))
    gradient = fit.dynamics.gradient(np.pad(fit.residuals, (0, steps))[None])
    past, future = gradient[:, :-steps], gradient[:, -steps:]
    # Where roots cancel the information is singular, but no coefficient is more unsure than ±1.
    variance = fit.squares / fit.nobs + 1e-300
    root = np.linalg.cholesky(past @ past.T / variance + np.eye(len(past)))
    return _integrated(fit, fit.ma, np.linalg.solve(root, future))


def _of_gaps(fit: Fit, steps: int) -> Array:
    """Return the variance from the last missing values: each is a pulse of unknown size."""
    differences, n = fit.model.differences, len(fit.data)
    reach = 10 * (differences.lost + len(fit.ar) + len(fit.ma))
    times = np.arange(max(n - reach, 0), n)
    if not len(missing := times[~fit.data.observed[times]][-_RECENT_GAPS:]):
        return np.zeros(steps)
    pulses = 1.0 * (missing[:, None] == times)
    white = standardised_errors(differences.of(pulses), fit.ar[None], fit.ma[None])[0][:, 0]
    effects = predicted(pulses, fit.ar, fit.ma, differences.polynomial, steps)[0]
    precision = white @ white.T + RIDGE * np.eye(len(white))
    return (effects * np.linalg.solve(precision, effects)).sum(axis=0)
