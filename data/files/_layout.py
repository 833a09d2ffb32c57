"""Finding the tables among a file's titles, notes and footers."""

import itertools
import re
from dataclasses import dataclass, field

from termzoo.data.core import InputError
from termzoo.data.files._date_text import looks_like_date
from termzoo.data.files._number_text import is_missing, is_number
from termzoo.data.files._source import Row, Sheet

_DATE_NAME = re.compile(
    r"(sas|observation[ _]?|obs[ _]?|end[ _])?(date|datum|fecha|data)s?|(time[ _])?period[eo]?|time"
    r"|year|month|quarter|day|yyyy(mm|q|mmdd)|日期|日付",
    re.IGNORECASE,
)
# Rows that describe the columns or summarise them, and may hold numbers.
_REMARK = re.compile(
    r"#|(transform|multiplier|factors?|units?|scale|(grand |sub)?totals?|sum|average|mean|median|min|max"
    r"|std|count|sources?|notes?|copyright)\b",
    re.IGNORECASE,
)


@dataclass
class Table:
    title: str
    header: Row | None
    date_column: int
    separator: str | None
    rows: list[Row] = field(default_factory=list)


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _merge_date_parts(rows: list[Row]) -> list[Row]:
    """Turn columns for the year, the month or quarter, and perhaps the day into one."""
    for at, (line, cells) in enumerate(rows[:50]):
        names = [cell.lower() for cell in cells]
        unit = next((name for name in ("month", "quarter") if name in names), None)
        if "year" in names and unit:
            parts = [names.index(name) for name in ("year", unit, "day") if name in names]
            merged = [*rows[:at]]
            for row in rows[at:]:
                year, *rest = (_cell(row, i) for i in parts)
                if unit == "quarter" and rest[0].isdecimal():
                    rest[0] = f"Q{rest[0]}"
                date = "date" if row.line == line else "-".join([year, *rest]).rstrip("-")
                merged.append(
                    Row(row.line, [date, *(c for i, c in enumerate(row.cells) if i not in parts)])
                )
            return merged
    return rows


def _date_column(rows: list[Row]) -> int | None:
    """Give the first column that is mostly dates. Plain numbers count only at the left, or if named."""
    sample = rows[:: max(1, len(rows) // 200)]
    counts = []
    for i in range(min(max(len(row.cells) for row in sample), 30)):
        named = any(_DATE_NAME.fullmatch(_cell(row, i)) for row in rows[:50])
        first = not any(
            is_number(cell) or looks_like_date(cell)
            for row in sample[-9:-1]
            for cell in row.cells[:i]
        )
        counts.append(sum(looks_like_date(_cell(row, i), named or first) for row in sample))
    return next((i for i, count in enumerate(counts) if count > 0.8 * max(counts)), None)


def _names(row: Row, column: int) -> list[str]:
    return [cell for i, cell in enumerate(row.cells) if cell and i != column]


def _has_numbers(row: Row, column: int) -> bool:
    return any(map(is_number, _names(row, column))) and not _REMARK.match(
        next(filter(None, row.cells))
    )


def _header(above: list[Row], column: int, first: Row, previous: Row | None) -> int | None:
    """Choose the row that names the columns, among those just above a run of dated rows."""

    def fits(row: Row) -> bool:
        label, names = _cell(row, column), _names(row, column)
        if previous is not None and _has_numbers(row, column):  # or else a row that lost its date
            return row.cells == previous.cells or bool(_DATE_NAME.fullmatch(label))
        mostly_digits = 4 * sum(map(str.isdigit, label)) > len(label)  # as a faulty date is
        wide = len(names) >= sum(not is_missing(cell) for cell in _names(first, column)) / 2
        return bool(names) and wide and not (mostly_digits and _has_numbers(row, column))

    def rank(at: int) -> tuple[bool, ...]:
        row = above[at]
        label, names = _cell(row, column), _names(row, column)
        return (
            bool(_DATE_NAME.fullmatch(label)),
            not _REMARK.match(label),
            not _has_numbers(row, column) or all(name.isdecimal() for name in names),
            len(set(names)) == len(names)
            and not all(re.search(r"%|percent|^-+$", n, re.I) for n in names),
        )

    return max(
        (at for at in reversed(range(len(above))) if fits(above[at])), key=rank, default=None
    )


def _tables(sheet: Sheet, rows: list[Row]) -> list[Table]:
    if not rows or (column := _date_column(rows)) is None:
        return []
    found: list[Table] = []
    above: list[Row] = []
    for row in rows:
        # A date alone at the top is part of a title.
        if not looks_like_date(_cell(row, column)) or not (
            found
            or _names(row, column)
            or (above and _header(above, column, row, None) is not None)
        ):
            above.append(row)
            continue
        if above or not found:
            previous = found[-1].header if found else None
            at = _header(above, column, row, previous)
            if at is not None and found:
                found[-1].rows += [stray for stray in above[:at] if _has_numbers(stray, column)]
            repeated = at == 0 and previous is not None and above[0].cells == previous.cells
            if not found or (at is not None and not repeated):
                title = next(filter(None, above[at - 1].cells)) if at else ""
                header = None if at is None else above[at]
                found.append(
                    Table(
                        " ".join(filter(None, (sheet.name, title))), header, column, sheet.separator
                    )
                )
            # A row of numbers with a faulty date stays in the table, so that it is reported.
            found[-1].rows += [
                stray
                for stray in above[0 if at is None else at + 1 :]
                if _has_numbers(stray, column)
            ]
        found[-1].rows.append(row)
        above = []
    if found:
        found[-1].rows += [stray for stray in above if _has_numbers(stray, column)]
    return found


def find_tables(sheet: Sheet) -> list[Table]:
    """Dates may run down a column, or else along a row."""
    across = [
        row for row in sheet.rows[:50] if sum(looks_like_date(c, False) for c in row.cells[:12]) > 3
    ]
    if across and not any(looks_like_date(_cell(row, 0), False) for row in sheet.rows[:50]):
        kept = [
            row.cells for row in sheet.rows if row.line >= across[0].line and len(row.cells) > 1
        ]
        turned = itertools.zip_longest(*kept, fillvalue="")
        return _tables(
            sheet, [Row(i, list(cells)) for i, cells in enumerate(turned, 1) if any(cells)]
        )
    return _tables(sheet, _merge_date_parts(sheet.rows))


def rectangular(table: Table) -> tuple[list[str], list[Row]]:
    """Give the names of the columns, and rows of exactly that many cells."""
    if table.header is None:
        raise InputError("It has no header. Add a row above the numbers that names the columns.")
    names = table.header.cells
    if (
        all(len(row.cells) == len(names) + 1 and row.cells[-1] for row in table.rows[:20])
        and not any(map(_DATE_NAME.fullmatch, ["", *names]))
        and names[0]
    ):
        names = ["date", *names]  # R leaves its row names unnamed
    width = max(i for i, name in enumerate(names) if name) + 1
    for line, cells in table.rows:
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"Line {line} has {len(cells)} cells but the header names {width}. Give every row "
                "one cell for each column, and quote numbers that have commas."
            )
    return names[:width], table.rows
