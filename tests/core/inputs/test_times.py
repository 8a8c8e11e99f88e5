"""The reader of times: any regular calendar, in any spelling, lies where its parsed dates do."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import tsdiag
from tsdiag.core.inputs.dates.grid import periods_if_even, regular_grid
from tsdiag.core.inputs.dates.timeline import NO_TIMES, timeline_of
from tsdiag.core.inputs.dates.times import read_times


def text(layout):
    return lambda dates: pd.Index(dates.strftime(layout))


def code(layout):
    return lambda dates: pd.Index(dates.strftime(layout).astype(int))


def levels(*parts, named=True):
    return lambda dates: pd.MultiIndex.from_arrays(
        [np.asarray(getattr(dates, part)) for part in parts], names=parts if named else None
    )


DAYS = [
    *map(
        text, ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d", " %Y-%m-%d "]
    ),
    *map(text, ["%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%A, %d %B %Y", "%Y-%m-%dT%H:%M:%S"]),
    code("%Y%m%d"),
    text("%a %d/%m/%Y"),
    levels("year", "month", "day"),
    lambda dates: pd.Index(dates.date),
    lambda dates: pd.Index(dates.tz_localize("Europe/London").astype(str)),
    lambda dates: pd.CategoricalIndex(dates.astype(str)),
]
MONTHS = [
    *map(text, ["%Y-%m", "%YM%m", "%m/%Y", "%b %Y", "%Y %B", "%b-%y", "%B", "%Y%m"]),
    code("%Y%m"),
    text("%m/%y"),
    lambda dates: pd.Index(dates.strftime("%Y.%m").astype(float)),
    levels("year", "month"),
    levels("year", "month", named=False),
    lambda dates: pd.MultiIndex.from_arrays([dates.year, dates.month_name()]),
    lambda dates: pd.Index(np.round(dates.year + (dates.month - 1) / 12, 3)),
]
QUARTERS = [
    lambda dates: dates.to_period("Q").astype(str),
    lambda dates: pd.Index([f"Q{d.quarter} {d.year}" for d in dates]),
    lambda dates: pd.Index(10 * dates.year + dates.quarter),
    levels("year", "quarter"),
    lambda dates: pd.Index([f"{d.year}-{d.quarter}" for d in dates]),
]
HOURS = [
    *map(text, ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p"]),
    code("%Y%m%d%H"),
    *map(text, ["%Y-%m-%d %I:%M %p", "%Y%m%dT%H%M", "%d.%m.%Y, %H:%M", "%Y-%m-%d %H:%M CET"]),
    lambda dates: pd.Index(dates.tz_localize("UTC").tz_convert("America/New_York").astype(str)),
]
SPELLINGS = {
    "D": DAYS,
    "B": DAYS,
    "W": [*DAYS, code("%G%V"), text("%G-W%V")],
    "MS": DAYS + MONTHS,
    "ME": DAYS + MONTHS,
    "QS": DAYS + QUARTERS,
    "YS": [code("%Y"), text("%Y"), text("%Y-%m-%d"), lambda dates: pd.Index(dates.year * 1.0)],
    "h": HOURS,
    "bh": HOURS[:4],
}
CASES = [(freq, spell) for freq, spells in SPELLINGS.items() for spell in spells]


@pytest.mark.slow
@pytest.mark.parametrize(("freq", "spell"), CASES)
@settings(max_examples=4)
@given(
    start=st.dates(pd.Timestamp("1975").date(), pd.Timestamp("2030").date()),
    absent=st.sets(st.integers(5, 50), max_size=2),
)
def test_every_spelling_gives_the_positions_of_its_dates(freq, spell, start, absent):
    count = 350 if freq in ("h", "bh") else 110
    dates = pd.date_range(start, periods=count, freq=freq).delete(list(absent))
    grid = regular_grid(read_times(spell(dates)))
    assert_array_equal(grid.positions, np.delete(np.arange(count), list(absent)))
    assert grid.period == regular_grid(dates).period


def test_two_readings_that_both_fit_are_both_named():
    firsts = pd.Index([f"01/{month:02}/2020" for month in range(1, 13)])
    with pytest.warns(tsdiag.DiagnosticWarning, match="day first or as month first"):
        assert timeline_of(firsts).periods == ()
    with pytest.warns(tsdiag.DiagnosticWarning, match="year and month or as year and week"):
        timeline_of(pd.Index(np.arange(202001, 202013)))
    with pytest.raises(ValueError, match="day first or as month first"):
        timeline_of(firsts.delete(4))


def test_years_of_two_digits():
    months = pd.date_range("1962", "1975", freq="MS")
    assert timeline_of(pd.Index(months.strftime("%b-%y"))).dates.equals(months)
    days = pd.date_range("2021-03-02", periods=90)
    assert (timeline_of(code("%y%m%d")(days)).dates == days).all()
    assert timeline_of(pd.Index([f"Q{q}-{y:02}" for y in (98, 99, 0, 1) for q in range(1, 5)]))[
        1:3
    ] == ((4,), ())


def test_weeks_of_other_calendars():
    for numbers in (range(1, 53), range(1, 54), range(53)):
        codes = pd.Index([100 * year + week for year in range(2019, 2023) for week in numbers])
        assert timeline_of(codes)[1:3] == ((52.0,), ())


@pytest.mark.slow
@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago", "Australia/Sydney"])
@pytest.mark.parametrize("freq", ["h", "15min"])
def test_clock_changes_are_not_gaps(zone, freq):
    times = pd.date_range("2021-02-20", "2021-11-20", freq=freq, tz=zone)
    for index in (
        times.tz_localize(None),
        pd.Index(times.astype(str)),
        pd.Index(list(times), dtype=object),
    ):
        timeline = timeline_of(index)
        assert not timeline.notes and timeline.periods[0] == (24 if freq == "h" else 96)


def test_opening_hours_and_six_day_weeks_are_not_gaps():
    bars = pd.date_range("2021-03-01", "2021-04-15", freq="30min")
    bars = bars[bars.indexer_between_time("9:30", "15:30")]
    assert timeline_of(bars[bars.day_of_week < 5])[1:3] == ((13, 65), ())
    days = pd.date_range("2021-03-01", periods=90)
    assert timeline_of(days[days.day_of_week < 6])[1:3] == ((6, 313), ())


@pytest.mark.parametrize(
    "labels",
    [
        list("abcdef"),
        [5, 3, 9, 1, 0, 7],
        [0.5, 0.1, 0.3],
        [10**6, 10**6 - 5, 3 * 10**6],
        ["marge", "may be", "x1"],
    ],
)
def test_other_labels_are_not_times(labels):
    assert timeline_of(pd.Index(labels)) == NO_TIMES


def test_only_text_is_told_to_be_parsed_before_it_is_sorted():
    months = pd.period_range("2000", periods=30, freq="M")[::-1]
    for index in (months, months.astype(str)):
        with pytest.raises(ValueError, match="sort_index") as error:
            tsdiag.ljung_box(pd.Series(np.sin(np.arange(30)), index))
        assert ("to_datetime" in str(error.value)) == (index is not months)


FREQUENCIES = "ms 7s 15min h 5h 23h D 2D B W 4W 30D MS ME 5MS QE BME BQS SMS YS 2YE"


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
@pytest.mark.parametrize("freq", FREQUENCIES.split())
def test_even_dates_get_the_periods_of_the_general_reading(freq, zone):
    dates = pd.date_range("2019-01-01", periods=70, freq=freq, tz=zone)
    for index in (dates, dates[:9], dates.delete(30), pd.DatetimeIndex(list(dates)).as_unit("ms")):
        if (periods := periods_if_even(index)) is not None:
            grid = regular_grid(index)
            assert (grid.absent, grid.periods) == (0, periods)
    assert periods_if_even(dates[::-1]) is periods_if_even(dates.insert(0, pd.NaT)) is None
    assert zone or freq not in ("h", "D", "B", "MS", "QE") or periods_if_even(dates)


DAYS = pd.date_range("2021-03-01", periods=4)
MONTHS = pd.period_range("2000-01", periods=36, freq="M")


@pytest.mark.parametrize(
    ("index", "periods"),
    [
        (pd.MultiIndex.from_product([DAYS, range(24)], names=["date", "hour"]), (24, 168)),
        (pd.MultiIndex.from_arrays([MONTHS.month, MONTHS.year], names=["month", "year"]), (12,)),
        (MONTHS.astype(object), (12,)),
        (pd.timedelta_range(0, periods=30, freq="5min"), ()),
    ],
)
def test_other_kinds_of_index_lie_on_their_grid(index, periods):
    timeline = timeline_of(index)
    assert (len(timeline.dates), timeline.periods, timeline.notes) == (len(index), periods, ())
