"""One data set has the same times and gaps at every entry point, in every layout."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tsdiag
from simulators.processes import arma
from tests.helpers import has_note, refitted, rng, white
from tsdiag.core.inputs.dates.timeline import timeline_of
from tsdiag.core.notes import Code

CALENDARS = ["D", "B", "W", "SMS", "MS", "QE", "h", "bh", "counter", "fives", "years"]


def times_of(calendar, n):
    numbers = {"counter": np.arange(n), "fives": 5 * np.arange(n), "years": 1900 + np.arange(n)}
    if calendar in numbers:
        return pd.Index(numbers[calendar], name="year" if calendar == "years" else "day")
    return pd.date_range("2001-01-01", periods=n, freq=calendar, name="date")


@st.composite
def with_absent_rows(draw):
    """Draw a Series with NaN at its gaps, and so without doubt about them."""
    source, n = rng(draw(st.integers(0, 2**32))), draw(st.integers(70, 110))
    y = pd.Series(arma(source, n, [0.5]), times_of(draw(st.sampled_from(CALENDARS)), n), name="y")
    is_absent = source.random(n) < draw(st.sampled_from([0, 0.05, 0.15]))
    is_absent[[0, -1]] = False
    return y.mask(is_absent)


def single_layouts(y):
    frame = y.reset_index()
    as_text = frame.astype({y.index.name: str}) if y.index.dtype.kind == "M" else frame
    return [y, y.to_frame(), frame, as_text, pl.from_pandas(frame)]


@pytest.mark.slow
@given(with_absent_rows())
def test_tests_panels_and_estimates_agree(full):
    y, expected = full.dropna(), tsdiag.ljung_box(full)
    phi, time = tsdiag.estimate_ar1(full, "mle").phi, full.index.name
    for data in single_layouts(y):
        for result in tsdiag.ljung_box(data), tsdiag.test_autocorr(data, "ljung_box")["ljung_box"]:
            assert (result.lags, result.nobs) == (expected.lags, expected.nobs)
            assert result.statistic == pytest.approx(expected.statistic)
        assert tsdiag.estimate_ar1(data, "mle").phi == pytest.approx(phi)

    long = y.reset_index().assign(id="a").sample(frac=1, random_state=0)
    named = {"id_col": "id", "time_col": time, "value_col": "y"}
    panels = [(data, {}) for data in single_layouts(y)[1:]]
    panels += [({"a": y}, {}), ([y], {}), (long, named), (long.set_index(["id", time]), {})]
    for data, columns in panels:
        row = tsdiag.test_panel(data, "ljung_box", confirm=False, **columns).iloc[0]
        assert (row.lags, row.nobs) == (expected.lags, expected.nobs)
        assert row.statistic == pytest.approx(expected.statistic)


@pytest.mark.slow
@given(with_absent_rows())
def test_workflows_and_dask_agree(full):
    y, other = full.dropna(), pd.Series(white(len(full)), full.index)
    assert_allclose(
        tsdiag.acf_test(y).to_frame().estimate, tsdiag.acf_test(full).to_frame().estimate
    )
    assert tsdiag.ccf_test(y, other).pvalue == pytest.approx(tsdiag.ccf_test(full, other).pvalue)
    options = {"max_p": 1, "max_q": 0, "period": 1}
    own, expected = (tsdiag.identify_order(data, **options) for data in (y, full))
    assert own.order == expected.order
    pd.testing.assert_frame_equal(own.forecast(2), expected.forecast(2), check_freq=False)
    long = y.rename_axis("ds").reset_index().assign(unique_id=0)
    if y.index.name == "date":
        lazy = tsdiag.test_panel(dd.from_pandas(long, npartitions=2), "ljung_box")
        statistic = lazy.compute(scheduler="sync").statistic[0]
        assert statistic == pytest.approx(tsdiag.ljung_box(full).statistic)


@pytest.mark.slow
@pytest.mark.parametrize("calendar", ["D", "counter"])
@pytest.mark.parametrize("is_dated", [True, False])
def test_regressors_outliers_and_code_keep_to_the_users_rows(calendar, is_dated):
    x, times = white(120, 1), times_of(calendar, 120)
    full = pd.Series(arma(rng(), 120, [0.6]) + 2 * x + 15 * (np.arange(120) == 80), times)
    kept = np.delete(np.arange(120), [10, 11, 50])
    y, exog = full.iloc[kept], pd.DataFrame({"x": x}, times).iloc[kept]
    exog = exog if is_dated else exog.to_numpy()
    with pytest.warns(tsdiag.DiagnosticWarning, match="skips 3 .* read as gaps"):
        chosen = tsdiag.identify_order(y, exog=exog, period=1, outliers=True)
    expected = tsdiag.identify_order(y.reindex(times), exog=x, period=1, outliers=True)
    assert_allclose(chosen.fit().params, expected.fit().params, rtol=1e-3)
    assert_allclose(refitted(chosen.code, y, exog).params, chosen.fit().params, rtol=1e-2)
    assert chosen.exog.index.equals(y.index)

    spiked = y - 2 * x[kept]
    [outlier] = tsdiag.find_outliers(spiked).to_frame().itertuples()
    assert (outlier.position, outlier.time) == (77, times[80])
    [finding] = [f for f in tsdiag.test_autocorr(spiked).findings if f.kind == "outlier"]
    assert finding.positions == (77,)


OFFSETS = pd.offsets
PERIODS = {
    **dict.fromkeys(["SMS", "SME", "SMS-10", "SME-20"], 24),
    **dict.fromkeys(["MS", "ME", "BMS", "BME", "CBME", "2SMS", "WOM-2TUE", "2h"], 12),
    **dict.fromkeys(["QS", "QE-NOV", "BQS", "BQE", OFFSETS.FY5253Quarter(weekday=4)], 4),
    **dict.fromkeys(["YS", "BYE", "2D", "2B", "5h", OFFSETS.FY5253(), OFFSETS.Easter()], None),
    **{"D": 7, "B": 5, "C": 5, "W": 52, "2W": 26, "4W": 13, "3SMS": 8, "h": 24, "bh": 8},
    **{"15min": 96, "s": 86_400, OFFSETS.LastWeekOfMonth(): 12},
    OFFSETS.CustomBusinessDay(weekmask="Mon Wed Fri"): 3,
    OFFSETS.CustomBusinessDay(weekmask="Mon Tue Wed Thu"): 4,
}


@pytest.mark.filterwarnings("ignore::pandas.errors.PerformanceWarning")
@pytest.mark.parametrize("freq", PERIODS, ids=str)
def test_every_frequency_has_its_period_and_its_gaps(freq):
    dates = pd.date_range("2001", periods=100, freq=freq)
    absent = timeline_of(dates.delete([50, 51, 70]))
    for timeline in timeline_of(dates), timeline_of(pd.DatetimeIndex(dates.values)), absent:
        assert timeline.periods[:1] == ((PERIODS[freq],) if PERIODS[freq] else ())
    assert absent.places.tolist() == np.delete(np.arange(100), [50, 51, 70]).tolist()


DAYS = pd.date_range("2020", periods=400)


@pytest.mark.parametrize("name", ["day", "week", "month", "quarter", "year"])
@pytest.mark.parametrize("values", [white(400), rng().poisson(3, 400), rng().poisson(2000, 400)])
def test_a_series_may_have_the_name_of_a_time(name, values):
    frame = pd.DataFrame({"date": DAYS, name: values, "night": white(400, 1)})
    assert tsdiag.test_panel(frame).series.tolist() == [name, "night"]


def test_series_named_year_and_month_are_no_calendar():
    frame = pd.DataFrame(rng().normal(size=(60, 3)), columns=["week", "month", "year"])
    assert tsdiag.test_panel(frame).series.tolist() == ["week", "month", "year"]


@pytest.mark.filterwarnings("error::tsdiag.DiagnosticWarning")
@pytest.mark.parametrize(
    "parts",
    [
        {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day},
        {"month": DAYS.month_name(), "day": DAYS.day_name(), "quarter": DAYS.quarter},
        {"week": DAYS.isocalendar().week.to_numpy(int), "day": DAYS.day_of_week + 1},
        {"week": DAYS.strftime("%U").astype(int), "day": np.arange(400)},
    ],
)
def test_columns_that_repeat_the_dates_are_no_series(parts):
    frame = pd.DataFrame({"date": DAYS, **parts, "y": white(400)})
    assert tsdiag.test_panel(frame).series.tolist() == ["y"]


@pytest.mark.filterwarnings("error::tsdiag.DiagnosticWarning")
def test_row_labels_that_could_be_years():
    y = pd.Series(white(3000)).iloc[1600:1900].sample(frac=1, random_state=0)
    assert tsdiag.ljung_box(y).statistic == tsdiag.ljung_box(y.to_numpy()).statistic
    for name in "year", "day":
        with pytest.raises(ValueError, match="not in time order"):
            tsdiag.ljung_box(y.rename_axis(name))
    weeks = pd.Index(np.r_[30:53, 1:20], name="week")
    assert not tsdiag.ljung_box(pd.Series(white(42), weeks)).notes


def test_one_rule_for_the_nights_of_a_diary():
    source, beeps = rng(), pd.to_timedelta([9, 11, 13, 15, 17, 19], "h")
    times = pd.DatetimeIndex([day + beep for day in DAYS[:10] for beep in beeps])
    wide = pd.DataFrame(source.normal(size=(60, 40)), times)
    wide = wide.mask(source.random(wide.shape) < np.linspace(0, 0.55, 40))
    long = wide.melt(var_name="unique_id", value_name="y", ignore_index=False).dropna()
    with pytest.warns(tsdiag.DiagnosticWarning, match="Nights are not gaps"):
        table = tsdiag.test_panel(long.reset_index(names="ds"), "ljung_box", lags=3, notes=True)
    expected = tsdiag.test_panel(wide.to_numpy(), "ljung_box", lags=3)
    assert_allclose(table.statistic, expected.statistic)
    assert table.notes.str.contains("Nights are not gaps").all()
    alone = tsdiag.ljung_box(wide[30].dropna(), 3)
    assert alone.statistic == pytest.approx(expected.statistic[30]) and has_note(alone, Code.NIGHTS)


PEOPLE = pd.DataFrame({"id": np.arange(400) // 20, "beep": np.arange(400) % 20, "mood": white(400)})


@pytest.mark.parametrize("function", [tsdiag.estimate_ar1, tsdiag.hosking, tsdiag.identify_order])
@pytest.mark.parametrize(
    "frame",
    [
        PEOPLE,
        PEOPLE.drop(columns="beep"),
        PEOPLE.drop(columns="beep").rename(columns={"id": "who"}),
        PEOPLE.sort_values("beep").drop(columns="beep"),
        PEOPLE.sort_values(["beep", "id"]).drop(columns="beep").rename(columns={"id": "who"}),
        PEOPLE.set_index("id").mood,
        PEOPLE.set_index(["id", "beep"]).mood,
    ],
)
def test_people_are_not_pooled(function, frame):
    if function is tsdiag.estimate_ar1 and frame.index.nlevels > 1:
        assert len(function(frame).phi) == 20
        return
    with pytest.raises(ValueError, match=r"looks long|stacked"):
        function(frame)


@pytest.mark.parametrize("frame", [PEOPLE, PEOPLE.drop(columns="beep")])
def test_the_call_that_a_refusal_names_runs(frame):
    with pytest.raises(ValueError, match="looks long") as refusal:
        tsdiag.estimate_ar1(frame)
    call = str(refusal.value).split(". If ")[0].rstrip(".").rsplit(" y.", 1)[1]
    phi = tsdiag.estimate_ar1(eval(f"y.{call}", {"y": frame}), "r1").phi
    assert_allclose(phi, tsdiag.estimate_ar1(white(400).reshape(20, 20).T, "r1").phi)


def test_a_wide_table_with_scattered_gaps_names_the_cause():
    wide = pd.DataFrame(rng().normal(size=(100, 60))).mask(rng(1).random((100, 60)) < 0.2)
    with pytest.raises(ValueError, match=r"60 columns.*test_panel"):
        tsdiag.test_autocorr(wide)


@pytest.mark.parametrize("names", [["car", "person", "bike"], ["day", "night", "sleep_time"]])
def test_counts_and_scores_are_not_ids_or_times(names):
    for values in rng().poisson(3, (120, 3)), np.clip(rng().normal(3, 1, (120, 3)).round(), 1, 5):
        frame = pd.DataFrame(values, columns=names)
        assert tsdiag.hosking(frame).statistic == pytest.approx(tsdiag.hosking(values).statistic)


def test_an_outlier_under_nullable_labels():
    y = pd.Series(white(150) + 12 * (np.arange(150) == 70), pd.Index(range(150), dtype="Int64"))
    assert "position 70" in str(tsdiag.find_outliers(y))


def test_plots_mark_an_outlier_that_follows_absent_times():
    y = pd.Series(white(120) + 12 * (np.arange(120) == 80), DAYS[:120]).drop(DAYS[20:35])
    chosen = tsdiag.identify_order(y, outliers=True, period=1)
    for result in tsdiag.find_outliers(y), tsdiag.test_autocorr(y), chosen:
        [mark] = [line for line in result.plot().axes[0].lines if line.get_label() == "additive"]
        assert_allclose(mark.get_ydata(), [y.max()])
