"""Telling a file's format, and unpacking it within the limits."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from termzoo.data.core import InputError, check_limit
from termzoo.data.files import _workbooks
from termzoo.data.files._r_data import R_MAGIC, r_sheets
from termzoo.data.files._sheet import (
    MOST_BYTES,
    MOST_CELLS,
    MOST_ROWS,
    SMALLER,
    Sheet,
    check_shape,
    from_frame,
)
from termzoo.data.files._text import text_sheet

_PACKED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


@contextlib.contextmanager
def reporting_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(
            f"It is damaged or cut short ({error}). Download or save it again."
        ) from error


def _parquet(content: bytes) -> Sheet:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    check_shape(file.metadata.num_rows, file.metadata.num_columns)
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    check_limit("bytes", sum(group.total_byte_size for group in groups), MOST_BYTES, SMALLER)
    return from_frame(file.read().to_pandas())


def _stata(content: bytes) -> Sheet:
    with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
        check_shape(1, columns := len(reader.variable_labels()))
        most = min(MOST_ROWS, MOST_CELLS // max(columns, 1))
        check_shape(getattr(reader, "_nobs", 0), columns)  # from the header, where pandas shows it
        return from_frame(reader.read(most + 1).reset_index(drop=True))


def _archive(content: bytes, encoding: str | None) -> list[Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_limit("bytes", sum(info.file_size for info in archive.infolist()), MOST_BYTES, SMALLER)
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        return _workbooks.xlsx(content, archive)
    if "xl/workbook.bin" in names:
        return _workbooks.xlsb(content, archive)
    if "content.xml" in names and "mimetype" in names:
        return _workbooks.ods(content, archive)
    wanted = re.compile(r"(^|/)[^./~][^/]*\.(csv|tsv|txt)$", re.IGNORECASE)
    if texts := [name for name in names if wanted.search(name)]:
        return [text_sheet(_drained(archive.open(n)), encoding)._replace(name=n) for n in texts]
    if books := [name for name in names if re.search(r"\.(xls[xbm]?|ods)$", name, re.IGNORECASE)]:
        raise InputError(
            f"It is an archive of workbooks, such as {books[0]}. Unpack it, and give those."
        )
    raise InputError("It is an archive with no CSV file in it. Save the data as CSV or xlsx.")


def _drained(file: Any) -> bytes:
    """Read in blocks, which holds one copy at most and stops at the limit."""
    buffer = io.BytesIO()
    while buffer.write(file.read(1 << 22)):
        check_limit("bytes", buffer.tell(), MOST_BYTES, SMALLER)
    return buffer.getvalue()


def _unpacked(content: bytes) -> bytes:
    opener = next((o for magic, o in _PACKED.items() if re.match(magic, content)), None)
    return content if opener is None else _drained(opener(io.BytesIO(content)))


def sheets(path: Path, encoding: str | None) -> list[Sheet]:
    """The kind of file is told by its content, not by its name."""
    try:
        check_limit("bytes", path.stat().st_size, MOST_BYTES, SMALLER)
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}. Check the path.") from None
    with reporting_damage():
        check_limit("bytes", len(content), MOST_BYTES, SMALLER)
        content = _unpacked(content)
        if content.startswith(b"PK\x03\x04"):
            return _archive(content, encoding)
        if content.startswith(b"PAR1"):
            return [_parquet(content)]
        if re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", content):
            return [_stata(content)]
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            return _workbooks.xls(content)
        if R_MAGIC.match(content):
            return r_sheets(content, encoding)
        return [text_sheet(content, encoding)]
