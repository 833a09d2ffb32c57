"""What a file says about a table's columns: in further header rows, in titles, and in a legend."""

import re
from collections.abc import Sequence

from termzoo.data.curves import Notes, plain
from termzoo.data.files._date_text import looks_like_date
from termzoo.data.files._layout import Table
from termzoo.data.files._sheet import Row, Sheet

_MOST_ROWS = 2000  # of each sheet's start and end, in which a legend is looked for
_ENTRY = re.compile(r"\W*([\w.\-/]+?)\s*(?:[:=]|\s[-\u2013])\s*(.+)")


def _spread(row: Row, columns: Sequence[int]) -> dict[int, str]:
    """Give each column the text over it. A text over a group, as in merged cells, reaches to the right."""
    texts, last = {}, ""
    for i in columns:
        texts[i] = last = (row.cells[i] if i < len(row.cells) else "") or last
    return texts


def _over(row: Row, table: Table, columns: Sequence[int]) -> dict[int, str] | None:
    """Give a row's text by column, or None if the row is a title."""
    own = {i: row.cells[i] for i in columns if i < len(row.cells) and row.cells[i]}
    labelled = any(row.cells[: min(columns)])
    if len(own) == len(columns) > 1 or (len(own) == len(columns) and labelled):
        return own
    if len(own) < 2 or len(row.cells) <= max(columns) - len(columns) // 2:
        return None
    return own if labelled else _spread(row, columns)


def distinct_names(table: Table, names: list[str], columns: Sequence[int]) -> list[str]:
    """Tell repeated names apart by another header row, as with 1 and 1 over "month" and "year"."""
    if len({names[i] for i in columns}) == len(columns) or table.header is None:
        return names
    for row in sorted(table.above, key=lambda row: abs(row.line - table.header.line)):  # type: ignore[union-attr]
        if not (texts := _over(row, table, columns)):
            continue
        pairs = {i: [names[i], texts.get(i, "")] for i in columns}
        step = 1 if row.line > table.header.line else -1
        joined = {i: " ".join(pair[::step]).strip() for i, pair in pairs.items()}
        if len(set(joined.values())) == len(columns):
            return [joined.get(i, name) for i, name in enumerate(names)]
    return names


def legend(
    sheets: Sequence[Sheet], headers: Sequence[Row | None], names: Sequence[str]
) -> dict[str, Notes]:
    """Find the rows that start with a column's name and go on to explain it."""
    wanted = {plain(name): name for name in names if len(name) > 1 and not name.isdecimal()}
    found: dict[str, Notes] = {}
    for sheet in sheets:
        labels: list[str] = []
        for row in sheet.rows[:_MOST_ROWS] + sheet.rows[_MOST_ROWS:][-_MOST_ROWS:]:
            cells = [cell for cell in row.cells[:12] if cell]
            if not cells or any(row is header for header in headers) or looks_like_date(cells[0]):
                continue
            if len(cells) == 1 and (entry := _ENTRY.fullmatch(cells[0][:300])):
                cells = list(entry.groups())
            places = [i for i, cell in enumerate(cells[:4]) if plain(cell) in wanted]
            if len(places) != 1 or any(looks_like_date(cell, False) for cell in cells[:2]):
                labels = cells  # perhaps the legend's own header
                continue
            named = labels if len(labels) == len(cells) else [""] * len(cells)
            notes = [
                pair for i, pair in enumerate(zip(named, cells, strict=True)) if i != places[0]
            ]
            found.setdefault(wanted[plain(cells[places[0]])], notes)
    return found


def header_notes(
    table: Table, names: list[str], columns: Sequence[int], explained: dict[str, Notes]
) -> tuple[list[str], dict[int, Notes]]:
    """Give the titles, and each column's notes."""
    titles, notes = [], {i: list(explained.get(names[i], [])) for i in columns}
    legends = {text for entries in explained.values() for _, text in entries}
    for row in table.above:
        if legends and any(
            text in cell for cell in row.cells[:12] if cell for text in legends if len(text) > 3
        ):
            continue
        if (texts := _over(row, table, columns)) is None:
            titles.append(" ".join(filter(None, row.cells[:30]))[:300])
        elif not explained or (table.header and abs(row.line - table.header.line) < 3):
            label = next(filter(None, row.cells[: min(columns)]), "")
            for i, text in texts.items():
                notes[i].append((label, text[:300]))
    return [title for title in titles if title], notes
