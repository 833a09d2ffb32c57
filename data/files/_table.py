"""From one table's text to a frame of numbers by date."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.core import DataWarning, InputError, check_limit, warn
from termzoo.data.files._date_text import looks_like_date, parse_dates
from termzoo.data.files._layout import Table, rectangular
from termzoo.data.files._number_text import CODES, decimal_mark, is_missing, is_number, number
from termzoo.data.files._source import MOST_CELLS

_KEY_NAME = re.compile(r"maturity|tenor|term|months|series|variable|name|id|key", re.IGNORECASE)
_VALUE_NAME = re.compile(r"(obs[ _]?)?value|yield|rate", re.IGNORECASE)


def _label(name: str) -> Any:
    name = re.sub(r"^'(?=[-=+@])", "", " ".join(unicodedata.normalize("NFC", name).split()))
    return int(name) if re.fullmatch(r"0|[1-9][0-9]{0,5}", name) else name


class _Cells:
    """A table's columns other than its dates, by position."""

    def __init__(self, table: Table, order: str | None) -> None:
        self.names, rows = rectangular(table)
        self.lines, at = [row.line for row in rows], table.date_column
        self.texts = {i: [row.cells[i] for row in rows] for i in range(len(self.names))}
        places = [f"Line {line}, column {self.names[at] or at + 1!r}," for line in self.lines]
        self.dates = parse_dates(self.texts.pop(at), places, order)
        for i, texts in list(self.texts.items()):
            if not self.names[i] and i > at and any(texts):
                raise InputError(
                    f"Column {i + 1} has no name. Name it in the header, or remove it."
                )
            counter = i < at and self.names[i].lower() in ("index", "unnamed: 0", "#")
            if not self.names[i] or counter or all(looks_like_date(text, False) for text in texts):
                del self.texts[i]

    def place(self, i: int, row: int) -> str:
        return f"Line {self.lines[row]}, column {_label(self.names[i])!r},"

    def find(self, text: str) -> str:
        return next(
            self.place(i, texts.index(text)) for i, texts in self.texts.items() if text in texts
        )

    def is_text(self, i: int) -> bool:
        texts = dict.fromkeys(self.texts[i])
        return not any(map(is_number, texts)) and not all(map(is_missing, texts))

    def numbers(self, i: int, mark: str) -> np.ndarray:
        known = {text: number(text, mark) for text in dict.fromkeys(self.texts[i])}
        for text, value in known.items():
            if value is None:
                also = " with the same decimal mark as the rest" * is_number(text)
                raise InputError(
                    f"{self.place(i, self.texts[i].index(text))} holds {text[:40]!r}. Put a number "
                    f"there{also}, or leave the cell empty."
                )
        return np.array([known[text] for text in self.texts[i]], dtype=float)


def _keys(cells: _Cells) -> list[int]:
    """Give the columns that say which series a row belongs to, if the table is long."""
    if cells.dates.nunique() > 0.75 * len(cells.dates):
        return []
    keys = [
        i
        for i, texts in cells.texts.items()
        if (cells.is_text(i) or _KEY_NAME.fullmatch(cells.names[i])) and len(set(texts)) > 1
    ]
    return next(
        (
            [i]
            for i in keys
            if len(set(zip(cells.dates, cells.texts[i], strict=True))) == len(cells.dates)
        ),
        keys,
    )


def _refuse_repeats(cells: _Cells, index: pd.Index) -> None:
    if index.has_duplicates:
        second = int(index.duplicated().argmax())
        first = list(index).index(index[second])
        raise InputError(
            f"Lines {cells.lines[first]} and {cells.lines[second]} both have {cells.dates[first]:%Y-%m-%d} "
            "in the date column. Keep one of them."
        )


def _without_codes(frame: pd.DataFrame, notes: str) -> pd.DataFrame:
    coded = frame.isin(CODES)
    for code in set(frame.to_numpy()[coded.to_numpy()]) - {-999.99}:
        if f"{code:g}" not in notes:
            name = frame.eq(code).any().idxmax()
            warn(f"{code:g} in column {name!r} was read as a missing value.", DataWarning)
    return frame.mask(coded)


def to_frame(
    table: Table, notes: str, order: str | None, decimal: str | None
) -> tuple[pd.DataFrame, pd.Series]:
    """Give the numbers, oldest first, and each date's line. ``notes`` is the text above the table."""
    cells = _Cells(table, order)
    keys = _keys(cells)
    rest = [i for i in cells.texts if i not in keys]
    values = [i for i in rest if not cells.is_text(i)] or rest[:1]
    if not values:
        raise InputError(
            "It has dates but no column of numbers. Check its separator and its header."
        )
    if keys:
        values = [i for i in values if _VALUE_NAME.fullmatch(cells.names[i])] or values
    elif left_out := [cells.names[i] for i in rest if i not in values]:
        warn(
            f"These columns hold no numbers, and were left out: {', '.join(left_out)}.", DataWarning
        )
    if table.separator is None:
        decimal = "."
    elif decimal is None:
        texts = dict.fromkeys(text for i in values for text in cells.texts[i])
        decimal = decimal_mark(texts, table.separator, cells.find)
    numbers = np.column_stack([cells.numbers(i, decimal) for i in values])
    frame = pd.DataFrame(numbers, cells.dates, [_label(cells.names[i]) for i in values])
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()].tolist()[0]
        raise InputError(f"There are two columns named {twice!r}. Drop or rename one.")
    if keys:
        series = [" ".join(parts) for parts in zip(*(cells.texts[i] for i in keys), strict=True)]
        frame.index = pd.MultiIndex.from_arrays([cells.dates, series])
        size = cells.dates.nunique() * len(set(series)) * len(values)
        check_limit("cells", size, MOST_CELLS, "Export fewer dates or series.")
    _refuse_repeats(cells, frame.index)
    if keys:
        frame = frame.unstack()[
            [(name, key) for name in frame.columns for key in dict.fromkeys(series)]
        ]
        frame.columns = [
            _label(key if len(values) == 1 else f"{key} {name}") for name, key in frame.columns
        ]
    lines = pd.Series(cells.lines, cells.dates).groupby(level=0).first()
    return _without_codes(frame.sort_index(), notes), lines
