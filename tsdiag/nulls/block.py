"""The vectorised moving block bootstrap, which resamples pairs and so has no joints."""

import numpy as np

from tsdiag._typing import Array
from tsdiag.kernels.correlation import centre, pair_correlations
from tsdiag.kernels.toeplitz import durbin_levinson
from tsdiag.nulls.refit import reweighted
from tsdiag.sample import Sample


def _is_refitted(sample: Sample) -> bool:
    return sample._design is not None and sample._design.order > 0


def oriented(sample: Sample, x: Array) -> Array:
    """Order time so that a block holds the later point of each pair.

    Blocks of a plain series hold start times, as published, so its time is reversed. In a
    refit each residual must have the same weight in the fit as in its pairs with the past.
    """
    return x if _is_refitted(sample) else x[..., ::-1]


class _Blocks(Sample):
    """Replicates that count each pair as often as its time was drawn."""

    _counts: Array
    _origin: Sample

    @property
    def _batch(self) -> tuple[int, ...]:
        return self._counts.shape[:-1]

    def acf(self, max_lag: int) -> Array:
        return self._by_lag("pairs", max_lag, self._pair_correlations)

    def pacf(self, max_lag: int) -> Array:
        return durbin_levinson(self.acf(max_lag))

    def _pair_correlations(self, max_lag: int) -> Array:
        observed = None if self._observed is None else oriented(self._origin, self._observed)
        x = centre(oriented(self._origin, self._data), observed)
        return pair_correlations(x, observed, self._counts, max_lag)

    def _child(self, data: Array, transform: object, demean: bool) -> "_Blocks":
        child = _Blocks(data, self._observed)
        child._counts, child._origin = self._counts, self._origin
        return child


def draw(sample: Sample, rng: np.random.Generator, size: int, length: int) -> Sample:
    """Draw enough blocks of `length` consecutive times to cover the series."""
    n = sample._data.shape[-1]
    starts = (rng.random((size, -(-n // length))) * (n - length + 1)).astype(np.intp)
    # The last block is cut so that exactly n times are drawn.
    stops = starts + np.minimum(length, n - length * np.arange(starts.shape[1]))
    row = np.arange(size)[:, None] * (n + 1)
    opened, closed = (np.bincount((t + row).ravel(), None, size * (n + 1)) for t in (starts, stops))
    counts = (opened - closed).reshape(size, n + 1)[:, :n].cumsum(axis=1, dtype=float)
    data = reweighted(sample, counts)[:, 0] if _is_refitted(sample) else sample._data
    batch = _Blocks(data, sample._observed)
    batch._counts, batch._origin = counts, sample
    return batch
