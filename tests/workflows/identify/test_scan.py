"""SCAN against a loop, its level, and the orders that it picks."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tsdiag
from simulators import processes
from tests.helpers import assert_size, rng


def naive_cell(y, p, q):
    y = y - np.nanmean(y)
    windows = [np.r_[y[t - p : t + 1], y[t - q - 1 - p : t - q]] for t in range(p + q + 1, len(y))]
    a, b = np.hsplit(np.array([row for row in windows if not np.isnan(row).any()]), 2)
    matrix = np.linalg.solve(a.T @ a, a.T @ b) @ np.linalg.solve(b.T @ b, b.T @ a)
    return np.linalg.eigvals(matrix).real.min()


@pytest.mark.parametrize("gaps", [[], [7, 40, 41, 90]])
def test_against_a_loop(gaps):
    y = processes.arma(rng(), 150, (0.8,), (0.5,))
    y[gaps] = np.nan
    expected = [[naive_cell(y, p, q) for q in range(4)] for p in range(3)]
    assert_allclose(tsdiag.scan(1e100 * y + 1e101, 2, 3).values, expected, atol=1e-9)


@pytest.mark.simulation
def test_level_and_choice():
    tables = [tsdiag.scan(y) for y in processes.arma(rng(), 500, (0.8,), (0.5,), count=500)]
    assert_size([table.pvalues[1, 1:3] for table in tables])
    [(vertex, count)] = Counter(table.vertex for table in tables).most_common(1)
    assert vertex == (1, 1) and count > 350


def test_long_and_gappy_paths_agree():
    y = processes.arma(rng(), 60_000, (0.8,), (0.5,))
    gappy = np.where(np.arange(60_000) == 9000, np.nan, y)
    assert_allclose(tsdiag.scan(y, 2, 2).values, tsdiag.scan(gappy, 2, 2).values, atol=1e-4)
    assert_allclose(tsdiag.esacf(y, 1, 2).values, tsdiag.esacf(gappy, 1, 2).values, atol=1e-3)


def test_it_stands_beside_the_esacf():
    selection = tsdiag.identify_order(processes.arma(rng(), 300, (0.5, 0.3)), d=0)
    assert selection.scan.values.shape == (6, 6)
    assert np.isfinite(tsdiag.scan(np.arange(50.0)).pvalues).all()
