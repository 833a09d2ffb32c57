"""Rows of text cells, whatever the format that they came from, and the limits on their number."""

import datetime
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import pandas as pd

from termzoo.data.core import check_limit

MOST_BYTES, MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 200_000_000, 1_000_000, 5_000, 10_000_000
SMALLER = "Export fewer dates or series."


class Row(NamedTuple):
    line: int
    cells: list[str]


class Middle(NamedTuple):
    """The lines of a long text file that are not yet split into cells."""

    first_line: int
    lines: int
    content: memoryview  # in ASCII
    whole: Callable[[], "Sheet"]  # splits every line


class Sheet(NamedTuple):
    name: str
    rows: list[Row]  # none of them blank
    separator: str | None  # None if the cells had types, so that their numbers are beyond doubt
    epoch: int = 1900  # of a workbook's serial dates
    middle: Middle | None = None


def check_shape(rows: int, columns: int) -> None:
    check_limit("rows", rows, MOST_ROWS, SMALLER)
    check_limit("columns", columns, MOST_COLUMNS, SMALLER)
    check_limit("cells", rows * columns, MOST_CELLS, SMALLER)


def collected(rows: Iterable[tuple[int, list[str]]]) -> list[Row]:
    kept, width = list[Row](), 0
    for line, cells in rows:
        if any(cells):
            width = max(width, len(cells))
            check_shape(len(kept) + 1, width)
            kept.append(Row(line, cells))
    return kept


def cell_text(value: Any) -> str:
    if isinstance(value, datetime.date) and not pd.isna(value):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    return str(int(value)) if isinstance(value, float) and value % 1 == 0 else str(value).strip()


def from_frame(frame: pd.DataFrame, name: str = "") -> Sheet:
    check_shape(*frame.shape)
    frame = frame if isinstance(frame.index, pd.RangeIndex) else frame.reset_index()
    columns = [[str(key), *map(cell_text, values.astype(object))] for key, values in frame.items()]
    return Sheet(name, collected(enumerate(map(list, zip(*columns, strict=True)), 1)), None)
