"""A call without options holds its level, on the data that break the textbook forms."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import tsdiag
from simulators import families, processes, regressions
from simulators.case import Case
from tests.helpers import assert_rate, assert_size, rng

pytestmark = pytest.mark.simulation
LINEAR = ["ljung_box", "monti", "pena_rodriguez", "breusch_godfrey"]


def pvalues(datasets, tests, **options):
    """Return a row for each data set; a band gives its first lag."""
    streams, rows = rng(1), []
    for each in datasets:
        report = tsdiag.test_autocorr(each, tests, n_resamples=199, rng=streams, **options)
        rows.append([np.ravel(report[name].pvalue)[0] for name in report])
    return np.array(rows)


def assert_in_range(found):
    assert_size(found, low=0.025, high=0.075)


@pytest.mark.parametrize("n", [80, 300])
@pytest.mark.parametrize("noise", processes.HETEROSKEDASTIC)
def test_a_variance_that_changes(noise, n):
    series = processes.noise(rng(), noise, (400, n))
    assert_in_range(pvalues(series, [*LINEAR, "durbin_watson", "acf", "pacf"]))


def test_a_changing_variance_in_residuals_known_only_by_model_df():
    series = processes.arma(rng(), 150, (0.7,), count=500, kind="break")
    residuals = [sm.tsa.AutoReg(y, 1).fit().resid for y in series]
    assert_in_range(pvalues(residuals, ["ljung_box", "pena_rodriguez"], model_df=1))


@pytest.mark.parametrize("phi", [0.3, 0.9])
def test_weighted_tests_of_residuals_known_only_by_model_df(phi):
    series = processes.arma(rng(), 200, (phi,), count=1000)
    residuals = np.array([sm.tsa.AutoReg(y, 1).fit().resid for y in series])
    assert_in_range(tsdiag.test_panel(residuals.T, "weighted_ljung_box", model_df=1).pvalue)


@pytest.mark.parametrize(
    ("family", "design", "noise"),
    [
        (families.stl_remainder, "fourier", "normal"),
        (families.robust_stl_walk, "plain", "break"),
        (families.ols, "dummies", "counts"),
        (families.ardl, "trend", "normal"),
        (regressions.gee_autoregressive, "plain", "normal"),
    ],
)
def test_fits_that_the_textbook_does_not_cover(family, design, noise):
    case = Case(rng(), design, noise, 96)
    assert_in_range(pvalues((family(case) for _ in range(250)), ["ljung_box", "acf", "adaptive"]))


@pytest.mark.parametrize("weights", [(1.0,), (0.5, 0.5)])
def test_a_regression_on_its_own_past(weights):
    def fit(y):
        past = np.convolve(y, weights, "valid")[:-1]
        return sm.OLS(y[len(weights) :], sm.add_constant(past)).fit()

    series = processes.arma(rng(), 200, 0.5 * np.array(weights), count=500)
    assert_in_range(pvalues(map(fit, series), ["ljung_box", "pena_rodriguez", "acf"]))


@pytest.mark.long
@pytest.mark.parametrize(
    ("ar", "order"), [((0.5,), (2, 1, 0)), ((), (0, 1, 1)), ((0.5,), (2, 0, 0))]
)
def test_the_first_band_of_a_fit_with_a_needless_term(ar, order):
    series = processes.arma(rng(), 150, ar, count=300)
    series = series.cumsum(axis=1) if order[1] else series
    fits = (sm.tsa.ARIMA(y, order=order).fit(cov_type="none") for y in series)
    assert_in_range(pvalues(fits, ["acf", "pacf"]))


def test_an_ma_root_whose_effect_lies_beyond_the_lags():
    errors = processes.forecast_errors(rng(), 200, 6, 300)
    assert_size(pvalues(errors, ["ljung_box", "adaptive"], horizon=6), low=0.02, high=0.075)


def test_many_lags():
    assert_in_range(pvalues(rng().standard_normal((800, 200)), ["ljung_box"], lags=100))


@pytest.mark.parametrize("noise", ["t3", "exponential"])
def test_squares_of_values_that_are_not_normal(noise):
    found = pvalues(processes.noise(rng(), noise, (800, 200)), ["mcleod_li", "mixed_portmanteau"])
    for column in found.T:
        assert_rate(column <= 0.01, high=0.02)
    assert_in_range(found)


@pytest.mark.parametrize(
    ("family", "noise"), [(families.stl_remainder, "normal"), (families.ols, "counts")]
)
def test_squares_of_residuals_that_the_fit_has_shaped(family, noise):
    case = Case(rng(), "fourier", noise, 72)
    fits = [family(case) for _ in range(300)]
    if noise == "counts":  # the mixed test refuses a series of two values
        fits = [fit for fit in fits if len(set(fit.resid.round(9))) > 2]
    found = pvalues(fits, ["mcleod_li", "mixed_portmanteau"])
    for column in found.T:
        assert_rate(column <= 0.01, high=0.02)


def test_squares_after_a_garch_fit():
    arch = pytest.importorskip("arch")
    fits = (
        arch.arch_model(y, p=2, q=0).fit(disp="off")
        for y in processes.noise(rng(), "arch", (300, 400))
    )
    assert_in_range(pvalues(fits, ["mcleod_li", "mixed_portmanteau"], lags=4))


@pytest.mark.parametrize("noise", ["normal", "t3", "exponential", "garch"])
@pytest.mark.parametrize("n", [24, 40])
def test_the_verdict_on_a_short_series(noise, n):
    series = processes.noise(rng(), noise, (1500, n))
    assert_in_range(tsdiag.test_panel(series.T, confirm=False, n_resamples=99).pvalue)


@pytest.mark.parametrize(("count", "length"), [(10, 10), (100, 5)])
def test_wooldridge_with_unequal_variances(count, length):
    source, index = rng(), pd.MultiIndex.from_product([range(count), range(length)])
    scales = np.exp(1.5 * source.standard_normal((500, count, 1)))
    panels = scales * source.standard_normal((500, count, length))
    results = [tsdiag.wooldridge(pd.Series(panel.ravel(), index)) for panel in panels]
    assert_in_range([result.pvalue for result in results])
    assert_rate([result.textbook_pvalue <= 0.05 for result in results], low=0.2)


@pytest.mark.simulation
def test_a_short_fit_without_enforced_stationarity():
    source, orders = rng(), {"order": (1, 1, 0), "seasonal_order": (1, 1, 0, 12)}
    ar = np.convolve([1, -0.5], np.r_[1, np.zeros(11), 0.3])
    pvalues = []
    for changes in processes.arma(source, 48, -ar[1:], count=100):
        y = changes.reshape(4, 12).cumsum(axis=0).ravel().cumsum()
        fit = sm.tsa.SARIMAX(y, **orders, enforce_stationarity=False).fit(disp=0, cov_type="none")
        pvalues.append(tsdiag.ljung_box(fit).pvalue)
    assert_size(pvalues, 0.025, 0.06)
