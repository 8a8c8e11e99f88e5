"""`simulate_power`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA

import tsdiag
from simulators.processes import arma, cell_rng
from tests.helpers import rng
from tsdiag.workflows.power.fits import fitted


class FirstLag(tsdiag.AutocorrTest):
    linear = True

    def statistic(self, sample, lags):
        return np.abs(sample.acf(1)).repeat(len(lags), axis=-1)


@pytest.mark.parametrize(("ar", "ma"), [([0.6], []), ([], [-0.5]), ([1.1, -0.5], [0.4])])
def test_the_fits_are_statsmodels(ar, ma):
    series = arma(rng(), 300, ar, ma, count=5)
    fits = fitted(series, len(ar), len(ma))
    for row, y in enumerate(series):
        theirs = ARIMA(y - y.mean(), order=(len(ar), 0, len(ma)), trend="n").fit()
        assert_allclose(
            np.hstack([*fits.coefficients(row).values()]), theirs.params[:-1], atol=0.02
        )
        assert np.corrcoef(fits.residuals[row], theirs.standardized_forecasts_error)[0, 1] > 0.999


@pytest.mark.simulation
def test_the_power_at_one_lag_is_that_of_the_normal_limit():
    tests = [tsdiag.LjungBox(lags=1), FirstLag]
    table = tsdiag.simulate_power(tests, nobs=[400, 1000], ar=[0.08], rng=cell_rng("limit"))
    shifts = 0.08 * np.sqrt([400, 1000]) - 1 / np.sqrt([400, 1000])
    expected = stats.norm.cdf(shifts - 1.96) + stats.norm.cdf(-shifts - 1.96)
    assert table.index.tolist() == [(t, n) for t in ("ljung_box", "first_lag") for n in (400, 1000)]
    assert (abs(table.power - np.tile(expected, 2)) < 4 * table.mc_error + 0.01).all()


@pytest.mark.simulation
@pytest.mark.parametrize("noise", ["normal", lambda rng, shape: rng.laplace(size=shape)])
def test_a_correct_model_gives_the_size(noise):
    tests = ["verdict", "ljung_box", "mcleod_li", FirstLag()]
    options = {"ar": [0.6], "order": (1, 0), "noise": noise, "n_simulations": 1500}
    table = tsdiag.simulate_power(tests, nobs=120, rng=cell_rng("size"), **options)
    assert table.power.between(0.02, 0.075).all(), table


@pytest.mark.simulation
def test_it_agrees_with_a_loop_of_fits_and_tests():
    series = arma(cell_rng("loop"), 100, [0.5, 0.3], count=200)
    by_hand = np.mean([ARIMA(y, order=(1, 0, 0)).fit().test_autocorr().reject for y in series])
    table = tsdiag.simulate_power("verdict", nobs=100, ar=[0.5, 0.3], order=(1, 0), rng=rng())
    assert table.power.iloc[0] == pytest.approx(by_hand, abs=4 * np.sqrt(0.25 / 200 + 0.25 / 1000))


def test_a_seed_repeats_it_and_the_plot_has_a_curve_for_each_test():
    def run():
        tests = ["monti", tsdiag.Monti(alpha=0.5)]
        return tsdiag.simulate_power(tests, nobs=[60, 30], order=(0, 1), n_simulations=60, rng=3)

    pd.testing.assert_frame_equal(table := run(), run())
    assert (table.power["monti_2"] > table.power["monti"]).all()
    assert table.plot().axes[0].get_legend_handles_labels()[1] == ["alpha", "monti", "monti_2"]


def test_series_without_an_event_are_left_out():
    options = {"order": (1, 0), "noise": lambda rng, shape: rng.random(shape) < 0.03}
    table = tsdiag.simulate_power("ljung_box", nobs=40, n_simulations=100, rng=rng(), **options)
    assert 0 <= table.power.item() < 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ar": [1.0]}, "not stationary"),
        ({"ma": [np.nan]}, "finite"),
        ({"order": (1, 0, 0)}, "AR and the MA order"),
        ({"nobs": 3}, "nobs"),
        ({"nobs": 10**8}, "nobs and n_simulations"),
        ({"noise": "cauchy"}, "noise"),
        ({"noise": lambda rng, shape: rng.normal(size=5)}, "shape"),
        ({"tests": "acf"}, "portmanteau"),
        ({"tests": tsdiag.LjungBox(lags=90)}, "lags must be below"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        tsdiag.simulate_power(**{"tests": "ljung_box", "nobs": 50, **options})
