"""The exact ARIMA likelihood of a series with missing values, in time linear in its length.

A missing value is a regressor, a pulse, whose coefficient is integrated out (Gómez, Maravall and
Peña, 1999). After the AR filter both the pulses A and the covariance C are banded. So is the
system [[C, A], [A', 0]] of their estimates, once its unknowns are sorted by time.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from tsdiag.core.kernels.correlation import lagged
from tsdiag.core.kernels.filters import ONE
from tsdiag.core.kernels.likelihood import covariance_band, whiten_rows
from tsdiag.core.typing import Array

# The prior precision of a missing value. It keeps the system regular where no observation tells
# anything of that value, as under a seasonal difference when every Sunday is missing.
RIDGE = 1e-10


class Gaps(NamedTuple):
    """The `times` that are missing in a series, and the polynomial of its differences."""

    times: Array
    differences: Array = ONE

    def filled(self, rows: Array, ar: Array, ma: Array) -> tuple[Array, float]:
        """Return differenced rows with the best estimates at their gaps, under one model.

        Also return the log-determinant of the likelihood, which is NaN if there is none.
        """
        (excess, logdet), lost = self.excess(rows, ar, ma), len(self.differences) - 1
        return rows - self.differences @ lagged(excess, lost, lost), logdet

    def excess(self, rows: Array, ar: Array, ma: Array) -> tuple[Array, float]:
        """Return by how much the rows, before they were differenced, exceed those estimates."""
        n, count, lost = rows.shape[1], len(self.times), len(self.differences) - 1
        both = np.convolve(ar, self.differences)
        # A pulse enters the first values through the differences alone, as they are not filtered.
        pulse_rows = self.times[:, None] - lost + np.arange(len(both))
        unfiltered = np.pad(self.differences, (0, len(ar) - 1))
        pulses = np.where(pulse_rows < len(ar) - 1, unfiltered, both)
        inside = (pulse_rows >= 0) & (pulse_rows < n) & (pulses != 0)

        band = covariance_band(ar[None], ma[None], n)[0]
        earlier, lag = np.nonzero(band)
        unknowns = n + np.arange(count)
        first = np.concatenate([earlier, pulse_rows[inside], unknowns])
        second = np.concatenate([earlier + lag, n + np.nonzero(inside)[0], unknowns])
        entries = np.concatenate([band[earlier, lag], pulses[inside], np.full(count, -RIDGE)])

        sides = np.zeros((n + count, len(rows)))
        sides[:n] = (ar @ lagged(rows, len(ar) - 1)).T
        sides[: len(ar) - 1] = rows.T[: len(ar) - 1]
        times = np.concatenate([np.arange(n), pulse_rows.mean(axis=1)])
        solution, logdet = _solve_symmetric(first, second, entries, sides, times)

        effects = np.zeros((len(rows), n + lost))
        effects[:, self.times] = solution[n:].T
        return effects, logdet

    def whiten_rows(self, rows: Array, ar: Array, ma: Array) -> tuple[Array, Array]:
        """Do what `likelihood.whiten_rows` does for a series without gaps."""
        white, logdets = np.empty((len(rows), len(ar), rows.shape[1])), np.empty(len(ar))
        for model in range(len(ar)):
            filled, logdets[model] = self.filled(rows, ar[model], ma[model])
            white[:, model] = whiten_rows(filled, ar[model, None], ma[model, None])[0][:, 0]
        return white, logdets


def _solve_symmetric(
    first: Array, second: Array, entries: Array, sides: Array, times: Array
) -> tuple[Array, float]:
    """Solve a system given by one triangle, which is banded in the order of the unknowns' times.

    Also return the log of its absolute determinant.
    """
    order = np.argsort(times, kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    rows, columns = places[first], places[second]
    width = int(np.abs(rows - columns).max())
    # LAPACK's layout, with room for what pivoting fills in.
    band = np.zeros((3 * width + 1, len(order)), order="F")
    band[2 * width + rows - columns, columns] = entries
    band[2 * width + columns - rows, rows] = entries
    factor, _, solution, info = lapack.dgbsv(width, width, band, sides[order], overwrite_ab=1)
    if info:
        return np.zeros_like(sides), np.nan
    return solution[places], float(np.log(np.abs(factor[2 * width])).sum())
