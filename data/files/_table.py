"""From one table's text to a frame of numbers by date."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from termzoo.data.core import InputError, check_limit
from termzoo.data.curves import MATURITY_WORD, Notes, Origin, plain, stated_unit
from termzoo.data.files import _middle
from termzoo.data.files._date_text import DateRules, looks_like_date, parse_dates
from termzoo.data.files._layout import FLAG_NAME, Table, rectangular
from termzoo.data.files._notes import distinct_names, header_notes, legend
from termzoo.data.files._number_text import CODES, decimal_mark, is_missing, is_number, number
from termzoo.data.files._sheet import MOST_CELLS, SMALLER, Sheet

_KEY_NAME = re.compile(rf"months|series|variable|name|id|key|.*({MATURITY_WORD}).*")
_VALUE_NAME = re.compile(r"(obs[ _]?)?value|yield|rate|wert|valeur|valor|valore")


class Read(NamedTuple):
    frame: pd.DataFrame  # oldest first
    lines: pd.Series  # each date's
    origin: Origin
    doubts: list[str]


def _label(name: str) -> Any:
    name = re.sub(r"^'(?=[-=+@])", "", " ".join(unicodedata.normalize("NFC", name).split()))
    return int(name) if re.fullmatch(r"0|[1-9][0-9]{0,5}", name) else name


class _Cells:
    """A table's columns other than its dates and its flags, by position."""

    def __init__(self, table: Table) -> None:
        self.names, rows = rectangular(table)
        self.lines, self.at = [row.line for row in rows], table.date_column
        columns = zip(*(row.cells for row in rows), strict=False)
        self.texts: dict[int, Sequence[str]] = dict(
            zip(range(len(self.names)), columns, strict=False)
        )
        self.date_texts, self.flags = self.texts.pop(self.at), list[str]()
        for i, texts in list(self.texts.items()):
            name = self.names[i]
            if (not name or FLAG_NAME.fullmatch(name)) and not any(map(is_number, set(texts))):
                self.flags += [name or f"column {i + 1}"] * bool(name or any(texts))
                del self.texts[i]
            elif not name and i > self.at:
                raise InputError(
                    f"Column {i + 1} has no name. Name it in the header, or remove it."
                )
            elif (i < self.at and name.lower() in ("", "index", "unnamed: 0", "#")) or all(
                looks_like_date(text, False) for text in texts
            ):
                del self.texts[i]

    def date_place(self, row: int) -> str:
        return f"Line {self.lines[row]}, column {self.names[self.at] or self.at + 1!r},"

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

    def is_long(self) -> bool:
        return len(set(self.date_texts)) <= 0.75 * len(self.date_texts)

    def names_series(self, i: int) -> bool:
        return bool(
            _KEY_NAME.fullmatch(plain(self.names[i]).replace("_", " "))
            or stated_unit(self.names[i])
        )


def _keys(cells: _Cells) -> list[int]:
    """Give the columns that say which series a row belongs to, if the table is long."""
    keys = [
        i
        for i, texts in cells.texts.items()
        if cells.is_long() and (cells.is_text(i) or cells.names_series(i)) and len(set(texts)) > 1
    ]
    rows = len(cells.date_texts)
    alone = [
        i for i in keys if len(set(zip(cells.date_texts, cells.texts[i], strict=True))) == rows
    ]
    return alone[:1] or keys


def _values(cells: _Cells, keys: list[int]) -> list[int]:
    rest = [i for i in cells.texts if i not in keys]
    values = [i for i in rest if not cells.is_text(i)] or rest[:1]
    if not values:
        raise InputError(
            "It has dates but no column of numbers. Check its separator and its header."
        )
    if keys:
        values = [i for i in values if not cells.names_series(i)] or values
        return [i for i in values if _VALUE_NAME.fullmatch(plain(cells.names[i]))] or values
    return values


def _refuse_repeats(lines: list[int], dates: pd.DatetimeIndex, index: pd.Index) -> None:
    if index.has_duplicates:
        second = int(index.duplicated().argmax())
        first = list(index).index(index[second])
        raise InputError(
            f"Lines {lines[first]} and {lines[second]} both have {dates[first]:%Y-%m-%d} in the date "
            "column. Keep one of them."
        )


def _without_codes(frame: pd.DataFrame, notes: str, doubts: list[str]) -> pd.DataFrame:
    values = frame.to_numpy()
    if not (low := values <= max(CODES)).any():
        return frame
    for code in sorted(set(values[low]) & set(CODES) - {-999.99}):
        if f"{code:g}" not in notes:
            name = frame.eq(code).any().idxmax()
            doubts.append(f"{code:g} in column {name!r} was read as a missing value.")
    return frame.mask(np.isin(values, CODES))


def _with_middle(table: Table, cells: _Cells, values: list[int], mark: str) -> np.ndarray:
    """Add the lines that were not split, and give all the numbers."""
    middle, separator = table.sheet.middle, str(table.sheet.separator)
    assert middle is not None
    at = int(np.searchsorted(cells.lines, middle.first_line))
    sample = {text for i in values for text in cells.texts[i]}
    undecided = not any(mark in text for text in sample)
    if cells.is_long() or not table.in_place or undecided or not 0 < at < len(cells.lines):
        raise _middle.UnusualError
    width = len(table.rows[at - 1].cells)
    dates, numbers = _middle.convert(middle, separator, mark, width, cells.at, values, sample)
    ends = np.column_stack([cells.numbers(i, mark) for i in values])
    cells.date_texts = [*cells.date_texts[:at], *dates, *cells.date_texts[at:]]
    cells.lines[at:at] = range(middle.first_line, middle.first_line + len(dates))
    return np.hstack([ends[:at].T, numbers.T, ends[at:].T]).T  # by column, as pandas keeps them


def _constants(cells: _Cells, columns: list[int], series: Sequence[str]) -> dict[str, Notes]:
    """Give what the other columns say of each series, where they say the same on all its rows."""
    notes: dict[str, Notes] = {name: [] for name in series}
    for i in columns:
        pairs = set(zip(series, cells.texts[i], strict=True))
        for name, text in pairs if len(pairs) == len(notes) else ():
            notes[name] += [(cells.names[i], text[:300])] * bool(text)
    return notes


def _widened(
    frame: pd.DataFrame, cells: _Cells, keys: list[int], values: list[int], dates: pd.DatetimeIndex
) -> tuple[pd.DataFrame, dict[str, Notes], list[int]]:
    """Give a long table a column for each series. Also gives their notes, and the columns left out."""
    series = [" ".join(parts) for parts in zip(*(cells.texts[i] for i in keys), strict=True)]
    frame.index = pd.MultiIndex.from_arrays([dates, series])
    check_limit("cells", dates.nunique() * len(set(series)) * len(values), MOST_CELLS, SMALLER)
    _refuse_repeats(cells.lines, dates, frame.index)
    order = [(name, key) for name in frame.columns for key in dict.fromkeys(series)]
    labels = [_label(key if len(values) == 1 else f"{key} {name}") for name, key in order]
    others = [i for i in cells.texts if i not in values]
    constants = _constants(cells, others, series)
    notes = {
        str(label): [*constants[key], ("", str(name))]
        for label, (name, key) in zip(labels, order, strict=True)
    }
    noted = {name for found in constants.values() for name, _ in found}
    lost = [i for i in others if cells.names[i] not in noted and any(cells.texts[i])]
    return frame.unstack()[order].set_axis(labels, axis=1), notes, lost


def to_frame(
    table: Table, file: str, sheets: list[Sheet], rules: DateRules, decimal: str | None
) -> Read:
    """``sheets`` are all the file's, in which a legend or a code for missing values may stand."""
    cells, doubts = _Cells(table), list[str]()
    keys = _keys(cells)
    values = _values(cells, keys)
    if table.sheet.separator is None:
        decimal = "."
    elif decimal is None:
        texts = dict.fromkeys(text for i in values for text in cells.texts[i])
        decimal = decimal_mark(texts, table.sheet.separator, cells.find)
    numbers = None if table.sheet.middle is None else _with_middle(table, cells, values, decimal)
    dates = parse_dates(cells.date_texts, cells.date_place, rules._replace(epoch=table.sheet.epoch))
    if numbers is None:
        numbers = np.column_stack([cells.numbers(i, decimal) for i in values])
    names = distinct_names(table, cells.names, values)
    frame = pd.DataFrame(numbers, dates, [_label(names[i]) for i in values], copy=False)
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()].tolist()[0]
        raise InputError(f"There are two columns named {twice!r}. Drop or rename one.")
    explained = legend(sheets, [table.header], [names[i] for i in values])
    titles, by_place = header_notes(table, names, values, explained)
    if keys:
        frame, notes, lost = _widened(frame, cells, keys, values, dates)
        for name, entries in legend(sheets, [table.header], list(notes)).items():
            notes[name] += entries
        reason = "are neither the values nor their names"
    else:
        _refuse_repeats(cells.lines, dates, dates)
        notes = {str(label): by_place[i] for label, i in zip(frame.columns, values, strict=True)}
        lost, reason = [i for i in cells.texts if i not in values], "hold no numbers"
        if len(values) == 1:
            notes[str(frame.columns[0])] += _constants(cells, lost, [""] * len(table.rows))[""]
    left_out = [cells.names[i] for i in lost]
    if named := [cells.names[i] for i in lost if not keys or not cells.is_text(i)]:
        doubts.append(f"These columns {reason}, and were left out: {', '.join(named)}.")
    remarks = " ".join(
        row.cells[0] for sheet in sheets for row in sheet.rows[:30] if len(row.cells) == 1
    )
    corner = cells.names[keys[0] if keys else cells.at]
    return Read(
        _without_codes(frame.sort_index(), remarks, doubts),
        pd.Series(cells.lines, dates).groupby(level=0).first(),
        Origin(file, table.sheet.name, titles, corner, notes, left_out + cells.flags),
        doubts,
    )
