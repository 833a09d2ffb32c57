"""What the commands do about wide curves and missing values."""

import numpy as np
import pandas as pd
import pytest

import termzoo as tz
from support.curves import short_sample
from termzoo import _gaps, _inputs
from termzoo._options import Curve, Reading
from termzoo._outlook._source import collected

NAN = np.nan
pytestmark = pytest.mark.filterwarnings("ignore::termzoo.DataWarning")


def prepared(yields, missing, **options):
    """Give the curve that a command would use, and all that it would say."""
    said = []
    with collected(said):
        curve = _inputs.curve_from(yields, Curve(**options), missing, said.append)
    return curve, " ".join(said)


@pytest.fixture
def yields():
    return short_sample().copy()


def test_a_wide_curve_is_narrowed_unless_maturities_are_named(yields):
    wide = yields.reindex(columns=range(3, 121)).interpolate(axis=1)
    curve, said = prepared(wide, "cut")
    assert curve.columns.tolist() == tz.data.standard_maturities(wide)
    assert "Of 118 maturities, keeping those of 3, 12, 24, 36, 60, 84, 120 months" in said
    curve, said = prepared(wide, "cut", maturities="5,7Y")
    assert (curve.columns.tolist(), said) == ([5, 84], "")


def test_cutting_names_the_flag_where_there_is_one(yields):
    yields.iloc[:3, -1] = yields.iloc[-1, 0] = NAN
    curve, said = prepared(yields, "cut")
    assert curve.index.equals(yields.index[3:-1])
    assert "Only 1990-04 to 1999-11 has every maturity" in said
    assert "--missing keep" in said
    assert "--missing" not in prepared(yields, None)[1]
    yields.loc["1995", 60] = NAN
    with pytest.raises(tz.InputError, match=r"60-month yield lacks 12 .* --missing keep"):
        prepared(yields, "cut")


def test_gaps_late_starts_and_ragged_ends_are_kept_and_told(yields):
    yields.loc[:"1991", 84] = yields.loc["1995":"1996", 120] = NAN
    yields.loc["1999-12", [3, 12, 120]] = NAN
    curve, said = prepared(yields, "keep")
    np.testing.assert_array_equal(curve, yields)
    assert said == ""
    assert _gaps.account(curve) == (
        "Of the 840 values, 51 are missing, and left to the model to estimate: the three-month and "
        "one-year yields in December 1999; the seven-year yield from January 1990 to December 1991; "
        "the ten-year yield from January 1995 to December 1996 and in December 1999."
    )


def test_hopeless_maturities_are_left_out_unless_named(yields):
    yields.loc[:"1996", 24] = yields.loc["1998-12":, 84] = yields.loc["1999":, 60] = NAN
    curve, said = prepared(yields, "keep")
    assert curve.columns.tolist() == [3, 12, 36, 60, 120]
    assert "24-month yield was left out, as only 36 of 120 dates have it" in said
    assert "84-month yield was left out, as it has no value after 1998-11" in said
    assert prepared(yields, "keep", maturities="3,24,84")[0].shape == (120, 3)


@pytest.mark.parametrize(
    ("absent", "columns", "used"),
    [
        (slice(None, "1996"), slice(12, None), "1997-01 to 1999-12"),
        (slice("1997", None), slice(12, None), "1990-01 to 1996-12"),
        (slice("1999-12", None), slice(None), "1990-01 to 1999-11"),
    ],
)
def test_dates_with_no_curve_are_left_out_rather_than_the_curve(yields, absent, columns, used):
    yields.loc[absent, columns] = NAN
    curve, said = prepared(yields, "keep")
    assert curve.shape[1] == 7
    assert not curve.isna().any(axis=None)
    assert f"Only {used} was used" in said


def test_annual_data_lose_their_bills_aloud(yields):
    annual = _inputs.periodic(tz.data.to_frequency(yields, "annual"), Reading(), None, None)
    np.testing.assert_array_equal(annual, yields[11::12])
    curve, said = prepared(annual, "cut")
    assert curve.columns[0] == 12
    assert "With annual data" in said
    assert "left out: 3." in said


def test_daily_data_become_monthly_unless_weeks_are_asked_for(yields, tmp_path):
    daily = yields.set_axis(pd.bdate_range("2020-01-06", periods=120, name="date"))
    daily.to_csv(path := tmp_path / "daily.csv")
    assert len(_inputs.yields([path], Reading(), Curve(), None, None)) == 5
    weekly = _inputs.yields([path], Reading(frequency="weekly"), Curve(), None, None)
    np.testing.assert_allclose(weekly, daily[4::5])
    with pytest.raises(tz.InputError, match="less frequent than weekly"):
        _inputs.table([], Reading(frequency="weekly"))
