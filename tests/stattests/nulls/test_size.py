"""Each way of getting a p-value rejects correct models at its level."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, signal
from statsmodels.stats.diagnostic import acorr_ljungbox

import tsdiag
from simulators import processes
from tests.helpers import assert_size, rng

pytestmark = pytest.mark.simulation


def ar1_fits(kind, count=400, n=200):
    for y in processes.arma(rng(), n, (0.7,), count=count, kind=kind):
        yield sm.tsa.AutoReg(y, 1).fit()


def sizes(fits, tests, lags=10):
    streams = rng(1)
    reports = (
        tsdiag.test_autocorr(f, tests, lags=np.ravel(lags), n_resamples=199, rng=streams)
        for f in fits
    )
    return [[np.squeeze(report[name].pvalue) for name in report] for report in reports]


def arma21_fit(y):
    """Fit by least squares, which is twenty times as quick as statsmodels' likelihood."""

    def residuals(coefs):
        moving_average = np.convolve([1, -coefs[0], -coefs[1]], y - y.mean(), "valid")
        return signal.lfilter([1], [1, coefs[2]], moving_average)

    coefs = optimize.leastsq(residuals, [1.2, -0.6, 0.4])[0]
    return tsdiag.Residuals(residuals(coefs), ar=coefs[:2], ma=coefs[2:])


def test_weighted_tests_on_arma21_fits():
    tests = ["pena_rodriguez", "mixed_portmanteau", tsdiag.PenaRodriguez(method="gamma")]
    series = processes.arma(rng(), 150, (1.2, -0.6), (0.4,), count=1000)
    default, mixed, textbook = (np.array(sizes(map(arma21_fit, series), tests)) <= 0.05).mean(
        axis=0
    )
    assert 0.035 <= default <= 0.075
    assert 0.035 <= mixed <= 0.075
    assert textbook > 0.25


def test_textbook_laws_on_white_noise():
    tests = ["ljung_box", "monti", "li_mcleod", "weighted_monti"]
    tests += [tsdiag.PenaRodriguez(method=m) for m in ("gamma", "normal")]
    tests += [tsdiag.MixedPortmanteau(method="gamma"), tsdiag.MahdiMcLeod(method="chi2")]
    frame = tsdiag.test_panel(rng().standard_normal((500, 3000)), tests)
    assert_size(frame.pvalue.to_numpy().reshape(3000, -1))


def test_methods_for_normal_noise():
    tests = [tsdiag.LjungBox(method=m) for m in ("chi2", "model", "parametric")]
    tests += ["breusch_godfrey", "weighted_ljung_box", tsdiag.MixedPortmanteau(method="parametric")]
    assert_size(sizes(ar1_fits("normal"), tests))


@pytest.mark.long
def test_methods_for_skewed_noise():
    classes = [
        tsdiag.LjungBox,
        tsdiag.McLeodLi,
        tsdiag.MixedPortmanteau,
        tsdiag.CrossPortmanteau,
        tsdiag.CombinedPortmanteau,
    ]
    assert_size(
        sizes(ar1_fits("exponential", count=2000), [c(method="surrogate") for c in classes])
    )
    # On squares rwb promises only not to exceed its level, so its power is checked as well.
    assert_size(sizes(ar1_fits("exponential"), [tsdiag.MixedPortmanteau(method="rwb")]), low=0)
    wrong = processes.arma(rng(), 1000, (0.8,), (0.5,), count=20, kind="exponential")
    fits = (sm.tsa.AutoReg(y, 1).fit() for y in wrong)
    assert np.mean(np.array(sizes(fits, [tsdiag.MixedPortmanteau(method="rwb")], 5)) <= 0.05) > 0.8


def test_methods_for_changing_variance():
    classes = [tsdiag.LjungBox, tsdiag.PenaRodriguez, tsdiag.AutoPortmanteau, tsdiag.BreuschGodfrey]
    tests = [c(method="wild") for c in classes]
    tests += [
        tsdiag.LjungBox(method="robust"),
        tsdiag.LjungBox(method="rwb"),
        tsdiag.BreuschGodfrey(method="robust"),
    ]
    pvalues = np.array(sizes(ar1_fits("garch"), [*tests, tsdiag.LjungBox(method="chi2")]))
    assert_size(pvalues[:, :4])
    assert_size(pvalues[:, 4:-1], low=0.03)
    assert (pvalues[:, -1] <= 0.05).mean() > 0.09


def test_verdict_under_garch():
    assert_size([fit.test_autocorr().pvalue for fit in ar1_fits("garch")])


def test_residual_bands():
    methods = ("model", "robust", "surrogate", "wild", "parametric")
    tests = [c(method=m) for m in methods for c in (tsdiag.ACFTest, tsdiag.PACFTest)]
    assert_size(sizes(ar1_fits("normal"), tests, [1, 4]))


def test_bands_on_short_series():
    series = rng().standard_normal((1000, 50))
    tests = [tsdiag.ACFTest(method="surrogate"), tsdiag.ACFTest(method="surrogate", interval="bca")]
    tests += [tsdiag.ACFTest(method=m) for m in ("normal", "ma", "bartlett", "block")]
    pvalues = np.array(sizes(series, tests, 2))
    assert_size(pvalues[:, :2])
    assert_size(pvalues[:, 2:4], low=0.035)
    bartlett, block = (pvalues[:, 4:] <= 0.05).mean(axis=0)
    assert bartlett < 0.036 and block > 0.064


@pytest.mark.parametrize("method", ["normal", "surrogate"])
def test_simultaneous_bands(method):
    tests = [c(20, method=method, adjust="simultaneous") for c in (tsdiag.ACFTest, tsdiag.PACFTest)]
    streams = rng(1)
    reports = (
        tsdiag.test_autocorr(y, tests, n_resamples=99, rng=streams)
        for y in rng().standard_normal((800, 200))
    )
    assert_size([[report[name].pvalue.min() for name in report] for report in reports])


def test_with_a_fifth_missing():
    data = rng().standard_normal((200, 4000))
    data[rng(1).random(data.shape) < 0.2] = np.nan
    frame = tsdiag.test_panel(data, ["ljung_box", "monti", "pena_rodriguez"])
    rates = (frame.pvalue <= 0.05).groupby(frame.test).mean()
    acf = np.mean([tsdiag.acf_test(y, 10, method="normal").reject for y in data.T[:1000]])
    assert rates.between(0.035, 0.07).all() and 0.035 <= acf <= 0.07
    tests = [
        tsdiag.LjungBox(method=m) for m in ("wild", "surrogate", "parametric", "robust", "rwb")
    ]
    assert_size(sizes(data.T[:500], tests), low=0.035)


def test_var():
    fits = (sm.tsa.VAR(y).fit(1) for y in processes.var1(rng(), 200, count=300))
    tests = ["hosking", "li_mcleod", "mahdi_mcleod"]
    tests += [tsdiag.MahdiMcLeod(method=m) for m in ("wild", "surrogate", "parametric")]
    tests += [tsdiag.Hosking(method=m) for m in ("robust", "rwb")]
    pvalues = np.array(sizes(fits, tests, 5))
    assert_size(pvalues[:, :-2])
    assert_size(pvalues[:, -2:], low=0.03)


def test_lags_beside_strong_regressors():
    x, e = rng().standard_normal((2, 600, 200))
    ys = signal.lfilter([1], [1, -0.5, 0.3, -0.2], 3 * x + e)
    fits = [sm.tsa.ARDL(y, 3, driver[:, None], 0).fit() for y, driver in zip(ys, x, strict=True)]
    assert_size([fit.test_autocorr(["ljung_box"]).pvalue for fit in fits])
    assert_size(sizes(fits, [tsdiag.LjungBox(method="wild"), "breusch_godfrey"]))


def test_the_diffuse_start_does_not_hide_a_wrong_model():
    for steps in processes.arma(rng(), 200, (0.6,), count=20):
        fit = sm.tsa.ARIMA(1000 + steps.cumsum(), order=(0, 1, 0)).fit()
        assert fit.test_autocorr().reject
        assert acorr_ljungbox(fit.resid, [10]).lb_pvalue.iloc[0] > 0.05
