"""From a file of any kind to rows of text cells."""

import codecs
import csv
import datetime
import gzip
import io
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from termzoo.data.core import DataWarning, InputError, check_limit, warn
from termzoo.data.files._date_text import looks_like_date

MOST_BYTES, MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 200_000_000, 1_000_000, 5_000, 10_000_000
_SMALLER = "Export fewer dates or series."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    name: str
    rows: list[Row]  # none of them blank
    separator: str | None  # None if the cells had types, so that their numbers are beyond doubt


def _check_shape(rows: int, columns: int) -> None:
    check_limit("rows", rows, MOST_ROWS, _SMALLER)
    check_limit("columns", columns, MOST_COLUMNS, _SMALLER)
    check_limit("cells", rows * columns, MOST_CELLS, _SMALLER)


def _collected(rows: Iterable[tuple[int, list[str]]]) -> list[Row]:
    kept, width = [], 0
    for line, cells in rows:
        width = max(width, len(cells))
        _check_shape(line, width)
        if any(cells):
            kept.append(Row(line, cells))
    return kept


def _guess_encoding(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > len(content[:2000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in content:
        line = content.count(b"\n", 0, content.index(0)) + 1
        raise InputError(
            f"Line {line} has a zero byte, so it is not text. Save it as CSV, xlsx, Stata or Parquet."
        )
    try:
        content.decode()
    except UnicodeDecodeError:
        name = "cp1252"  # whose letters beyond ASCII come singly, unlike those of other scripts
        if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
            from charset_normalizer import from_bytes

            lines = re.findall(rb"^.*[\x80-\xff].*$", content[:100_000], re.MULTILINE)
            best = from_bytes(b"\n".join(lines)).best()
            name = best.encoding if best else "latin-1"
        warn(
            f"The file is not UTF-8, so it was read as {name}. If its names look wrong, set "
            "encoding (--encoding).",
            DataWarning,
        )
        return name
    return "utf-8"


def _split(lines: Iterable[str], separator: str) -> Iterable[tuple[int, list[str]]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)


def _separator(text: str) -> str:
    """Choose the one that most often leaves a date in a cell of its own."""
    sample = io.StringIO(text[:300_000], newline="").readlines(100_000)[:300]

    def dated(separator: str) -> int:
        try:
            rows = [cells for _, cells in _split(sample, separator) if len(cells) > 1]
        except csv.Error:
            return -1
        return sum(
            any(looks_like_date(cell, plain=i < 2) for i, cell in enumerate(cells[:30]))
            for cells in rows
        )

    counts = {separator: dated(separator) for separator in "\t;|,"}
    best = max(counts, key=lambda separator: (counts[separator], text.count(separator, 0, 10_000)))
    return best if counts[best] > 1 or counts[best] >= dated(" ") else " "


def _text(content: bytes, encoding: str | None) -> Sheet:
    encoding = encoding or _guess_encoding(content)
    try:
        text = content.decode(encoding).translate(_INVISIBLE)
    except (LookupError, UnicodeError):
        raise InputError(
            f"It is not {encoding} text. Set encoding (--encoding) to its own."
        ) from None
    if re.match(r"\s*(<[!?a-zA-Z]|[{\[]\s*[\"{])", text):
        raise InputError("It holds a web page, XML or JSON, not a table. Download the data as CSV.")
    check_limit("rows", max(text.count("\n"), text.count("\r")), MOST_ROWS, _SMALLER)
    separator = _separator(text)
    if separator != " ":
        check_limit("cells", text.count(separator), MOST_CELLS, _SMALLER)
    rows = _collected(_split(io.StringIO(text, newline=""), separator))
    if broken := next((row for row in rows if re.search(r"\n\d.*\n\d", "".join(row.cells))), None):
        raise InputError(
            f"A quotation mark before line {broken.line} is not closed. Close or remove it."
        )
    return Sheet("", rows, separator)


def _cell(value: Any) -> str:
    if isinstance(value, datetime.date) and not pd.isna(value):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    return str(int(value)) if isinstance(value, float) and value % 1 == 0 else str(value).strip()


def _workbook(content: bytes) -> list[Sheet]:
    import openpyxl

    def shown(cell: Any) -> str:
        percent = isinstance(cell.value, int | float) and re.search(
            r'(?<!["\\])%', cell.number_format
        )
        return _cell(round(100 * cell.value, 12) if percent else cell.value)

    sheets = []
    for sheet in openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=True
    ).worksheets:
        sheet.reset_dimensions()  # the stated ones are often wrong
        rows = _collected(enumerate(([*map(shown, row)] for row in sheet.iter_rows()), 1))
        width = max((len(row.cells) for row in rows), default=0)
        padded = [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]
        sheets.append(Sheet(sheet.title, padded, None))
    return sheets


def _typed(frame: pd.DataFrame) -> Sheet:
    _check_shape(*frame.shape)
    frame = frame if isinstance(frame.index, pd.RangeIndex) else frame.reset_index()
    columns = [[str(name), *map(_cell, values.astype(object))] for name, values in frame.items()]
    return Sheet("", _collected(enumerate(map(list, zip(*columns, strict=True)), 1)), None)


def _parquet(content: bytes) -> Sheet:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    _check_shape(file.metadata.num_rows, file.metadata.num_columns)
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    check_limit("bytes", sum(group.total_byte_size for group in groups), MOST_BYTES, _SMALLER)
    return _typed(file.read().to_pandas())


def _archive(content: bytes, encoding: str | None) -> list[Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_limit("bytes", sum(info.file_size for info in archive.infolist()), MOST_BYTES, _SMALLER)
    if "xl/workbook.xml" in archive.namelist():
        return _workbook(content)
    names = [
        name
        for name in archive.namelist()
        if re.search(r"(^|/)[^./][^/]*\.(csv|tsv|txt)$", name, re.I)
    ]
    if not names:
        raise InputError("It is an archive with no CSV file in it. Save the data as CSV or xlsx.")
    return [_text(archive.read(name), encoding)._replace(name=name) for name in names]


def sheets(path: Path, encoding: str | None) -> list[Sheet]:
    """The kind of file is told by its content, not by its name."""
    try:
        check_limit("bytes", path.stat().st_size, MOST_BYTES, _SMALLER)
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}. Check the path.") from None
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.open(io.BytesIO(content)).read(MOST_BYTES + 1)  # noqa: SIM115
        check_limit("bytes", len(content), MOST_BYTES, _SMALLER)
        if content.startswith(b"PK\x03\x04"):
            return _archive(content, encoding)
        if content.startswith(b"PAR1"):
            return [_parquet(content)]
        if re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", content):
            return [_typed(pd.read_stata(io.BytesIO(content)))]
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                "It is an old or encrypted Excel file. Save it as plain xlsx or as CSV."
            )
        return [_text(content, encoding)]
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(
            f"It is damaged or cut short ({error}). Download or save it again."
        ) from error
