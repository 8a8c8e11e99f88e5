"""The findings hold whatever else the model has: a drift, a trend, regressors or a family."""

import numpy as np
import pytest
import statsmodels.api as sm

import tsdiag
from simulators.processes import BURN, arma, cell_rng, garch
from tests.helpers import assert_rate, kinds

T = np.arange(100)
SEASON = np.resize([-1.5, -2, 0.5, 0, 1, 2.5, 4, 3.5, 0.5, -1.5, -4.5, -2.5], 100)
pytestmark = pytest.mark.slow


def found(draw, count, label):
    stream = cell_rng("specifications", label)
    return [kinds(tsdiag.test_autocorr(draw(stream), "ljung_box")) for _ in range(count)]


def arima(y, order, **options):
    return sm.tsa.ARIMA(y, order=order, **options).fit(cov_type="none")


def poisson(r, log_mean):
    return sm.GLM(r.poisson(np.exp(log_mean)), np.ones(len(log_mean)), sm.families.Poisson()).fit()


@pytest.mark.long
def test_a_drift_does_not_make_a_missing_ar_term_a_needless_difference():
    def draw(r):
        return arima((0.3 + arma(r, 360, [0.5])).cumsum(), (0, 1, 0), trend="t")

    assert_rate(["overdifferenced" in own for own in found(draw, 40, 360)], high=0.05)


@pytest.mark.long
def test_a_step_beside_a_fitted_trend_is_named():
    def draw(r):
        return arima(arma(r, 100, [0.4]) + 0.1 * T + 5 * (T > 40), (1, 0, 0), trend="ct")

    assert_rate([own[:1] == ["level_shift"] for own in found(draw, 40, "step")], low=0.9)


@pytest.mark.long
def test_a_correct_persistent_arma_is_seldom_given_a_trend_or_a_shift():
    def draw(r):
        return arima(arma(r, 80, [0.95], [-0.7]), (1, 0, 1))

    hits = [bool({"trend", "level_shift"} & {*own}) for own in found(draw, 70, "persistent")]
    assert_rate(hits, high=0.1)


@pytest.mark.long
def test_a_shift_is_not_also_a_missing_constant():
    def draw(r):
        return arima(arma(r, 50, [0.85]) + 10 * (T[:50] > 35), (1, 0, 0))

    assert_rate(["drift" in own for own in found(draw, 40, "constant")], high=0.02)


LONG = np.arange(300)
WAVE = np.sin(LONG * np.pi / 6 - 2)


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "mean", "x"),
    [
        ("trend", LONG / 30, LONG > 150),
        ("trend", np.maximum(T - 60, 0) / 5, T),
        ("trend", LONG**2 / 3000, None),
        ("season", np.resize(SEASON[:12], 300), 3 * WAVE + cell_rng("x").standard_normal(300)),
        ("season", SEASON, None),
    ],
    ids=["beside a step", "a knot beside a line", "a curve", "beside a wave", "a pattern"],
)
def test_one_cause_leaves_no_other_finding(kind, mean, x):
    def draw(r):
        y = mean + r.standard_normal(len(mean))
        return y if x is None else sm.OLS(y, sm.add_constant(1.0 * x)).fit()

    assert_rate([own == [kind] for own in found(draw, 40, "one cause")], low=0.92)


SPIKES = 25 * np.isin(LONG, [37, 137])


@pytest.mark.long
@pytest.mark.parametrize(
    ("expected", "mean"),
    [
        (["trend", "level_shift"], LONG**2 / 6000 - 6 * (LONG > 180)),
        (["trend"], np.expm1(LONG / 150) * 2.3),
        (["season"], 9 * (np.arange(600) % 7 == 1)),
        (["outlier", "season"], (11 * (LONG % 12 == 1) + SPIKES)[:200]),
        (["outlier", "season"], (11 * (LONG % 7 == 1) + SPIKES)[:80]),
    ],
    ids=["curve and step", "growth", "peak", "peak and spikes", "spike in a short season"],
)
def test_the_causes_are_named_and_no_others(expected, mean):
    every = found(lambda r: mean + r.standard_normal(len(mean)), 40, "several")
    assert_rate([own == expected for own in every], low=0.9)


@pytest.mark.long
def test_the_echoes_of_outliers_are_not_a_change_in_variance():
    def draw(r):
        y = arma(r, 100, ma=[-0.5]).cumsum() + 12 * (T >= 50) + 25 * np.isin(T, [62, 81])
        return arima(y, (0, 1, 1))

    every = found(draw, 40, "echoes")
    assert_rate([own == ["level_shift", "outlier"] for own in every], low=0.85)


@pytest.mark.long
@pytest.mark.parametrize("order", [(0, 1, 1), (1, 1, 1)])
def test_seasonal_peaks_that_bend_a_fit_are_its_only_finding(order):
    def draw(r):
        return arima(arma(r, 120, ma=[-0.4]).cumsum() + 15 * (LONG[:120] % 12 == 1), order)

    assert_rate([own == ["season"] for own in found(draw, 40, "peaks")], low=0.85)


def test_outliers_are_named_in_a_skewed_tail():
    stream = cell_rng("specifications", "skewed")
    draws = stream.exponential(size=(40, 300)) + 1.2 * SPIKES
    assert_rate([len(tsdiag.find_outliers(x)) == 2 for x in draws], low=0.85)


@pytest.mark.long
@pytest.mark.parametrize(("kind", "effect"), [("trend", T / 70), ("season", SEASON / 4)])
def test_counts_with_a_wrong_mean_keep_their_family(kind, effect):
    every = found(lambda r: poisson(r, 1.5 + np.repeat(effect, 3)), 40, kind)
    assert_rate([own == [kind] for own in every], low=0.85)


@pytest.mark.long
def test_a_smoothed_level_that_lacks_its_season_gets_no_advice_on_lags():
    def draw(r):
        y = 100 + arma(r, 100, ma=[-0.6]).cumsum() + SEASON
        return sm.tsa.Holt(y, initialization_method="estimated").fit()

    assert_rate([own == ["season"] for own in found(draw, 40, "Holt")], low=0.9)


@pytest.mark.simulation
@pytest.mark.parametrize(("n", "df", "count"), [(1500, 6, 160), (4000, None, 50)])
@pytest.mark.long
def test_long_garch_series_have_few_outliers(n, df, count):
    stream = cell_rng("specifications", n)
    alpha, beta = (0.1, 0.85) if df else (0.3, 0.6)
    draws = garch(stream, (count, n + BURN), 0.05, alpha, beta, df)[:, BURN:]
    assert_rate([len(tsdiag.find_outliers(x)) > 0 for x in draws], high=0.07)
