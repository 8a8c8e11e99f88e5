"""Outliers: found where they are, and nowhere else."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

import tsdiag
from simulators import processes
from tests.helpers import assert_rate, assert_size, rng, white

T = np.arange(150)
COURSES = {
    "additive": lambda t, at: 6.0 * (t == at),
    "level_shift": lambda t, at: 5.0 * (t >= at),
    "transient": lambda t, at: 7.0 * (t >= at) * 0.7 ** np.abs(t - at),
}


def found(data):
    return tsdiag.find_outliers(data).to_frame()[["position", "kind"]].to_numpy().tolist()


@pytest.mark.long
@pytest.mark.simulation
@pytest.mark.parametrize("kind", COURSES)
@pytest.mark.parametrize("fitted", [False, True])
def test_time_and_kind(kind, fitted):
    hits = []
    for y, at in zip(
        processes.arma(rng(), 150, (0.6,), count=60), rng(1).integers(10, 140, 60), strict=True
    ):
        # Below about 8 standard deviations, 150 values cannot rule out a heavy tail.
        y = y + COURSES[kind](T, at) * (1 if kind == "level_shift" else 1.25)
        hits.append([at, kind] in found(sm.tsa.AutoReg(y, 1).fit() if fitted else y))
    assert np.mean(hits) >= 0.9


@pytest.mark.simulation
@pytest.mark.parametrize(("n", "phi"), [(30, 0), (150, 0.6), (150, 1), (1200, 0.3)])
@pytest.mark.long
def test_clean_series_rarely_have_a_finding(n, phi):
    series = processes.arma(rng(), n, (phi,), count=250 if n < 1000 else 100)
    assert_size([len(tsdiag.find_outliers(y)) == 0 for y in series], low=0)


def test_the_nile_and_its_regression():
    flow = sm.datasets.nile.load_pandas().data.volume.set_axis(range(1871, 1971))
    row = sm.tsa.ARIMA(flow).fit().test_autocorr().outliers.to_frame().iloc[0]
    assert (row.position, row.time, row.kind) == (28, 1899, "level_shift")
    ols = sm.OLS(flow, sm.add_constant(1.0 * (flow.index >= 1899))).fit()
    assert_allclose(
        [row["size"], row.statistic], [ols.params.iloc[1], ols.tvalues.iloc[1]], rtol=0.02
    )


FITS = {
    "airline": lambda y: sm.tsa.ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit(),
    "differenced": lambda y: sm.tsa.SARIMAX(
        y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), simple_differencing=True
    ).fit(disp=0),
    "autoreg": lambda y: sm.tsa.AutoReg(y, 2, seasonal=True).fit(),
    "ets": lambda y: ETSModel(y, seasonal="add").fit(disp=False),
    "components": lambda y: sm.tsa.UnobservedComponents(y, "llevel", seasonal=12).fit(disp=0),
    "stl": lambda y: sm.tsa.STLForecast(y, sm.tsa.ARIMA, model_kwargs={"order": (0, 1, 1)}).fit(),
}


@pytest.mark.parametrize("name", FITS)
@pytest.mark.slow
def test_dates_and_units_are_the_users(name):
    y = 3 * np.sin(T * np.pi / 6) + 0.5 * white(150).cumsum() + white(150, 1) + 15 * (T == 70)
    dates = pd.date_range("2000", periods=150, freq="MS")
    frame = tsdiag.find_outliers(FITS[name](pd.Series(10 * y, dates))).to_frame()
    row = frame.loc[frame.statistic.abs().idxmax()]
    assert (row.position, row.time, row.kind) == (70, dates[70], "additive")
    assert row["size"] == pytest.approx(150, abs=30)


def test_positions_count_missing_rows():
    y = np.where(np.isin(T, [0, 1, 30, 31]), np.nan, white(150) + 9 * (T == 70))
    for data in (
        y,
        sm.OLS(y, np.ones(150), missing="drop").fit(),
        sm.tsa.ARIMA(y, order=(1, 0, 0)).fit(),
    ):
        assert found(data) == [[70, "additive"]]


def test_an_event_that_the_model_has_is_not_found_again():
    y = white(150) + COURSES["level_shift"](T, 60) + COURSES["additive"](T, 20) * 2
    assert found(y) == [[20, "additive"], [60, "level_shift"]]
    assert found(sm.OLS(y, sm.add_constant(1.0 * (T >= 60))).fit()) == [[20, "additive"]]


def test_many_outliers_in_a_long_series():
    y, times = processes.arma(rng(), 20_000, (0.5,)), np.arange(100, 20_000, 500)
    y[times] += 12
    assert [time for time, _ in found(y)] == times.tolist()


@pytest.mark.slow
@pytest.mark.long
def test_counts_and_a_changing_variance_are_not_outliers():
    counts = rng().poisson(0.15, 200)
    for data in (counts, sm.tsa.AutoReg(counts, 1).fit()):
        assert not found(data)
    broken = rng().standard_normal((40, 200)) * np.repeat([1, 4], [150, 50])
    assert np.mean([bool(found(y)) for y in broken]) < 0.2
    assert found(white(150) + 1e6 * (T == 9)) == [[9, "additive"]]


@given(st.integers(0, 100), st.floats(-140, 140), st.sampled_from(list(COURSES)))
@pytest.mark.slow
def test_findings_do_not_depend_on_units(seed, exponent, kind):
    y, scale = white(150, seed) + 2 * COURSES[kind](T, 80), 10.0**exponent
    a, b = (tsdiag.find_outliers(x).to_frame() for x in (y, -scale * (y + 50)))
    assert a.position.tolist() == b.position.tolist() and 80 in a.position.tolist()
    assert_allclose(b["size"], -scale * a["size"], rtol=1e-6)


def test_several_columns_are_refused():
    with pytest.raises(ValueError, match="one series"):
        tsdiag.find_outliers(rng().standard_normal((50, 2)))


@pytest.mark.slow
@pytest.mark.long
def test_a_very_long_series_with_a_gap():
    y = processes.arma(rng(), 130_000, (0.5,))
    assert found(y) == []
    y[[5, 32_499, 65_000, 129_999]] += 12
    y[100_000:100_030] += 11 * 0.7 ** np.arange(30)
    y[70_000:73_000] = np.nan
    expected = [[t, "additive"] for t in (5, 32_499, 65_000, 129_999)]
    assert found(y) == sorted([*expected, [100_000, "transient"]])
    assert_allclose(tsdiag.find_outliers(y * 1e-30).to_frame()["size"], 12e-30, rtol=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("size", [0.08, 3])
def test_a_shift_in_a_very_long_series(size):
    [(position, kind)] = found(white(130_000) + size * (np.arange(130_000) >= 65_000))
    assert kind == "level_shift" and abs(position - 65_000) <= 20 / size**2


@pytest.mark.slow
@pytest.mark.parametrize("phi", [0, 0.6])
@pytest.mark.long
def test_shifts_in_a_very_long_series(phi):
    t = np.arange(100_000)
    y = processes.arma(rng(), len(t), (phi,)) + 6 * (t >= 33_333) - 7 * (t >= 80_000) + 9 * (t == 5)
    found = tsdiag.find_outliers(sm.tsa.AutoReg(y, 1).fit() if phi else y).to_frame()
    assert found.position.tolist() == [5, 33_333, 80_000]
    assert found.kind.tolist() == ["additive", "level_shift", "level_shift"]
    assert np.allclose(found["size"][1:], [6, -7], atol=0.1)


@pytest.mark.simulation
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.long
def test_stl_makes_no_outliers_of_its_own(robust):
    options = {"model_kwargs": {"lags": 1}, "period": 12, "robust": robust}
    series = processes.arma(rng(), 96, (0.5,), count=100)
    fits = (sm.tsa.STLForecast(y, sm.tsa.AutoReg, **options).fit() for y in series)
    assert np.mean([len(tsdiag.find_outliers(fit)) > 0 for fit in fits]) <= 0.1


def test_among_small_counts_an_outlier_must_double_the_largest():
    y = rng().binomial(8, 0.4, 200) * 1.0
    y[70] = 40
    assert list(tsdiag.find_outliers(y).to_frame().position) == [70]


@pytest.mark.long
@pytest.mark.slow
def test_a_step_that_a_smoothed_level_follows_slowly_is_no_heavy_tail():
    stream, named = processes.cell_rng("outliers", "smoothed step"), []
    for _ in range(40):
        y = processes.arma(stream, 150, ma=[-0.75]).cumsum() + 4.8 * (np.arange(150) >= 90)
        frame = tsdiag.find_outliers(
            sm.tsa.ARIMA(y, order=(0, 1, 1)).fit(cov_type="none")
        ).to_frame()
        named.append(frame.kind.tolist() == ["level_shift"])
    assert_rate(named, low=0.85)
