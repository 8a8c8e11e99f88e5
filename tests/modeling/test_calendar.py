"""Trading days, leap years, Easter and holidays."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA

import tsdiag
from simulators import futures
from simulators.futures import dated
from simulators.processes import arma, cell_rng
from tests.helpers import assert_rate, has_note, kinds, report_of, rng, white
from tsdiag.core.notes import Code

MONTHS = pd.date_range("1995", periods=204, freq="MS")
DAYS = pd.date_range("2015", "2019-12-31")
RULES = {
    "25 December": (DAYS.month == 12) & (DAYS.day == 25),
    "the fourth Thursday of November": (DAYS.month == 11)
    & (DAYS.day_of_week == 3)
    & DAYS.day.isin(range(22, 29)),
    "the last Monday of May": (DAYS.month == 5) & (DAYS.day_of_week == 0) & (DAYS.day > 24),
    "2 days before Easter Sunday": DAYS.isin(
        pd.to_datetime(["2015-04-03", "2016-03-25", "2017-04-14", "2018-03-30", "2019-04-19"])
    ),
    "day 15 of the month": DAYS.day == 15,
    "the last day of the month": DAYS.is_month_end,
}


def message(report):
    return "".join(f.message for f in report.findings if f.kind == "calendar")


def regressors_of(result, y):
    names = {"y": y}
    exec(result.code, names)
    return names["regressors"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("weekdays", "trading days"),
        ("each day", "trading days"),
        ("leap year", "leap years"),
        ("Easter", "Easter"),
    ],
)
def test_an_effect_is_named_and_carried_into_code_and_forecast(kind, name):
    effect = futures.calendar_effect(kind, MONTHS, rng(1))
    whole = dated(20 * effect / effect.std() + np.resize(30 * white(12, 2), 204) + white(204))
    y, future = whole[:156], whole[156:]
    better = tsdiag.improve(fit := ARIMA(y, order=(0, 0, 0), seasonal_order=(0, 1, 1, 12)).fit())
    assert name in message(fit.test_autocorr()) and "calendar" not in kinds(better.report)
    assert_allclose(regressors_of(better, y), better.exog, atol=1e-9)
    assert np.abs(better.forecast(48)["mean"] - future).mean() < 2


def test_the_regressors_are_those_of_x13():
    effects = sum(
        futures.calendar_effect(k, MONTHS, rng(1)) for k in ("each day", "leap year", "Easter")
    )
    exog = tsdiag.identify_order(dated(50 * effects + white(204)), calendar=True).exog
    # March 2008 had five Saturdays, Sundays and Mondays, and Easter on the 23rd.
    march = exog.loc["2008-03-01", ["mondays", "tuesdays", "saturdays", "easter_8"]]
    assert march.tolist() == pytest.approx([0, -1, 0, 1 - 0.382], abs=0.01)
    assert exog.leap_year[["2008-02-01", "2009-02-01", "2008-03-01"]].tolist() == [0.75, -0.25, 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "index",
    [
        MONTHS.to_period(),
        MONTHS + pd.offsets.MonthEnd(),
        MONTHS.strftime("%Y-%m"),
        MONTHS.tz_localize("CET"),
        MONTHS + pd.Timedelta(days=14),
    ],
)
def test_every_spelling_of_months_gives_the_same_regressors(index):
    y = dated(5 * futures.calendar_effect("weekdays", MONTHS, rng()) + white(204))
    y.iloc[[0, 1, 50]] = np.nan
    expected = tsdiag.identify_order(y, calendar=True).exog
    assert_allclose(tsdiag.identify_order(y.set_axis(index), calendar=True).exog, expected)
    assert_allclose(expected.weekdays, futures.calendar_effect("weekdays", MONTHS, rng()))


def test_identify_order_adds_them_only_if_asked():
    y = dated(5 * futures.calendar_effect("weekdays", MONTHS, rng()) + white(204))
    assert (plain := tsdiag.identify_order(y)).exog is None and has_note(plain, Code.CALENDAR)
    assert not has_note(tsdiag.identify_order(y, calendar=True), Code.CALENDAR)
    assert "season" not in kinds(report_of(y))


@pytest.mark.slow
@pytest.mark.parametrize("name", RULES)
def test_a_day_that_recurs_is_one_term(name):
    whole = pd.Series(arma(rng(), len(DAYS), [0.5]) - 10 * RULES[name], DAYS)
    y = whole[:"2018"]
    better = tsdiag.improve(fit := ARIMA(y, order=(1, 0, 0)).fit())
    assert name in message(fit.test_autocorr()) and "outlier" not in kinds(fit.test_autocorr())
    assert_allclose(regressors_of(better, y), better.exog)
    assert ((better.forecast(365)["mean"] < -5) == RULES[name][-365:]).all()


@pytest.mark.parametrize("freq", ["D", "6h", "W"])
def test_a_named_holiday_moves_with_its_dates(freq):
    days = pd.to_datetime(["2015-02-19", "2016-02-08", "2017-01-28", "2018-02-16", "2019-02-05"])
    name, index = 'New "Year" <b>', pd.date_range("2015", "2019-12-31", freq=freq)
    unit = "W" if freq == "W" else "D"
    falls = index.to_period(unit).isin(days.to_period(unit))
    y = pd.Series(white(len(index)) + 9 * falls, index)[:"2018"]
    selection = tsdiag.identify_order(y, holidays=dict.fromkeys(days, name), period=1)
    assert_allclose(selection.exog[name], falls[: len(y)])
    assert_allclose(regressors_of(selection, y), selection.exog)
    assert ((selection.forecast(len(index) - len(y))["mean"] > 5) == falls[len(y) :]).all()
    assert "<b>" not in selection.summary().as_html()
    with pytest.warns(UserWarning, match="holidays end in 2019"):
        selection.forecast(len(index))


def test_a_country_has_its_holidays_and_their_neighbours():
    friday = np.roll(RULES["the fourth Thursday of November"], 1)
    y = pd.Series(
        white(len(DAYS)) - 9 * RULES["the fourth Thursday of November"] + 6 * friday, DAYS
    )
    found = message(tsdiag.test_autocorr(y, holidays="us"))
    assert "Thanksgiving" in found and "the day after Thanksgiving" in found


@pytest.mark.parametrize(
    "holidays",
    ["Atlantis", ["2020-01-01"], {}, {"01/02/2020": "x"}, {5: "x"}, {"2020-01-01": None}],
)
def test_bad_holidays_are_refused(holidays):
    with pytest.raises((TypeError, ValueError), match="holidays must be"):
        tsdiag.test_autocorr(dated(white(), "D"), holidays=holidays)


def test_they_need_dates():
    for call in (tsdiag.test_autocorr, tsdiag.identify_order):
        with pytest.raises(ValueError, match="regular dates"):
            call(white(), holidays="US")
    with pytest.raises(ValueError, match="regular dates"):
        tsdiag.identify_order(white(), calendar=True)


@pytest.mark.long
@pytest.mark.simulation
@pytest.mark.parametrize(("freq", "n"), [("MS", 120), ("QS", 60), ("D", 800)])
def test_a_false_effect_is_rare(freq, n):
    series = arma(cell_rng("no calendar", freq), n, [0.4], count=150)
    assert_rate(["calendar" in kinds(report_of(dated(y, freq))) for y in series], high=0.02)


@pytest.mark.parametrize(("freq", "n"), [("YS", 400), ("QS", 1600)])
def test_centuries_of_dates_are_read(freq, n):
    assert kinds(report_of(dated(np.arange(n) + white(n), freq, "1750")))[:1] == ["trend"]


def test_a_forecast_continues_the_local_clock_after_it_changed():
    hours = pd.date_range("2023-10-25", "2023-11-20 20:00", freq="h", tz="US/Eastern")
    selection = tsdiag.identify_order(pd.Series(white(len(hours)), hours.astype(str)), period=1)
    assert selection.forecast(1).index[0].hour == 21
