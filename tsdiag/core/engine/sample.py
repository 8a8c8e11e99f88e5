"""`Sample`: what the author of a statistic sees of a `Batch`."""

from typing import Any

from tsdiag.core.engine.batch import Batch
from tsdiag.core.typing import Array


class Sample:
    """What `AutocorrTest.statistic` receives: the observed series or a batch of replicates.

    Time is the last axis and any leading axes are a batch. Correlations are shared between
    the tests of a report. A sample is made by tsdiag, never by its user.

    Examples
    --------
    >>> import tsdiag
    >>> class Square(tsdiag.AutocorrTest):
    ...     def statistic(self, sample, lags):
    ...         return sample.nobs * sample.acf(lags[-1])[..., lags - 1] ** 2
    >>> round(Square(lags=1).run([1, 2, 3, 4, 5, 6, 7, 8]).statistic, 3)
    3.125
    """

    def __init__(self, batch: Batch) -> None:
        self._batch = batch

    @property
    def nobs(self) -> Any:
        """The number of observed values. In a panel with gaps its shape is (..., 1)."""
        return self._batch.nobs

    @property
    def values(self) -> Array:
        """The series, shape (..., n), with NaN at the gaps.

        Data beyond 1e18 or below 1e-18 are rescaled by a power of two, replicates alike.
        """
        return self._batch.values

    def acf(self, max_lag: int) -> Array:
        """Return the autocorrelations at lags 1 to `max_lag`, shape (..., max_lag)."""
        return self._batch.acf(max_lag)

    def pacf(self, max_lag: int) -> Array:
        """Return the partial autocorrelations at lags 1 to `max_lag`, shape (..., max_lag).

        Correlations across gaps need not be positive definite. From the lag where they cease
        to be, the values are those of the series with its gaps set to the mean.
        """
        return self._batch.pacf(max_lag)


def batch_behind(sample: Sample) -> Batch:
    return sample._batch  # noqa: SLF001 - the only accessor of this wrapper
