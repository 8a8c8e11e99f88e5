"""Forecasts and their intervals."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA

import tsdiag
from simulators import futures
from simulators.futures import dated
from simulators.processes import arma, cell_rng
from tests.helpers import assert_rate, has_note, rng, white
from tsdiag.core.notes import Code
from tsdiag.modeling.forecast.prediction import prediction_of
from tsdiag.modeling.forecast.rivals import prices_of
from tsdiag.modeling.noise import Noise

NILE = sm.datasets.nile.load_pandas().data.volume


def improved(y, order=(0, 1, 1), **options):
    return tsdiag.improve(ARIMA(y, order=order).fit(), **options)


def alone(selection, steps):
    """Return the chosen model's prediction, without its rivals."""
    fit = selection._fitted.fit
    return prediction_of(fit, np.empty((0, steps)), Noise(), fit.innovations(prices_of(fit)))


def covers(ahead, future, step):
    return ahead.lower.iloc[step] <= np.asarray(future)[step] <= ahead.upper.iloc[step]


@pytest.mark.parametrize("gaps", [[], [20, 585, 591, 597]])
def test_one_model_has_statsmodels_mean_and_a_little_more_than_its_spread(gaps):
    y = futures.airline(rng(), 600)
    y[gaps] = np.nan
    selection = tsdiag.identify_order(y, period=12, d=1, D=1, max_p=1, max_q=1)
    ours, theirs = alone(selection, 30), selection.fit().get_forecast(30)
    assert_allclose(ours.mean, theirs.predicted_mean, atol=1e-4)
    assert ((ours.sd / theirs.se_mean > 1) & (ours.sd / theirs.se_mean < 1.02)).all()


def test_a_line_has_the_prediction_interval_of_least_squares():
    y = 3 * np.arange(25) + white(25)
    ours = alone(tsdiag.identify_order(y, d=0, max_p=0, max_q=0), 5)
    design = sm.add_constant(np.arange(30))
    limits = sm.OLS(y, design[:25]).fit().get_prediction(design[25:]).conf_int(obs=True)
    assert_allclose(ours.cdf(limits.T), [[0.025] * 5, [0.975] * 5], atol=5e-5)


def test_levels_name_their_columns_and_leave_the_model_alone():
    selection = tsdiag.identify_order(NILE)
    both = selection.forecast(4, level=[95, 80])
    assert list(both) == ["mean", "lower_80", "upper_80", "lower_95", "upper_95"]
    assert_allclose(both[["mean", "lower_95", "upper_95"]], selection.forecast(4))
    assert_allclose(both.iloc[:, :3], selection.forecast(4, level=80))
    assert_allclose(both.iloc[:, :3], tsdiag.identify_order(NILE, alpha=0.2).forecast(4))
    assert_allclose(both["mean"], selection.fit().forecast(4))


@pytest.mark.parametrize("level", [0.95, 100, -5, np.nan, "95", [], True, [80, None]])
def test_a_bad_level_is_refused(level):
    with pytest.raises((TypeError, ValueError), match="level"):
        tsdiag.identify_order(NILE).forecast(2, level=level)


@pytest.mark.slow
@settings(max_examples=15)
@given(st.sampled_from(list(futures.MODELS)), st.integers(0, 999), st.sampled_from([1e-90, 1e90]))
def test_limits_are_nested_and_scale_with_the_series(name, seed, scale):
    y = futures.past_and_future(name, rng(seed), 60)[0]
    ahead = tsdiag.identify_order(y).forecast(6, level=(50, 99))
    assert (np.diff(ahead.iloc[:, [3, 1, 0, 2, 4]], axis=1) >= 0).all()
    scaled = tsdiag.identify_order(y * scale).forecast(6, level=(50, 99)) / scale
    assert_allclose(scaled, ahead, atol=0.01 * (ahead.upper_99 - ahead.lower_99).max())


@pytest.mark.simulation
@pytest.mark.parametrize(
    "search", [tsdiag.identify_order, pytest.param(improved, marks=pytest.mark.long)]
)
def test_intervals_cover_in_our_class_without_being_much_too_wide(search):
    pairs = [
        futures.past_and_future(name, cell_rng("cover", name, n, run), n)
        for name in futures.MODELS
        for n in (40, 120)
        for run in range(6)
    ]
    ahead = [search(past).forecast(12, level=(80, 95)) for past, _ in pairs]
    for level, low, high in [(95, 0.93, 0.98), (80, 0.75, 0.87)]:
        hits = [
            future.between(one[f"lower_{level}"], one[f"upper_{level}"]).iloc[run % 12]
            for run, (one, (_, future)) in enumerate(zip(ahead, pairs, strict=True))
        ]
        assert_rate(hits, low, high)


@pytest.mark.simulation
def test_far_intervals_of_a_stationary_series_stay_near_its_spread():
    series = 30 + arma(cell_rng("far"), 200, [0.6], count=40)
    assert_rate([widths(y, 50)[-1] < 1.3 / np.sqrt(1 - 0.6**2) for y in series], low=0.85)


@pytest.mark.long
@pytest.mark.simulation
def test_a_spread_that_grows_is_covered_without_a_transform():
    t, hits = np.arange(132), []
    for run, noise in enumerate(cell_rng("grows").normal(size=(60, 132))):
        y = np.exp(0.02 * t + 0.3 * np.cos(t * np.pi / 6) + 0.04 * noise)
        hits.append(covers(tsdiag.identify_order(dated(y[:120])).forecast(12), y[120:], run % 12))
    assert_rate(hits, low=0.9)


@pytest.mark.parametrize("search", [tsdiag.identify_order, improved])
def test_a_last_shock_may_last_or_pass(search):
    y = 100 + arma(rng(), 200, [], [-0.3]).cumsum()
    result = search(y + 20 * (np.arange(200) == 199))
    ahead = result.forecast(3)
    assert (ahead.lower < y[-1]).all() and (ahead.upper > y[-1] + 20).all()
    assert has_note(result, Code.LATE_SHOCK)


def widths(y, steps=1, search=tsdiag.identify_order):
    ahead = search(y).forecast(steps)
    return (ahead.upper - ahead.lower).to_numpy() / (2 * 1.96)


@pytest.mark.parametrize("search", [tsdiag.identify_order, lambda y: improved(y, (0, 0, 0))])
def test_the_noise_reaches_the_intervals(search):
    t, noise = np.arange(1200), white(1200)
    assert widths(noise * np.where(t < 800, 5, 1), 1, search) == pytest.approx(1, rel=0.25)
    by_season = widths(noise * np.where(t % 4 == 1, 4, 1), 4, search)
    assert by_season == pytest.approx([1, 4, 1, 1], rel=0.25)
    skewed = search(rng().exponential(size=1200) - 1).forecast(1).iloc[0]
    assert (skewed.lower, skewed.upper) == pytest.approx((-0.975, 2.69), rel=0.25)


def test_intervals_follow_the_recent_volatility_and_then_forget_it():
    errors = futures.garch(rng(), 2000)
    calm, wild = (np.r_[errors, size * np.resize([1, -1, -1, 1], 9)] for size in (0.2, 2.5))
    ratios = widths(wild, 60) / widths(calm, 60)
    assert ratios[0] > 2 and ratios[-1] < 1.4


@pytest.mark.parametrize("search", [tsdiag.identify_order, lambda y: improved(y, (1, 0, 0))])
def test_counts_have_no_limit_below_zero(search):
    counts = rng().poisson(np.linspace(8, 0.5, 80))
    assert (search(counts).forecast(40, level=(80, 99)) >= 0).all(axis=None)
    assert (search(white(80)).forecast(3).lower < 0).all()


def test_the_interval_of_a_rare_count_holds_a_one():
    assert tsdiag.identify_order(rng().poisson(0.1, 400)).forecast(1, level=99).upper.item() >= 1


def test_an_autoreg_with_regressors_keeps_its_own_spread():
    x = white(403, 1)
    y = sm.tsa.ArmaProcess([1, -0.7]).generate_sample(
        400, distrvs=lambda size: 3 * x[:400] + white(400)
    )
    fit = sm.tsa.AutoReg(y, 1, exog=x[:400]).fit()
    ahead = tsdiag.improve(fit, exclude=("season", "outlier", "short_lags")).forecast(3, x[400:])
    theirs = fit.get_prediction(400, 402, exog_oos=x[400:])
    assert_allclose(ahead["mean"], theirs.predicted_mean)
    assert_allclose((ahead.upper - ahead.lower) / 3.92, theirs.se_mean, rtol=0.2)


def test_the_summary_warns_against_statsmodels_own_forecast():
    def text(result):
        return " ".join(str(result).split())

    assert "`results.forecast()` lacks the added regressors" in text(improved(NILE, (0, 0, 0)))
    assert "`fit().forecast()` gives the log" in text(tsdiag.identify_order(NILE, transform="log"))
    assert "forecast()" not in text(tsdiag.identify_order(NILE))


@pytest.mark.parametrize(
    "index",
    [
        None,
        pd.Index(range(1871, 1971), name="$year$"),
        pd.period_range("1990", periods=100, freq="Q"),
        pd.date_range("1990", periods=100, tz="Asia/Tokyo"),
        [f"row {i}" for i in range(100)],
    ],
)
def test_the_plot_continues_the_series(index):
    y = NILE.to_numpy() if index is None else NILE.set_axis(index)
    for result in (tsdiag.identify_order(y), improved(y, (0, 0, 0))):
        [ax] = result.plot_forecast(5).axes
        past, ahead = ax.lines
        assert_allclose(ahead.get_ydata()[1:], result.forecast(5)["mean"])
        assert (np.diff([*past.get_xdata(False), *ahead.get_xdata(False)[1:]]) > 0).all()
        assert ax.get_legend_handles_labels()[1] == ["forecast", "95%", "80%"]
