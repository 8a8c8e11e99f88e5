"""Findings on series whose spread, season or scale is far from steady."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import signal

import tsdiag
from simulators import processes
from simulators.processes import BURN, arma, cell_rng, garch
from tests.helpers import assert_rate, has_note, kinds, rng, white
from tsdiag.core.notes import Code
from tsdiag.modeling.finding import advice_of, power_of

T = np.arange(120)
QUARTERS = np.resize([1.0, -1.3, -0.5, 0.8], 120)
LEVEL = 100 * 6 ** (T / 120)


def dated(y, freq="MS"):
    return pd.Series(y, pd.date_range("1990", periods=len(y), freq=freq))


def findings(draw, count, label):
    stream = cell_rng("growth", label)
    return [tsdiag.test_autocorr(draw(stream), "ljung_box").findings for _ in range(count)]


def airline(y, period):
    return sm.tsa.ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, period)).fit(cov_type="none")


def on_dummies(y):
    return sm.OLS(y, np.c_[T, np.eye(4)[T % 4]]).fit()


@pytest.mark.slow
@pytest.mark.parametrize("fit", [lambda y: y, on_dummies, lambda y: airline(y, 4)])
@pytest.mark.long
def test_a_multiplicative_series_needs_its_log_even_if_its_noise_shifts_too(fit):
    def draw(r):
        noise = 0.012 * (1 + 3 * (T > 50)) * r.standard_normal(120) + 0.01 * arma(r, 120).cumsum()
        return fit(dated(LEVEL * np.exp(0.2 * QUARTERS + noise), "QS"))

    first = [own[0] for own in findings(draw, 40, "multiplicative")]
    assert_rate([f.kind == "variance_with_level" and power_of(f) == 0 for f in first], low=0.9)


@pytest.mark.long
@pytest.mark.slow
def test_an_additive_season_keeps_a_shift_in_variance_from_the_level():
    def draw(r):
        noise = 4 * (1 + 1.2 * (T > 60)) * r.standard_normal(120)
        return on_dummies(dated(100 + 4 * T + 20 * QUARTERS + noise, "QS"))

    every = findings(draw, 40, "additive")
    assert_rate([any(f.kind == "variance_with_level" for f in own) for own in every], high=0.07)


@pytest.mark.slow
@pytest.mark.long
def test_a_price_index_needs_its_log_before_garch():
    def draw(r):
        returns = 0.001 + 0.005 * garch(r, (1500 + BURN,), 0.1, 0.35, 0.55)[BURN:]
        return 100 * np.exp(returns.cumsum())

    every = [[f.kind for f in own] for own in findings(draw, 40, "index")]
    wanted = {"variance_with_level", "volatility_clustering"}
    assert_rate([wanted <= {*own} for own in every], low=0.8)


@pytest.mark.slow
@pytest.mark.parametrize("growth", [0.12, 0.01 + 0.25 * (T / 120) ** 2], ids=["steady", "rising"])
@pytest.mark.long
def test_a_series_that_spans_orders_of_magnitude_needs_its_log(growth):
    every = findings(lambda r: np.exp((growth + 0.04 * arma(r, 120)).cumsum()), 40, "explosive")
    assert_rate([power_of(own[0]) == 0 for own in every], low=0.9)


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize("period", [12, 7, 8.4])
def test_a_growing_wave_is_named(period):
    def draw(r):
        wave = np.sin(2 * np.pi * T / period + r.uniform(0, 6))
        return (1 + T / 40) * wave + 0.4 * r.standard_normal(120)

    every = findings(draw, 40, "wave")
    right = pytest.approx(period, rel=0.01)
    assert_rate([any(f.period == right for f in own) for own in every], low=0.85)


def test_dummies_do_not_follow_a_season_that_changes():
    y = dated((1 + T / 30) * np.sin(np.pi * T / 6) + 0.3 * white(120))
    [season] = sm.OLS(y, np.eye(12)[T % 12]).fit().test_autocorr().findings
    assert season.period == 12 and "dummies" not in advice_of(season)


@pytest.mark.long
@pytest.mark.slow
def test_the_end_of_a_strong_cycle_is_no_level_shift():
    def draw(r):
        size = 4 + 0.15 * (r.standard_normal(300) + 1j * r.standard_normal(300)).cumsum()
        return (size * np.exp(0.7j * np.arange(300))).real + 0.4 * r.standard_normal(300)

    every = findings(draw, 40, "cycle")
    assert_rate([any(f.kind == "level_shift" for f in own) for own in every], high=0.07)


def test_undated_trading_days_are_a_cycle_that_asks_for_dates():
    days = pd.date_range("1990", "2009-12-31")
    sales = pd.Series(1.0 * (days.day_of_week > 3), days).resample("MS").sum()
    found = tsdiag.test_autocorr(sales.to_numpy() + 0.5 * white(240), period=12).findings
    cycles = [f for f in found if f.kind == "season" and f.period != 12]
    [main] = [f for f in cycles if f.period == pytest.approx(2.872, abs=0.005)]
    assert "weekday" in advice_of(main)


@pytest.mark.long
@pytest.mark.slow
def test_correlation_at_seasonal_lags_alone_is_a_season():
    def draw(r):
        y = signal.lfilter(np.r_[1, np.zeros(7), 0.7], 1, r.standard_normal(100))
        return sm.tsa.ARIMA(dated(y, "QS"), seasonal_order=(1, 0, 0, 4)).fit(cov_type="none")

    every = findings(draw, 40, "second seasonal lag")
    assert_rate([[f.kind for f in own[:1]] == ["season"] for own in every], low=0.9)


@pytest.mark.slow
def test_estimates_that_the_scale_has_spoiled_come_first():
    t, shocks = np.arange(160), rng().standard_normal(173)
    ma = np.convolve([1, -0.85], np.r_[1, np.zeros(11), -0.6])
    ar = np.convolve([1, -1], np.r_[1, np.zeros(11), -1])
    y = signal.lfilter([1], ar, signal.lfilter(ma, 1, shocks)[13:]) + 5 * np.sin(t * np.pi / 6)
    y = 3000 * (y + 30)
    report = airline(y, 12).test_autocorr()
    assert kinds(report)[0] == "not_converged" and "Rescale" not in str(report)
    rescaled = eval(advice_of(report.findings[0]).split("`")[1], {"np": np, "y": y})
    assert "not_converged" not in kinds(airline(rescaled, 12).test_autocorr())


def test_a_scale_that_hardly_moves_the_estimates_is_no_finding():
    report = airline(100 * processes.airline(rng()) + 5000, 12).test_autocorr()
    assert has_note(report, Code.BAD_SCALE) and kinds(report) == [] and "Notes" not in str(report)


def test_a_variance_that_tiny_units_have_spoiled_is_named():
    fit = sm.tsa.ARIMA(1e-9 * arma(rng(), 200, [0.5]), order=(1, 0, 0)).fit()
    assert kinds(fit.test_autocorr()) == ["not_converged"]


@pytest.mark.slow
@pytest.mark.long
def test_an_additive_fit_of_a_falling_series_needs_its_log():
    def draw(r):
        return airline(dated(LEVEL[::-1] ** 1.5 * np.exp(0.25 * r.standard_normal(120))), 12)

    every = findings(draw, 40, "falling")
    assert_rate([own[0].kind == "variance_with_level" for own in every], low=0.9)


def test_a_spike_in_a_series_without_noise_has_no_change_in_variance():
    fit = sm.tsa.AutoReg(np.where(T == 40, 1e40, np.exp(white(120))), 1).fit()
    assert not any(
        "variance" in kind or "volatility" in kind for kind in kinds(fit.test_autocorr())
    )


def test_a_short_trend_gets_no_effective_sample_size():
    text = " ".join(str(tsdiag.test_autocorr(np.arange(15.0) ** 2)).split())
    assert "effective" not in text and "Add AR" not in text


def test_the_plotted_spread_keeps_to_the_size_of_an_explosive_series():
    pytest.importorskip("matplotlib")
    y = np.exp((0.01 + 0.4 * (T / 120) ** 3 + 0.04 * white(120)).cumsum())
    [band] = tsdiag.test_autocorr(y).plot().axes[0].collections
    assert y.max() < band.get_paths()[0].vertices[:, 1].max() < 3 * y.max()


@pytest.mark.slow
def test_several_series_in_large_units_are_told_to_rescale():
    y = 1e6 * np.c_[white(120), white(120) + white(120, 1)]
    report = sm.tsa.DynamicFactor(y, 1, 1).fit(disp=False).test_autocorr()
    assert has_note(report, Code.BAD_SCALE) and kinds(report) == ["not_converged"]
    assert "each series" in advice_of(report.findings[0])


def test_a_wild_value_is_named_and_not_the_scale_that_it_gives():
    y = 100 + (1 + white(120)).cumsum()
    fit = sm.tsa.ARIMA(np.where(T == 50, 1e4 * y, y), order=(0, 1, 0), trend="t").fit()
    first, *others = (report := fit.test_autocorr()).findings
    assert has_note(report, Code.BAD_SCALE)
    assert (first.kind, first.positions) == ("outlier", (50,))
    assert all(finding.kind != "not_converged" for finding in others)


@pytest.mark.simulation
@pytest.mark.long
def test_the_next_step_takes_a_transform_only_after_a_finding_and_never_against_one():
    """A missing season hides a faint growth, and a step in the variance can pass for one."""
    stream, taken = cell_rng("growth", "next step"), []
    for i in range(24):
        errors = stream.standard_normal(120)
        if i % 2:
            y = 100 + (3 + errors * (1 + 1.5 * (T > 42))).cumsum()
        else:
            y = 50 * 2.2 ** (T / 120) * np.exp(0.03 * errors + 0.2 * QUARTERS)
        report = sm.OLS(y, T**0).fit().test_autocorr()
        step = " ".join(str(report).split()).split("Next:")[1].split("tsdiag.improve")[0]
        named = any(power_of(finding) is not None for finding in report.findings)
        assert named == any(words in step for words in ("the log", "square root", "Box-Cox"))
        taken.append(named)
    assert 0 < sum(taken) < len(taken)
