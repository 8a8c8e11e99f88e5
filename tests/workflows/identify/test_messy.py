"""Regressors, gaps, transforms, outliers, long seasons and forecasts."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import tsdiag
from simulators import orders, processes
from tests.helpers import has_note
from tsdiag.core.notes import Code

SMALL = {"max_p": 1, "max_q": 1}
DAYS = pd.date_range("2021", periods=300)


def ar1(seed, n=300, phi=0.6):
    return processes.arma(np.random.default_rng(seed), n, (phi,))


def promoted():
    x = pd.DataFrame({"price": ar1(1, phi=0.3).cumsum(), "promotion": ar1(2, phi=0.0) > 1}, DAYS)
    return 50 + ar1(3) - 2 * x.price + 8 * x.promotion, x


def test_orders_and_differences_are_those_of_the_errors():
    y, x = promoted()
    selection = tsdiag.identify_order(y, exog=x, period=1)
    assert selection.order == (1, 0, 0)
    assert tsdiag.identify_order(y, period=1).order[1] == 1
    peer = sm.tsa.ARIMA(y, x.astype(float), order=(1, 0, 0)).fit()
    assert_allclose(selection.candidates.bic.iloc[0], peer.bic, atol=0.01)
    assert_allclose(selection.fit().params[peer.params.index], peer.params, rtol=5e-3)
    future = x.iloc[:3].set_axis(pd.date_range(DAYS[-1], periods=4)[1:])
    ahead, expected = selection.forecast(3, future), peer.get_forecast(3, exog=future.astype(float))
    assert ahead.index.equals(future.index)
    assert_allclose(ahead["mean"], expected.predicted_mean, rtol=1e-3)
    with pytest.raises(ValueError, match="exog"):
        selection.forecast(3)
    with pytest.raises(ValueError, match="no row for 2021-10-28"):
        selection.forecast(3, x.iloc[:3])


def test_regressors_are_aligned_on_dates_and_left_alone():
    y, x = promoted()
    longer = x.astype(float).reindex(pd.date_range("2020-12-01", periods=400), fill_value=1.0)
    before = longer.copy()
    found = [tsdiag.identify_order(y, exog=e, period=1, **SMALL) for e in (x, longer)]
    assert_allclose(*(selection.candidates.bic for selection in found))
    assert longer.equals(before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.assign(cents=100 * x.price), "'price', 'cents' are collinear"),
        (lambda x: x.assign(usual=~x.promotion), "'promotion', 'usual' are collinear"),
        (lambda x: x.assign(one=1), "'one' is constant"),
        (lambda x: x.iloc[:-5], "exog"),
        (lambda x: x.assign(price=x.price.where(x.index != DAYS[9])), "price"),
    ],
)
def test_bad_regressors_are_named(change, message):
    y, x = promoted()
    with pytest.raises(ValueError, match=message):
        tsdiag.identify_order(y, exog=change(x))


@pytest.mark.parametrize("d", [0, 1])
def test_the_likelihood_with_gaps_is_that_of_statsmodels(d):
    y = ar1(4).cumsum() if d else ar1(4)
    y[[7, 40, 41, 42, 150, 298]] = np.nan
    selection = tsdiag.identify_order(y, d=d, **SMALL)
    assert selection.order == (1, d, 0)
    peer = sm.tsa.ARIMA(y, order=(1, d, 0), trend="ct"[d]).fit()
    assert_allclose(selection.candidates.aic.iloc[0], peer.aic, atol=0.02)
    assert np.isnan(selection.fit().model.endog).sum() == 6


def test_estimate_ar1_takes_gaps():
    y = ar1(5, 600, 0.7)
    y[np.random.default_rng(6).random(600) < 0.15] = np.nan
    peer = sm.tsa.ARIMA(y, order=(1, 0, 0)).fit().params[1]
    assert_allclose(tsdiag.estimate_ar1(y, method="mle").phi, peer, atol=1e-3)
    d = y - np.nanmean(y)
    on_pairs = sm.OLS(d[1:], d[:-1], missing="drop").fit().params[0]
    assert_allclose(tsdiag.estimate_ar1(y, method="ols").phi, on_pairs)
    assert_allclose(tsdiag.estimate_ar1(y).phi, on_pairs, atol=0.01)


def test_the_esacf_finds_its_vertex_across_gaps():
    rng = np.random.default_rng(12)
    series = processes.arma(rng, 600, (0.8,), (0.5,), count=40)
    series[rng.random(series.shape) < 0.15] = np.nan
    assert pd.Series([tsdiag.esacf(y).vertex for y in series]).mode()[0] == (1, 1)


def test_a_growing_season_gets_a_log_or_a_hint():
    plain, growing = orders.airline_pair(np.random.default_rng(7))
    options = {"period": 12, **SMALL}
    assert tsdiag.identify_order(plain, transform="auto", **options).boxcox is None
    assert tsdiag.identify_order(growing, transform="auto", **options).boxcox < 0.35
    assert has_note(tsdiag.identify_order(growing, **options), Code.TRANSFORM)
    logged = tsdiag.identify_order(growing, transform="log", **options).forecast(4)
    by_hand = tsdiag.identify_order(np.log(growing), **options).forecast(4)
    assert_allclose(logged["mean"], np.exp(by_hand["mean"]), rtol=1e-6)
    with pytest.raises(ValueError, match="positive"):
        tsdiag.identify_order(growing - 150, transform="log")


def test_outliers_become_regressors_or_a_hint():
    y = 10 + ar1(8)
    y[[50, 120]] += 25
    y[200:] += 9
    selection = tsdiag.identify_order(y, outliers=True)
    found = selection.outliers.to_frame()
    kinds = found.set_index("position").kind[[50, 120, 200]].tolist()
    assert (selection.order, kinds) == ((1, 0, 0), ["additive", "additive", "level_shift"])
    peer = sm.tsa.ARIMA(y, selection.fit().model.exog[:, 1:], order=(1, 0, 0)).fit()
    assert_allclose(found["size"], peer.params[1:-2], atol=0.01)
    assert_allclose(selection.forecast(50)["mean"].iloc[-1], 19, atol=0.6)
    assert has_note(tsdiag.identify_order(y), Code.OUTLIERS)


@pytest.mark.parametrize(("n", "short", "long"), [(700, 7, 91.3), (1000, 1, 288)])
def test_long_seasons_get_fourier_terms(n, short, long):
    wave = 4 * np.sin(2 * np.pi * np.arange(n + 60) / long)
    wave += 2 * np.cos(4 * np.pi * np.arange(n + 60) / long)
    period = (short, long) if short > 1 else long
    selection = tsdiag.identify_order(wave[:n] + ar1(9, n), period=period, **SMALL)
    assert (selection.order, selection.fourier) == ((1, 0, 0), {long: 2})
    assert_allclose(selection.forecast(60)["mean"][20:], wave[n + 20 :], atol=0.7)


def test_the_plot_and_summary_show_what_was_done():
    y, x = promoted()
    y.iloc[[30, 31]] = np.nan
    y.iloc[100] += 30
    selection = tsdiag.identify_order(y, exog=x, outliers=True, period=1, **SMALL)
    assert "promotion" in str(selection)
    assert len(selection.plot().axes) > len(tsdiag.identify_order(ar1(1), **SMALL).plot().axes)


@pytest.mark.slow
def test_a_seasonal_lag_that_was_not_asked_for_is_suggested():
    y = orders.long_season(np.random.default_rng(10), 1344, 24, 168)
    y += np.tile(4 * np.random.default_rng(11).standard_normal(168), 8)
    assert has_note(tsdiag.identify_order(y, period=24, **SMALL), Code.SEASON, "(24, 168)")


def test_dates_as_text_and_gaps_line_up_with_the_regressors():
    y, x = promoted()
    kept, text = np.arange(300) % 37 != 5, DAYS.strftime("%Y-%m-%d")
    y, options = y.where(kept), {"period": 1, **SMALL}
    exog = x.astype(float).where(pd.Series(kept, DAYS), axis=0).set_axis(text)
    spelled = tsdiag.identify_order(y.set_axis(text), exog=exog, **options)
    plain = tsdiag.identify_order(y.to_numpy(), exog=x.to_numpy(float), **options)
    assert_allclose(spelled.candidates.bic[0], plain.candidates.bic[0], atol=0.01)
