"""Writers of the spreadsheet formats. A cell is text, a number, a date, None, or a Percent."""

import datetime
import io
import struct
import zipfile
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import xlwt


class Percent(float):
    """A fraction that the sheet shows as a percentage."""


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def cells(rows):
    return ((i, j, x) for i, row in enumerate(rows) for j, x in enumerate(row) if x is not None)


def xlsx(sheets, mac=False):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    book.epoch = datetime.datetime(1904, 1, 1) if mac else book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for i, j, x in cells(rows):
            cell = sheet.cell(i + 1, j + 1, float(x) if isinstance(x, float) else x)
            cell.number_format = "0.00%" if isinstance(x, Percent) else cell.number_format
    book.save(buffer)
    return buffer.getvalue()


def xls(sheets, mac=False):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = mac
    formats = {Percent: "0.000%", datetime.date: "yyyy-mm-dd"}
    styles = {kind: xlwt.easyxf(num_format_str=text) for kind, text in formats.items()}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, j, x in cells(rows):
            sheet.write(i, j, x, styles.get(type(x), xlwt.Style.default_style))
    book.save(buffer)
    return buffer.getvalue()


def _ods_cell(x):
    if x is None:
        return "<table:table-cell/>"
    if isinstance(x, str):
        return f'<table:table-cell office:value-type="string"><text:p>{escape(x)}</text:p></table:table-cell>'
    if isinstance(x, datetime.date):
        return f'<table:table-cell office:value-type="date" office:date-value="{x}"/>'
    kind = "percentage" if isinstance(x, Percent) else "float"
    return f'<table:table-cell office:value-type="{kind}" office:value="{float(x)!r}"/>'


def ods(sheets, mac=False, last='<table:table-cell table:number-columns-repeated="1024"/>'):
    body = '<table:null-date table:date-value="1904-01-01"/>' * mac
    body = f"<table:calculation-settings>{body}</table:calculation-settings>"
    for name, rows in sheets.items():
        body += f"<table:table table:name={quoteattr(name)}>"
        body += "".join(
            f"<table:table-row>{''.join(map(_ods_cell, r))}</table:table-row>" for r in rows
        )
        body += f'<table:table-row table:number-rows-repeated="1048000">{last}</table:table-row>'
        body += "</table:table>"
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = f"<office:body><office:spreadsheet>{body}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{content}</office:document-content>",
        }
    )


def _record(kind, data=b""):
    def seven_bits(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + seven_bits(n >> 7)

    return seven_bits(kind) + seven_bits(len(data)) + data


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _xlsb_sheet(rows, zero):
    out = _record(129) + _record(148, struct.pack("<4I", 0, len(rows), 0, 0)) + _record(145)
    for i, row in enumerate(rows):
        out += _record(0, struct.pack("<I", i) + bytes(13))
        for _, j, x in cells([row]):
            head = struct.pack("<II", j, {Percent: 1, datetime.date: 2}.get(type(x), 0))
            x = (x - zero).days if isinstance(x, datetime.date) else x
            text = isinstance(x, str)
            out += _record(6, head + _wide(x)) if text else _record(5, head + struct.pack("<d", x))
    return out + _record(146) + _record(130)


def xlsb(sheets, mac=False):
    zero = datetime.date(1904, 1, 1) if mac else datetime.date(1899, 12, 30)
    book, links, parts = _record(131) + _record(153, struct.pack("<III", mac, 0, 0)), "", {}
    book += _record(143)
    for k, (name, rows) in enumerate(sheets.items(), 1):
        book += _record(156, struct.pack("<II", 0, k) + _wide(f"rId{k}") + _wide(name))
        links += f'<Relationship Id="rId{k}" Target="worksheets/sheet{k}.bin"/>'
        parts[f"xl/worksheets/sheet{k}.bin"] = _xlsb_sheet(rows, zero)
    styles = _record(615, struct.pack("<I", 1)) + _record(44, b"\xa4\0" + _wide("0.000%"))
    styles += _record(616) + _record(617, struct.pack("<I", 3))
    styles += b"".join(_record(47, struct.pack("<HH", 0, n) + bytes(12)) for n in (0, 164, 14))
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"
    root = f'<Relationship Id="rId1" Type="{office}" Target="xl/workbook.bin"/>'
    return zipped(
        parts
        | {
            "_rels/.rels": f"<Relationships>{root}</Relationships>",
            "xl/workbook.bin": book + _record(144) + _record(157, bytes(26)) + _record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{links}</Relationships>",
            "xl/styles.bin": styles + _record(618),
        }
    )


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods, "xlsb": xlsb}
