"""The code and the forecast are those of the model, however the user spelled the first fit."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa.api import ARIMA, SARIMAX, AutoReg

import tsdiag
from simulators.processes import arma
from tests.helpers import refitted, rng, white

N = 160
T, MONTHS = np.arange(N), pd.date_range("2000", periods=N, freq="MS")
X = rng(5).normal(size=(N, 2))
BY_MONTH = pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month], names=["year", "month"])


def named(columns):
    return pd.DataFrame(X, MONTHS, columns)


def ols(**options):
    return lambda y, x: sm.OLS(y, x).fit(**options)


def arima(*orders, **options):
    return lambda y, x: ARIMA(y, x, *orders, **options).fit()


def in_pmdarima(y, x):
    return pytest.importorskip("pmdarima").ARIMA((0, 0, 0)).fit(y, x)


# What is done to the series, the regressors, and the fit.
FITS = {
    "lists of lags": (None, X, arima(([1, 3], 0, [2]))),
    "seasonal lists": (
        None,
        X,
        lambda y, x: SARIMAX(y, x, (1, 0, 0), ([0, 1], 0, 0, 4), trend=[1]).fit(disp=False),
    ),
    "trend_offset": (lambda y: y + 0.1 * T, X, arima(trend="ct", trend_offset=51)),
    "an offset for a constant": (lambda y: y + 0.1 * T, X, arima(trend="t", trend_offset=51)),
    "clusters": (None, sm.add_constant(X), ols(cov_type="cluster", cov_kwds={"groups": T // 8})),
    "Driscoll-Kraay": (
        None,
        sm.add_constant(X),
        ols(cov_type="hac-groupsum", cov_kwds={"time": T, "maxlags": 2}),
    ),
    "pmdarima's frames": (lambda y: y.to_frame("sales"), named(["a", "b"]), in_pmdarima),
    "dates for labels": (
        lambda y: y.to_frame(MONTHS[0]),
        named(pd.to_datetime(["2020", "2021"])),
        arima(),
    ),
    "names of added terms": (None, named(["additive_30", "drift"]), arima()),
    "quotes in names": (None, named(['a"b', "c'\n"]), arima()),
    "year and month": (lambda y: y.set_axis(BY_MONTH), X, arima()),
    "AutoReg": (None, X, lambda y, x: AutoReg(y, 2, exog=x).fit()),
}


@pytest.mark.slow
@pytest.mark.parametrize("is_wrong", [False, True])
@pytest.mark.parametrize("name", FITS)
def test_the_code_and_the_forecast(name, is_wrong):
    change, x, fit = FITS[name]
    errors = arma(rng(6), N, [0.7]) + 10 * (T == 30) if is_wrong else white(N, 6)
    y = pd.Series(5 + X @ [1, 2] + errors, MONTHS)
    y = y if change is None else change(y)
    better = tsdiag.improve(fit(y, x))
    again = refitted(better.code, y, x)
    assert again.llf == pytest.approx(better.results.llf, abs=0.02)
    np.testing.assert_allclose(again.bse, better.results.bse, rtol=0.25)

    future = pd.DataFrame([[1.0, -2.0]] * 30, columns=getattr(x, "columns", None))
    # Named columns may come in any order.
    ahead = better.forecast(30, future.iloc[:, ::-1] if hasattr(x, "columns") else future.values)
    assert ahead.index[0] == MONTHS[-1] + MONTHS.freq
    trend = 0.1 * (N + 29) if "offset" in name else 0
    assert ahead["mean"].iloc[-1] == pytest.approx(5 + 1 - 4 + trend, abs=1.2)


def test_an_order_search_writes_code_for_labels_that_are_dates():
    y, x = pd.DataFrame({MONTHS[0]: X[:, 0] + white(N)}, MONTHS), named(MONTHS[:2])
    selection = tsdiag.identify_order(y, exog=x, period=1, max_p=1, max_q=0)
    assert refitted(selection.code, y, x).llf == pytest.approx(selection.fit().llf, abs=0.02)


def test_an_autoregression_may_need_no_lag():
    y = white(100) + 8 * (np.arange(100) == 50)
    assert list(tsdiag.improve(AutoReg(y, 1, exog=white(100, 1)).fit()).exog)[-1] == "additive_50"


@pytest.mark.parametrize(
    "option",
    [{"simple_differencing": True}, {"measurement_error": True}, {"mle_regression": False}],
)
def test_a_refusal_names_the_option(option):
    fit = SARIMAX(white(N).cumsum(), X, (1, 1, 0), **option).fit(disp=False)
    with pytest.raises(TypeError, match=next(iter(option))):
        tsdiag.improve(fit)


@pytest.mark.slow
def test_excluded_kinds_are_left_alone():
    start = ARIMA(arma(rng(), N, [0.7]) + 12 * (T == 30)).fit()
    assert "additive_30" in tsdiag.improve(start).exog
    better = tsdiag.improve(start, exclude="outlier")
    assert better.exog is None and sum(better.results.model.order) > 0

    y = np.exp(2 + (0.02 + 0.04 * white(N)).cumsum())
    start = ARIMA(y, order=(0, 1, 0), trend="t").fit()
    assert tsdiag.improve(start).boxcox is not None
    assert tsdiag.improve(start, exclude=["variance_with_level", "outlier"]).boxcox is None
    with pytest.raises(ValueError, match="Did you mean 'outlier'"):
        tsdiag.improve(start, exclude=["outliers"])


def test_an_added_outlier_has_the_standard_error_of_its_interpolation():
    y = 10 + arma(rng(), 2000, [0.5]) + 10 * (np.arange(2000) == 100)
    better = tsdiag.improve(ARIMA(y, order=(1, 0, 0)).fit())
    place = better.results.model.param_names.index("additive_100")
    assert better.results.bse[place] == pytest.approx(1 / np.sqrt(1 + 0.5**2), rel=0.05)


def test_a_fit_in_large_units_is_known_to_be_of_its_own_data():
    fit = tsdiag.identify_order(1e7 * arma(rng(1), 200, [0.5])).fit()
    assert not fit.test_autocorr().notes
    assert fit.append(1e7 * white(5)).nobs == 205


@pytest.mark.slow
def test_a_long_seasonal_state_is_not_stored_for_every_time():
    y = arma(rng(), 2400, np.eye(48)[47] * 0.7)
    results = tsdiag.identify_order(y, period=48, d=0, max_p=0, max_q=0).fit()
    assert results.model.k_states >= 48 and results.predicted_state_cov is None
    ahead = results.get_forecast(2)
    np.testing.assert_allclose(ahead.predicted_mean, 0.7 * y[-48:-46], atol=0.25)
    np.testing.assert_allclose(ahead.se_mean, 1, atol=0.05)
    assert not results.test_autocorr(alpha=0.001).reject
