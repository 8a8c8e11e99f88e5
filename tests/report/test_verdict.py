"""Which test decides a report, and that it holds its level and finds what is there."""

import re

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
from tests.helpers import assert_rate, assert_size, has_note, rng, white
from tsdiag.core.notes import Code


def verdicts(family, design, noise, n, count, wrong=False):
    case, streams = Case(rng(), design, noise, n, wrong), rng(1)
    options = {"period": case.period, "n_resamples": 99, "rng": streams}
    return [tsdiag.test_autocorr(family(case), "adaptive", **options).pvalue for _ in range(count)]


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


class Largest(tsdiag.AutocorrTest):
    linear = True

    def statistic(self, sample, lags):
        return np.abs(sample.acf(lags[-1]))[..., lags - 1]


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({}, "adaptive_portmanteau"),
        ({"method": "bootstrap"}, "adaptive_portmanteau"),
        ({"tests": ["acf"]}, "adaptive_portmanteau"),
        ({"tests": "monti", "verdict": "adaptive"}, "adaptive_portmanteau"),
        ({"tests": ["acf", "monti", "ljung_box"]}, "monti"),
        ({"tests": [Largest(), "ljung_box"]}, "largest"),
        ({"verdict": "textbook"}, "breusch_godfrey"),
        ({"method": "chi2"}, "breusch_godfrey"),
        ({"verdict": "textbook", "horizon": 2}, "cumby_huizinga"),
    ],
)
def test_the_test_that_decides(options, name):
    report = sm.OLS(white(), sm.add_constant(white(seed=1))).fit().test_autocorr(**options)
    assert report.verdict.name == name
    assert name not in report or report[name] is report.verdict


def test_a_verdict_on_squares_does_not_speak_of_autocorrelation():
    text = " ".join(
        str(tsdiag.test_autocorr(processes.noise(rng(), "garch", 1500), "mcleod_li")).split()
    )
    assert "the hypothesis of no volatility clustering is rejected" in text
    assert "there is autocorrelation" not in text


@pytest.mark.simulation
@pytest.mark.long
def test_one_outlier_does_not_hide_an_ar1_nor_split_the_summary():
    series = processes.arma(rng(), 120, (0.4,), count=100) + 15 * np.eye(120)[60]
    reports = [tsdiag.test_autocorr(y) for y in series]
    assert_rate([report.reject for report in reports], low=0.9)
    assert all("But" not in str(report) and " ? " not in str(report) for report in reports)


def test_a_resampled_verdict_is_repeatable():
    fit = families.autoreg(Case(rng(), "dummies", "normal", 72))
    report = fit.test_autocorr()
    assert report.pvalue == fit.test_autocorr().pvalue != fit.test_autocorr(rng=5).pvalue
    row = report["ljung_box"]
    textbook = acorr_ljungbox(fit.resid, [row.lags], model_df=1).iloc[0]
    assert_allclose([row.statistic, row.textbook_pvalue], textbook)
    assert row.n_resamples and has_note(tsdiag.ljung_box(fit, method="chi2"), Code.BIASED_FIT)


def test_a_light_design_keeps_the_textbook_method():
    x = rng().standard_normal((150, 3))
    series = rng(1).standard_normal((40, 150))
    methods = [tsdiag.ljung_box(sm.OLS(y, sm.add_constant(x)).fit()).method for y in series]
    assert_rate(np.equal(methods, "chi2"), low=0.9)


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
@pytest.mark.parametrize("method", ["bootstrap", "auto"])
def test_bands_on_sparse_data(method):
    series, streams = (rng().random((150, 365)) < 0.04) * rng(1).lognormal(size=(150, 365)), rng(2)
    results = [tsdiag.acf_test(y, 5, method=method, n_resamples=199, rng=streams) for y in series]
    assert_size(np.ravel([r.pvalue for r in results]), low=0.02)


def test_sparse_data_are_named_and_still_have_power():
    spikes = 1.0 * (rng().random(365) < 0.04)
    assert "sparse" in str(tsdiag.ljung_box(spikes))
    assert "sparse" not in str(tsdiag.ljung_box(rng().exponential(size=100)))
    report = tsdiag.test_autocorr(spikes + np.roll(spikes, 1))
    assert report.reject and report.verdict.method == "surrogate"
    panel = tsdiag.test_panel(np.c_[spikes, white(365)], method="bootstrap", tests="monti", rng=0)
    assert panel.method.tolist() == ["surrogate", "wild"]


@pytest.mark.slow
def test_the_dates_give_the_seasonal_lags():
    months = pd.date_range("2000", periods=144, freq="MS")
    panel = pd.DataFrame(processes.arma(rng(), 144, 0.4 * np.eye(12)[11], count=200).T, months)
    assert_rate([tsdiag.ljung_box(panel[name]).reject for name in panel], low=0.75)
    assert_rate(tsdiag.test_panel(panel).pvalue_adjusted <= 0.05, low=0.9)
    y = panel[0]
    lags = [tsdiag.ljung_box(x).lags for x in (y, y[:48], y[:20], y.to_numpy())]
    assert lags == [24, 12, 4, 10] and tsdiag.ljung_box(y, period=1).lags == 10
    assert tsdiag.test_panel(panel[[0, 1]], "ljung_box").lags.tolist() == [24, 24]


@pytest.mark.long
@pytest.mark.simulation
@pytest.mark.parametrize(("n", "phi"), [(30, 0.0), (30, 0.4), (300, 0.6)])
def test_the_interval_of_the_effective_size_covers(n, phi):
    covers = []
    for y in processes.arma(rng(), n, (phi,), count=200):
        text = " ".join(str(tsdiag.test_autocorr(y, "adaptive")).split())
        if found := re.search(r"95% interval (\d+) to (\d+)", text):
            covers.append(int(found[1]) - 0.5 <= n * (1 - phi) / (1 + phi) <= int(found[2]) + 0.5)
    assert len(covers) > 100
    assert_rate(covers, low=0.9)


def test_a_short_series_that_passes_is_not_declared_independent():
    reports = (tsdiag.test_autocorr(y) for y in processes.arma(rng(), 30, (0.4,), count=20))
    texts = [" ".join(str(r).split()) for r in reports if not (r.reject or r.findings)]
    assert texts and all("30 values cannot rule out a correlation" in text for text in texts)
    assert not any("No ARMA model" in text for text in texts)
    assert "No ARMA model is called for" in str(tsdiag.test_autocorr(white(1000)))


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
    result = tsdiag.ljung_box(families.recursive_ls(Case(rng(), design, "normal", 72)), period=12)
    assert result.n_resamples and "full-sample residuals" in str(result)


@pytest.mark.simulation
def test_short_garch_series_that_mcleod_li_misses():
    series = processes.noise(rng(), "garch", (3000, 72))
    table = tsdiag.test_panel(series.T, "ljung_box", n_resamples=199, confirm=False)
    assert_size(table.pvalue, high=0.065)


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


def test_a_short_vecm_is_resampled():
    def methods(n):
        case = Case(rng(), "plain", "exponential", n)
        reports = [tsdiag.test_autocorr(families.vecm(case), "hosking") for _ in range(10)]
        return [report.verdict.method for report in reports]

    assert set(methods(72)) <= {"surrogate", "wild"}
    assert methods(400).count("chi2") > 5  # all but those whose squares correlate by chance
