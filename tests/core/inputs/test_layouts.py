"""Frames whose times take several columns, and frames that are wide or long beyond doubt."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tsdiag
from tests.helpers import rng, white

HOURS = pd.date_range("2021-05-03", periods=150, freq="h")
PARTS = {name: getattr(HOURS, name) for name in ("year", "month", "day", "hour")}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "times",
    [
        {"Date": HOURS.strftime("%Y-%m-%d"), "Time": HOURS.strftime("%H:%M:%S")},
        {"date": HOURS.normalize(), "hour": HOURS.hour},
        PARTS,
        {"stamp": HOURS, "year": HOURS.year, "month": HOURS.month},
    ],
)
def test_times_in_several_columns(times):
    frame = pd.DataFrame({**times, "units_per_day": 1800 + np.rint(30 * white(150))})
    expected = tsdiag.adaptive_portmanteau(frame.units_per_day.set_axis(HOURS))
    assert expected.lags == 48
    assert tsdiag.adaptive_portmanteau(frame).statistic == expected.statistic
    assert tsdiag.test_panel(frame).series.tolist() == ["units_per_day"]
    with pytest.raises(ValueError, match="backwards"):
        tsdiag.ljung_box(frame[::-1])


@pytest.mark.parametrize("shape", [(14, 12), (36, 12), (104, 20)])
@pytest.mark.parametrize("mean", [3, 50, 300])
def test_wide_counts_are_not_taken_for_a_long_frame(shape, mean):
    frame = pd.DataFrame(rng().poisson(mean, shape)).add_prefix("sku")
    for data in (frame, frame.set_axis(pd.date_range("2020", periods=shape[0], freq="MS"))):
        assert len(tsdiag.test_panel(data)) == shape[1]


def test_columns_that_count_time_are_no_series():
    frame = pd.DataFrame({"a": white(48), "b": white(48, 1)})
    codes = pd.period_range("2015", periods=48, freq="M").strftime("%Y%m").astype(int)
    for name, times in [
        ("YearMonth", codes),
        ("t", np.delete(np.arange(50), [7, 30])),
        ("Unnamed: 0", np.arange(1, 49)),
    ]:
        assert tsdiag.test_panel(frame.assign(**{name: times})).series.tolist() == ["a", "b"]


def test_long_frames_of_integers_are_recognised():
    keys = pd.MultiIndex.from_product(
        [[1, 2], [1, 2], range(1, 49)], names=["store", "item", "week"]
    )
    frame = pd.Series(white(192), keys, name="sales").reset_index()
    with pytest.raises(ValueError, match=r"id_col=\['store', 'item'\], time_col='week'"):
        tsdiag.test_panel(frame)
    with pytest.raises(ValueError, match="id_col='store', time_col='week'"):
        tsdiag.test_panel(pd.concat([frame[frame.item == 1], frame[:1]]).drop(columns="item"))


def test_a_year_and_a_month_are_one_time():
    index = pd.MultiIndex.from_product(
        [list("abcdefgh"), range(2015, 2019), range(1, 13)], names=["id", "year", "month"]
    )
    y = pd.Series(white(384), index, name="y")
    expected = tsdiag.test_panel(y.to_numpy().reshape(8, 48).T, period=12).pvalue
    shuffled = y.reset_index().sample(frac=1, random_state=0)
    assert_allclose(tsdiag.test_panel(y).pvalue, expected)
    assert_allclose(
        tsdiag.test_panel(shuffled, id_col="id", time_col=["year", "month"]).pvalue, expected
    )
    assert tsdiag.wooldridge(y).n_series == 8


@pytest.mark.parametrize("start", ["2020-01", "2020-07"])
def test_month_names_in_a_long_frame(start):
    months = pd.date_range(start, periods=12, freq="MS").strftime("%b")
    frame = pd.DataFrame({"unique_id": np.repeat([0, 1], 12), "ds": [*months] * 2, "y": white(24)})
    assert_allclose(
        tsdiag.test_panel(frame).pvalue, tsdiag.test_panel(white(24).reshape(2, 12).T).pvalue
    )


def test_a_series_keeps_its_calendar_beside_others():
    days = pd.date_range("2021-03-01", periods=60)
    frame = pd.DataFrame(
        {"unique_id": np.repeat(range(4), 60), "ds": np.tile(days, 4), "y": white(240)}
    )
    frame = frame[(frame.unique_id == 0) | (frame.ds.dt.day_of_week < 6)]
    alone = [
        tsdiag.adaptive_portmanteau(part.set_index("ds").y).pvalue
        for _, part in frame.groupby("unique_id")
    ]
    assert_allclose(tsdiag.test_panel(frame).pvalue, alone)
    assert_allclose(tsdiag.test_panel(dd.from_pandas(frame, npartitions=4)).compute().pvalue, alone)
