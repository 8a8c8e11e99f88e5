"""The verdict holds its level for every design, and the rows do not contradict it."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.stats.diagnostic import acorr_ljungbox

import tsdiag
from simulators import families, processes
from simulators.case import Case
from tests.helpers import assert_size, has_note, rng, rule_of, white
from tsdiag._notes import Code


def verdicts(family, design, noise, n, count, wrong=False):
    case, streams = Case(rng(), design, noise, n, wrong), rng(1)
    options = {"period": case.period, "n_resamples": 99, "rng": streams}
    return [tsdiag.test_autocorr(family(case), "li_mcleod", **options).pvalue for _ in range(count)]


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("family", "design", "noise", "n"),
    [
        (families.ols, "dummies", "normal", 60),
        (families.ols, "plain", "exponential", 60),
        (families.ols, "fourier", "counts", 96),
        (families.autoreg, "dummies", "garch", 72),
        (families.stl, "fourier", "normal", 120),
        (families.var, "dummies", "exponential", 96),
    ],
)
def test_the_level_holds_and_not_by_going_blind(family, design, noise, n):
    assert_size(verdicts(family, design, noise, n, 250))
    assert np.mean(np.array(verdicts(family, design, "normal", 120, 40, wrong=True)) <= 0.05) >= 0.7


def test_a_resampled_verdict_is_repeatable():
    case = Case(rng(), "dummies", "normal", 72)
    fit = families.autoreg(case)
    report = fit.test_autocorr()
    assert report.pvalue == fit.test_autocorr().pvalue != fit.test_autocorr(rng=5).pvalue
    assert (rule_of(report), report.verdict.method) == ("biased", "wild")
    textbook = acorr_ljungbox(fit.resid, [report.lags], model_df=1).iloc[0]
    assert_allclose([report["ljung_box"].statistic, report["ljung_box"].pvalue], textbook)
    assert report["acf"].method == "wild" == tsdiag.acf_test(fit).method
    assert has_note(tsdiag.ljung_box(fit), Code.BIASED_FIT)
    for _ in range(5):
        asked = families.autoreg(case).test_autocorr(method="chi2")
        assert (asked.verdict.method == "chi2") != asked["mcleod_li"].reject


def test_a_light_design_keeps_the_textbook_verdict():
    x = rng().standard_normal((150, 3))
    for fit in (
        sm.OLS(white(150, 1), sm.add_constant(x)).fit(),
        sm.tsa.ARIMA(white(150, 1), x).fit(),
    ):
        assert fit.test_autocorr().verdict.method == "chi2"


@pytest.mark.simulation
def test_rows_and_bands_under_a_changing_variance():
    garch = processes.noise(rng(), "garch", (150, 500))
    broken = rng(1).standard_normal((150, 300)) * np.repeat([1, 5], [240, 60])
    for series in (garch, broken):
        reports = [tsdiag.test_autocorr(e) for e in series]
        assert np.mean([r["pena_rodriguez"].reject for r in reports]) > 0.15
        assert_size([not r.to_frame().reject["pena_rodriguez"] for r in reports], low=0, high=0.07)
        assert np.mean([r["acf"].reject.mean() for r in reports]) < 0.065
        doubted = next(r for r in reports if r["pena_rodriguez"].reject and not r.reject)
        assert not doubted.to_frame().reject["pena_rodriguez"]
        assert doubted.to_frame().note["pena_rodriguez"]


def test_strong_autocorrelation_keeps_its_stars_and_bands():
    report = tsdiag.test_autocorr(processes.arma(rng(), 300, (0.8,)))
    assert report.to_frame().reject.all() and report["acf"].method == "normal"


@pytest.mark.simulation
@pytest.mark.parametrize("kind", ["normal", "garch", "counts", "rare", "fits"])
def test_the_default_of_the_automatic_test(kind):
    if kind == "fits":
        series = [sm.tsa.AutoReg(y, 1).fit() for y in processes.arma(rng(), 100, (0.6,), count=600)]
    elif kind == "rare":
        series = (rng().random((600, 365)) < 0.04) * rng(1).lognormal(size=(600, 365))
    else:
        series = processes.noise(rng(), kind, (600, 150))
    streams = rng(2)
    assert_size([tsdiag.auto_portmanteau(y, n_resamples=99, rng=streams).pvalue for y in series])


@pytest.mark.simulation
@pytest.mark.parametrize("method", ["robust", "wild", "bootstrap", "auto"])
def test_bands_on_sparse_data(method):
    series, streams = (rng().random((150, 365)) < 0.04) * rng(1).lognormal(size=(150, 365)), rng(2)
    results = [tsdiag.acf_test(y, 5, method=method, n_resamples=199, rng=streams) for y in series]
    assert_size(np.ravel([r.pvalue for r in results]), low=0.02)
    is_replaced = has_note(results[0], Code.METHOD_REPLACED, "sparse")
    assert is_replaced == (method in ("robust", "wild"))


def test_sparse_data_are_named_and_still_have_power():
    spikes = 1.0 * (rng().random(365) < 0.04)
    assert has_note(tsdiag.ljung_box(spikes), Code.SPARSE)
    assert not has_note(tsdiag.ljung_box(rng().exponential(size=100)), Code.SPARSE)
    report = tsdiag.test_autocorr(spikes + np.roll(spikes, 1))
    assert report.reject and report.verdict.method == "surrogate"
    panel = tsdiag.test_panel(np.c_[spikes, white(365)], method="robust", rng=0)
    assert panel.method.tolist() == ["surrogate", "robust"]


def test_a_seasonal_lag_beyond_the_default_lags_is_named():
    months = pd.date_range("2000", periods=144, freq="MS")
    seasonal = processes.arma(rng(), 144, ma=np.eye(12)[11] * 0.6, count=40)
    found = [
        has_note(tsdiag.ljung_box(pd.Series(y, months)), Code.SEASON, "period=12") for y in seasonal
    ]
    assert np.mean(found) > 0.9
    plain = rng().standard_normal((100, 144))
    assert (
        np.mean([has_note(tsdiag.ljung_box(pd.Series(y, months)), Code.SEASON) for y in plain])
        < 0.05
    )
    y = pd.Series(seasonal[0], months)
    assert tsdiag.ljung_box(y).lags == 10 and not tsdiag.ljung_box(y, period=12).notes
    report = sm.tsa.ARIMA(y, order=(1, 0, 0)).fit().test_autocorr()
    assert report.findings[0].period == 12 and not has_note(report, Code.SEASON)


def smoothed(stream, n, gamma):
    e = stream.standard_normal(n)
    season = signal.lfilter(np.r_[np.zeros(12), gamma], np.r_[1, np.zeros(11), -1], e)
    return 50 + 3 * np.sin(np.arange(n) * np.pi / 6) + e + 0.3 * (e.cumsum() - e) + season


@pytest.mark.simulation
def test_a_seasonal_constant_that_the_fit_pulls_to_zero():
    stream = rng()
    reports = [
        m.fit().test_autocorr("ljung_box", verdict="adaptive", n_resamples=99, rng=stream)
        for m in (
            sm.tsa.ExponentialSmoothing(
                smoothed(stream, 180, 0.25), seasonal="add", seasonal_periods=12
            )
            for _ in range(150)
        )
    ]
    assert_size([report.pvalue for report in reports])
    assert 0.2 < np.mean([has_note(report, Code.LOST_CONSTANT) for report in reports]) < 0.8


@pytest.mark.parametrize("design", ["dummies", "fourier"])
def test_short_recursive_residuals_are_resampled(design):
    for n, method in [(72, "wild"), (240, "chi2")]:
        fit = families.recursive_ls(Case(rng(), design, "normal", n))
        assert fit.test_autocorr(period=12).verdict.method == method


@pytest.mark.simulation
def test_short_garch_series_that_mcleod_li_misses():
    case, streams = Case(rng(), "plain", "garch", 72), rng(1)
    options = {"n_resamples": 199, "rng": streams}
    reports = [tsdiag.test_autocorr(case.errors(), "ljung_box", **options) for _ in range(1500)]
    assert_size([report.pvalue for report in reports])
    checked = [report for report in reports if rule_of(report) == "borderline"]
    assert len(checked) >= 10
    for report in checked:
        assert report["ljung_box"].reject and not report.reject and report.verdict.method == "wild"
        assert not report.to_frame().reject["ljung_box"]


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("design", "sd"),
    [
        ("dummies", np.repeat([1, 4], [58, 14])),
        ("dummies", np.geomspace(1, 10, 72)),
        ("trend", np.geomspace(1, 7, 72)),
    ],
)
def test_short_regressions_whose_variance_breaks_or_grows(design, sd):
    x, streams = sm.add_constant(Case(rng(), design, "normal", 72).x), rng(1)
    fits = [sm.OLS(e, x).fit() for e in sd * rng().standard_normal((300, 72))]
    options = {"n_resamples": 99, "rng": streams}
    pvalues = [fit.test_autocorr("breusch_godfrey", **options).pvalue for fit in fits]
    assert_size(pvalues, low=0.035)


def test_a_rejection_that_resampling_confirms_keeps_its_textbook_pvalue():
    for y in processes.arma(rng(), 100, (0.5,), count=60):
        report = tsdiag.test_autocorr(y, "ljung_box")
        if report.reject and report.verdict.method != "robust":
            assert_allclose(report.pvalue, acorr_ljungbox(y, [report.lags]).lb_pvalue.item())


def test_a_short_vecm_is_resampled():
    def methods(n):
        case = Case(rng(), "plain", "exponential", n)
        reports = [tsdiag.test_autocorr(families.vecm(case), "hosking") for _ in range(10)]
        return [report.verdict.method for report in reports]

    assert set(methods(72)) <= {"surrogate", "wild"}
    assert methods(400).count("chi2") > 5  # all but those whose squares correlate by chance
