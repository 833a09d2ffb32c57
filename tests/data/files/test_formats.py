import bz2
import datetime
import gzip
import io
import lzma
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest

import termzoo as tz
from support.workbooks import WRITERS, Percent, ods, xlsx, zipped
from termzoo.data.files import _middle

pytestmark = pytest.mark.filterwarnings("error::termzoo.DataWarning")
every_format = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
DAYS = [datetime.date(2012, 1, 31), datetime.date(2012, 2, 29)]


@every_format
@pytest.mark.parametrize("mac", [False, True], ids=["1900", "1904"])
@pytest.mark.parametrize("serials", [False, True], ids=["dates", "serials"])
def test_a_workbook_is_read_as_it_is_shown(read, write, mac, serials):
    zero = datetime.date(1904, 1, 1) if mac else datetime.date(1899, 12, 30)
    first, second = ((day - zero).days if serials else day for day in DAYS)
    rows = [[], [None, "Date", 3, "10Y"], [None, first, Percent(0.052), 6], [None, second, 5.3]]
    frame = read(write({"Read me": [["Yields"]], "Data": rows}, mac))
    assert list(frame.index.date) == DAYS
    np.testing.assert_array_equal(frame[[3, "10Y"]], [[5.2, 6], [5.3, np.nan]])


def r_vector(values, **attributes):
    """Serialise texts, numbers or a list of those as R does."""

    def text(x):
        return struct.pack(">II", 0x40009, len(x)) + x.encode()

    kind = {str: 16, bytes: 19}.get(type(values[0]), 13 if isinstance(values[0], int) else 14)
    one = {16: text, 19: bytes, 13: struct.Struct(">i").pack, 14: struct.Struct(">d").pack}[kind]
    flags = kind | 0x100 * ("class_" in attributes) | 0x200 * bool(attributes)
    out = struct.pack(">II", flags, len(values)) + b"".join(map(one, values))
    for name, value in attributes.items():
        out += struct.pack(">II", 0x402, 1) + text(name.rstrip("_").replace("_", ".")) + value
    return out + NULL * bool(attributes)


NULL, RDS = struct.pack(">I", 254), b"X\n" + struct.pack(">III", 2, 0x40300, 0x20300)
MATRIX = {"dim": r_vector([2, 2]), "dimnames": r_vector([NULL, r_vector(["X3M", "R_10Y"])])}
SECONDS = [1327968000.0, 1330473600.0]


@pytest.mark.parametrize(
    "attributes",
    [
        {
            "tsp": r_vector([2012.0, 2012 + 1 / 12, 12.0]),
            "class_": r_vector(["mts", "ts", "matrix"]),
        },
        {
            "index": r_vector([15370.0, 15399.0], class_=r_vector(["Date"])),
            "class_": r_vector(["zoo"]),
        },
        {"index": r_vector(SECONDS, tzone=r_vector(["UTC"])), "class_": r_vector(["xts", "zoo"])},
        {"index": r_vector([s - 9 * 3600 for s in SECONDS]), "class_": r_vector(["xts", "zoo"])},
        {"index": r_vector([s + 5 * 3600 for s in SECONDS]), "class_": r_vector(["xts", "zoo"])},
    ],
    ids=["ts", "zoo", "xts", "east", "west"],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_the_time_series_of_r(read, attributes, pack):
    frame = read(pack(RDS + r_vector([1.0, 2.0, 3.0, 4.0], **MATRIX, **attributes)))
    assert list(frame.index.date) == DAYS
    assert tz.data.yield_curve(frame).to_dict("list") == {3: [1, 2], 120: [3, 4]}


def test_an_r_file_without_a_table(read):
    with pytest.raises(tz.InputError, match="no data frame"):
        read(RDS + r_vector([1.0]))


def long_text(separator=",", decimal=".", **options):
    values = np.random.default_rng(1).normal(size=(1500, 3))
    values[values > 1.5] = np.nan
    frame = pd.DataFrame(values, pd.bdate_range("1990", periods=1500, name="date"), [*"abc"])
    return frame, "A title\n\n" + frame.to_csv(
        sep=separator, decimal=decimal, **options
    ) + "Source: x\n"


@pytest.mark.parametrize(
    "options",
    [{}, {"separator": ";", "decimal": ",", "date_format": "%d.%m.%Y", "lineterminator": "\r\n"}],
)
def test_a_long_file_takes_the_quick_way_to_the_same_numbers(read, options, monkeypatch):
    converted, convert = [], _middle.convert
    monkeypatch.setattr(
        _middle, "convert", lambda *a: converted.append(convert(*a)) or converted[-1]
    )
    frame, text = long_text(na_rep="ND", **options)
    pd.testing.assert_frame_equal(read(text), frame, check_exact=True, check_freq=False)
    assert len(converted[0][0]) > 1200


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("{date},(1.5),2%,n.a.", [-1.5, 2, np.nan]),
        ("\n{date},1,2,3", [1, 2, 3]),
        ("{date},1,inf,3", "Line 701, column 'b', holds 'inf'"),
        ("{date},1,2", "Line 701 has 3 cells"),
        ("1992-13-01,1,2,3", "Line 701, column 'date'"),
        ("1990-01-01,1,2,3", "Lines 4 and 701"),
    ],
)
def test_the_middle_of_a_long_file_is_judged_like_the_rest(read, line, expected):
    lines = long_text()[1].split("\n")
    date = lines[700][:10]
    lines[700] = line.format(date=date)
    if isinstance(expected, str):
        with pytest.raises(tz.InputError, match=expected):
            read("\n".join(lines))
    else:
        np.testing.assert_array_equal(read("\n".join(lines)).loc[date], expected)


def huge_xlsx():
    archive = zipfile.ZipFile(io.BytesIO(xlsx({"a": [[1]]})))
    rows = b"<worksheet><sheetData>" + b"<row><c><v>1</v></c></row>" * 1_100_000
    return zipped({n: rows if "sheet1" in n else archive.read(n) for n in archive.namelist()})


def huge_sequence():
    def symbol(name):
        return struct.pack(">IIII", 2, 1, 0x40009, len(name)) + name

    kind = (
        symbol(b"compact_intseq") + symbol(b"base") + struct.pack(">I", 2) + r_vector([13]) + NULL
    )
    return RDS + struct.pack(">I", 238) + kind + r_vector([2e9, 1.0, 1.0]) + NULL


FULL = '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="999"/>'


@pytest.mark.parametrize(
    "make",
    [
        lambda: b"1 " * 3_000_000,
        lambda: (b"1985-01 " + b"1 " * 1000 + b"\n") * 10_100,
        huge_xlsx,
        lambda: ods({"a": []}, last=FULL),
        lambda: WRITERS["xlsb"]({"a": [[None] * 6000 + [1]]}),
        huge_sequence,
        lambda: RDS + struct.pack(">II", 16, 300_000) + b"\0\4\0\x09\0\0\0\1a" * 300_000,
    ],
    ids=["one line", "spaces", "xlsx", "ods", "xlsb", "1:n", "texts"],
)
def test_oversized_files_are_refused(read, make):
    with pytest.raises(tz.InputError, match="limit"):
        read(make())
