"""Reading a table of series from a file."""

import csv
import os
import re
from pathlib import Path

import pandas as pd

from termzoo.data._checks import as_numbers
from termzoo.data._dates import as_dates
from termzoo.data._errors import InputError

_MISSING = {"", "NA", "NaN", "nan"}


def _records(path: Path) -> list[tuple[int, list[str]]]:
    """Give the line number and cells of each row that is not blank."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            lines = csv.reader(file)
            return [
                (lines.line_num, [c.strip() for c in row]) for row in lines if "".join(row).strip()
            ]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (UnicodeDecodeError, csv.Error):
        raise InputError(f"{path} is not UTF-8 text. Save it as a UTF-8 CSV file.") from None


def _date(text: str, line: int) -> pd.Timestamp:
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d([ T]00:00(:00)?)?", text):
            return pd.Timestamp(text)
        if re.fullmatch(r"\d{4}(-\d\d|Q[1-4])", text):
            return pd.Period(text).end_time.normalize()
    except ValueError:
        pass
    raise InputError(
        f"Line {line} starts with {text!r}, which is not a date. Write dates in the first column "
        "as 1985-01-31, 1985-01 or 1985Q1."
    )


def read(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a tidy CSV file: one header row, dates in the first column, numbers in the rest.

    The result is indexed by date, oldest first. Empty cells are NaN, and column names that are
    whole numbers become integers.
    """
    records = _records(Path(path))
    if len(records) < 2 or len(records[0][1]) < 2:
        raise InputError(
            f"{path} holds no table. It needs a header row, then rows of a date and numbers, "
            "separated by commas."
        )
    (_, header), *body = records
    if re.match(r"\d{4}[-Q]", header[0]):
        raise InputError(f"{path} has no header. Add a first row that names the columns.")
    for line, cells in body:
        if len(cells) != len(header):
            raise InputError(
                f"Line {line} has {len(cells)} cells but the header has {len(header)}. "
                "Give every row one cell for each column."
            )
    dates = as_dates(pd.DatetimeIndex([_date(cells[0], line) for line, cells in body]))
    columns = []
    for i, name in enumerate(header[1:], start=1):
        text = [None if cells[i] in _MISSING else cells[i] for _, cells in body]
        label = int(name) if name.isdecimal() else name
        columns.append(as_numbers(pd.Series(text, dates, object, label)))
    return pd.concat(columns, axis=1).sort_index(kind="stable")
