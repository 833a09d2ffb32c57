import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

import termzoo as tz
from termzoo.data.calendars import (
    as_index,
    between,
    date_names,
    following_dates,
    months_per_period,
    periods_per_year,
    positions_of,
    whole_periods,
)
from termzoo.data.checks import aligned, checked_panel

TRADING = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())
DAYS = pd.date_range("2000-01-03", "2019-12-31", freq=TRADING)


def dates(freq, start="2001-01-01", count=60):
    return pd.date_range(start, periods=count, freq=freq)


def table(index):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(len(index), 2)), index)


@pytest.mark.parametrize(
    ("index", "per_year", "name"),
    [
        (dates("YE"), 1, "2001"),
        (dates("YS-APR"), 1, "2001"),
        (pd.Index(range(1950, 2010)), 1, "1950"),
        (pd.Index(range(1300, 1360), name="Year"), 1, "1300"),
        (pd.period_range("1950", periods=60, freq="Y"), 1, "1950"),
        (dates("6MS"), 2, "2001-01"),
        (dates("2QE"), 2, "2001-03"),
        (dates("QE"), 4, "2001-03"),
        (dates("MS"), 12, "2001-01"),
        (dates("W-WED"), 52, "2001-01-03"),
        (pd.period_range("2001-01-01", periods=60, freq="W"), 52, "2001-01-07"),
        (dates("B"), 252, "2001-01-01"),
        (dates(pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu")), 252, "2001-01-01"),
        (dates("D").tz_localize("Asia/Tokyo"), 365, "2001-01-01"),
        (pd.Index(dates("D").date), 365, "2001-01-01"),
        (pd.RangeIndex(60), None, "0"),
        (pd.Index(range(1950, 2010), name="period_number"), None, "1950"),
    ],
)
def test_each_calendar_is_known_and_continued(index, per_year, name):
    whole = as_index(index)
    assert (periods_per_year(whole), date_names(whole)[0]) == (per_year, name)
    assert following_dates(whole[:45], 15).equals(whole[45:])
    assert positions_of("date", date_names(whole), whole).tolist() == list(range(60))
    names = date_names(whole)
    assert np.flatnonzero(between(whole, names[7], names[9])).tolist() == [7, 8, 9]
    rows = np.r_[:20, 25:60] if per_year == 252 else np.r_[:20, 21:60]
    with pytest.raises(tz.InputError, match=r"gap between.*reindex"):
        checked_panel(table(index[rows]))


@pytest.mark.parametrize(("freq", "shift"), [("W-FRI", -1), ("W-FRI", 3), ("W-MON", -3)])
def test_a_holiday_may_move_a_weeks_row_even_the_last(freq, shift):
    regular = dates(freq)
    moved = regular[:50] + pd.to_timedelta(shift * np.isin(range(50), (0, 17, 49)), unit="D")
    assert following_dates(moved, 10).equals(regular[50:])
    assert positions_of("date", regular[17], moved) == 17
    assert len(aligned(table(regular), table(moved), "other")) == 50


def test_future_business_days_skip_the_holidays_that_the_sample_shows():
    past = DAYS[DAYS.year < 2018]
    assert following_dates(past, len(DAYS) - len(past)).equals(DAYS[len(past) :])
    closed = past.drop(pd.to_datetime(["2015-04-03", "2016-03-25", "2017-04-14", "2017-06-07"]))
    skipped = DAYS[DAYS.year == 2018].difference(following_dates(closed, 260))
    assert date_names(skipped) == ["2018-03-30"]  # Good Friday, but not the single closure


def test_a_date_on_which_good_friday_fell_twice_is_no_holiday():
    days = pd.bdate_range("1995", "2014-12-31")
    fridays = pd.date_range("1995", "2014-12-31", freq=pd.offsets.Easter()) - pd.Timedelta(days=2)
    ahead = following_dates(days.drop(fridays), 100)
    assert "2015-04-10" in ahead  # as in 1998 and 2009
    assert "2015-04-03" not in ahead
    assert "2015-04-10" in following_dates(days.drop(fridays[fridays.year != 2012]), 100)


def test_a_few_weeks_around_christmas_are_business_days():
    days = DAYS[DAYS >= "2017-12-12"]
    assert {periods_per_year(days[:count]) for count in range(5, 40)} == {252}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (table(DAYS[np.random.default_rng(0).random(len(DAYS)) < 0.9][:300]), "too many for holi"),
        (table(dates("2W")), "14 days apart.*reset_index"),
        (table(dates("h")), "several to a day"),
        (table(dates("2D")), "gap between"),
        (table(dates("W").union(pd.to_datetime(["2001-02-01"]))), "not one to a week"),
        (table(dates("ME").union(pd.to_datetime(["2001-02-10"]))), "several rows in 2001-02"),
        (table(dates("ME").strftime("%Y%m").astype(int)), "numbers such as 200101"),
        (table(dates("ME").astype(str)), "not indexed by date"),
        (table(dates("ME")).reset_index(), "there is a column 'index'"),
        (table(range(30)).assign(year=range(1990, 2020)), "there is a column 'year'"),
        (np.array([1.0, 2.0, np.nan, 3.0]), "the first in row 2"),
        (np.zeros((4, 3, 2)), "3 dimensions"),
    ],
)
def test_what_follows_no_calendar_is_refused(data, message):
    with pytest.raises(tz.InputError, match=message):
        checked_panel(data)


def test_maturities_in_periods():
    assert whole_periods([12, 24], dates("YE")) == [1, 2]
    assert whole_periods([3, 120], dates("W")) == [13, 520]
    assert whole_periods([1, 12], DAYS) == [21, 252]
    with pytest.raises(tz.InputError, match=r"1-month yield .* of weeks: at 52 a year it is 4\.33"):
        whole_periods([3, 1], dates("W"))
    with pytest.raises(tz.InputError, match="data are weekly"):
        months_per_period(dates("W"))


def test_tables_on_different_calendars_are_not_aligned():
    with pytest.raises(tz.InputError, match=r"it is undated\. Make all series monthly"):
        aligned(checked_panel(table(range(60))), checked_panel(table(dates("ME"))), "other")
