"""Strong causes of other shapes than the benchmark plants, and advice that can be followed."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import signal

import tsdiag
from simulators.processes import arma, garch
from tests.helpers import assert_rate, kinds, refitted, rng, white
from tsdiag.modeling.finding import advice_of

pytestmark = pytest.mark.slow

T = np.arange(150)
YEAR = np.resize([3, 0, -2, 1, -3, 1, 5, 8, 2, -4, -6, 0], 120)


def fitted(y, order=(1, 0, 0)):
    return sm.tsa.ARIMA(y, order=order).fit(cov_type="none")


def events(report):
    frame = report.outliers.to_frame()
    return list(zip(frame.position, frame.kind, strict=True))


PAIR = [(75, "additive"), (76, "additive")]
SHAPES = {
    "a pair": (lambda e: e + 20 * np.isin(T, [75, 76]), "outlier", PAIR),
    "a pair in a walk": (
        lambda e: fitted(e.cumsum() + 15 * np.isin(T, [75, 76]), (0, 1, 0)),
        "outlier",
        PAIR,
    ),
    "a spike under a seasonal difference": (
        lambda e: sm.tsa.ARIMA(
            e.reshape(-1, 5).cumsum(axis=0).ravel() + 12 * (T == 70), seasonal_order=(0, 1, 0, 5)
        ).fit(),
        "outlier",
        [(70, "additive")],
    ),
    "a spike that biases an AR term": (
        lambda e: fitted(signal.lfilter([1], [1, -1.7, 0.7], e) + 15 * (T == 70), (1, 1, 0)),
        "outlier",
        [(70, "additive")],
    ),
    "two apart in a fit": (
        lambda e: fitted(50 + e + 30 * np.isin(T, [20, 71])),
        "outlier",
        [(20, "additive"), (71, "additive")],
    ),
    "a transient": (
        lambda e: e + 15 * 0.7 ** np.abs(T - 70) * (T >= 70),
        "outlier",
        [(70, "transient")],
    ),
    "a block": (
        lambda e: e + 8 * ((T >= 75) & (T < 81)),
        "level_shift",
        [(75, "level_shift"), (81, "level_shift")],
    ),
    "up and down": (
        lambda e: e + 7 * ((T >= 45) & (T < 105)),
        "level_shift",
        [(45, "level_shift"), (105, "level_shift")],
    ),
    "three in a row": (
        lambda e: e + 9 * np.isin(T, [74, 75, 76]),
        "outlier",
        [(74, "additive"), *PAIR],
    ),
    "a block on a trend": (
        lambda e: e + 0.05 * T + 8 * ((T >= 75) & (T < 81)),
        "trend",
        [(75, "level_shift"), (81, "level_shift")],
    ),
    "a broken line": (lambda e: e + 0.2 * np.maximum(T - 90, 0), "trend", []),
    "a spike in sparse counts": (
        lambda e: (e > 0.7) + 1.0 * (e > 1.8) + 1000 * (T == 90),
        "outlier",
        [(90, "additive")],
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("name", SHAPES)
def test_the_cause_comes_first_with_its_times(name):
    draw, kind, expected = SHAPES[name]
    reports = [tsdiag.test_autocorr(draw(e), "ljung_box") for e in rng().normal(size=(40, 150))]
    assert_rate([kinds(r)[:1] == [kind] and events(r) == expected for r in reports], low=0.85)


@pytest.mark.parametrize(("n", "knot"), [(150, 60), (1000, 437), (20_000, 4371)])
def test_a_broken_line_gives_its_knot(n, knot):
    finding = tsdiag.test_autocorr(white(n) + np.abs(np.arange(n) - knot), "ljung_box").findings[0]
    assert (finding.kind, finding.positions) == ("trend", (knot,))


def test_improve_follows_a_broken_line():
    y = 50 + white(150) + 0.3 * T - 0.6 * np.maximum(T - 110, 0)
    better = tsdiag.improve(fitted(y))
    assert better.forecast(20)["mean"].iloc[-1] == pytest.approx(50 + 0.3 * 169 - 0.6 * 59, abs=1.5)
    assert refitted(better.code, y).llf == pytest.approx(better.results.llf)


@pytest.mark.parametrize("length", [3, 5])
def test_a_run_that_has_just_ended_is_not_forecast_to_last(length):
    y = 50 + white(150) + 8 * ((149 - length <= T) & (T < 149))
    assert tsdiag.improve(fitted(y)).forecast(12)["mean"].iloc[-1] == pytest.approx(50, abs=3)


def test_improve_takes_eight_values():
    better = tsdiag.improve(sm.OLS(np.array([5, 4, 5, 6, 7, 8, 9, 10.0]), np.ones(8)).fit())
    assert better.results.nobs == 8 and np.isfinite(better.forecast(2)).all(axis=None)


def test_an_order_search_allows_for_a_spike_in_sparse_counts():
    found = tsdiag.identify_order(rng().poisson(0.2, 150) + 60.0 * (T == 100), outliers=True)
    assert list(found.exog) == ["additive_100"]


def test_intervals_cover_a_regressor_that_shares_an_omitted_season():
    r, t, covered = rng(), np.arange(120), []
    for _ in range(40):
        x = np.sin(2 * np.pi * t / 12) + 0.3 * r.normal(size=120)
        fit = sm.OLS(
            x + 5 * r.normal(size=12)[t % 12] + r.normal(size=120), sm.add_constant(x)
        ).fit()
        row = fit.test_autocorr("ljung_box").standard_errors.iloc[1]
        covered.append(row.lower < 1 < row.upper)
    assert_rate(covered, low=0.93)


@pytest.mark.long
def test_lumpy_demand_has_no_outliers():
    rows = (rng().random((200, 150)) < 0.2) * np.ceil(rng(1).lognormal(1, 1, (200, 150)))
    assert_rate([len(tsdiag.find_outliers(y)) > 0 for y in rows], high=0.05)


@pytest.mark.parametrize(
    "fit", [fitted, lambda y: sm.OLS(y, np.ones(120)).fit(), lambda y: sm.tsa.AutoReg(y, 1).fit()]
)
def test_a_report_does_not_follow_later_changes_to_the_series(fit):
    y = 50 + YEAR + white()
    expected, report = str(fit(y.copy()).test_autocorr()), fit(y).test_autocorr()
    y[60:] += 30
    assert str(report) == expected


def test_smoothing_is_not_just_told_to_add_a_regressor():
    y = pd.Series(50 + white().cumsum() + 15 * (np.arange(120) == 60))
    report = sm.tsa.ExponentialSmoothing(y).fit().test_autocorr()
    assert "identify_order(y, outliers=True)" in advice_of(report.findings[0])


def test_the_advice_on_intervals_leaves_out_the_start_up():
    steps = white(240) * np.resize([4] + [1] * 11, 240)
    fit = sm.tsa.UnobservedComponents(1000 + steps.cumsum(), "rwalk").fit(disp=False)
    [finding] = [f for f in fit.test_autocorr(period=12).findings if f.kind == "seasonal_variance"]
    code = re.search("`(.*)`", advice_of(finding))[1]
    spreads = eval(code, {"np": np, "pd": pd, "residuals": fit.resid})
    assert spreads[0] == pytest.approx(steps[finding.period :: finding.period].std(ddof=1))


def test_a_fixed_season_does_not_inflate_the_standard_errors():
    x = sm.add_constant(np.arange(120.0))
    errors = sm.OLS(50 + YEAR + white(), x).fit().test_autocorr().standard_errors
    # The slope's actual error, over noise and phases.
    slopes = [np.polyfit(x[:, 1], np.roll(YEAR, i) + arma(rng(i), 120), 1)[0] for i in range(240)]
    assert errors.corrected.iloc[1] == pytest.approx(np.std(slopes), 0.3)


def found_in(count, draw):
    return [tsdiag.test_autocorr(draw(rng(seed)), "ljung_box") for seed in range(count)]


@pytest.mark.long
@pytest.mark.parametrize(("n", "fit"), [(150, np.asarray), (150, fitted), (900, np.asarray)])
def test_a_short_block_among_correlated_errors_is_two_shifts(n, fit):
    block = 6 * (abs(np.arange(n) - 80) < 5)
    reports = found_in(40, lambda r: fit(arma(r, n, [0.5]) + block))
    edges = [(76, "level_shift"), (85, "level_shift")]
    assert_rate([events(report) == edges for report in reports], low=0.85)


def test_three_outliers_in_a_row_are_no_transient():
    reports = found_in(40, lambda r: r.standard_normal(150) - 8 * (abs(T - 40) < 2))
    patch = [(time, "additive") for time in (39, 40, 41)]
    assert_rate([events(report) == patch for report in reports], low=0.85)


@pytest.mark.long
@pytest.mark.parametrize("df", [1.5, 2, 3])
def test_the_extremes_of_a_very_heavy_tail_are_seldom_outliers(df):
    found = [tsdiag.find_outliers(rng(seed).standard_t(df, 150)) for seed in range(80)]
    assert_rate([len(each.to_frame()) > 0 for each in found], high=0.1)


@pytest.mark.parametrize(
    "decompose",
    [
        lambda y: sm.tsa.STL(y, 12).fit(),
        lambda y: sm.tsa.STL(y, 12, robust=True).fit(),
        lambda y: sm.tsa.seasonal_decompose(y, "multiplicative", period=12),
    ],
)
@pytest.mark.long
@pytest.mark.simulation
def test_a_step_behind_a_decomposition_is_named_alone(decompose):
    series = 100 + YEAR + rng().standard_normal((30, 120)) + 0.1 * T[:120] - 12 * (T[:120] >= 47)
    reports = [tsdiag.test_autocorr(decompose(y), "ljung_box") for y in series]
    alone = ["level_shift"], [(47, "level_shift")]
    assert_rate([(kinds(report), events(report)) == alone for report in reports], low=0.9)
    sizes = [report.outliers.to_frame()["size"].min() for report in reports]
    assert np.median(sizes) == pytest.approx(-12, abs=1.5)


@pytest.mark.long
def test_a_doubled_spread_is_a_shift_and_slow_garch_is_not():
    shifted = found_in(40, lambda r: r.standard_normal(150) * (1 + (T >= 60)))
    assert_rate([kinds(report)[:1] == ["variance_shift"] for report in shifted], low=0.85)
    slow = found_in(40, lambda r: garch(r, (1000,), 0.05, 0.1, 0.85)[400:])
    assert_rate(["variance_shift" in kinds(report) for report in slow], high=0.07)


def test_the_quantile_plot_leaves_out_a_trend():
    figure = tsdiag.test_autocorr(T + white(150), "ljung_box").plot()
    normal, own = figure.axes[-1].lines[0].get_data()
    # The values themselves are uniform, and reach only 1.7 standard deviations.
    assert np.corrcoef(normal, own)[0, 1] > 0.99 and own.max() > 2


@pytest.mark.long
@pytest.mark.parametrize("spreads", [(1, 3, 1), (1, 0.25, 1), (1, 2.5, 6)])
def test_two_shifts_in_variance_are_both_placed(spreads):
    reports = found_in(40, lambda r: r.standard_normal(450) * np.repeat(spreads, [170, 130, 150]))
    found = [f for report in reports for f in report.findings if f.kind == "variance_shift"]
    assert_rate([len(f.positions) == 2 for f in found] + [False] * (40 - len(found)), low=0.85)
    found = [f for f in found if len(f.positions) == 2]
    assert np.median([f.positions for f in found], axis=0) == pytest.approx([170, 300], abs=4)


@pytest.mark.long
def test_a_short_block_after_smoothing_is_no_change_of_slope():
    block = 6 * (abs(np.arange(300) - 100) < 3)
    reports = found_in(40, lambda r: fitted(50 + r.standard_normal(300) + block, (0, 1, 1)))
    assert_rate(["trend" in kinds(report) for report in reports], high=0.05)


def test_one_huge_outlier_in_a_walk_leaves_no_other_finding():
    spike = 25 * (np.arange(400) == 200)
    reports = found_in(40, lambda r: fitted(r.standard_normal(400).cumsum() + spike, (0, 1, 1)))
    assert_rate([kinds(report) == ["outlier"] for report in reports], low=0.9)


@pytest.mark.long
def test_a_typing_error_is_named_among_heavy_tailed_changes():
    error = 80 * (np.arange(1000) == 700)
    reports = found_in(40, lambda r: fitted(r.standard_t(3, 1000).cumsum() + error, (0, 1, 1)))
    assert_rate([(700, "additive") in events(report) for report in reports], low=0.9)


@pytest.mark.long
@pytest.mark.simulation
@pytest.mark.parametrize(("error", "low", "high"), [("add", 0.6, 1), ("mul", 0, 0)])
def test_relative_errors_are_not_told_to_take_logs(error, low, high):
    # The additive fit is the control: it shows that these series can draw the finding.
    level = 60 * np.exp(1.5 * np.sin(np.arange(400) / 25))
    series = level * (1 + 0.005 * level**0.7 * rng().standard_normal((50, 400)))
    fits = (sm.tsa.ETSModel(pd.Series(y), error, "add").fit(disp=False) for y in series)
    found = [kinds(tsdiag.test_autocorr(fit, "ljung_box")) for fit in fits]
    assert_rate(["variance_with_level" in each for each in found], low, high)
