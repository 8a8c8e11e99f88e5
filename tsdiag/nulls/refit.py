"""Replicates from new shocks, with the model refitted to each by one Gauss-Newton step."""

import numpy as np

from tsdiag._typing import Array
from tsdiag.kernels.regression import project_out, regress_out
from tsdiag.sample import Sample


def surrogate(sample: Sample, rng: np.random.Generator, size: int) -> Sample:
    """Shuffle the observed values among the observed times."""
    assert sample._design is not None
    estimation = sample._design.estimation
    # With nothing to refit, a shuffle of the data is already the replicate.
    plain = estimation.order == 0 and estimation.regressors is None
    rows = sample._rows if plain else _centred_rows(sample)
    if not (plain or estimation.has_mean):
        # Shocks have a chance mean, which centring removed; a larger one is a misfit.
        chance = 2 * sample._norm / sample.nobs
        rows = rows + np.clip(sample._rows - rows, -chance, chance)
    values = rows if sample._observed is None else rows[:, sample._observed]
    g, n = values.shape
    if g == 1:
        shocks = np.repeat(values[None], size, axis=0)
        rng.permuted(shocks, axis=-1, out=shocks)
    else:
        order = rng.permuted(np.broadcast_to(np.arange(n), (size, n)), axis=-1)
        shocks = np.ascontiguousarray(values[:, order].swapaxes(0, 1))
    shocks = _around_gaps(sample, shocks)
    return sample._like(shocks) if plain else _refit(sample, shocks)


def parametric(sample: Sample, rng: np.random.Generator, size: int) -> Sample:
    """Draw normal shocks with the observed covariance."""
    root = _centred_rows(sample) @ sample._white.T / np.sqrt(sample.nobs)
    noise = rng.standard_normal((size, sample._columns, sample.nobs))
    shocks = root * noise if sample._columns == 1 else root @ noise
    return _refit(sample, _around_gaps(sample, shocks))


def wild(sample: Sample, rng: np.random.Generator, size: int) -> Sample:
    """Flip the sign of each value with probability one half."""
    rows = _centred_rows(sample)
    n = rows.shape[-1]
    # Whole words per replicate keep the stream independent of the batch size.
    words = rng.integers(2**64, size=(size, 1, -(-n // 64)), dtype=np.uint64)
    bits = np.unpackbits(words.astype("<u8", copy=False).view(np.uint8), axis=-1, count=n)
    return _refit(sample, rows * (bits.view(np.int8) * 2 - 1))


def reweighted(sample: Sample, weights: Array) -> Array:
    """Return the residuals (size, g, n) of the model refitted by weighted least squares."""
    assert sample._design is not None
    rows = _centred_rows(sample)
    return regress_out(rows, sample._design.observed_gradient, weights) + (sample._rows - rows)


def _centred_rows(sample: Sample) -> Array:
    return sample._centred.reshape(sample._columns, -1)


def _around_gaps(sample: Sample, shocks: Array) -> Array:
    if sample._observed is None:
        return shocks
    placed = np.zeros((*shocks.shape[:-1], len(sample._observed)))
    placed[..., sample._observed] = shocks
    return placed


def _refit(sample: Sample, shocks: Array) -> Sample:
    design = sample._design
    assert design is not None
    if design.order == 0:
        residuals = project_out(shocks, design.fixed)
    elif design.estimation.has_mean:
        residuals = regress_out(project_out(shocks, design.fixed), design.gradient(shocks))
    else:
        # Centring comes after the fit, as it did for the data: the fit cannot absorb its bias.
        residuals = project_out(regress_out(shocks, design.raw_gradient(shocks)), design.fixed)
    # Squares are not centred, so replicates must have the mean of the data.
    residuals += sample._rows - _centred_rows(sample)
    return sample._like(residuals)
