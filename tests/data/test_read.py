import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import termzoo as tz
from termzoo.data._dates import following_dates
from termzoo.data._maturities import maturities


def read_text(folder, text):
    (folder / "yields.csv").write_text(text, encoding="utf-8")
    return tz.data.read(folder / "yields.csv")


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


def test_tidy_file(tmp_path):
    frame = read_text(tmp_path, "\ufeffdate, 3,10Y\n1985-02,1.5,\n\n1985-01,-0.25,2\n")
    assert list(frame.columns) == [3, "10Y"]
    assert list(frame.index) == [pd.Timestamp("1985-01-31"), pd.Timestamp("1985-02-28")]
    np.testing.assert_array_equal(frame, [[-0.25, 2], [1.5, np.nan]])


@given(
    arrays(
        float,
        st.tuples(st.integers(1, 6), st.integers(1, 4)),
        elements=st.floats(-1e6, 1e6) | st.just(np.nan),
    )
)
def test_what_pandas_writes_comes_back(tmp_path_factory, values):
    frame = pd.DataFrame(values, pd.date_range("1999-12-31", periods=len(values), freq="QE"))
    back = read_text(tmp_path_factory.mktemp("csv"), frame.to_csv())
    assert list(back.index) == list(frame.index)
    np.testing.assert_array_equal(back, values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no table"),
        ("1985-01-31,1\n1985-02-28,2\n", "has no header"),
        ("date,3\n1985-13-31,1\n", "Line 2 starts with '1985-13-31'"),
        ("date,3\n1985-01-31,1,2\n", "Line 2 has 3 cells"),
        ("date,3\n1985-01-31,high\n", "Column 3 holds 'high' on 1985-01-31"),
    ],
)
def test_faults_are_located(tmp_path, text, message):
    with pytest.raises(tz.InputError, match=message):
        read_text(tmp_path, text)


def test_maturity_spellings():
    labels = [120, "6", "5Y", "3 Mo", "DGS2", "DGS1MO", "SVENY07", "1.5 yr", "30 Year"]
    assert maturities(labels) == [120, 6, 60, 3, 24, 1, 84, 18, 360]


@pytest.mark.parametrize(
    ("dates", "following"),
    [
        (["2019-11-29", "2019-12-31"], ["2020-01-31", "2020-02-29"]),
        (["2019-07-01", "2019-10-01"], ["2020-01-01", "2020-04-01"]),
    ],
)
def test_future_dates_keep_the_convention(dates, following):
    assert list(following_dates(pd.DatetimeIndex(dates), 2)) == list(pd.DatetimeIndex(following))
