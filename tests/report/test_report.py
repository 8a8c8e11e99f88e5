"""The report, and how results display."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib import pyplot

import tsdiag
from simulators import processes
from tests import reference
from tests.helpers import has_note, kinds, rng, white
from tsdiag.core.notes import Code

FIT = reference.model("nile")
NAME = "<b>&x_1 $\\frac$"
NAMED = pd.Series(processes.arma(rng(), 80, (0.5,)), name=NAME)


def test_default_rows():
    report = FIT.test_autocorr()
    portmanteau = [
        "box_pierce",
        "ljung_box",
        "li_mcleod",
        "monti",
        "mcleod_li",
        "pena_rodriguez",
        "mixed_portmanteau",
    ]
    assert list(report) == [*portmanteau, "acf", "pacf"]
    assert report.to_frame().index.tolist() == portmanteau
    assert report.pvalue == tsdiag.adaptive_portmanteau(FIT).pvalue and not report.reject
    assert (report.nobs, report._evidence.subject.dropped) == (99, 1)
    assert str(report) == str(tsdiag.test_autocorr(FIT))
    with pytest.raises(KeyError, match="ljung_box"):
        report["lb"]


def test_names_and_objects_mix():
    tests = [
        "ljung_box",
        tsdiag.MixedPortmanteau(method="rwb"),
        tsdiag.LjungBox(3, transform="abs"),
    ]
    frame = FIT.test_autocorr(tests, lags=[5, 10], rng=0).to_frame()
    assert frame.index.tolist() == ["ljung_box", "mixed_portmanteau", "ljung_box_2"]
    assert frame.lags.tolist() == [10, 10, 3] and frame.method.tolist() == ["chi2", "rwb", "chi2"]
    assert FIT.test_autocorr("monti").pvalue == tsdiag.monti(FIT).pvalue
    for bad in (["ljung_bx"], [], 10):
        with pytest.raises((ValueError, TypeError), match="tests"):
            FIT.test_autocorr(bad)


def test_an_unsupported_method_falls_back_only_by_default():
    report = FIT.test_autocorr(method="robust")
    assert (report["monti"].method, report["mcleod_li"].method) == ("robust", "chi2")
    assert "'auto'" in report.to_frame().note["mcleod_li"]
    with pytest.raises(ValueError, match="method for mcleod_li"):
        FIT.test_autocorr(["mcleod_li"], method="robust")


def test_volatility_is_told_from_autocorrelation():
    e = processes.noise(rng(), "garch", 1500)
    report = tsdiag.test_autocorr(e)
    assert report["ljung_box"].pvalue == tsdiag.ljung_box(e, method="robust").pvalue
    assert kinds(report) == ["volatility_clustering"]
    assert not report.notes and "variance changes" in report.to_frame().note["ljung_box"]


def test_the_residuals_have_the_labels_of_their_rows():
    residuals = FIT.test_autocorr().residuals
    assert residuals.index.equals(FIT.resid.index[1:])
    assert np.corrcoef(residuals, FIT.resid[1:])[0, 1] > 0.99
    assert tsdiag.test_autocorr([np.nan, *white(20)]).residuals.index.tolist() == [*range(1, 21)]


@pytest.mark.parametrize("kind", ["exponential", "t"])
def test_the_shape_of_the_noise_earns_a_note_on_a_named_method(kind):
    noise = processes.noise(rng(), kind, 800)
    assert has_note(tsdiag.test_autocorr(noise, method="chi2"), Code.NON_NORMAL)
    assert not has_note(tsdiag.test_autocorr(noise), Code.NON_NORMAL)
    assert not tsdiag.test_autocorr(white(800)).notes


RESULTS = {
    "report": lambda: sm.tsa.ARIMA(NAMED, order=(0, 0, 1)).fit().test_autocorr(method="bootstrap"),
    "portmanteau": lambda: tsdiag.mixed_portmanteau(NAMED, method="rwb"),
    "per-lag": lambda: tsdiag.acf_test(NAMED, method="block"),
    "comparison": lambda: tsdiag.compare_bands(NAMED),
    "selection": lambda: tsdiag.identify_order(NAMED),
    "ar1": lambda: tsdiag.estimate_ar1(NAMED),
    "ar1 columns": lambda: tsdiag.estimate_ar1(pd.DataFrame({NAME: NAMED, "b": white(80)}), "c"),
    "adaptive": lambda: tsdiag.test_autocorr(NAMED, verdict="adaptive"),
    "outliers": lambda: tsdiag.find_outliers(NAMED.mask(NAMED.index == 30, 20)),
    "esacf": lambda: tsdiag.esacf(NAMED),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_is_frozen_picklable_and_displays(kind):
    result = RESULTS[kind]()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.notes = ()
    copy = pickle.loads(pickle.dumps(result))
    assert not any(v.flags.writeable for v in vars(copy).values() if isinstance(v, np.ndarray))
    frame = result.to_frame()
    frame.iloc[0, -1 if kind == "outliers" else 2] = 123
    assert str(copy) == str(result) and copy.to_frame().equals(result.to_frame())
    assert max(map(len, str(result).splitlines())) < 80
    html, latex = result._repr_html_(), result.summary().as_latex()
    assert "<table>" in html and "<b>" not in html and "x_1" not in latex
    assert kind == "esacf" or "&lt;b&gt;&amp;x_1" in html
    result.plot().canvas.draw()


def test_plots_use_what_they_are_given():
    fig, ax = pyplot.subplots()
    assert tsdiag.ljung_box(NAMED).plot(ax) is fig and ax.lines
    labels = [
        tsdiag.acf_test(NAMED, method=m).plot().axes[0].get_legend().get_texts()[0].get_text()
        for m in ("surrogate", "bartlett")
    ]
    assert "null band" in labels[0] and "confidence interval" in labels[1]
    fig = pyplot.figure()
    assert FIT.test_autocorr().plot(fig) is fig
    assert [ax.get_title() for ax in fig.axes][1:] == [
        "ACF",
        "PACF",
        "P-values by lag",
        "Normal Q-Q, after the findings about the mean",
    ]


def test_pytest_does_not_collect_the_entry_points():
    assert tsdiag.test_autocorr.__test__ is False and tsdiag.test_panel.__test__ is False


def test_autocorrelation_is_not_called_volatility():
    report = tsdiag.test_autocorr(processes.arma(rng(), 200, (0.8,)))
    assert report["mcleod_li"].reject and kinds(report) == ["short_lags"]


def test_the_verdict_follows_the_ljung_box_that_was_asked_for():
    y = processes.arma(rng(), 400, ma=np.eye(15)[14] * 0.6)
    report = tsdiag.test_autocorr(y, [tsdiag.LjungBox(20)])
    assert report.reject and report.lags == 20
