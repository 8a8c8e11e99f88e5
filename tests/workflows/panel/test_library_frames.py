"""Back-tests and fitted values, as the forecasting libraries themselves write them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tsdiag
from simulators.processes import arma
from tests.helpers import rng


def history(freq="D", n=400, tz=None):
    times = np.arange(n) if freq == 1 else pd.date_range("1990", periods=n, freq=freq, tz=tz)
    return pd.DataFrame({"unique_id": "a", "ds": times, "y": arma(rng(), n, [0.6])})


def statsforecast(freq, alias="Naive"):
    library, models = map(pytest.importorskip, ["statsforecast", "statsforecast.models"])
    return library.StatsForecast([models.Naive(alias=alias)], freq)


def mlforecast(freq):
    regression = pytest.importorskip("sklearn.linear_model").LinearRegression()
    return pytest.importorskip("mlforecast").MLForecast({"linear": regression}, freq, lags=[1])


def check(table, frame, model, step, data):
    """Each row must be the test of the errors at its horizon, by the positions in `data`."""
    place = pd.Index(data.ds).get_indexer
    for row in table.itertuples():
        own = frame[place(frame.ds) - place(frame.cutoff) == row.horizon]
        cutoffs = place(own.cutoff) // step
        errors = (own.y - own[model]).set_axis(cutoffs).reindex(range(cutoffs[0], cutoffs[-1] + 1))
        expected = tsdiag.cumby_huizinga(errors.to_numpy(), 4, horizon=-(-row.horizon // step))
        assert (row.model, row.nobs) == (model, len(own))
        assert row.statistic == pytest.approx(expected.statistic)


def panel(frame, **options):
    return tsdiag.test_panel(frame, "cumby_huizinga", lags=4, confirm=False, **options)


@pytest.mark.parametrize("freq", ["D", "B", "MS", "h", 1])
@pytest.mark.parametrize(
    ("step", "kept"),
    [(3, [1, 3, 6, 12]), (7, [1, 3, 6, 12]), (9, [4]), (2, [1, 3]), (5, [1, 2, 3])],
)
def test_chosen_horizons_and_odd_steps(freq, step, kept):
    data = history(freq)
    frame = statsforecast(freq).cross_validation(df=data, h=12, n_windows=40, step_size=step)
    frame = frame[(frame.groupby("cutoff").cumcount() + 1).isin(kept)]
    table = panel(frame)
    assert table.horizon.tolist() == kept
    check(table, frame, "Naive", step, data)


def test_dropped_rows_and_windows_are_gaps():
    data = history()
    frame = statsforecast("D").cross_validation(df=data, h=4, n_windows=70, step_size=5)
    frame = frame[(rng(1).random(len(frame)) > 0.1) & (frame.cutoff != frame.cutoff[120])]
    table = panel(frame)
    assert table.horizon.tolist() == [1, 2, 3, 4]
    check(table, frame, "Naive", 5, data)


def test_series_of_other_frequencies_and_holidays_have_their_own_steps():
    trading = history("B").drop(index=range(11, 400, 23))
    frames = [
        statsforecast(freq).cross_validation(df=data, h=3, n_windows=40).assign(unique_id=freq)
        for freq, data in [("MS", history("MS")), ("W", history("W")), ("B", trading)]
    ]
    table = panel(pd.concat(frames))
    assert table.horizon.tolist() == [1, 2, 3] * 3 and set(table.nobs) == {40}


@pytest.mark.parametrize(
    "name", ["arima_p1_d1_q1", "ARIMA_error_corrected", "trend", "window", "p_1", "sarima-q1"]
)
def test_only_intervals_are_left_out(name):
    data = history()
    frame = statsforecast("D", name).cross_validation(df=data, h=2, n_windows=40, level=[80, 99.5])
    with pytest.warns(tsdiag.DiagnosticWarning, match=f"left out.*'{name}-lo-80'"):
        table = panel(frame.astype({name: object}))
    check(table, frame, name, 1, data)


@pytest.mark.parametrize("tz", ["Europe/Berlin", "America/New_York"])
@pytest.mark.parametrize("freq", ["D", "h"])
def test_cutoffs_of_other_types(tz, freq):
    frame = statsforecast(freq).cross_validation(df=history(freq), h=3, n_windows=60, step_size=2)
    expected = panel(frame)
    frame = frame.assign(ds=frame.ds.dt.tz_localize(tz), cutoff=frame.cutoff.dt.tz_localize(tz))
    cutoff = frame.cutoff.dt
    forms = [cutoff.tz_localize(None), cutoff.tz_convert(None), cutoff.tz_convert("UTC")]
    forms += [pd.factorize(frame.cutoff)[0], *[cutoff.date] * (freq == "D")]
    for form in forms:
        pd.testing.assert_frame_equal(panel(frame.assign(cutoff=form)), expected)


@pytest.mark.parametrize("step", [1, 3])
def test_folds_beside_times_that_are_numbers(step):
    frame = statsforecast(1).cross_validation(df=history(1), h=3, n_windows=100, step_size=step)
    folds = frame.assign(cutoff=pd.factorize(frame.cutoff)[0] + 1)
    pd.testing.assert_frame_equal(panel(folds), panel(frame))


def test_mlforecast_with_its_own_horizons():
    data = history()
    options = {"horizons": [1, 3, 6], "step_size": 4, "refit": False}
    frame = mlforecast("D").cross_validation(data, 30, 6, **options)
    table = panel(frame)
    assert table.horizon.tolist() == [1, 3, 6]
    check(table, frame, "linear", 4, data)


def test_skforecast_with_quantiles():
    recursive = pytest.importorskip("skforecast.recursive")
    from skforecast.model_selection import TimeSeriesFold, backtesting_forecaster
    from sklearn.linear_model import LinearRegression

    y = history(n=160).set_index("ds").y.asfreq("D")
    _, frame = backtesting_forecaster(
        recursive.ForecasterRecursive(LinearRegression(), lags=1),
        y,
        TimeSeriesFold(steps=2, initial_train_size=100),
        metric="mean_absolute_error",
        interval=[0.1, 0.5, 0.9],
        n_boot=5,
        show_progress=False,
    )
    with pytest.warns(tsdiag.DiagnosticWarning, match="'q_0.1'"):
        table = panel(frame.assign(y=y).reset_index(names="ds"), cutoff_col="fold")
    errors = (y - frame.pred).dropna().to_numpy().reshape(-1, 2).T
    assert table.model.tolist() == ["pred"] * 2 and table.horizon.tolist() == [1, 2]
    assert_allclose(
        table.statistic, [tsdiag.cumby_huizinga(e, 4, horizon=1).statistic for e in errors]
    )


def test_prophet_with_components_and_cutoffs_between_the_months():
    prophet = pytest.importorskip("prophet")
    from prophet.diagnostics import cross_validation

    model = prophet.Prophet(yearly_seasonality=1, n_changepoints=0, uncertainty_samples=5)
    model.fit(history("MS", 150), algorithm="LBFGS")
    options = {"initial": "3400 days", "period": "100 days", "extra_output_columns": ["trend"]}
    frame = cross_validation(model, "62 days", disable_tqdm=True, **options)
    with pytest.warns(tsdiag.DiagnosticWarning, match="'yhat_lower'.*'trend'"):
        table = tsdiag.test_panel(frame)
    assert set(table.model) == {"yhat"} and table.horizon.tolist()[:2] == [1, 2] and len(table) <= 3


def test_fitted_values_are_named():
    first, second = statsforecast("D"), mlforecast("D")
    first.forecast(df=history(), h=1, fitted=True, level=[80])
    second.fit(history(), fitted=True)
    for library, model in (first, "Naive"), (second, "linear"):
        with pytest.warns(tsdiag.DiagnosticWarning, match=f"If '{model}' holds fitted values"):
            tsdiag.test_panel(library.forecast_fitted_values())
