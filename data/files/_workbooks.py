"""Spreadsheets, read as they are shown: a cell that shows 5.2% is 5.2.

calamine gives values but not their formats, and builds a whole sheet at once. So the percent cells
of xlsb and ods files, and their sizes, come from a scan of our own before it is called.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from termzoo.data.core import InputError, check_limit
from termzoo.data.files._sheet import (
    MOST_CELLS,
    MOST_ROWS,
    SMALLER,
    Row,
    Sheet,
    cell_text,
    check_shape,
    collected,
)

_MOST_BINARY = 40_000_000  # bytes of xls or xlsb, whose cells cannot be counted quickly
_BUILT_IN_PERCENT = (9, 10)
Cells = set[tuple[int, int]]


def _is_percent(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def _shown(value: Any, percent: bool) -> str:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return cell_text(round(100 * value, 12) if percent and is_number else value)


def _sheet(name: str, rows: Iterable[list[str]], epoch: int) -> Sheet:
    """Drop the empty cells that only carry a format, and make the rows equally long."""

    def trimmed(cells: list[str]) -> list[str]:
        while cells and not cells[-1]:
            cells.pop()
        return cells

    kept = collected(enumerate(map(trimmed, rows), 1))
    width = max((len(row.cells) for row in kept), default=0)
    padded = [Row(line, cells + [""] * (width - len(cells))) for line, cells in kept]
    return Sheet(name, padded, None, epoch)


def _count_tags(archive: zipfile.ZipFile, names: Iterable[str], *tags: bytes) -> list[int]:
    counts = [0] * len(tags)
    for name in names:
        with archive.open(name) as file:
            while block := file.read(1 << 22):
                counts = [count + block.count(tag) for count, tag in zip(counts, tags, strict=True)]
    return counts


def xlsx(content: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    from openpyxl.reader.excel import ExcelReader

    class Reader(ExcelReader):
        def read_properties(self) -> None:
            """Skip the author and the dates of editing, which some programs write wrongly."""

        read_custom = read_properties

    parts = [name for name in archive.namelist() if re.match("xl/(worksheets/[^/]*$|shared)", name)]
    rows, values, texts, words = _count_tags(archive, parts, b"row>", b"</v>", b"</is>", b"</si>")
    check_limit("rows", min(rows, values + texts), MOST_ROWS, SMALLER)
    check_limit("cells", values + texts, MOST_CELLS, SMALLER)
    check_limit("different texts", words, MOST_ROWS, SMALLER)
    reader = Reader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    reader.read()
    formats: dict[str, bool] = {}

    def shown(cell: Any) -> str:
        if cell.value is None:
            return ""
        if (style := cell.number_format) not in formats:
            formats[style] = _is_percent(style)
        return _shown(cell.value, formats[style])

    sheets, epoch = [], 1904 if reader.wb.epoch.year == 1904 else 1900
    for sheet in reader.wb.worksheets:
        sheet.reset_dimensions()  # the stated ones are often wrong
        sheets.append(_sheet(sheet.title, ([*map(shown, row)] for row in sheet.iter_rows()), epoch))
    return sheets


def xls(content: bytes) -> list[Sheet]:
    import xlrd

    check_limit("bytes", len(content), _MOST_BINARY, SMALLER)
    locked = InputError("It is encrypted, or is no workbook. Save it as plain xlsx or as CSV.")
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise locked
    options = {"formatting_info": True, "ragged_rows": True, "logfile": io.StringIO()}
    try:
        book = xlrd.open_workbook(file_contents=content, **options)
    except xlrd.XLRDError as error:
        if re.search("encrypted|find workbook", str(error)):
            raise locked from None
        raise
    formats = {key: found.format_str or "" for key, found in book.format_map.items()}
    percent = [_is_percent(formats.get(style.format_key, "")) for style in book.xf_list]

    def shown(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2_900_000:
            return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        return _shown(cell.value, cell.ctype == xlrd.XL_CELL_NUMBER and percent[cell.xf_index])

    return [
        _sheet(one.name, ([*map(shown, row)] for row in one.get_rows()), 1900 + 4 * book.datemode)
        for one in book.sheets()
    ]


def _through_calamine(content: bytes, percent: dict[str, Cells], epoch: int) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
    for name in (name for name in book.sheet_names if name in percent):
        rows = enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
        cells = ([_shown(x, (i, j) in percent[name]) for j, x in enumerate(row)] for i, row in rows)
        sheets.append(_sheet(name, cells, epoch))
    return sheets


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Give each record of an xlsb part. Its type and its length take seven bits from each byte."""
    at = 0
    while at < len(part):
        numbers = []
        for _ in range(2):
            number = shift = 0
            while (byte := part[at]) & 128:
                number, shift, at = number | (byte & 127) << shift, shift + 7, at + 1
            numbers.append(number | byte << shift)
            at += 1
        yield numbers[0], part[at : at + numbers[1]]
        at += numbers[1]


def _wide_texts(data: bytes) -> Iterator[str]:
    while len(data) >= 4:
        end = 4 + 2 * int.from_bytes(data[:4], "little")
        yield data[4:end].decode("utf-16-le")
        data = data[end:]


def _xlsb_percent_styles(archive: zipfile.ZipFile) -> set[int]:
    formats, styles, listing = set(_BUILT_IN_PERCENT), [], False
    has_styles = "xl/styles.bin" in archive.namelist()
    for kind, data in _records(archive.read("xl/styles.bin") if has_styles else b""):
        if kind == 44 and _is_percent(next(_wide_texts(data[2:]))):  # a number format
            formats.add(int.from_bytes(data[:2], "little"))
        listing = kind == 617 or (listing and kind != 618)  # between these, the cells' styles
        if listing and kind == 47:
            styles.append(int.from_bytes(data[2:4], "little"))
    return {style for style, number_format in enumerate(styles) if number_format in formats}


def xlsb(content: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    check_limit("bytes", sum(part.file_size for part in archive.infolist()), _MOST_BINARY, SMALLER)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.bin.rels"))
    targets = {link.get("Id"): link.get("Target", "").removeprefix("/xl/") for link in links}
    styles, epoch, percent = _xlsb_percent_styles(archive), 1900, dict[str, Cells]()
    for kind, data in _records(archive.read("xl/workbook.bin")):
        if kind == 153:  # the workbook's properties
            epoch += 4 * (data[0] & 1)
        if kind != 156:  # a sheet
            continue
        link, name = _wide_texts(data[8:])
        percent[name], row, checked, width = set(), 0, 0, 0
        for record, cell in _records(archive.read(f"xl/{targets[link]}")):
            if record == 0:  # a row
                row = int.from_bytes(cell[:4], "little")
            elif 2 <= record <= 11:  # a cell that is not blank
                column, style = struct.unpack_from("<II", cell)
                if column >= width or row != checked:
                    width, checked = max(width, column + 1), row
                    check_shape(row + 1, width)
                if style & 0xFFFFFF in styles:
                    percent[name].add((row, column))
    return _through_calamine(content, percent, epoch)


class _OdsScan:
    """Follows the rows and cells of an ods file, any of which may stand for many alike."""

    def __init__(self) -> None:
        self.percent: dict[str, Cells] = {}
        self.epoch, self._cells = 1900, set[tuple[int, int]]()
        self._rows, self._column, self._width = range(0), 0, 0

    def start(self, tag: str, given: dict[str, str]) -> None:
        if tag == "table:table":
            self._cells = self.percent[given.get("table:name", "")] = set()
            self._rows, self._width = range(0), 0
        elif tag == "table:null-date" and given.get("table:date-value", "").startswith("1904"):
            self.epoch = 1904
        elif tag == "table:table-row":
            count, self._column = int(given.get("table:number-rows-repeated", 1)), 0
            self._rows = range(self._rows.stop, self._rows.stop + count)
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            first = self._column
            self._column += int(given.get("table:number-columns-repeated", 1))
            if kind := given.get("office:value-type"):
                self._width = max(self._width, self._column)
                check_shape(self._rows.stop, self._width)
            if kind == "percentage":
                self._cells.update((i, j) for i in self._rows for j in range(first, self._column))


def ods(content: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise InputError("It is encrypted. Save it without a password.")
    (rows,) = _count_tags(archive, ["content.xml"], b"</table:table-row>")
    check_limit("rows", rows, MOST_ROWS, SMALLER)
    scan, parser = _OdsScan(), expat.ParserCreate()
    parser.StartElementHandler = scan.start
    with archive.open("content.xml") as file:
        parser.ParseFile(file)
    return _through_calamine(content, scan.percent, scan.epoch)
