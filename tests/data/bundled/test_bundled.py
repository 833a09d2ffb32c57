import pandas as pd
import pytest

import termzoo as tz
from termzoo.data.calendars import following_dates
from termzoo.data.curves import maturities


def test_bundled_yields():
    yields = tz.data.load("us_yields")
    assert list(yields.columns) == [3, 12, 24, 36, 60, 84, 120]
    assert list(yields.index.to_period("M")) == list(
        pd.period_range("1971-08", "2015-01", freq="M")
    )
    assert yields.notna().all(axis=None)
    with pytest.raises(tz.InputError, match="'us_yields'"):
        tz.data.load("../us_yields")


def test_bundled_yields_match_another_copy_of_the_curve(research_data):
    other = tz.data.read(research_data / "gsw_month_end.csv").to_period("M")
    gaps = (tz.data.load("us_yields").to_period("M") - other).dropna(axis=1, how="all").dropna()
    assert len(gaps) > 290
    assert gaps.abs().median().max() < 0.005


def test_maturity_spellings():
    labels = [
        120,
        "6",
        "5Y",
        "3 Mo",
        "DGS2",
        "DGS1MO",
        "SVENY07",
        "1.5 yr",
        "30 Year",
        "RIFLGFCY04_N.B",
    ]
    labels.append("Market yield on securities at 9-month constant maturity")
    assert maturities(labels) == [120, 6, 60, 3, 24, 1, 84, 18, 360, 48, 9]


@pytest.mark.parametrize(
    ("dates", "following"),
    [
        (["2019-11-29", "2019-12-31"], ["2020-01-31", "2020-02-29"]),
        (["2019-07-01", "2019-10-01"], ["2020-01-01", "2020-04-01"]),
    ],
)
def test_future_dates_keep_the_convention(dates, following):
    assert list(following_dates(pd.DatetimeIndex(dates), 2)) == list(pd.DatetimeIndex(following))
