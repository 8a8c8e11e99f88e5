"""The cumulative periodogram: its statistic, its level and the cycle that it names."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import signal

import tsdiag
from simulators import processes
from tests.helpers import assert_size, rng, white


@pytest.mark.parametrize("n", [60, 61])
def test_against_scipy(n):
    ordinates = signal.periodogram(white(n))[1][1:]
    expected = np.where(np.arange(1, n // 2 + 1) < n / 2, 2, 1)
    gaps = ordinates.cumsum() / ordinates.sum() - expected.cumsum() / expected.sum()
    assert tsdiag.cumulative_periodogram(white(n)).statistic == pytest.approx(np.abs(gaps).max())


@pytest.mark.simulation
@pytest.mark.parametrize("case", ["kolmogorov", "garch", "fits", "gaps"])
def test_level(case):
    if case == "fits":
        data = [sm.tsa.AutoReg(y, 1).fit() for y in processes.arma(rng(), 100, (0.7,), count=500)]
    else:
        data = processes.noise(rng(), "garch" if case == "garch" else "normal", (800, 60))
        data[:, 5::7] *= np.nan if case == "gaps" else 1
    options = {"method": case if case == "kolmogorov" else "auto", "n_resamples": 99, "rng": rng(1)}
    assert_size([tsdiag.cumulative_periodogram(y, **options).pvalue for y in data])


def names_a_cycle(result):
    return result._is_line and result._peak_pvalue <= 0.05 and result.peak_period < result.nobs / 3


@pytest.mark.parametrize("period", [2, 7, 12, 29.53])
def test_it_names_a_cycle_that_was_left_in(period):
    y = 1.5 * np.cos(2 * np.pi * np.arange(250) / period) + white(250)
    result = tsdiag.cumulative_periodogram(y)
    assert result.peak_period == pytest.approx(period, rel=0.015)
    assert names_a_cycle(pickle.loads(pickle.dumps(result)))
    assert result.reject
    result.plot().canvas.draw()


def test_it_names_no_cycle_in_noise_or_in_a_walk():
    for y in (white(250), white(250).cumsum()):
        assert not names_a_cycle(tsdiag.cumulative_periodogram(y))


def test_it_tells_a_hump_from_a_line_and_a_season_from_its_harmonics():
    series = processes.arma(rng(), 240, (0.6,), count=50)
    assert np.mean([names_a_cycle(tsdiag.cumulative_periodogram(y)) for y in series]) <= 0.1
    spiked = 8 * (np.arange(245) % 12 == 11) + rng().standard_normal((50, 245))
    periods = [tsdiag.cumulative_periodogram(y).peak_period for y in spiked]
    assert np.isclose(periods, 12, 0.02).mean() >= 0.9
