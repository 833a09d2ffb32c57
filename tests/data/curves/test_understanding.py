"""Maturities, kinds of rate and slips."""

import numpy as np
import pandas as pd
import pytest

import termzoo as tz
from support.curves import short_sample
from support.workbooks import xlsx
from termzoo._cli import main

pytestmark = pytest.mark.filterwarnings("error::termzoo.DataWarning")
DAY = pd.to_datetime(["2020-01-31"])


def table(*names):
    return pd.DataFrame([np.linspace(2, 3, len(names))], DAY, list(names))


def months(frame, **options):
    return tz.data.yield_curve(frame, **options).columns.tolist()


NAMES = {
    1: ["BC_1MONTH", "1 Monat", "1ヶ月", "DGS1MO", "X1.Mo", "1/12 yr", "0.0833Y"],
    3: [
        "3 mois",
        "3 meses",
        "3 mesi",
        "¼ year",
        "Three-month bill",
        "ZC025YR",
        "FZCY25D",
        "month_3",
    ],
    18: [
        "year_1_month_6",
        "1Y6M",
        "1,5 Jahre",
        "1½ ans",
        "1 1/2 years",
        "1 year and 6 months",
        "1年6か月",
    ],
    120: [
        "10J",
        "10 ans",
        "10 años",
        "10 anni",
        "10 jaar",
        "10 år",
        "１０年",
        "IUDMNZC",
        "Rendite 10 Jahre",
    ],
}


@pytest.mark.parametrize(("name", "expected"), [(n, m) for m in NAMES for n in NAMES[m]])
def test_names(name, expected):
    assert months(table(name)) == [expected]


@pytest.mark.parametrize(
    "name",
    [
        *(
            "T10Y3M",
            "T10Y2Y",
            "10Y-3M",
            "5y5y",
            "1-3 years",
            "over 10 years",
            "M2",
            "CPI 12M",
            "vol_3m",
        ),
        *("10Y forward", "TP 10Y", "10Y price", "DFII10", "THREEFYTP10", "1.5 Month", "ON", "2W"),
    ],
)
def test_what_is_no_yield_is_left_out_and_named(name):
    with pytest.warns(tz.DataWarning, match=f"left out of the curve: {name} "):
        assert months(table("6M", "2Y", name)) == [6, 24]


def test_rounding_is_named():
    with pytest.warns(tz.DataWarning, match="'4 WEEKS' to 1, '13W' to 3, '3640D' to 120"):
        assert months(table("4 WEEKS", "13W", "365 days", "3640D")) == [1, 3, 12, 120]
    with pytest.warns(tz.DataWarning, match=r"13W \(a second series"):
        assert tz.data.yield_curve(table("13W", "3M")).iloc[0, 0] == 3
    with pytest.warns(tz.DataWarning, match="'30J' to 1"):
        assert months(table("30J", "2A")) == [1, 24]


@pytest.mark.parametrize(
    "numbers",
    [[3, 12, 24, 60, 120], [1, 3, 6], [3, 6, 12], [60, 120, 240, 360], range(1, 121), [6, 18, 30]],
)
def test_plain_months_need_no_question(numbers):
    assert months(table(*numbers)) == list(numbers)


@pytest.mark.parametrize("last", [3, 6, 12, 18, 60])
def test_likely_months_stay_months_with_a_warning(last):
    with pytest.warns(tz.DataWarning, match="taken as months.*--maturity-unit"):
        assert months(table(*range(1, last + 1)))[-1] == last


@pytest.mark.parametrize(
    "numbers",
    [[2, 5, 10], [2, 10], range(1, 6), range(1, 31), [1, 2, 3, 5, 7, 10, 12], [90, 180, 360]],
)
def test_other_bare_numbers_raise_a_question(numbers):
    with pytest.raises(tz.InputError, match=r"or months\. Set maturity_unit .*--maturity-unit"):
        months(table(*numbers))
    assert months(table(*numbers), maturity_unit="months") == list(numbers)


def test_the_answer_holds_for_later_steps_and_models_keep_months():
    curve = tz.data.yield_curve(table(2, 5, 10), maturity_unit="months")
    assert list(tz.data.par_to_zero(curve)) == [2, 5, 10]
    assert months(table(2, 5, 10), maturity_unit="years") == [24, 60, 120]
    yields = short_sample().iloc[:, :3].set_axis([2, 5, 10], axis=1)
    assert list(tz.ForwardRateVAR(yields).history.maturity) == [2, 5, 10]


ROWS = "2020-01,1.1,1.2\n2020-02,1.3,1.4\n"
LONG = "2020-01,2,1.1\n2020-01,10,1.2\n2020-02,2,1.3\n2020-02,10,1.4\n"
LAYOUTS = {
    "corner": f"Date / years,2,10\n{ROWS}",
    "title": f"Zinsstruktur (Restlaufzeit in Jahren)\nDatum,2,10\n{ROWS}",
    "range in a title": f"Maturities from 2 to 10 years\nDate,2,10\n{ROWS}",
    "unit row": f"Date,2,10\n,years,years\n{ROWS}",
    "maturity row": f"Date,A,B\nMaturity (years),2,10\nDecimals,1,1\n{ROWS}",
    "legend above": f"SERIES\nid,label\nV1,2-year yield\nV2,10-year yield\n\nDATA\ndate,V1,V2\n{ROWS}",
    "legend below": f"date,V1,V2\n{ROWS}\nV1: Rendite 2 Jahre\nV2: Rendite 10 Jahre\n",
    "legend of numbers": f"date,V1,V2\n{ROWS}\ncode,maturity in months\nV1,24\nV2,120\n",
    "long": f"date,maturity_years,yield\n{LONG}",
    "long with a unit": "date,tenor,value,unit\n" + LONG.replace("\n", ",Y\n"),
    "long with flags": "date,Laufzeit (Jahre),Wert,OBS_STATUS\n"
    + LONG.replace("\n", ",A\n", 3)[:-1]
    + ",P",
    "flags": "date,2Y,flag,10Y,flag\n2020-01,1.1,,1.2,e\n2020-02,1.3,p,1.4\n",
    "summary row": f"Laufzeit in Jahren\ndate,2,10\n{ROWS}Mittelwert,1.2,1.3\n",
    "eras": "日付,2年,10年\n令和2年1月31日,1.1,1.2\nR2.2.29,1.3,1.4\n",
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_the_unit_is_found_wherever_the_file_gives_it(read, text):
    curve = tz.data.yield_curve(read(text))
    assert curve.to_dict("list") == {24: [1.1, 1.3], 120: [1.2, 1.4]}
    assert curve.index[-1] == pd.Timestamp("2020-02-29")


@pytest.mark.parametrize(
    "top", ["Month", "Mois", "Percent per year\nDate", "End of month\nDate", "Last 12 months\nDate"]
)
def test_other_uses_of_a_unit_are_no_evidence(read, top):
    with pytest.raises(tz.InputError, match="could be years or months"):
        tz.data.yield_curve(read(f"{top},2,10\n{ROWS}"))


def test_repeated_names_are_told_apart_by_another_row(read):
    assert months(read(f"Date,1,1\n,month,year\n{ROWS}")) == [1, 12]
    frame = read(",Forward,,Spot,\nDate,1Y,2Y,1Y,2Y\n2020-01,1,2,3,4\n")
    with pytest.warns(tz.DataWarning, match=r"Forward 1Y, Forward 2Y \(forward rates"):
        assert tz.data.yield_curve(frame).iloc[0].tolist() == [3, 4]


def test_a_model_warns_of_what_the_file_said(read):
    text = short_sample()[[12, 120]].set_axis([1, 10], axis=1).to_csv()
    with pytest.warns(tz.ModelWarning, match="taken as months, but .* gives years"):
        tz.ForwardRateVAR(frame := read(f"Maturity in years\n{text}"))
    assert months(frame.set_axis([12, 120], axis=1)) == [12, 120]  # the user's own renaming holds
    with pytest.warns(tz.ModelWarning, match="these are forward rates"):
        tz.ForwardRateVAR(read(f"Forward rates\n{short_sample().to_csv()}"))


@pytest.mark.parametrize(
    ("title", "words"),
    [
        ("Zero-coupon forward rates", "forward rates, not spot rates.*forwards_to_zero"),
        ("Terminzinssätze", "forward rates"),
        ("Term premia", "term premia"),
        ("UK implied inflation spot curve", "other than yields"),
        ("Spot and forward rates", "not clear"),
    ],
)
def test_another_kind_is_refused_unless_the_user_knows_better(read, title, words):
    frame = read(f"{title}\nDate,2Y,10Y\n{ROWS}")
    with pytest.raises(tz.InputError, match=words):
        months(frame)
    with (
        pytest.warns(tz.DataWarning, match="taken as zero") if "and" not in title else np.errstate()
    ):
        assert months(frame, quotes="zero") == [24, 120]


@pytest.mark.parametrize(
    ("title", "par"),
    [
        ("Zero-coupon yields estimated from bond prices", False),
        ("Note: these are not forward rates", False),
        ("Taux zéro-coupon, en % par an", False),
        ("Par yield curve, closing prices", True),
    ],
)
def test_a_mention_is_not_a_kind(read, title, par):
    assert tz.data.yield_curve(read(f'"{title}"\nDate,2Y,10Y\n{ROWS}')).attrs["par"] == par


@pytest.mark.parametrize("first", ["Forwards", "Par", "Premia"])
def test_the_spot_sheet_is_taken(read, first):
    sheets = {name: [["Date", "1Y"], ["2020-01", k]] for k, name in enumerate([first, "Spot"])}
    with pytest.warns(tz.DataWarning, match="any but number 2, which holds the spot curve"):
        assert read(xlsx(sheets)).iloc[0, 0] == 1


@pytest.mark.parametrize(
    "text",
    [
        "ISIN,Coupon,Maturity,Price\nDE01,1.5,2027-02-15,99\nDE02,2,2030-08-15,98\n",
        "Date,ISIN,Coupon,Yield\n2024-01-31,DE01,1.5,2.1\n2024-01-31,DE02,2,2.2\n",
        "Redemption date,Yield\n2027-02-15,2.1\n2030-08-15,2.2\n",
        "Maturity,Yield\n1,2.1\n10,2.2\n",
    ],
)
def test_a_list_of_bonds_is_no_time_series(read, text):
    with pytest.raises(tz.InputError, match="on one day, not a time series"):
        read(text)


def test_other_calendars(read):
    with pytest.warns(tz.DataWarning, match="Buddhist"):
        assert read("date,a\n29/02/2567,1\n").index[0] == pd.Timestamp("2024-02-29")
    for year in (2081, 1402):
        with pytest.raises(tz.InputError, match=r"another calendar.*--calendar"):
            read(f"date,a\n{year}-01-15,1\n")
    assert read("date,a\n2081-01-15,1\n", calendar="gregorian").index[0].year == 2081


def test_conversions_give_back_the_zero_curve():
    years = np.arange(1, 121) / 12
    zeros = pd.DataFrame([4 - 2 * (1 - np.exp(-years)) / years], DAY, range(1, 121))
    prices = np.exp(-zeros * years / 100)
    for face in (1, 100):
        pd.testing.assert_frame_equal(
            tz.data.prices_to_zero(face * prices), zeros, check_names=False
        )
    forwards = 0 * zeros + 4 - 2 * np.exp(-years)
    np.testing.assert_allclose(tz.data.forwards_to_zero(forwards), zeros, atol=0.007)
    between = 0 * zeros + np.diff(zeros * years, prepend=0) * 12
    np.testing.assert_allclose(tz.data.forwards_to_zero(between, instantaneous=False), zeros)


def test_par_yields_with_no_discount_factor():
    par = pd.DataFrame([[1, 2, 4, 30]], DAY, ["1Y", "5Y", "10Y", "30Y"])
    with pytest.raises(
        tz.InputError, match=r"2020-01-31, the 360-month .* discount factor"
    ) as error:
        tz.data.par_to_zero(par)
    assert "percent" not in str(error.value)


@pytest.mark.parametrize("factor", [10, 0.1, 100, -1])
@pytest.mark.parametrize("row", [0, 50, -1])
def test_a_slip_is_named(factor, row):
    yields = short_sample()
    yields.iloc[row, 2] *= factor
    for use in (tz.data.yield_curve, tz.ForwardRateVAR):
        with pytest.warns(
            tz.DataWarning, match=f"slip: column 24 holds .* on {yields.index[row]:%F}, [^;]*$"
        ):
            use(yields)


def test_real_moves_are_no_slips():
    rates = tz.data.load("us_rates")
    for end in ("1980-03", "1980-05", "2008-10", "2008-12", "2020-03", "2020-04", "2026"):
        for columns in (rates.columns, ["TB3MS", "GS10"], ["TB3MS"]):
            assert len(tz.data.yield_curve(rates.loc[:end, columns]))


def test_nor_are_those_of_other_countries(research_data):
    for name in ("euro_area_aaa_daily", "wright_germany_month_end", "us_rates_daily"):
        assert len(tz.data.yield_curve(tz.data.read(research_data / f"{name}.csv")))


@pytest.mark.filterwarnings("default::termzoo.DataWarning")
def test_the_read_command_gives_its_evidence(tmp_path, capsys):
    rows = [
        ["Spot rates, percent"],
        ["years:", 1, 10, "CPI", "flag"],
        ["2020-01", 1.1, 1.2, 250, "e"],
    ]
    (tmp_path / "a.xlsx").write_bytes(xlsx({"Nominal": rows}))
    assert main(["read", str(tmp_path / "a.xlsx")]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for words in (
        "a.xlsx, sheet 'Nominal'",
        "Kind of rate: zero-coupon yields (by 'Spot rates, percent')",
        "Units: percent (by",
        "10 120 months 'years:' gives years",
        "were left out: flag",
        "Left out of the curve: CPI (not named by a maturity)",
    ):
        assert words in shown


def test_commands_ask_for_what_they_need(tmp_path, capsys):
    yields = short_sample()[[24, 60, 120]]
    np.exp(-yields * yields.columns / 1200).set_axis([2, 5, 10], axis=1).to_csv(tmp_path / "a.csv")
    command = ["test-eh", str(tmp_path / "a.csv"), "--replications", "0", "--output", str(tmp_path)]
    for flags in (["--maturity-unit", "years"], ["--quotes", "price"]):
        assert main(command) == 1
        assert flags[0] in capsys.readouterr().err
        command += flags
    assert main([*command, "--maturities", "5Y,10Y", "--lags", "1"]) == 0
    expected = tz.eh_test(
        yields[60], yields[120], (60, 120), 1, replications=0, random_seed=[1, 60, 120]
    )
    assert pd.read_csv(tmp_path / "eh_test.csv")["wald"][0] == pytest.approx(
        expected.wald, rel=1e-4
    )
