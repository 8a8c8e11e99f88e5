"""The findings, the outliers, `improve` and `identify_order` agree, and have no seams."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa.arima.model import ARIMA

import tsdiag
from simulators.processes import arma, cell_rng
from tests.helpers import assert_rate, assert_size, kinds, report_of, rng, white
from tsdiag.modeling import constants


def dated(values, freq="MS"):
    return pd.Series(values, pd.date_range("2000", periods=len(values), freq=freq))


def next_step(report):
    return " ".join(str(report).split()).split("Next: ")[1]


@pytest.mark.simulation
def test_a_trend_beside_ar_errors_is_no_unit_root_to_any_call():
    series = 0.05 * np.arange(150) + arma(cell_rng("agree"), 150, [0.5], count=40)
    differences = [tsdiag.identify_order(y).order[1] for y in series]
    assert_rate(np.equal(differences, 0), low=0.85)
    found = ["unit_root" in kinds(report_of(y)) for y in series]
    assert_rate(np.equal(differences, found), low=0.9)


@pytest.mark.long
@pytest.mark.simulation
@pytest.mark.parametrize("n", [2001, 2 * constants.STRETCH + 1])
def test_a_block_is_two_shifts_at_any_length(n):
    series = cell_rng("block", n).normal(size=(30, n)) + 4 * (np.arange(n) // 20 == 50)
    assert_rate([kinds(report_of(y))[:1] == ["level_shift"] for y in series], low=0.95)


@pytest.mark.simulation
def test_outliers_do_not_bend_the_orders():
    series = arma(cell_rng("bend"), 200, [0.7], count=40) + 11 * np.isin(range(200), [40, 101, 170])
    selections = [tsdiag.identify_order(y) for y in series]
    assert_rate([selection.order == (1, 0, 0) for selection in selections], low=0.85)
    assert all(selection.exog is None for selection in selections)


@pytest.mark.long
@pytest.mark.simulation
def test_three_years_of_months_keep_their_variance():
    stream, variances = cell_rng("three years"), []
    for _ in range(40):
        y = dated(100 + np.tile(3 * stream.normal(size=12), 3) + stream.normal(size=36))
        variances.append(tsdiag.improve(ARIMA(y, order=(0, 1, 1)).fit()).results.params.iloc[-1])
    assert min(variances) > 0.05


@pytest.mark.simulation
def test_a_yearly_wave_is_kept():
    wave = 4 * np.cos(2 * np.pi * np.arange(3650) / 365.25)
    for errors in arma(cell_rng("yearly"), 3650, [0.8], count=6):
        selection = tsdiag.identify_order(wave + 2.4 * errors, period=365.25, max_p=1, max_q=1)
        assert selection.fourier and not any("period=365.25" in note for note in selection.notes)


def test_a_huge_spike_in_a_price_with_heavy_tails_is_named():
    y = 400 + 3 * rng().standard_t(5, 900).cumsum() + 90 * (np.arange(900) == 769)
    y[100:104] = np.nan
    assert 769 in tsdiag.find_outliers(ARIMA(y, order=(0, 1, 1)).fit()).to_frame().position.values


def test_a_price_that_changed_once_has_no_season():
    y = dated(np.where(np.arange(120) > 60, 12.99, 9.99))
    assert "season" not in kinds(ARIMA(y, order=(0, 1, 1)).fit().test_autocorr())


@pytest.mark.long
@pytest.mark.simulation
def test_a_walk_with_a_volatile_start_has_no_level_shift():
    steps = cell_rng("volatile").normal(size=(40, 200)) * np.where(np.arange(200) < 30, 5, 1)
    assert_rate(["level_shift" in kinds(report_of(y)) for y in steps.cumsum(axis=1)], high=0.05)


@pytest.mark.slow
def test_a_seasonal_difference_gets_no_fourier_terms_that_it_removes():
    y = 10 * np.sin(2 * np.pi * np.arange(1920) / 96) + arma(rng(), 1920, [0.8])
    model = sm.tsa.SARIMAX(y, None, (1, 0, 0), (0, 1, 0, 96), simple_differencing=True)
    assert "Fourier" not in next_step(model.fit(disp=False).test_autocorr())


@pytest.mark.long
@pytest.mark.slow
def test_correlation_at_a_far_seasonal_lag_is_that_season_and_nothing_else():
    noise = rng().standard_normal((30, 696))
    reports = [tsdiag.test_autocorr(e[96:] - 0.9 * e[:-96], period=96) for e in noise]
    assert_rate([[f.period for f in report.findings] == [96] for report in reports], low=0.9)


def test_the_next_step_is_that_which_gains_most():
    t = np.arange(1344)
    y = 5 * np.sin(2 * np.pi * t / 168) + white(1344) + 9 * (t >= 700) * 0.7 ** np.abs(t - 700)
    report = report_of(y)
    assert "outlier" in kinds(report) and next_step(report).startswith("Add Fourier terms")


@pytest.mark.slow
def test_missing_weekends_are_cheap_and_no_finding_about_the_variance():
    y = dated(arma(rng(), 3650, [0.7]), "D")
    better = tsdiag.improve(ARIMA(y.where(y.index.day_of_week < 5)).fit())
    assert better.results.params["ar.L1"] == pytest.approx(0.7, abs=0.1)
    assert "seasonal_variance" not in kinds(better.report)


@pytest.mark.simulation
@pytest.mark.parametrize("n", [50, 400])
def test_no_kind_has_a_small_pvalue_more_often_than_it_should(n):
    """At alpha = 0.5 the search keeps every term whose p-value is under 0.05."""
    series = cell_rng("pvalues", n).normal(size=(150, n))
    reports = [tsdiag.test_autocorr(y, "ljung_box", alpha=0.5) for y in series]
    for kind in ["trend", "level_shift", "outlier", "variance_shift", "volatility_clustering"]:
        own = [min((f.pvalue for f in r.findings if f.kind == kind), default=1) for r in reports]
        assert_size(own, low=0)


def test_values_that_alternate_have_a_season_of_two():
    first = report_of(5 * (np.arange(120) % 2) + white()).findings[0]
    assert (first.kind, first.period) == ("season", 2)


def test_a_code_for_missing_among_rounded_values_is_an_outlier():
    y = np.round(20 + 0.3 * white(100))
    y[50] = 999
    assert 50 in tsdiag.find_outliers(y).to_frame().position.tolist()


def test_a_year_of_weeks_is_no_whole_number_of_them():
    wave = 3 * np.sin(2 * np.pi * np.arange(1000) / 52.18)
    findings = report_of(dated(wave + white(1000), "W")).findings
    assert next(f.period for f in findings if f.kind == "season") == pytest.approx(52.18, abs=0.05)


def test_a_short_steep_line_is_improved():
    better = tsdiag.improve(ARIMA(5 * np.arange(19) + white(19), order=(1, 0, 0)).fit())
    assert better.forecast(5)["mean"].iloc[-1] == pytest.approx(5 * 23, abs=4)


def test_a_walk_in_tiny_units_is_differenced():
    better = tsdiag.improve(ARIMA(1e-6 * white(300).cumsum(), order=(1, 0, 0)).fit())
    assert "not_converged" not in kinds(better.report)


def test_an_exact_pattern_is_refused():
    with pytest.raises(ValueError, match="exact pattern"):
        tsdiag.improve(ARIMA(1.0 * (np.arange(120) > 60), order=(1, 0, 0)).fit())


def test_an_excluded_drift_is_not_imitated():
    fit = ARIMA((white(200) + 0.6).cumsum(), order=(0, 1, 0)).fit()
    assert tsdiag.improve(fit, exclude="drift").forecast(30)["mean"].diff().abs().iloc[-1] < 0.01


def test_the_docs_have_the_table_of_constants():
    page = (Path(__file__).parents[2] / "docs" / "findings.md").read_text(encoding="utf-8")
    lines = Path(constants.__file__).read_text(encoding="utf-8")
    rows = re.findall(r"^([A-Z_]+) = (.*?)  # (.*)$", lines, re.MULTILINE)
    assert len(rows) == sum(name.isupper() for name in vars(constants)) <= 40
    for name, value, meaning in rows:
        assert f"| `{name}` | {value} | {meaning[0].upper()}{meaning[1:]} |" in page
