import gzip
import io
import subprocess
import sys
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import termzoo as tz

DATES = pd.to_datetime(["1985-01-31", "1985-02-28", "1985-03-31"]).as_unit("us").rename("date")
FRAME = pd.DataFrame({"a": [1.5, -0.25, 1234.5], "b": [2.0, np.nan, 3.125]}, DATES)
pytestmark = pytest.mark.filterwarnings("error::termzoo.DataWarning")


def assert_is_frame(found):
    pd.testing.assert_frame_equal(found, FRAME, check_column_type=False, check_freq=False)


LAYOUTS = {
    "newest first, with holes": "\ufeffdate, a ,b\r\n1985-03,1234.5,3.125\r\n\r\n,,\r\n"
    "1985-02,-.25,.\r\n1985-01,1.5,2\r\n",
    "European": "Titel\n\nDatum;a;b\n31.01.1985;1,5;2\n28.02.1985;-0,25;\n"
    "31.03.1985;1.234,5;3,125\nQuelle: x",
    "US spreadsheet": "Date,a,b,\n1/31/85,1.50%,2,\n2/28/85,(0.25),#N/A,\n"
    '3/31/85,"1,234.50",3.125,\nAverage,9,9,\n',
    "tabs and serials": "day\ta\tb\n31078\t1.5\t2\n31106\t\u22120.25\tNA\n31137\t1 234.5\t3.125\n",
    "spaces": "      a    b\n1985-01   1.5  2\n1985M02 -0.25 ND\n198503 1234.5 3.125\n",
    "H.15": '"Series Description","Long, a","Long, b"\n"Unit:","Percent","Percent"\n"Multiplier:","1","1"\n'
    '"Time Period","a","b"\n1985-01-31,1.5,2\n1985-02-28,-0.25,ND\n1985-03-31,1234.5,3.125\n',
    "staff file": '"Note: unofficial."\n\nSeries,Convention,Mnemonic\nZero,Continuous,AXX\n\nDate,a,b\n'
    "1985-01-31,1.5,2\n1985-02-28,-0.25,-999.99\n1985-03-31,1234.5,3.125\n",
    "portal": '"DATE","TIME PERIOD","a","b"\n"1985-01-31","1985Jan","1.5","2"\n'
    '"1985-02-28","1985Feb","-0.25",""\n"1985-03-31","1985Mar","1234.5","3.125"',
    "FRED-MD": "sasdate,a,b\nTransform:,5,2\n1/31/1985,1.5,2\n2/28/1985,-0.25,\n3/31/1985,1234.5,3.125\n,,\n",
    "long": "series,date,value,unit\na,Jan-85,1.5,x\na,Feb-85,-0.25,x\na,Mar-85,1234.5,x\n"
    "b,Jan-85,2,x\nb,Mar-85,3.125,x\n",
    "dates in parts": "year,month,a,b\n1985,1,1.5,2\n1985,2,-0.25,\n1985,3,1234.5,3.125\n",
    "row numbers": ",date,a,b\n0,31 January 1985,1.5,2\n1,28feb1985,-0.25,\n"
    '2,"March 31, 1985",1234.5,3.125\n',
    "units row and repeated header": "date,a,b\n,%,%\n1985-01,1.5,2\n1985-02,-0.25,\n"
    "date,a,b\n1985-03,1234.5,3.125\n",
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(read, text):
    assert_is_frame(read(text))


@pytest.mark.parametrize(
    "kind", ["to_excel", "to_stata", "to_parquet", "zip", "gzip", "utf-16", "utf-16-be"]
)
def test_containers(read, kind):
    buffer = io.BytesIO()
    if kind.startswith("to_"):
        getattr(FRAME, kind)(buffer)
    elif kind == "zip":
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr("data.CSV", FRAME.to_csv())
    else:
        buffer.write(
            gzip.compress(FRAME.to_csv().encode())
            if kind == "gzip"
            else FRAME.to_csv().encode(kind)
        )
    assert_is_frame(read(buffer.getvalue()))
    if "utf" not in kind:
        with pytest.raises(tz.InputError, match="damaged or cut short"):
            read(buffer.getvalue()[:60])


def test_several_tables(read):
    text = "Missing data are -99.99.\n\n  Monthly\n,a,b\n"
    text += "198501, 1.5, 2\n198502,-0.25,-99.99\n198503,1234.5,3.125\n"
    text += "\n  Annual\n,a,b\n  1985, 7.5, 8\n\nCopyright 2018 Somebody\n"
    with pytest.warns(tz.DataWarning, match="1 Monthly; 2 Annual"):
        assert_is_frame(read(text))
    assert read(text, table="annual").loc["1985-12-31"].tolist() == [7.5, 8]
    with pytest.raises(tz.InputError, match="fits 0 of its tables"):
        read(text, table=3)


@pytest.mark.parametrize(
    ("texts", "first", "last"),
    [
        ("1985:3 1985:4 1986:1", "1985-09-30", "1986-03-31"),
        ("1985:11 1985:12 1986:1", "1985-11-30", "1986-01-31"),
        ("1985-Q4 1986q1 Q2-1986", "1985-12-31", "1986-06-30"),
        ("19853 19854 19861 19862 19863", "1985-09-30", "1986-09-30"),
        ("11/1/1959 12/1/1959 1/1/1960", "1959-11-01", "1960-01-01"),
        ("1/11/1959 1/12/1959 1/1/1960", "1959-11-01", "1960-01-01"),
        ("Dec-99 Jan-00", "1999-12-31", "2000-01-31"),
        ("19850130 1985-01-31T23:00:00-05:00", "1985-01-30", "1985-01-31"),
        (
            " ".join(f"Dec-{year % 100:02}" for year in range(1920, 2021)),
            "1920-12-31",
            "2020-12-31",
        ),
    ],
)
def test_date_spellings(read, texts, first, last):
    dates = read("date,a\n" + "".join(f"{text},1\n" for text in texts.split())).index
    assert (dates[0], dates[-1], len(dates)) == (
        pd.Timestamp(first),
        pd.Timestamp(last),
        len(texts.split()),
    )


def test_dates_along_a_row(read):
    text = "series,1985Q1,1985Q2,1985Q3,1985Q4\na,1,2,3,4\nb,5,6,7,8\n"
    assert read(text).loc["1985-06-30"].to_dict() == {"a": 2, "b": 6}


def test_ambiguity_is_settled_by_options(read):
    assert read("date,a\n01/02/2024,1\n01/03/2024,2\n", date_order="dmy").index[0].month == 2
    assert read('date,a\n2024-01,"1,234"\n', decimal=",").iloc[0, 0] == 1.234
    assert read("date,a\n2024-01,1\n2024-02,2\n2024-04,4\n", gaps="fill")["a"].fillna(
        0
    ).tolist() == [1, 2, 0, 4]
    text = "дата,ставка\n2024-01,1\n".encode("cp1251")
    assert list(read(text, encoding="cp1251")) == ["ставка"]
    with pytest.warns(tz.DataWarning, match="read as cp1252"):
        assert list(read("date,é\n2024-01,1\n".encode("cp1252"))) == ["é"]
    with pytest.warns(tz.DataWarning, match="-999 in column 'a'"):
        assert read("date,a\n2024-01,-999\n").isna().all(axis=None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no table"),
        ("<!DOCTYPE html><p>Busy</p>", "web page"),
        ("\x89PNG\0\0\0\rIHDR\x01\x02", "not text"),
        ("1985-01-31,1\n1985-02-28,2\n", "has no header"),
        ("date,3\n1985-13-31,1\n", "Line 2, column 'date', holds '1985-13-31'"),
        ("date,3\n1985-O1,1\n1985-02,1\n", "Line 2, column 'date', holds '1985-O1'"),
        ("date,3\n1985-01,1\n,2\n1985-03,1\n", "Line 3, column 'date', holds ''"),
        ("date,3\n1985-01,1\nsoon,2\n", "Line 3, column 'date', holds 'soon'"),
        ("date,3\n1985-01,1\n1985-02,1\n1986,1\n", "Line 4.*unlike the other dates"),
        ("date,3\n1985-01-31,1,2\n", "Line 2 has 3 cells"),
        ("date,3,4\n1985-01,1,2\n1985-02,1", "Line 3 has 2 cells"),
        ("date,3\n1985-01,1\n1985-02,high\n", "Line 3, column 3, holds 'high'"),
        ("date,3\n1985-01,1\n1985-02,inf\n", "holds 'inf'"),
        ("date;3\n1985-01;1,5\n1985-02;2,5\n1985-03;2.5\n", "Line 4.*same decimal mark"),
        ('date,3\n1985-01,"1,234"\n', "Set decimal"),
        ("date,3\n01/02/2024,1\n01/03/2024,2\n", "Line 2.*Set date_order"),
        ("date,3\n1985-01,1\n1985-02,1\n1985-01,2\n", "Lines 2 and 4 both have 1985-01-31"),
        ("date,3\n1985-01,1\n1985-02,1\n1985-04,2\n", "skips 1985-03 between lines 3 and 4"),
        ("date,3,3\n1985-01,1,2\n", "two columns named 3"),
    ],
)
def test_faults_are_located(read, text, message):
    with pytest.raises(tz.InputError, match=message):
        read(text)


def test_files_are_joined_on_their_periods(tmp_path):
    (tmp_path / "a.csv").write_text(
        "DATE,value\n1985-01-01,1.5\n1985-02-01,-0.25\n1985-03-01,1234.5\n"
    )
    (tmp_path / "b.csv").write_text("date,value\n1985-01-30,2\n1985-02-27,.\n1985-03-29,3.125\n")
    assert_is_frame(tz.data.read([tmp_path / "a.csv", tmp_path / "b.csv"]))


NAMES = st.text(st.characters(categories=["L", "S", "P"]), min_size=1, max_size=6).map(
    lambda x: f"={x}é"
)


@given(
    arrays(
        float,
        st.tuples(st.integers(2, 6), st.just(2)),
        elements=st.floats(-90, 1e9) | st.just(np.nan),
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("|", ",")]),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y", "%Y%m%d", "%YM%m"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_what_pandas_writes_comes_back(tmp_path_factory, values, marks, spelling, encoding):
    values[0, 0] = 0.5
    frame = pd.DataFrame(
        values, pd.date_range("1999-12-31", periods=len(values), freq="QE"), ["a", "b"]
    )
    path = tmp_path_factory.mktemp("csv") / "file"
    frame.to_csv(path, sep=marks[0], decimal=marks[1], date_format=spelling, encoding=encoding)
    back = tz.data.read(path)
    assert list(back.index) == list(frame.index)
    np.testing.assert_array_equal(back, values)


@given(
    st.text('0123456789-,;./"\n aQ', max_size=60)
    | st.binary(max_size=40).map(lambda x: x.decode("latin-1"))
)
def test_nothing_makes_the_reader_crash(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("junk") / "file"
    path.write_bytes(f"date,a\n1985-01,1\n{text}".encode("latin-1"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tz.DataWarning)
        try:
            assert tz.data.read(path).index.is_monotonic_increasing
        except tz.InputError as error:
            assert str(path) in str(error)  # noqa: PT017


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
def test_a_formula_stays_text(tmp_path, ending):
    frame, path = FRAME.set_axis(["=1+1", "利率/$[x]"], axis=1), tmp_path / f"table{ending}"
    tz.data.write(frame, path)
    if ending == ".csv":
        assert path.read_text("utf-8-sig").startswith("date,'=1+1,")
    else:
        assert openpyxl.load_workbook(path).active["B1"].data_type == "s"
    pd.testing.assert_frame_equal(tz.data.read(path), frame, check_freq=False)


@pytest.mark.parametrize(
    ("name", "shape", "date", "column", "value"),
    [
        ("fred_old_DGS10.csv", (300, 1), "1962-01-03", "DGS10", 4.03),
        ("fred_new_DGS1.csv", (300, 1), "2022-05-20", "DGS1", 2.07),
        ("FRB_H15.csv", (300, 11), "1963-02-25", "RIFLGFCY10_N.B", 3.95),
        ("daily-treasury-rates.csv", (251, 10), "2000-01-04", "10 Yr", 6.49),
        ("feds200628.csv", (20, 99), "1961-06-14", "SVENF01", 3.5492),
        ("10_Industry_Portfolios.CSV", (60, 10), "1926-07-31", "NoDur", 1.45),
        ("ecb_data_portal.csv", (300, 6), "1970-01-31", 1, 7.7526),
        ("fred_md.csv", (120, 127), "1959-01-01", "INDPRO", 21.9665),
    ],
)
def test_the_providers_own_files(research_data, name, shape, date, column, value):
    frame = tz.data.read(research_data / "provider-files" / name, table=1)
    assert frame.shape == shape
    assert frame.loc[date, frame.columns[column] if column == 1 else column] == value
    warnings.filterwarnings("ignore", "These columns were left out of the curve")
    if "Industry" not in name:
        assert tz.data.yield_curve(frame).stack().dropna().between(0, 20).all()


LIMITS = """
import gzip, resource, numpy as np, pandas as pd, termzoo as tz
tz.MinnesotaVAR
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 1_200_000_000,) * 2)
with open("huge", "wb") as file:
    file.truncate(10**10)
open("bomb", "wb").write(gzip.compress(b"1" * 10**8, 1) * 30)
open("long", "w").write("date,a\\n" + "1985-01,1\\n" * 1_100_000)
open("wide", "w").write("date" + ",a" * 6000 + "\\n1985-01" + ",1" * 6000)
dates = pd.date_range("1900", periods=600, freq="ME")
frame = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 300)), dates)
calls = [lambda n=n: tz.data.read(n) for n in ("huge", "bomb", "long", "wide")]
calls += [lambda m=m: m(frame, 12) for m in (tz.MinnesotaVAR, tz.TVPVAR)]
calls += [lambda: tz.TVPVAR(frame[[0, 1, 2]]).fit(20_000)]
for call in calls:
    try:
        call()
    except tz.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is set as on Linux")
def test_limits_are_enforced_under_a_memory_cap(tmp_path):
    lines = subprocess.check_output(
        [sys.executable, "-c", LIMITS], cwd=tmp_path, text=True
    ).splitlines()
    expected = ["bytes", "bytes", "rows", "columns", "regressors", "coefficients", "thin="]
    assert [word in line for word, line in zip(expected, lines, strict=True)] == [True] * 7
