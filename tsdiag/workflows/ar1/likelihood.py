"""The likelihood of φ on a grid, for many series with gaps, blocks, uneven times and regressors.

Values that lie a step of length h apart have the correlation φ ** h. The restricted likelihood has
the mean, the regressors and the scale integrated out, and so lacks their bias.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.typing import Array
from tsdiag.workflows.ar1.classical import Estimates
from tsdiag.workflows.ar1.sequences import Sequences

_ELEMENTS = 5_000_000  # of the Gram matrices that are held at a time
_MOST_REGRESSORS = 30


class Likelihoods(NamedTuple):
    """Logs, with a row for each series, at values of φ that are even in their arcsine."""

    angles: Array
    restricted: Array
    profile: Array  # at the best mean, regressors and scale

    @property
    def phi(self) -> Array:
        return np.sin(self.angles)


def likelihoods(sequences: Sequences) -> Likelihoods:
    """Every series must vary, and have more values than regressors."""
    if (count := len(sequences.regressors)) > _MOST_REGRESSORS:
        raise InfeasibleTestError(
            f"exog makes {count} regressors, and the limit is {_MOST_REGRESSORS}. Each category "
            "of a text column is one."
        )
    # The arcsine has a standard error of 1 / sqrt(n), which this grid divides by four.
    size = 2 * int(np.clip(6 * np.sqrt(sequences.sums().max()), 60, 3000))
    angles = np.pi * ((np.arange(size) + 0.5) / size - 0.5)
    together = max(_ELEMENTS // (size * (count + 2) ** 2), 1)
    batches = np.arange(sequences.number) // together
    parts = [
        _of_batch(sequences.only(batches == b), np.sin(angles)) for b in range(batches[-1] + 1)
    ]
    return Likelihoods(angles, *(np.vstack(rows) for rows in zip(*parts, strict=True)))


def _of_batch(sequences: Sequences, phi: Array) -> tuple[Array, Array]:
    rows, is_absent = orthonormal_design(sequences)
    # Uneven steps are rounded to half a percent, so that many share their correlations.
    steps = sequences.steps
    steps = np.where(steps == steps.round(), steps, np.exp(np.log(steps).round(2)))
    lengths, kinds = np.unique(steps, return_inverse=True)
    is_odd = np.maximum(np.nan_to_num(lengths, posinf=0).round(), 1) % 2 == 1
    r = np.abs(phi) ** lengths[:, None] * np.where(is_odd[:, None], np.sign(phi), 1)
    precision = 1 / (1 - r * r)

    def by_step(products: Array) -> sparse.csr_array:
        places = sequences.owners, kinds
        return sparse.csr_array((products, places), shape=(sequences.number, len(lengths)))

    earlier, width = np.roll(rows, 1, axis=1), len(rows)
    gram = np.empty((sequences.number, len(phi), width, width))
    for i, j in combinations_with_replacement(range(width), 2):
        entry = by_step(rows[i] * rows[j]) @ precision
        entry -= by_step(rows[i] * earlier[j] + earlier[i] * rows[j]) @ (r * precision)
        entry += by_step(earlier[i] * earlier[j]) @ (r * r * precision)
        gram[..., i, j] = gram[..., j, i] = entry
    gram += np.eye(width) * (is_absent[:, None, None, :] + 1e-12)
    logs = 2 * np.log(np.linalg.cholesky(gram).diagonal(axis1=-2, axis2=-1))

    of_steps = by_step(np.ones(len(steps))) @ np.log(precision)
    nobs, rank = sequences.sums()[:, None], width - 1 - is_absent.sum(axis=1, keepdims=True)
    restricted = of_steps - logs[..., :-1].sum(axis=-1) - (nobs - rank) * logs[..., -1]
    return restricted / 2, (of_steps - nobs * logs[..., -1]) / 2


def orthonormal_design(sequences: Sequences) -> tuple[Array, Array]:
    """Return the constant, the regressors and the values, made orthonormal within each series.

    Also tell for each series which rows the earlier ones span, and so are zero.
    """
    owners = sequences.owners
    rows, is_absent = [1 / np.sqrt(sequences.sums())[owners]], [np.zeros(sequences.number, bool)]
    for given in [*sequences.regressors, sequences.values]:
        row = sequences.standardised(given)
        for held in rows[1:]:
            row -= held * sequences.sums(held * row)[owners]
        lengths = np.sqrt(sequences.sums(row * row))
        is_absent.append(lengths < 1e-7)
        rows.append(row / np.where(is_absent[-1], np.inf, lengths)[owners])
    return np.array(rows), np.array(is_absent).T


def estimate(found: Likelihoods, method: str, alpha: float) -> Estimates:
    """The Bayesian methods have flat priors on the mean, the regressors and the log scale."""
    if method == "mle":
        return _at_maximum(found, alpha)
    # The reference prior is flat in the arcsine.
    mass = special.softmax(
        found.restricted + (method == "bayes_flat") * np.log(np.cos(found.angles)), 1
    )
    phi = mass @ found.phi
    stderr = np.sqrt(np.vecdot(mass, np.square(found.phi - phi[:, None])))
    lower, upper = (_quantile(found.angles, mass, share) for share in (alpha / 2, 1 - alpha / 2))
    tail = np.minimum(mass @ (found.phi < 0), mass @ (found.phi > 0))
    return Estimates(phi, stderr, lower, upper, np.minimum(2 * tail, 1))


def _quantile(angles: Array, mass: Array, share: float) -> Array:
    below = mass.cumsum(axis=1)
    rows, cells = np.arange(len(mass)), (below >= share).argmax(axis=1)
    beyond = (below[rows, cells] - share) / mass[rows, cells]
    return np.sin(angles[cells] + (0.5 - beyond) * (angles[1] - angles[0]))


def _at_maximum(found: Likelihoods, alpha: float) -> Estimates:
    """Fit a parabola to the peak. The interval is Wald's, for the arcsine."""
    peaks = found.profile.argmax(axis=1).clip(1, len(found.angles) - 2)
    before, at, after = np.take_along_axis(found.profile, peaks[:, None] + [-1, 0, 1], 1).T
    bend, step = np.maximum(2 * at - before - after, 1e-9), found.angles[1] - found.angles[0]
    angle = found.angles[peaks] + step * ((after - before) / (2 * bend)).clip(-1, 1)
    error = np.minimum(step / np.sqrt(bend), np.pi)
    margin = -special.ndtri(alpha / 2) * error
    lower, upper = np.sin(np.clip([angle - margin, angle + margin], -np.pi / 2, np.pi / 2))
    pvalue = 2 * special.ndtr(-np.abs(angle) / error)
    return Estimates(np.sin(angle), error * np.cos(angle), lower, upper, pvalue)
