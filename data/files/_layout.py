"""Finding the tables among a file's titles, notes and footers."""

import itertools
import re
from dataclasses import dataclass, field

from termzoo.data.core import InputError
from termzoo.data.curves import MATURITY_WORD, bare_number, plain, stated_unit
from termzoo.data.files._date_text import looks_like_date
from termzoo.data.files._number_text import is_missing, is_number
from termzoo.data.files._sheet import Row, Sheet

_DATE_NAME = re.compile(
    r"(sas|observation[ _]?|obs[ _]?|end[ _])?(date|datum|fecha|data)s?|(time[ _])?period[eo]?|time"
    r"|year|month|quarter|day|yyyy(mm|q|mmdd)|日期|日付|基準日|年月日?",
    re.IGNORECASE,
)
# Rows that describe the columns or summarise them, and may hold numbers.
_REMARK = re.compile(
    r"#|(transform|multiplier|factors?|units?|scale|(grand |sub)?totals?|sum|average|mean|median|min|max"
    r"|std|count|sources?|notes?|copyright|decimals|dezimalstellen|dimension|einheit|observations|quelle"
    r"|bemerkung|anmerkung|mittelwert|durchschnitt|moyenne|unité|fuente|fonte|footnotes?)\b",
    re.IGNORECASE,
)
FLAG_NAME = re.compile(
    r"(.*[\W_])?(flags?|status|footnotes?|comments?|obs_(conf|com))(\W*\d+)?", re.IGNORECASE
)
_BOND_NAME = re.compile(
    r"\b(isin|cusip|sedol|wkn|coupon|kupon|cupon|cedola|epic)\b(?![ -](yield|equiv|bond))"
)
_BOND_DATE = re.compile(
    r"redemption|expir|issue|emission|scadenza|vencim|maturit|fallig|echeance|償還"
)
LIST_OF_BONDS = (
    "It is a list of bonds or maturities on one day, not a time series. Use a file with a row for each "
    "date, such as a central bank's fitted curve."
)
_MOST_ABOVE = 300  # rows of titles and headers
_PARTS = dict.fromkeys(("jahr", "année", "año", "anno", "年"), "year")
_PARTS |= dict.fromkeys(("monat", "mois", "mes", "mese", "月"), "month")
_PARTS |= dict.fromkeys(("tag", "jour", "día", "giorno", "日"), "day")
_PARTS |= dict.fromkeys(("quartal", "trimestre"), "quarter")


@dataclass
class Table:
    sheet: Sheet
    title: str
    header: Row | None
    date_column: int
    above: list[Row]  # the titles and the other header rows
    rows: list[Row] = field(default_factory=list)
    in_place: bool = True  # false if its cells were rearranged


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _merge_date_parts(rows: list[Row]) -> list[Row]:
    """Turn columns for the year, the month or quarter, and perhaps the day into one."""
    for at, (line, cells) in enumerate(rows[:50]):
        names = [_PARTS.get(cell.lower(), cell.lower()) for cell in cells]
        unit = next((name for name in ("month", "quarter") if name in names), None)
        years = (_cell(row, names.index("year")) for row in rows[at + 1 : at + 6])
        if "year" in names and unit and any(re.fullmatch(r"(\d\d){1,2}(\.0)?", y) for y in years):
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
        if counts[0] > 0.8 * len(sample):
            return 0
    return next((i for i, count in enumerate(counts) if count > 0.8 * max(counts)), None)


def _names(row: Row, column: int) -> list[str]:
    return [cell for i, cell in enumerate(row.cells) if cell and i != column]


def _has_numbers(row: Row, column: int) -> bool:
    return any(map(is_number, _names(row, column))) and not _REMARK.match(
        next(filter(None, row.cells))
    )


def _counts_up(names: list[str]) -> bool:
    numbers = [bare_number(name) for name in names]
    return None not in numbers and all(a < b for a, b in itertools.pairwise(filter(None, numbers)))


def _describes(row: Row, column: int) -> bool:
    """Tell a row of numbers about the columns, such as their decimals, from one with a faulty date."""
    label, names = _cell(row, column), _names(row, column)
    if stated_unit(label) or re.search(MATURITY_WORD, plain(label)):
        return True
    alike = len(set(names)) == 1 and names[0].isdecimal() and (len(names) > 1 or len(names[0]) == 1)
    coded = bool(label) and all(map(str.isdecimal, names)) and len(names) > 1
    return not re.search(r"\d", label) and (coded or (alike and bool(label or len(names) > 1)))


def _header(above: list[Row], column: int, first: Row, previous: Row | None) -> int | None:
    """Choose the row that names the columns, among those just above a run of dated rows."""

    def fits(row: Row) -> bool:
        label, names = _cell(row, column), _names(row, column)
        if previous is not None and _has_numbers(row, column):  # or else a row that lost its date
            return row.cells == previous.cells or bool(_DATE_NAME.fullmatch(label))
        mostly_digits = 4 * sum(map(str.isdigit, label)) > len(label)  # as a faulty date is
        wide = len(names) >= sum(not is_missing(cell) for cell in _names(first, column)) / 2
        return bool(names) and wide and not (mostly_digits and _has_numbers(row, column))

    def rank(at: int) -> tuple[int, ...]:
        row = above[at]
        label, names = _cell(row, column), _names(row, column)
        series = [name for name in names if not FLAG_NAME.fullmatch(name)]
        return (
            bool(_DATE_NAME.fullmatch(label)),
            not _REMARK.match(label),
            not all(looks_like_date(name, False) for name in names),
            len(set(series)) == len(series)
            and not all(re.search(r"%|percent|^-+$", n, re.I) for n in names),
            not _has_numbers(row, column) or all(name.isdecimal() for name in names),
            not _has_numbers(row, column) or _counts_up(names),
            sum(map(bool, row.cells[column + 1 : len(first.cells)])),
            len(row.cells) <= len(first.cells),
        )

    return max(
        (at for at in reversed(range(len(above))) if fits(above[at])), key=rank, default=None
    )


def _strays(rows: list[Row], column: int, header: Row | None) -> list[Row]:
    """Give the rows of numbers that have a faulty date, so that they are reported. A legend is none."""
    names = set(header.cells if header else ()) - {""}
    return [r for r in rows if _has_numbers(r, column) and next(filter(None, r.cells)) not in names]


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
            or (above and _header(above[-_MOST_ABOVE:], column, row, None) is not None)
        ):
            above.append(row)
            continue
        if above or not found:
            previous = found[-1].header if found else None
            at = _header(above, column, row, previous)
            if at is not None and found:
                earlier = [stray for stray in above[:at] if not _describes(stray, column)]
                found[-1].rows += _strays(earlier, column, previous)
            repeated = at == 0 and previous is not None and above[0].cells == previous.cells
            strays = above[0 if at is None else at + 1 :]
            if not found or (at is not None and not repeated):
                title = next(filter(None, above[at - 1].cells)) if at else ""
                header = None if at is None else above[at]
                others = [other for other in above[-_MOST_ABOVE:] if other is not header]
                name = " ".join(filter(None, (sheet.name, title)))
                found.append(
                    Table(sheet, name, header, column, others, in_place=rows is sheet.rows)
                )
                strays = [stray for stray in strays if not _describes(stray, column)]
            found[-1].rows += _strays(strays, column, found[-1].header)
        found[-1].rows.append(row)
        above = []
    if found:
        found[-1].rows += _strays(above, column, found[-1].header)
    return found


def lists_bonds(sheet: Sheet) -> bool:
    """Tell whether a sheet with no column of dates has a row for each bond or maturity."""
    names = [
        plain(cell) for row in sheet.rows[:30] if len(row.cells) > 1 for cell in row.cells[:30]
    ]
    return any(_BOND_NAME.match(name) or re.fullmatch(MATURITY_WORD, name) for name in names)


def _check_series(table: Table, names: list[str]) -> None:
    """Refuse a table whose dates are those of bonds and not of observations."""
    dated = plain(_cell(Row(0, names), table.date_column))
    one_day = len({_cell(row, table.date_column) for row in table.rows}) == 1 < len(table.rows)
    of_bonds = any(_BOND_NAME.match(plain(name)) or _BOND_DATE.match(plain(name)) for name in names)
    # "Maturity" may also be the corner cell, which labels the other names.
    others = [plain(name) for i, name in enumerate(names) if name and i != table.date_column]
    corner = 2 * sum(bool(re.search(r"\d", name)) for name in others) >= len(others)
    if (one_day and of_bonds) or (_BOND_DATE.search(dated) and not corner):
        raise InputError(LIST_OF_BONDS)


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
    """Give the names of the columns, and rows of at least that many cells."""
    if table.header is None:
        raise InputError("It has no header. Add a row above the numbers that names the columns.")
    names = table.header.cells
    if (
        all(len(row.cells) == len(names) + 1 and row.cells[-1] for row in table.rows[:20])
        and not any(map(_DATE_NAME.fullmatch, ["", *names]))
        and names[0]
    ):
        names = ["date", *names]  # R leaves its row names unnamed
    _check_series(table, names)
    width = max(table.date_column, *(i for i, name in enumerate(names) if name)) + 1
    names = names + [""] * (width - len(names))
    least = max((i + 1 for i, n in enumerate(names) if n and not FLAG_NAME.fullmatch(n)), default=1)
    for line, cells in table.rows:
        beyond = [cell for cell in cells[width:] if cell]  # may be a flag, if the header has room
        if len(cells) < least or (
            beyond and (len(cells) > len(names) or any(map(is_number, beyond)))
        ):
            raise InputError(
                f"Line {line} has {len(cells)} cells but the header names {width}. Give every row "
                "one cell for each column, and quote numbers that have commas."
            )
        cells.extend([""] * (width - len(cells)))
    return names[:width], table.rows
