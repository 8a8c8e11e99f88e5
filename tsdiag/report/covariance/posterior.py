"""The variances of least-squares estimates, averaged over error models by restricted likelihood.

The discrete cosine transform makes the covariance of stationary errors nearly diagonal, so that
each model costs one pass over bands of frequencies, however long the series is.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft

from tsdiag.core.typing import Array
from tsdiag.report.covariance.spectra import Family, families

# Rules of thumb for speed and resolution.
_BANDS, _BANDS_PER_SEASON, _SINGLE, _GROWTH = 300, 24, 40, 1.05
_MOST_EXACT = 25  # regressors; beyond, their effect on the likelihood is taken band by band
_SPACING, _ALONE = 0.4, 0.1  # of the first grid in two dimensions, and in one
_RESOLUTION, _SPLIT, _ROUNDS = 3.0, 20, 8  # standard errors of a cell; how many are divided at once
_THIRDS = np.array([(u, v) for v in (-1, 0, 1) for u in (-1, 0, 1)])


class Variances(NamedTuple):
    """A row for each error model, and a column for each coefficient."""

    values: Array
    weights: Array


class _Bands:
    """The sums over bands of frequencies that the likelihood and the sandwich need."""

    def __init__(self, basis: Array, residuals: Array, period: int | None) -> None:
        (k, n), count = basis.shape, max(_BANDS, _BANDS_PER_SEASON * (period or 0))
        low = _SINGLE * _GROWTH ** np.arange(np.log(1 + n / count) / np.log(_GROWTH))
        edges = np.r_[np.arange(_SINGLE), low, np.linspace(0, n, count)].astype(int)
        self.starts = np.unique(edges[edges < n])
        self.counts = np.diff(self.starts, append=n)
        self.frequencies = np.pi * (self.starts + (self.counts - 1) / 2) / n
        self.cosines, self.df = fft.dct(np.vstack([basis, residuals]), norm="ortho"), n - k
        if k > _MOST_EXACT:
            squares = self.summed(np.square(self.cosines))
            self.counts, self.grams = self.counts - squares[:-1].sum(axis=0), squares[-1, :, None]
        elif n < 8 * len(self.starts):
            self.grams = (
                self.summed(self.cosines[:, None] * self.cosines).reshape(-1, len(self.starts)).T
            )
        else:
            bands = (self.cosines[:, a:b] for a, b in pairwise([*self.starts, n]))
            self.grams = np.array([(band @ band.T).ravel() for band in bands])

    def summed(self, values: Array) -> Array:
        is_single = len(self.starts) == values.shape[-1]
        return values if is_single else np.add.reduceat(values, self.starts, axis=-1)

    def fit(self, spectra: Array) -> tuple[Array, Array]:
        """Return each spectrum's restricted log-likelihood, and the factor that scales it."""
        size = round(self.grams.shape[1] ** 0.5)
        grams = ((1 / spectra) @ self.grams).reshape(-1, size, size) * (1 + 1e-12 * np.eye(size))
        logs = np.log(np.linalg.cholesky(grams).diagonal(0, 1, 2))
        logdets = np.log(spectra) @ (self.counts / 2) + logs[:, :-1].sum(1)
        return -logdets - self.df * logs[:, -1], np.exp(2 * logs[:, -1]) / self.df


def averaged(
    basis: Array, residuals: Array, loadings: Array, period: int | None, weight: float
) -> Variances:
    """Return the variances of the estimates `loadings` @ `basis` @ errors.

    `basis` (k, n) is orthonormal, and `residuals` are orthogonal to it. A seasonal lag,
    `period`, has the prior `weight`.
    """
    bands, top = _Bands(basis, residuals, period), np.arctanh(1 - min(2 / len(residuals), 0.2))
    chosen = list(families(residuals, period, weight, top))
    cells = np.vstack([_grid(i, family, top) for i, family in enumerate(chosen)])
    energies = bands.summed(np.square(loadings @ bands.cosines[:-1]))
    logs, variances = _evaluated(cells, chosen, bands, energies)
    for _ in range(_ROUNDS):
        if not (split := _to_divide(cells, logs, len(residuals))).any():
            break
        kept, finer = ~split, _divided(cells[split])
        new = finer, *_evaluated(finer, chosen, bands, energies)
        cells, logs, variances = (
            np.concatenate([old[kept], more])
            for old, more in zip((cells, logs, variances), new, strict=True)
        )
    weights = np.exp(np.maximum(logs - logs.max(), -50))
    matter = weights > 1e-4
    return Variances(variances[matter], weights[matter] / weights[matter].sum())


def _grid(index: int, family: Family, top: float) -> Array:
    """Return rows of the family, u, v, and the cell's widths in u and in v."""
    if family.second is None:
        u, v, widths = np.arange(-2, top, _ALONE), np.zeros(1), (_ALONE, 0.0)
    else:
        u, v = np.arange(-1.2, top, _SPACING), np.arange(*family.second, _SPACING)
        widths = _SPACING, _SPACING
    cells = np.empty((len(u), len(v), 5))
    cells[:] = index, 0, 0, *widths
    cells[..., 1], cells[..., 2] = u[:, None], v
    return cells.reshape(-1, 5)


def _to_divide(cells: Array, logs: Array, n: int) -> Array:
    """Mark the cells that matter and are wider than the likelihood, and each family's best hope."""
    spread = n * np.square(cells[:, 3])
    coarse, split = np.where(spread > _RESOLUTION**2, logs, -np.inf), np.zeros(len(cells), bool)
    best = np.argsort(-coarse)[:_SPLIT]
    split[best] = coarse[best] > logs.max() - 3
    for index in {*cells[:, 0].tolist()}:
        leader = np.where(cells[:, 0] == index, logs, -np.inf).argmax()
        split[leader] |= coarse[leader] + spread[leader] / 4 > logs.max() - 3
    return split


def _divided(cells: Array) -> Array:
    """Divide each cell into thirds along each of its dimensions."""
    finer = np.repeat(cells[:, None], 9, axis=1)
    finer[..., 3:] /= 3
    finer[..., 1:3] += _THIRDS * finer[..., 3:]
    return finer[(finer[..., 4] > 0) | (_THIRDS[:, 1] == 0)]


def _evaluated(
    cells: Array, chosen: list[Family], bands: _Bands, energies: Array
) -> tuple[Array, Array]:
    """Return each cell's log posterior mass, and the variances under its spectrum."""
    spectra, logs = np.empty((len(cells), len(bands.starts))), np.empty(len(cells))
    for index in map(int, {*cells[:, 0].tolist()}):
        _, u, v, width, height = cells[own := cells[:, 0] == index].T
        a, b = np.tanh([u, v])[..., None]
        spectra[own] = chosen[index].spectra(a, b, bands.frequencies)
        logs[own] = chosen[index].log_prior(u, v) + np.log(width * np.where(height, height, 1))
    likelihood, scale = bands.fit(spectra)
    return logs + likelihood, spectra @ energies.T * scale[:, None]
