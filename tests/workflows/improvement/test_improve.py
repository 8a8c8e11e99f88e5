"""`improve` reaches the true model, and what it returns is one and the same model."""

import copy
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from statsmodels.tsa.api import ARDL, ARIMA, SARIMAX, AutoReg, ETSModel, STLForecast

import tsdiag
from simulators import starts
from simulators.processes import airline, arma, cell_rng, garch
from tests.helpers import assert_rate, kinds, refitted, rng, white

N = 160
TIMES, MONTHS = np.arange(N), pd.date_range("2000", periods=N, freq="MS")
X = pd.DataFrame(rng(1).normal(size=(N + 3, 2)), columns=["price", "heat"])
PAST, FUTURE = X[:N].set_axis(MONTHS), X[N:]
ERRORS = arma(rng(2), N, [0.6, -0.5])
Y = (10 + PAST @ [2, -1] + ERRORS).rename("sales")


def reached(pair, count, name):
    stream = cell_rng("test", name)
    return [tsdiag.improve(pair.start(*starts.drawn(pair, stream, 240))) for _ in range(count)]


@pytest.mark.long
@pytest.mark.simulation
def test_wrong_starts_reach_the_truth():
    runs = [(p, b) for name, p in starts.DESIGN.items() for b in reached(p, 4, name)]
    assert_rate([starts.is_true(better, pair.truth) for pair, better in runs], low=0.8)
    assert_rate([better.adequate for _, better in runs], low=0.9)


@pytest.mark.simulation
def test_correct_starts_are_left_alone():
    fits = [ARIMA(y, order=(1, 0, 0)).fit() for y in arma(rng(3), 240, [0.6], count=40)]
    assert_rate([tsdiag.improve(fit).results is fit for fit in fits], low=0.9)


def test_a_growing_season_leads_to_the_airline_model_of_the_log():
    y = pd.Series(np.exp(5 + 0.03 * TIMES + 0.2 * np.sin(TIMES * np.pi / 6)), MONTHS)
    y *= np.exp(0.03 * airline(rng(4), N, -0.5, -0.6))
    start = ARIMA(y, order=(0, 1, 1)).fit()
    better = tsdiag.improve(start)
    model = better.results.model
    assert (model.order, model.seasonal_order, better.boxcox) == ((0, 1, 1), (0, 1, 1, 12), 0)
    assert better.results.fittedvalues.index.equals(MONTHS) and better.adequate
    np.testing.assert_allclose(better.forecast(5)["mean"], np.exp(better.results.forecast(5)), 1e-4)
    # The criterion is statsmodels' BIC, with the Jacobian of the log.
    last = better.steps.iloc[-1]
    assert last.criterion == pytest.approx(better.results.bic + 2 * np.log(y[13:]).sum(), abs=0.01)
    assert last.pvalue == better.report.pvalue == better.results.test_autocorr().pvalue
    text = " ".join(str(start.test_autocorr()).split())
    assert re.search(r"Try ARIMA\(0,1,1\)\(0,1,1\)\[12\] of the log: BIC falls by \d+", text)
    assert "optimistic" in str(better)


def gappy(values, *places):
    values = values.copy()
    values.iloc[list(places)] = np.nan
    return values


WITH_CONSTANT = sm.add_constant(PAST)
SHIFTED = Y + 8 * (TIMES >= 90) + 12 * (TIMES == 30)
# The series, the regressors and the fit of them.
WRONG = {
    "ARIMA": (SHIFTED, PAST, lambda y, x: ARIMA(y, x, (0, 0, 0))),
    "arrays": (SHIFTED.to_numpy(), PAST.to_numpy(), lambda y, x: ARIMA(y, x, (1, 0, 0))),
    "one regressor": (Y + PAST.heat, PAST.price, lambda y, x: ARIMA(y, x, (1, 0, 0))),
    "gaps": (gappy(SHIFTED, 0, 1, 50, 51, 100), PAST, lambda y, x: ARIMA(y, x, (1, 0, 0))),
    "SARIMAX": (Y + 0.5 * TIMES, PAST, lambda y, x: SARIMAX(y, x, (0, 1, 0), trend="c")),
    "subset": (Y, PAST, lambda y, x: ARIMA(y, x, ([1, 5], 0, 0))),
    "large": (1e5 * (300 + Y.cumsum()), PAST, lambda y, x: ARIMA(y, x, (0, 1, 0))),
    "frame": (Y.to_frame(), WITH_CONSTANT, sm.OLS),
    "OLS": (Y, WITH_CONSTANT, sm.OLS),
    "OLS on arrays": (Y.to_numpy(), WITH_CONSTANT.to_numpy(), sm.OLS),
    "OLS on time": (Y + 5 * white(N).cumsum(), WITH_CONSTANT.assign(t=TIMES), sm.OLS),
    "dropped": (
        gappy(Y, 0, 40),
        gappy(WITH_CONSTANT, 70),
        lambda y, x: sm.OLS(y, x, missing="drop"),
    ),
    "AutoReg": (
        pd.Series(ERRORS + np.resize([4, 0, -1, -3], N)),
        None,
        lambda y, x: AutoReg(y, 1, seasonal=True, period=4),
    ),
    "long season": (pd.Series(ERRORS + 5 * np.sin(TIMES / 3.7)), None, lambda y, x: ARIMA(y)),
}
CLEAN = Y - ERRORS + white(N, 5)
ARX = pd.Series(signal.lfilter([1], [1, -0.6, 0.4], CLEAN - 10), MONTHS)
RIGHT = {
    "ARIMA": (Y, PAST, lambda y, x: ARIMA(y, x, (2, 0, 0))),
    "SARIMAX": (Y - 10, PAST, lambda y, x: SARIMAX(y, x, (2, 0, 0), concentrate_scale=True)),
    "OLS": (CLEAN, WITH_CONSTANT, sm.OLS),
    "AutoReg": (ARX, PAST, lambda y, x: AutoReg(y, 2, exog=x)),
}


def fitted(cases, name):
    y, x, model = cases[name]
    model = model(y, x)
    return y, x, model.fit(disp=False) if type(model) is SARIMAX else model.fit()


def ahead(x):
    if x is None:
        return None
    future = FUTURE.assign(const=1.0, t=N + np.arange(3))
    if isinstance(x, np.ndarray):
        return future[["const", "price", "heat"][-x.shape[1] :]].to_numpy()
    return future[x.name if x.ndim == 1 else list(x)]


@pytest.mark.slow
@pytest.mark.parametrize("name", WRONG)
def test_the_fit_the_code_and_the_forecast_are_one_model(name):
    y, x, start = fitted(WRONG, name)
    before = copy.deepcopy((y, x, start.params))
    better = tsdiag.improve(start)
    forecast = better.forecast(3, ahead(x))
    for now, then in zip((y, x, start.params), before, strict=True):
        pd.testing.assert_frame_equal(pd.DataFrame(now), pd.DataFrame(then), check_exact=True)
    results, again = better.results, refitted(better.code, y, x)
    assert len(better.steps) and better.steps.criterion.is_monotonic_decreasing
    assert again.llf == pytest.approx(results.llf, abs=0.02)
    np.testing.assert_allclose(again.params, results.params, rtol=0.01, atol=0.005)
    own = [] if x is None else [c for c in pd.DataFrame(x) if pd.DataFrame(x)[c].nunique() > 1]
    if better.exog is not None:
        assert len(better.exog) == len(y) and better.exog.shape[1] >= len(own)
    if isinstance(x, pd.DataFrame):
        assert set(own) <= set(results.params.index) and better.exog.index.equals(MONTHS)
        assert forecast.index[0] == MONTHS[-1] + MONTHS.freq
    if better.exog is None or better.exog.shape[1] == len(own):
        exog = pd.DataFrame(ahead(x))[own].to_numpy() if own else None
        np.testing.assert_allclose(forecast["mean"], results.forecast(3, exog=exog), 1e-3)
    assert str(pickle.loads(pickle.dumps(better))) == str(better)


def test_outliers_and_shifts_get_regressors_by_the_users_positions():
    better = tsdiag.improve(fitted(WRONG, "gaps")[2])
    assert list(better.exog) == ["price", "heat", "additive_30", "level_shift_90"]
    np.testing.assert_array_equal(better.exog.level_shift_90, TIMES >= 90)
    assert better.results.model.order == (2, 0, 0)


@pytest.mark.parametrize("name", RIGHT)
def test_an_adequate_model_comes_back_as_it_is(name):
    y, x, start = fitted(RIGHT, name)
    better = tsdiag.improve(start)
    assert better.results is start and better.adequate and better.steps.empty
    np.testing.assert_allclose(refitted(better.code, y, x).params, start.params, 1e-4)
    future = ahead(x)
    expected = start.predict(future) if name == "OLS" else start.forecast(3, exog=future)
    np.testing.assert_allclose(better.forecast(3, FUTURE)["mean"], expected)
    assert "Try" not in str(better.report) and "optimistic" not in str(better)


def test_an_autoreg_with_regressors_keeps_them_beside_its_lags():
    better = tsdiag.improve(AutoReg(ARX, 1, exog=PAST).fit())
    assert better.adequate and list(better.results.model.ar_lags) == [1, 2]
    np.testing.assert_allclose(refitted(better.code, ARX, PAST).params, better.results.params)
    expected = better.results.forecast(3, exog=FUTURE)
    np.testing.assert_allclose(better.forecast(3, FUTURE)["mean"], expected)


def test_what_arima_cannot_mend_is_left_with_the_call_that_can():
    starts = (ARIMA(y).fit() for y in garch(rng(), (10, 600), 0.1, 0.25, 0.65))
    start = next(fit for fit in starts if not fit.test_autocorr().reject)
    better = tsdiag.improve(start)
    assert better.results is start and kinds(better.report) == ["volatility_clustering"]
    assert (
        better.adequate
        and "intervals of `forecast`" in " ".join(str(better).split())
        and "arch_model(" in str(better.report)
    )


@pytest.mark.slow
def test_it_says_when_nothing_adequate_is_found():
    lags = np.zeros(40)
    lags[[7, 16, 22, 30]] = 0.8
    better = tsdiag.improve(ARIMA(arma(rng(7), 700, ma=lags)).fit(), period=1)
    assert not better.adequate and "No adequate model" in str(better)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(-3, 8))
def test_the_units_do_not_matter(exponent):
    better = tsdiag.improve(sm.OLS(SHIFTED * 10.0**exponent, WITH_CONSTANT).fit())
    assert better.results.model.order == (2, 0, 0) and better.exog.shape[1] == 4


@pytest.mark.parametrize(
    "other",
    [
        lambda: Y,
        lambda: ARIMA(Y),
        lambda: ETSModel(Y).fit(disp=False),
        lambda: sm.WLS(Y, WITH_CONSTANT).fit(),
        lambda: ARDL(Y, 1, PAST, 1).fit(),
        lambda: STLForecast(Y, ARIMA).fit(),
    ],
)
def test_other_fits_are_told_what_would_work(other):
    with pytest.raises(TypeError, match="improve takes a fit of ARIMA, SARIMAX, AutoReg or OLS"):
        tsdiag.improve(other())


def test_progress_is_shown(capsys):
    tsdiag.improve(sm.OLS(Y, WITH_CONSTANT).fit(), progress=True)
    assert "candidates" in capsys.readouterr().err


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(120),
        pd.RangeIndex(1900, 2020),
        pd.period_range("2000", periods=120, freq="Q"),
        pd.date_range("2000", periods=120, freq="MS"),
    ],
)
def test_dropped_rows_keep_their_labels(index):
    x = pd.DataFrame({"const": 1.0, "x": white(120, 1)}, index)
    y = x.x + arma(rng(), 120, [0.7])
    y.iloc[[0, 50, 51]] = np.nan
    better = tsdiag.improve(sm.OLS(y, x, missing="drop").fit())
    assert better.results.fittedvalues.index[-1] == index[-1]
    assert np.flatnonzero(np.isnan(better.results.model.endog[-100:])).tolist() == [30, 31]


def test_a_formula_is_applied_to_the_future():
    frame = X.assign(kind=np.resize([*"abc"], N + 3), sales=np.r_[Y, 0, 0, 0])
    fit = smf.ols("sales ~ np.arcsinh(price) + heat + kind", frame[:N]).fit()
    better, design = tsdiag.improve(fit), smf.ols(fit.model.formula, frame).data.orig_exog
    pd.testing.assert_frame_equal(better.forecast(3, frame[N:]), better.forecast(3, design[N:]))
    again = refitted(better.code, fit.model.data.orig_endog, fit.model.data.orig_exog)
    assert "formula" in better.code and again.llf == pytest.approx(better.results.llf, abs=0.05)


def test_collinear_regressors_are_refused():
    with pytest.raises(ValueError, match="collinear"):
        tsdiag.improve(sm.OLS(Y, np.c_[np.ones(N), np.eye(2)[TIMES % 2], PAST]).fit())


@pytest.mark.parametrize(
    "options",
    [
        {"cov_type": "HC3"},
        {"cov_type": "HAC", "cov_kwds": {"maxlags": 3}},
        {"cov_type": "HAC", "cov_kwds": {"maxlags": 3, "kernel": "uniform"}, "use_t": True},
        {"cov_type": "fixed scale", "cov_kwds": {"scale": 2.0}},
    ],
)
def test_the_code_of_an_unchanged_regression_keeps_its_covariance(options):
    x = sm.add_constant(white(seed=1))
    fit = sm.OLS(y := x @ [1, 2] + white(), x).fit(**options)
    improved = tsdiag.improve(fit)
    assert improved.results is fit
    np.testing.assert_allclose(refitted(improved.code, y, x).conf_int(), fit.conf_int())


def test_the_code_of_an_unchanged_fit_keeps_its_constraints():
    fit = ARIMA(y := arma(rng(), 200, [0.5]), order=(1, 0, 0)).fit_constrained({"ar.L1": 0.5})
    np.testing.assert_allclose(refitted(tsdiag.improve(fit).code, y).params, fit.params)


def test_the_steps_show_in_every_format():
    improved = tsdiag.improve(ARIMA(arma(rng(), 200, [0.7]), order=(0, 0, 0)).fit())
    summary = improved.summary()
    assert "<li>Add an AR term" in summary._repr_html_()
    assert "Add an AR term" in summary.as_latex() and "1. Add an AR term" in repr(summary)
    pd.testing.assert_frame_equal(improved.to_frame(), improved.steps)


def test_a_sarimax_with_its_own_trend_gains_the_missing_term():
    improved = tsdiag.improve(
        SARIMAX(5 + arma(rng(), 300, [0.5]), order=(0, 0, 0), trend="ct").fit(disp=False)
    )
    assert improved.adequate and improved.results.model.order == (1, 0, 0)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2000", periods=120, freq="MS"),
        pd.date_range("2021-06-01", periods=120, freq="h", tz="Europe/Oslo"),
        pd.period_range("1990Q1", periods=120, freq="Q"),
        pd.RangeIndex(5, 125),
        pd.Index([f"row {i}" for i in range(120)]),
    ],
)
def test_the_code_puts_back_the_rows_that_a_formula_dropped(index):
    frame = pd.DataFrame({"x": white(seed=1), "y": white(seed=1) + arma(rng(), 120, [0.8])}, index)
    frame.iloc[::7, 1] = np.nan
    improved = tsdiag.improve(fit := smf.ols("y ~ x", frame).fit())
    again = refitted(improved.code, fit.model.data.orig_endog, fit.model.data.orig_exog)
    assert (again.nobs, again.llf) == pytest.approx((improved.results.nobs, improved.results.llf))


@pytest.mark.parametrize("walks", [False, True])
def test_dummies_may_stand_in_for_the_constant(walks):
    frame = pd.DataFrame({"x": white(164, 1), "m": np.arange(164) % 4})
    frame["y"] = frame.x + frame.m + (white(164).cumsum() if walks else white(164))
    with_constant, without = (
        tsdiag.improve(smf.ols(f"y ~ {constant} + x + C(m)", frame[:160]).fit())
        for constant in (1, 0)
    )
    assert without.adequate and len(without.steps) == len(with_constant.steps)
    forecasts = (own.forecast(4, frame[160:]) for own in (with_constant, without))
    np.testing.assert_allclose(*forecasts, rtol=1e-3)


@pytest.mark.parametrize(("of_y", "of_x"), [(1e-4, 1), (1e9, 1), (1, 1e9)])
def test_the_standard_errors_of_the_fit_follow_the_units(of_y, of_x):
    x, y = white(seed=1), 5 + white(seed=1) + arma(rng(), 120, [0.7])
    plain, scaled = (
        tsdiag.improve(sm.OLS(y * a, sm.add_constant(x * b)).fit()).results.bse
        for a, b in [(1, 1), (of_y, of_x)]
    )
    np.testing.assert_allclose(scaled, plain * [of_y, of_y / of_x, 1, of_y**2], rtol=0.02)
