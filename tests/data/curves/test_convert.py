import numpy as np
import pandas as pd
import pytest

import termzoo as tz
from termzoo._cli import main

DAYS = pd.bdate_range("2021-01-04", "2021-07-09")
DAILY = pd.DataFrame({"a": DAYS.month + DAYS.day / 100}, DAYS)


def test_daily_data_by_each_rule():
    with pytest.warns(tz.DataWarning, match="end on 2021-07-09, before 2021-07 does"):
        monthly = tz.data.to_frequency(DAILY)
    assert monthly["a"].tolist() == [1.29, 2.26, 3.31, 4.30, 5.31, 6.30]
    assert monthly.index[0] == pd.Timestamp("2021-01-31")
    assert tz.data.to_frequency(DAILY, unfinished=True)["a"].iloc[-1] == 7.09
    half = DAILY.loc[:"2021-06"]
    assert tz.data.to_frequency(half, "quarterly", "first")["a"].tolist() == [1.04, 4.01]
    means = tz.data.to_frequency(half["a"], "quarterly", "mean")
    assert means.iloc[1] == pytest.approx(half.loc["2021-04":, "a"].mean())
    assert tz.data.to_frequency(monthly, "quarterly")["a"].tolist() == [3.31, 6.30]


@pytest.mark.parametrize("rule", ["last", "mean"])
def test_a_hole_stays_a_hole(rule):
    holed = DAILY.loc[:"2021-06"].drop(pd.bdate_range("2021-02-10", "2021-03-31"))
    assert tz.data.to_frequency(holed, rule=rule)["a"].isna().tolist() == [0, 1, 1, 0, 0, 0]


def test_par_yields_give_back_their_zero_curve():
    months = np.arange(6, 121, 6)
    zeros = 2 + 3 * (1 - np.exp(-months / 40))
    prices = np.exp(-zeros * months / 1200)
    par = pd.DataFrame([200 * (1 - prices) / prices.cumsum()], DAYS[:1], months)
    par["DTB3"] = tz.data.yield_to_discount(400 * np.expm1(2 / 400))
    np.testing.assert_allclose(tz.data.par_to_zero(par).iloc[0], [2, *zeros])


def test_compounding():
    assert tz.data.convert_compounding(10, 2, 1) == pytest.approx(10.25)
    assert tz.data.convert_compounding(100, 1) == pytest.approx(100 * np.log(2))


def test_models_warn_of_other_quotes():
    rates = tz.data.load("us_rates").loc["1990":"2005"]
    with pytest.warns(tz.ModelWarning) as caught:
        tz.NoArbitrageVAR(tz.data.yield_curve(rates).loc["1991":])
    assert ["par yields" in str(w.message) for w in caught[:2]] == [True, False]
    with pytest.warns(tz.ModelWarning) as caught:
        tz.NoArbitrageVAR(tz.data.par_to_zero(rates))
    assert "averages" in str(caught[0].message)


def test_maturities_can_be_given():
    frame = pd.DataFrame({"bond": [2.0], "bill": [1.0]}, DAYS[:1])
    with pytest.raises(tz.InputError, match=r"Set months \(--months\)"):
        tz.data.yield_curve(frame)
    assert tz.data.yield_curve(frame, ["10Y", 3]).iloc[0].to_dict() == {3: 1, 120: 2}


def test_commands_take_daily_files_of_one_series_each(tmp_path, capsys):
    yields = tz.data.load("us_yields").loc["1990":"1999"]
    days = pd.bdate_range("1990-01-01", "1999-12-15")
    daily = yields.to_period("M").reindex(days.to_period("M")).set_axis(days)
    for name, months in (("bill", 3), ("note", 12)):
        (100 * daily[[months]]).set_axis([name], axis=1).to_csv(
            tmp_path / name, sep=";", decimal=","
        )
    files = [str(tmp_path / "bill"), str(tmp_path / "note")]
    options = ["--months", "bill=3,note=1Y", "--units", "bp", "--replications", "0", "--lags", "1"]
    assert main(["test-eh", *files, *options, "--output", str(tmp_path)]) == 0
    assert "before 1999-12 does" in capsys.readouterr().err
    expected = tz.eh_test(
        yields[3][:-1], yields[12][:-1], (3, 12), 1, replications=0, random_seed=[1, 3, 12]
    ).wald
    assert pd.read_csv(tmp_path / "eh_test.csv")["wald"][0] == pytest.approx(expected, rel=1e-4)
    command = ["read", *files, "--frequency", "quarterly", "--output", str(tmp_path / "tidy.xlsx")]
    assert (main(command), main(command)) == (0, 1)
    assert "39 quarterly rows" in capsys.readouterr().out
    assert list(tz.data.read(tmp_path / "tidy.xlsx")) == ["bill", "note"]
