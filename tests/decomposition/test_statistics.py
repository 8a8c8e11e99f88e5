"""The statistics behind the findings, against direct computations."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import tsdiag
from simulators import processes
from tests.helpers import rng, white
from tsdiag.modeling.decomposition.lags import Lags, best_step
from tsdiag.modeling.decomposition.level import find_level
from tsdiag.modeling.decomposition.periodicity import Periods, phase_means, scan
from tsdiag.modeling.decomposition.variance import find_variance
from tsdiag.modeling.outliers.contamination import contamination_pvalue
from tsdiag.modeling.outliers.tails import tail_pvalues

ALL = np.ones(120, dtype=bool)


def test_lags_are_those_of_autoreg():
    y = processes.arma(rng(), 400, [0.6, -0.5])
    fit = Lags(y, np.ones(400, dtype=bool), 4, np.ones((1, 400))).fit()
    assert -fit.polynomial[1:] == pytest.approx(sm.tsa.AutoReg(y, 2, hold_back=4).fit().params[1:])


def test_the_best_step_has_the_least_squares():
    x = white() - white().mean()
    squares = {k: x[:k].var() * k + x[k:].var() * (120 - k) for k in range(3, 118)}
    assert best_step(x, 3) == min(squares, key=squares.get)


def test_phase_means_skip_gaps():
    present = np.array([1.0, 1, 0, 1, 1, 1])
    assert phase_means(np.arange(6.0) * present, 2, present).tolist() == [2, 3, 0, 3, 2, 3]


def test_a_trend_in_white_noise_has_the_t_test_of_least_squares():
    y = white() + 0.02 * np.arange(120)
    level = find_level(y - y.mean(), ALL, np.empty((0, 120)), np.ones(1), 0.01)
    t = sm.OLS(y, sm.add_constant(np.arange(120))).fit().tvalues[1]
    assert stats.t.isf(level.trend / 2, 118) == pytest.approx(t, rel=0.1)


@pytest.mark.parametrize("known", [(), (12,)])
def test_the_scan_holds_its_level(known):
    rows = rng().standard_normal((1000, 120))
    pvalues = np.array([scan(x - x.mean(), Periods.of(120, known)).pvalue for x in rows])
    assert 0.01 < (pvalues <= 0.05).mean() < 0.065


@pytest.mark.parametrize("kind", ["normal", "t", "exponential"])
def test_the_variance_tests_hold_their_level_for_any_distribution(kind):
    rows = processes.noise(rng(), kind, (400, 120))
    found = [bool(find_variance(x, ALL, None, Periods.of(120, ()), 0.02)) for x in rows]
    assert 0.01 < np.mean(found) < 0.085  # three tests at 2% each


def test_the_same_value_is_an_outlier_only_among_light_tails():
    quantiles = np.arange(1, 300) / 300
    light, heavy = stats.norm.ppf(quantiles), stats.t.ppf(quantiles, 2.5) * 0.85
    assert tail_pvalues(np.array([12.0]), light, 0.05) < 0.001
    assert tail_pvalues(np.array([12.0]), heavy, 0.05) == 1


@pytest.mark.parametrize("signs", [(1, 1, 1, 1), (1, -1, 1, -1)])
def test_moderate_outliers_do_not_mask_each_other(signs):
    quantiles = np.arange(1, 116) / 116
    values = signs * np.array([5.2, 4.8, 4.4, 3.6])
    light, heavy = stats.norm.ppf(quantiles), stats.t.ppf(quantiles, 4)
    pvalues = [
        contamination_pvalue(
            np.r_[values, rest], np.r_[0, 0, 0, values[3], rest], values[:3], np.zeros(3)
        )
        for rest in (light, heavy)
    ]
    assert pvalues[0] <= 0.05 < pvalues[1]
    assert (tail_pvalues(values[:3], np.r_[values[3:], heavy], 0.05) == 1).all()


@pytest.mark.simulation
def test_a_month_of_high_variance_rarely_gives_outliers():
    rows = rng().standard_normal((500, 120)) * (1 + 3 * (np.arange(120) % 12 == 8))
    assert np.mean([len(tsdiag.find_outliers(x)) > 0 for x in rows]) <= 0.07
