import numpy as np
import pandas as pd
import pytest

from termzoo.data import InputError, standard_maturities

USUAL = [3, 12, 24, 36, 60, 84, 120]


def curve(labels):
    return pd.DataFrame(1.0, pd.date_range("1990-01", periods=200, freq="ME"), list(labels))


@pytest.mark.parametrize(
    ("months", "chosen"),
    [
        (range(1, 121), USUAL),
        (range(360, 0, -1), [*USUAL, 240, 360]),
        (range(6, 601, 6), [6, *USUAL[1:], 240, 360, 600]),
        ([2, 60, 7], [2, 7, 60]),
    ],
)
def test_the_set_spans_the_curve(months, chosen):
    assert standard_maturities(curve(months)) == chosen


def test_a_curve_of_bills_still_gives_seven():
    chosen = standard_maturities(curve(range(1, 25)))
    assert len(chosen) == 7
    assert {3, 12, 24} < set(chosen)


def test_the_labels_are_the_frames_own():
    chosen = standard_maturities(curve(f"{years}Y" for years in range(1, 31)))
    assert chosen == ["1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"]


def test_well_filled_columns_are_preferred():
    yields = curve([*range(1, 121), 240, 360])
    yields.loc[:"1993", 120] = np.nan  # a late start does not cost the ten-year yield its place
    yields.loc[:"1997", 360] = np.nan
    yields.loc[:"2003", 60] = np.nan
    yields.loc["2004":, 24] = np.nan
    assert standard_maturities(yields) == [3, 12, 25, 36, 61, 84, 120, 240]


def test_an_empty_table_is_refused():
    with pytest.raises(InputError, match="There are no yields"):
        standard_maturities(curve(USUAL) * np.nan)


def test_annual_data_get_whole_years():
    assert standard_maturities(curve(range(1, 121))[11::12]) == [12, 24, 36, 48, 60, 84, 120]
