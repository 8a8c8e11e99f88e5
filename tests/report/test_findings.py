"""The findings name the cause that was planted, and leave its look-alikes alone."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

import tsdiag
from simulators import causes, processes
from simulators.processes import cell_rng
from tests.helpers import assert_rate, kinds, report_of, rng, white
from tsdiag.core.engine.batch import batch_of
from tsdiag.report.explained import precision_of_mean

MONTHS = pd.date_range("2000", periods=144, freq="MS")


def reports(draw, count, *labels):
    stream = cell_rng("test", *labels)
    return [tsdiag.test_autocorr(draw(stream), "ljung_box") for _ in range(count)]


@pytest.mark.simulation
def test_the_first_finding_is_right_over_all_causes():
    stream, hits = cell_rng("all causes"), []
    for _ in range(2):
        for cause in causes.CAUSES.values():
            report = report_of(causes.planted([cause], 1.5, 240, stream))
            hits.append(kinds(report)[:1] == [cause.kind])
        for kind, draws in causes.FIXED.items():
            hits += [kinds(report_of(draw(stream, 240)))[:1] == [kind] for draw in draws.values()]
    assert_rate(hits, low=0.85)


@pytest.mark.simulation
def test_few_of_all_look_alikes_are_named():
    stream, hits = cell_rng("all look-alikes"), []
    for draw, forbidden in 4 * [*(causes.WRONG_NOISE | causes.LOOK_ALIKES).values()]:
        found = kinds(report_of(draw(stream, 240)))
        hits.append(any(kind in forbidden or "any" in forbidden for kind in found))
    assert_rate(hits, high=0.1)


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize("name", causes.CAUSES)
def test_a_planted_cause_comes_first(name):
    cause = causes.CAUSES[name]
    found = reports(lambda r: causes.planted([causes.CAUSES[name]], 1.5, 360, r), 40, name)
    assert_rate([kinds(report)[:1] == [cause.kind] for report in found], low=0.85)
    periods = [f.period for report in found for f in report.findings if f.kind == cause.kind]
    if cause.period:
        assert_rate([period == cause.period for period in periods], low=0.93)


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize(("kind", "name"), [(k, n) for k in causes.FIXED for n in causes.FIXED[k]])
def test_a_wrong_model_gets_its_cause(kind, name):
    found = reports(lambda r: causes.FIXED[kind][name](r, 240), 40, name)
    assert_rate([kinds(report)[:1] == [kind] for report in found], low=0.85)


@pytest.mark.long
@pytest.mark.simulation
@pytest.mark.parametrize("name", causes.WRONG_NOISE | causes.LOOK_ALIKES)
def test_look_alikes(name):
    draw, forbidden = (causes.WRONG_NOISE | causes.LOOK_ALIKES)[name]
    found = reports(lambda r: draw(r, 240), 300 if name == "normal" else 40, name)
    for kind in forbidden:
        hits = [kinds(r) != [] if kind == "any" else kind in kinds(r) for r in found]
        assert_rate(hits, high=0.1 if kind == "any" else 0.12 if name == "t(5)" else 0.07)


def test_one_value_at_8_sd_is_named():
    found = reports(lambda r: causes.WRONG_NOISE["one value at 8 sd"][0](r, 120), 60)
    assert_rate([40 in report.outliers.to_frame().position.values for report in found], low=0.9)


def test_a_few_outliers_at_regular_times_are_not_a_season():
    found = reports(lambda r: r.normal(size=120) + 10 * np.isin(np.arange(120), [24, 60, 96]), 40)
    assert_rate([len(report.outliers) == 3 for report in found], low=0.9)


@pytest.mark.parametrize(
    ("y", "expected"),
    [
        (np.arange(100.0), [("trend", None)]),
        (np.arange(100.0) ** 2, [("trend", None)]),
        (np.arange(100.0) + 0.3 * white(100), [("trend", None)]),
        (np.repeat([0.0, 1.0], 50), [("level_shift", None)]),
        (np.sin(np.arange(120) * np.pi / 6), [("season", 12)]),
        (np.sin(np.arange(100) * 0.7), [("season", 8.976)]),
        (np.tile(np.arange(7.0), 20), [("season", 7)]),
        (np.tile([0, 0.3, -0.2], 50) + 0.2 * white(150), [("season", 3)]),
        (white(3000) + 3 * (np.arange(3000) % 96 < 20), [("season", 96)]),
    ],
)
def test_clear_patterns_get_one_finding(y, expected):
    assert [(f.kind, f.period) for f in tsdiag.test_autocorr(y).findings] == expected


@pytest.mark.long
@pytest.mark.slow
def test_a_faint_sinusoid_is_not_named_by_a_divisor_of_its_period():
    wave = 0.55 * np.sin(np.arange(240) * np.pi / 12)
    found = reports(lambda r: wave + r.normal(size=240), 60, "faint")
    periods = [f.period for report in found for f in report.findings if f.kind == "season"]
    assert_rate([period == 24 for period in periods], low=0.95)


def test_a_smooth_series_has_no_outliers():
    report = tsdiag.test_autocorr(sm.datasets.macrodata.load().data["pop"])
    assert kinds(report)[0] == "unit_root" and len(report.outliers) <= 1


def test_a_growing_season_is_diagnosed_on_the_log_scale():
    t = np.arange(144)
    y = np.exp(0.01 * t + 0.2 * np.sin(np.pi * t / 6) + 0.03 * white(144))
    assert kinds(tsdiag.test_autocorr(y)) == ["variance_with_level", "trend", "season"]
    assert kinds(tsdiag.test_autocorr(np.log(y))) == ["trend", "season"]
    spiked = y * np.where(t == 100, 1.5, 1)
    [size] = tsdiag.find_outliers(spiked).to_frame()["size"]
    assert size == pytest.approx(y[100] / 2, rel=0.2)


def test_a_known_season_is_named_without_asking_for_it():
    y = pd.Series(processes.arma(rng(), 144, np.eye(12)[11] * 0.8), MONTHS)
    report = tsdiag.test_autocorr(y)
    assert report.findings[0].period == 12 and "period=12" not in str(report)


def test_a_chain_gets_its_effective_sample_size():
    report = tsdiag.test_autocorr(processes.arma(rng(), 20_000, [0.9]))
    assert kinds(report) == ["short_lags"]
    assert precision_of_mean(batch_of(report._case.record), True).effective_size == pytest.approx(
        20_000 * 0.1 / 1.9, rel=0.1
    )
    assert "effective sample size" in " ".join(str(report).split())
    assert "effective" not in str(tsdiag.test_autocorr(white(300).cumsum()))


def test_an_adequate_fit_takes_at_most_20_lines():
    y = processes.airline(rng())
    fit = sm.tsa.ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()
    assert fit.test_autocorr().findings == () and len(str(fit.test_autocorr()).splitlines()) <= 20


def test_a_fit_that_stopped_early_says_so_first():
    model = sm.tsa.SARIMAX(processes.arma(rng(), 200, [0.8]), order=(1, 0, 0))
    fit = model.fit([-0.5, 50], maxiter=1, disp=False)
    assert kinds(fit.test_autocorr())[0] == "not_converged"


def test_positions_count_from_the_start_of_the_users_series():
    y = processes.arma(rng(), 144, [0.5]) + 12 * (np.arange(144) == 70)
    y[:3] = np.nan
    for data in (y, pd.Series(y, MONTHS), sm.tsa.ARIMA(y, order=(1, 0, 0)).fit()):
        assert tsdiag.test_autocorr(data).findings[0].positions == (70,)


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_plot_shows_each_finding():
    t = np.arange(240)
    y = 3 * (t >= 80) + 2 * np.sin(2 * np.pi * t / 7) + white(240) * (0.5 + (t >= 150))
    top, acf, *_ = tsdiag.test_autocorr(y).plot().axes
    assert {"level shift", "mean", "±2 standard deviations"} <= set(labels(top))
    assert "seasonal lags" in labels(acf)


def test_the_plot_of_a_missing_drift_has_its_line_at_zero():
    fit = sm.tsa.ARIMA((0.5 + white()).cumsum(), order=(0, 1, 0)).fit()
    levels = {line.get_ydata()[0] for line in fit.test_autocorr().plot().axes[0].lines}
    assert 0 in levels and any(level == pytest.approx(0.5, abs=0.2) for level in levels)


def test_a_panel_names_the_cause_of_each_rejection():
    names = ["line", "step at 25%", "weekend", "AR(1)"]
    data = pd.DataFrame({n: causes.planted([causes.CAUSES[n]], 3, 200, rng(1)) for n in names})
    data = data.assign(noise=white(200), flat=1.0)
    panel = tsdiag.test_panel(data, findings=True)
    first = [kinds(tsdiag.test_autocorr(data[name]))[0] for name in names]
    assert panel.finding.tolist() == [*first, None, None] and len(set(first)) > 2
    pd.testing.assert_frame_equal(panel.drop(columns="finding"), tsdiag.test_panel(data))
    long = data.rename_axis("ds").melt(var_name="unique_id", value_name="y", ignore_index=False)
    dd = pytest.importorskip("dask.dataframe")
    lazy = tsdiag.test_panel(dd.from_pandas(long.reset_index(), 2), findings=True).compute()
    assert lazy.set_index("series").finding[names].tolist() == panel.finding[:4].tolist()


@given(
    name=st.sampled_from(list(causes.CAUSES)),
    n=st.integers(8, 150),
    scale=st.sampled_from([1e-120, 1e-3, 1e120]),
    gaps=st.sampled_from([0, 0.1]),
)
@pytest.mark.slow
def test_findings_are_valid_and_free_of_scale(name, n, scale, gaps):
    y = causes.planted([causes.CAUSES[name]], 2, 360, rng(n))[:: 360 // n][:n]
    y[rng(n).random(n) < gaps * (n > 20)] = np.nan
    report, scaled = (tsdiag.test_autocorr(x, "ljung_box") for x in (y, y * scale))
    assert all(0 <= finding.pvalue <= 0.05 for finding in report.findings)
    assert [(f.kind, f.period, f.positions) for f in scaled.findings] == [
        (f.kind, f.period, f.positions) for f in report.findings
    ]
    assert pickle.loads(pickle.dumps(report)).findings == report.findings


@pytest.mark.long
@pytest.mark.parametrize("ratio", [8, 1 / 20])
@pytest.mark.slow
def test_a_large_shift_in_variance_does_not_move_the_mean(ratio):
    scale = np.where(np.arange(150) < (125 if ratio > 1 else 25), 1, ratio)
    found = reports(lambda r: scale * r.standard_normal(150), 40, "large shift", ratio)
    assert_rate([kinds(report)[:1] == ["variance_shift"] for report in found], low=0.85)


def test_a_step_survives_a_large_shift_in_variance():
    t = np.arange(200)
    y = 2 * (t >= 60) + np.where(t < 150, 1, 5) * white(200)
    assert {"level_shift", "variance_shift"} <= set(kinds(tsdiag.test_autocorr(y)))


@pytest.mark.long
@pytest.mark.slow
def test_a_cointegrating_regression_is_not_called_spurious():
    def draw(r):
        x = r.normal(size=400).cumsum()
        return sm.OLS(2 * x + processes.arma(r, 400, [0.88]), sm.add_constant(x)).fit()

    assert_rate(["unit_root" in kinds(report) for report in reports(draw, 30)], high=0.07)


def test_the_plot_of_a_long_series_keeps_its_extremes():
    pytest.importorskip("matplotlib")
    x = white(50_000)
    [band] = tsdiag.test_autocorr(x).plot().axes[0].collections
    drawn = band.get_paths()[0].vertices[:, 1]
    assert (drawn.min(), drawn.max()) == (x.min(), x.max())


@pytest.mark.parametrize("period", [4, None])
@pytest.mark.slow
@pytest.mark.long
def test_a_quarterly_season_that_grows_is_named(period):
    t, named = np.arange(100), []
    for noise in 0.05 * rng().standard_normal((40, 100)):
        y = np.exp(3 + t / 40 + 0.4 * np.sin(np.pi * t / 2 + 0.5) + noise)
        report = tsdiag.test_autocorr(sm.tsa.ARIMA(y, order=(0, 1, 1)).fit(), period=period)
        named.append([f.period for f in report.findings if f.kind == "season"] == [4])
    assert_rate(named, low=0.9)


@pytest.mark.long
@pytest.mark.simulation
def test_a_regression_of_walks_with_drift_has_no_season():
    def draw(r):
        y, x = (1 + r.normal(size=(2, 100))).cumsum(axis=1)
        return sm.OLS(y, sm.add_constant(x)).fit()

    assert_rate(["season" in kinds(report) for report in reports(draw, 150)], high=0.02)
