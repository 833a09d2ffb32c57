"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterable

import numpy as np

from termzoo.data.core import DataWarning, InputError, check_limit, warn
from termzoo.data.files._date_text import looks_like_date
from termzoo.data.files._sheet import MOST_CELLS, MOST_ROWS, SMALLER, Middle, Row, Sheet, collected

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"
_LONGEST_LINE = 2_000_000  # bytes
_HEAD, _TAIL, _LONG = 100, 15, 1000  # lines that show a file's layout, and those of a long file


def _east_asian(sample: bytes) -> str | None:
    """Know a code page by its words for a date, a year or a rate. Statistics need longer texts."""
    words = {
        "cp932": r"\d年|基準日|日付|金利|利回",
        "gb18030": r"\d年|日期|收益率",
        "cp949": r"\d년|일자|금리",
    }
    return next(
        (n for n, said in words.items() if re.search(said, sample.decode(n, "ignore"))), None
    )


def _guess_encoding(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > len(content[:2000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in content:
        line = content.count(b"\n", 0, content.index(0)) + 1
        raise InputError(f"Line {line} has a zero byte, so it is not text. Save it as CSV or xlsx.")
    try:
        content.isascii() or content.decode()
    except UnicodeDecodeError:
        name = "cp1252"  # whose letters beyond ASCII come singly, unlike those of other scripts
        if asian := _east_asian(content[:100_000]):
            name = asian
        elif re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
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
    sample = [line if '"' in line else line[:600] for line in sample]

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


def _words(block: bytes) -> int:
    blank = np.frombuffer(block, np.uint8) <= 32
    return int(np.count_nonzero(blank[:-1] & ~blank[1:]))


def _count(content: bytes, mark: bytes) -> int:
    """Count a byte, several times faster than ``bytes.count``."""
    codes, size = np.frombuffer(content, np.uint8), 1 << 18
    return sum(
        int(np.count_nonzero(codes[i : i + size] == ord(mark))) for i in range(0, len(codes), size)
    )


def _check_size(content: bytes) -> None:
    """Count lines and cells in the bytes, before anything is decoded or split."""
    check_limit("rows", max(_count(content, b"\n"), _count(content, b"\r")), MOST_ROWS, SMALLER)
    starts = range(0, len(content), _LONGEST_LINE)
    for start in starts[:-1]:
        if max(content.find(end, start, start + _LONGEST_LINE) for end in (b"\n", b"\r")) < 0:
            raise InputError(
                f"A line has over {_LONGEST_LINE:,} bytes, which passes the limit on columns and "
                f"cells. {SMALLER}"
            )
    if len(content) > 2 * MOST_CELLS:  # a smaller file is counted as it is split
        separator = _separator(content[:300_000].replace(b"\0", b"").decode("latin-1"))
        if separator == " ":
            blocks = (content[start : start + _LONGEST_LINE] for start in starts)
            cells = sum(_words(block.replace(b"\0", b"")) for block in blocks)
        else:
            cells = _count(content, separator.encode())
        check_limit("cells", cells, MOST_CELLS, SMALLER)


def _rows(text: str, separator: str, before: int = 0) -> list[Row]:
    lines = (match[0] for match in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))
    rows = collected((before + line, cells) for line, cells in _split(lines, separator))
    if broken := next((row for row in rows if re.search(r"\n\d.*\n\d", "".join(row.cells))), None):
        raise InputError(
            f"A quotation mark before line {broken.line} is not closed. Close or remove it."
        )
    return rows


def _decoded(content: bytes, encoding: str) -> str:
    try:
        text = content.decode(encoding)
    except (LookupError, UnicodeError):
        raise InputError(
            f"It is not {encoding} text. Set encoding (--encoding) to its own."
        ) from None
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return text


def _whole(content: bytes, encoding: str) -> Sheet:
    text = _decoded(content, encoding)
    if re.match(r"\s*(<[!?a-zA-Z]|[{\[]\s*[\"{])", text):
        raise InputError("It holds a web page, XML or JSON, not a table. Download the data as CSV.")
    separator = _separator(text)
    return Sheet("", _rows(text, separator), separator)


def text_sheet(content: bytes, encoding: str | None) -> Sheet:
    """Split the lines into cells. Of a long file, only the first and last are split at once."""
    _check_size(content)
    encoding, count = encoding or _guess_encoding(content), _count(content, b"\n")
    if count < _LONG or b"\0" in content[:100]:
        return _whole(content, encoding)
    start, end = 0, len(content)
    for _ in range(_HEAD):
        start = content.index(b"\n", start) + 1
    for _ in range(_TAIL):
        end = content.rindex(b"\n", 0, end)
    head, middle = _whole(content[:start], encoding), memoryview(content)[start : end + 1]
    if head.separator == " " or np.frombuffer(middle, np.uint8).max() > 127:
        return _whole(content, encoding)
    tail = _rows(_decoded(content[end + 1 :], encoding), str(head.separator), count - _TAIL + 1)
    rest = Middle(_HEAD + 1, count - _HEAD - _TAIL + 1, middle, lambda: _whole(content, encoding))
    return head._replace(rows=head.rows + tail, middle=rest)
