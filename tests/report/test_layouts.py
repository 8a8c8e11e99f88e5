"""Findings where the length, the gaps or the design of ordinary data could mislead them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from simulators.processes import arma, cell_rng
from tests.helpers import assert_rate, kinds, report_of, rng, white
from tsdiag.modeling.finding import advice_of


def dated(y, freq):
    return pd.Series(y, pd.date_range("2001", periods=len(y), freq=freq))


def test_two_calendar_years_of_days_show_their_season():
    y = 10 * np.sin(2 * np.pi * np.arange(730) / 365.25) + white(730)
    first = report_of(dated(y, "D")).findings[0]
    assert (first.kind, first.period) == ("season", 365.25)


@pytest.mark.simulation
@pytest.mark.parametrize(("n", "freq"), [(730, "D"), (120, "W")])
@pytest.mark.long
def test_a_walk_over_two_years_has_no_season(n, freq):
    walks = cell_rng("two years", freq).standard_normal((30, n)).cumsum(axis=1)
    assert sum("season" in kinds(report_of(dated(y, freq))) for y in walks) <= 3


@pytest.mark.parametrize("gap", [slice(15, 40), slice(70, 130), slice(160, 180)])
def test_a_long_gap_does_not_break_a_trend(gap):
    y = 0.07 * np.arange(200) + white(200)
    y[gap] = np.nan
    assert kinds(report_of(y)) == ["trend"]


@pytest.mark.parametrize("seed", range(4))
def test_dummies_do_not_spread_an_outlier_into_a_seasonal_variance(seed):
    t = np.arange(60)
    fit = sm.OLS(dated(white(60, seed) + 30 * (t == 31), "MS"), np.eye(12)[t % 12]).fit()
    findings = report_of(fit).findings
    assert (findings[0].kind, findings[0].positions) == ("outlier", (31,))
    assert all(finding.kind != "seasonal_variance" for finding in findings)


@pytest.mark.parametrize("is_curved", [True, False])
def test_the_forecasts_of_a_regression_stand_only_if_it_is_linear(is_curved):
    x = cell_rng("curved").uniform(0, 10, 200)
    y = x * x + white(200) if is_curved else x + np.exp(white(200))
    last = (report := report_of(sm.OLS(y, sm.add_constant(x)).fit())).findings[-1]
    assert not (is_curved and "corrected" in str(report))
    assert last.kind == "skew"
    assert advice_of(last).startswith("The regression is not" if is_curved else "The intervals")


def test_a_moving_sum_is_not_said_to_have_a_season():
    y = dated(white(400), "D").rolling(7).mean()
    messages = " ".join(finding.message for finding in report_of(y).findings)
    assert "moving sum" in messages and "There is a season" not in messages


def first_findings(draw):
    return [(*report_of(draw(noise)).findings, None)[0] for noise in rng().normal(size=(40, 300))]


@pytest.mark.long
@pytest.mark.slow
def test_a_missing_harmonic_gets_an_exact_period():
    angles = np.arange(144) * np.pi / 6
    x = np.c_[np.ones(144), np.sin(angles), np.cos(angles)]
    mean = 2 * np.sin(2 * angles) + 3 * np.sin(angles)
    found = first_findings(lambda noise: sm.OLS(dated(mean + noise[:144], "MS"), x).fit())
    assert_rate([finding.period in (6, 12) for finding in found], low=0.9)


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize("curve", [lambda t: 15 * t / (t + 20), np.cbrt])
def test_a_trend_that_levels_off_is_no_unit_root(curve):
    found = first_findings(lambda noise: curve(np.arange(180)) + 0.4 * noise[:180])
    assert_rate([finding.kind == "trend" for finding in found], low=0.8)


@pytest.mark.long
@pytest.mark.slow
def test_five_steps_are_no_unit_root():
    found = first_findings(lambda noise: np.repeat([0, 5, 2, 8, 4, 9], 35) + noise[:210])
    positions = [np.round(np.divide(finding.positions, 35)).tolist() for finding in found]
    assert_rate([own == [1, 2, 3, 4, 5] for own in positions], low=0.85)


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize("lag", [4, 12])
def test_seasonal_changes_of_a_stationary_series_are_overdifferenced(lag):
    found = first_findings(lambda y: y[lag:] - y[:-lag])
    assert_rate([(f.kind, f.lags) == ("overdifferenced", (lag,)) for f in found], low=0.85)
    found = first_findings(lambda y: y[lag:] - 0.5 * y[:-lag])
    assert_rate([finding.kind == "season" for finding in found], low=0.85)


@pytest.mark.long
@pytest.mark.simulation
def test_many_dummies_raise_no_more_false_alarms():
    design = np.eye(52)[np.arange(156) % 52]
    fits = (sm.OLS(y, design).fit() for y in cell_rng("dummies").standard_normal((250, 156)))
    found = [{*kinds(report_of(fit))} for fit in fits]
    assert_rate([bool(own) for own in found], high=0.1)
    assert_rate([bool(own & {"season", "trend", "level_shift"}) for own in found], high=0.05)


@pytest.mark.long
@pytest.mark.simulation
def test_a_short_persistent_fit_is_seldom_given_a_trend_or_a_shift():
    fits = (sm.tsa.AutoReg(y, 1).fit() for y in arma(cell_rng("short"), 26, [0.8], count=300))
    assert_rate([bool({"trend", "level_shift"} & {*kinds(report_of(f))}) for f in fits], high=0.05)
