"""Forecasts keep their scale, their dates and the order of their regressors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tsdiag
from simulators import processes
from tests.helpers import has_note, rng, white
from tsdiag.core.notes import Code

MONTHS = pd.date_range("2015", periods=96, freq="MS")
SMALL = {"max_p": 1, "max_q": 1}


@pytest.mark.parametrize("scale", [1e-140, 1e-8, 1e9])
def test_any_scale(scale):
    y = white(100).cumsum()
    expected = tsdiag.identify_order(y, **SMALL).forecast(3)
    assert_allclose(
        tsdiag.identify_order(y * scale, **SMALL).forecast(3) / scale, expected, rtol=1e-3
    )


def test_future_regressors_are_matched_by_date_and_name():
    x = pd.DataFrame(rng(1).standard_normal((96, 2)), MONTHS, ["x", "z"])
    selection = tsdiag.identify_order(x @ [6, -3] + white(96), exog=x, period=1, **SMALL)
    ahead = pd.DataFrame({"x": [5.0, 0], "z": [0, 1]}, pd.date_range("2023", periods=2, freq="MS"))
    expected = selection.forecast(2, ahead)
    assert expected["mean"].tolist() == pytest.approx([30, -3], abs=1.5)
    for same in (
        ahead.set_axis(ahead.index.astype(str)),
        ahead.rename_axis("date").reset_index(),
        ahead.to_period("M"),
        ahead.set_axis([202301, 202302]),
    ):
        assert_allclose(selection.forecast(2, same[::-1]), expected)
    assert_allclose(selection.forecast(1, pd.Series({"z": 0, "x": 5.0})), expected[:1])
    with pytest.raises(ValueError, match="no row for 2023-01-01"):
        selection.forecast(2, ahead.set_axis(["2019-01-01", "2019-02-01"]))


def test_past_regressors_are_matched_by_label():
    x = pd.Series(white(80, 1), name="x")
    fit = tsdiag.identify_order(3 * x + white(80), exog=x[::-1], **SMALL).fit()
    assert fit.params["x"] == pytest.approx(3, abs=0.3)
    with pytest.raises(TypeError, match="get_dummies"):
        tsdiag.identify_order(x, exog=pd.Series(["wet", "dry"] * 40, dtype="category"))


def test_a_regressor_that_the_seasonal_difference_takes_up():
    y = pd.Series(10 * np.sin(np.arange(96) * np.pi / 6) + white(96), MONTHS)
    x = pd.DataFrame({"christmas": MONTHS.month == 12, "price": white(96, 1)}, MONTHS)
    selection = tsdiag.identify_order(y + 2 * x.price, exog=x, **SMALL)
    assert selection.seasonal_order[1] == 1 and has_note(selection, Code.REGRESSORS, "christmas")
    assert selection.fit().params["price"] == pytest.approx(2, abs=0.4)
    assert selection.forecast(1, [[0, 3.0]])["mean"].iloc[0] == pytest.approx(6, abs=1.5)
    with pytest.raises(ValueError, match="'christmas' is zero after differencing"):
        tsdiag.identify_order(y, exog=x, D=1)


def test_a_season_that_was_never_seen():
    days = pd.date_range("2021-03-01", periods=139)
    y = pd.Series(100 + 8.0 * days.day_of_week + white(139), days).where(days.day_of_week < 6)
    with pytest.warns(tsdiag.DiagnosticWarning, match="NaN at step 1"):
        ahead = tsdiag.identify_order(y, **SMALL).forecast(2)["mean"]
    assert np.isnan(ahead.iloc[0]) and ahead.iloc[1] == pytest.approx(100, abs=2)


def test_coded_dates_and_years_are_continued():
    coded = pd.Series(white(96), MONTHS.strftime("%Y%m").astype(int))
    years = pd.Series(white(96), np.arange(1900, 1996))
    for y, following in [(coded, pd.Timestamp("2023")), (years, 1996)]:
        selection = tsdiag.identify_order(y, period=1, **SMALL)
        assert selection.forecast(1).index[0] == selection.fit().forecast(1).index[0] == following


def test_a_smooth_long_cycle_earns_a_hint():
    days = pd.date_range("2019", periods=1461)
    noise = pd.Series(processes.arma(rng(), 1461, (0.6,)), days)
    cycle = 4 * np.sin(np.arange(1461) * 2 * np.pi / 365.25)
    assert has_note(
        tsdiag.identify_order(noise + cycle, **SMALL), Code.SEASON, "period=(7, 365.25)"
    )
    assert not has_note(tsdiag.identify_order(noise, **SMALL), Code.SEASON)


def test_rows_are_counted_as_the_user_does():
    y = np.r_[[np.nan] * 3, 50 + white(100)]
    y[60] += 15
    assert "additive_60" in tsdiag.identify_order(y, outliers=True, **SMALL).fit().params.index
    y[20] = -1
    with pytest.raises(ValueError, match="row 20"):
        tsdiag.identify_order(y, transform="log")


def test_a_growing_series_gets_finite_forecasts_unless_a_negative_power_is_forced():
    y = 1e4 / (1 - 0.03 * np.arange(30) + 0.005 * np.random.default_rng(0).normal(size=30)) ** 2
    chosen = tsdiag.identify_order(y, d=1, transform="auto")
    assert chosen.boxcox in (None, 0) and np.isfinite(chosen.forecast(12)).all(axis=None)
    with pytest.warns(tsdiag.DiagnosticWarning, match="leaves the range of the transform"):
        assert np.isinf(tsdiag.identify_order(y, d=1, transform=-0.5).forecast(12).upper).any()


def test_a_forecast_continues_a_period_index():
    y = pd.Series(white(), pd.period_range("1990Q1", periods=120, freq="Q"))
    assert list(tsdiag.identify_order(y).forecast(2).index.astype(str)) == ["2020Q1", "2020Q2"]
