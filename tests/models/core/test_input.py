import numpy as np
import pandas as pd
import pytest

import termzoo as tz
from support.curves import short_sample

YIELDS = short_sample()


def with_cell(value):
    yields = YIELDS.astype(object)
    yields.iloc[10, 1] = value
    return yields


def with_column(name, values):
    yields = YIELDS.copy()
    yields[name] = values
    return yields


@pytest.mark.parametrize(
    ("yields", "message"),
    [
        (
            YIELDS.drop(YIELDS.index[50]),
            "gap between 1994-02-28 and 1994-04-29.*Add the missing rows",
        ),
        (with_cell("n/a"), "Column 12 holds 'n/a' on 1990-11-30"),
        (with_cell(-999), "12-month yield is -999 on 1990-11-30"),
        (with_cell(np.inf), "Column 12 holds 'inf'"),
        (YIELDS.iloc[:20], "20 rows but this model needs 33. Use a longer sample"),
        (YIELDS.iloc[:0], "only 0 rows"),
        (with_column(6, 5.0), "Column 6 is constant"),
        (with_column(6, np.nan), "Column 6 is empty"),
        (with_column(6, YIELDS[3]), "Columns 3 and 6 hold the same numbers"),
        (with_column("1Y", YIELDS[12] ** 2), "both the 12-month yield"),
        (with_column(18, (YIELDS[12] + YIELDS[24]) / 2), "Column 24 is an exact combination"),
        (with_column("gdp", YIELDS[3] ** 2), "'gdp' is not a maturity"),
        (pd.concat([YIELDS, YIELDS[[3]]], axis=1), "two columns named 3"),
        (pd.concat([YIELDS, YIELDS.iloc[-1:]]), "1999-12-31 appears twice"),
        (YIELDS.iloc[::-1], "out of order"),
        (YIELDS.iloc[::12], "3-month yield is not a whole number of years"),
        (YIELDS.iloc[::2], "2 months apart"),
        (YIELDS.resample("D").ffill(), "3-month yield is not a whole number of days"),
        (
            with_column(1, YIELDS[3] ** 2).iloc[::3],
            "1-month yield is not a whole number of quarters",
        ),
        (YIELDS.reset_index(drop=True), "not indexed by date"),
        (YIELDS.to_numpy(), "not indexed by date"),
        (YIELDS.to_numpy().tolist(), "are a list"),
    ],
)
def test_bad_data(yields, message):
    with pytest.raises(tz.InputError, match=message):
        tz.NoArbitrageVAR(yields)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 0}, "lags is 0; use a whole number"),
        ({"lags": 1.5}, "lags is 1.5"),
        ({"volatility": "garch"}, "use one of 'common', 'constant'"),
        ({"factors": 8}, "8 factors but only 7 maturities"),
        ({"restrictions": None}, "restrictions is None"),
        ({"volatility_step": "gibbs"}, "'block', 'single'"),
        ({"tightness": 1.0, "priors": {"tightness": 2.0}}, "both fixed and given a prior"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(tz.InputError, match=message):
        tz.NoArbitrageVAR(YIELDS, **options)


@pytest.mark.parametrize(
    "option", [{"draws": 0}, {"tune": -1}, {"chains": 0}, {"cores": 0}, {"random_seed": -1}]
)
def test_bad_sampling_options(option):
    with pytest.raises(tz.InputError, match=f"{next(iter(option))} is"):
        tz.NoArbitrageVAR(YIELDS).fit(**option)


def test_the_callers_table_is_left_alone():
    yields = YIELDS.iloc[:, ::-1].to_period("M")
    before = yields.copy()
    assert list(tz.NoArbitrageVAR(yields).pymc.coords["maturity"]) == [3, 12, 24, 36, 60, 84, 120]
    pd.testing.assert_frame_equal(yields, before)


@pytest.mark.parametrize(("scale", "unit"), [(0.01, "decimals"), (100, "basis points")])
def test_other_units_get_a_warning(scale, unit):
    with pytest.warns(tz.ModelWarning, match=f"look like {unit}"):
        tz.AffineModel(scale * YIELDS)
