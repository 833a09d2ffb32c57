"""Choosing among a file's tables."""

import contextlib
import dataclasses
import warnings
from collections.abc import Callable

from termzoo.data.core import DataWarning, InputError, warn
from termzoo.data.curves import YIELD_KINDS, columns_of, with_origins
from termzoo.data.files._layout import LIST_OF_BONDS, Table, find_tables, lists_bonds
from termzoo.data.files._sheet import Sheet
from termzoo.data.files._table import Read

_GLIMPSE = 40  # rows


def tables_in(sheets: list[Sheet]) -> list[Table]:
    if tables := [table for sheet in sheets for table in find_tables(sheet)]:
        return tables
    if any(map(lists_bonds, sheets)):
        raise InputError(LIST_OF_BONDS)
    raise InputError(
        "It holds no table. It needs a header, then rows of a date such as 1985-01-31 and numbers."
    )


def _curve(table: Table, read: Callable[[Table], Read]) -> tuple[set[str], float]:
    """Give the kinds of rate in a table's first rows, and the longest maturity."""
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        found = read(dataclasses.replace(table, rows=table.rows[:_GLIMPSE]))
        columns = columns_of(with_origins(found.frame, [found.origin]))
        lengths = [(c.kind, c.term.months if c.term else c.number or 0) for c in columns]
        return {kind for kind, months in lengths if months}, max(months for _, months in lengths)
    return set(), 0.0


def _default(tables: list[Table], read: Callable[[Table], Read]) -> int:
    """Take the first table, unless it holds another kind of rate than a later one's spot curve."""
    curves = [_curve(table, read) for table in tables[:50]]
    if "zero" in (first := curves[0][0]):
        return 0
    for wanted in ({"zero"}, set() if first & set(YIELD_KINDS) or not first else set(YIELD_KINDS)):
        if fitting := [i for i, (kinds, _) in enumerate(curves) if kinds & wanted]:
            return max(fitting, key=lambda i: curves[i][1])
    return 0


def chosen(tables: list[Table], wanted: int | str | None, read: Callable[[Table], Read]) -> Table:
    listing = "; ".join(f"{i} {table.title[:60]}".strip() for i, table in enumerate(tables[:12], 1))
    if wanted is None and len(tables) == 1:
        return tables[0]
    if wanted is None:
        at = _default(tables, read)
        taken = f"number {at + 1}, which holds the spot curve" if at else "the first"
        warn(
            f"The file has several tables: {listing}. Set table (--table) for any but {taken}.",
            DataWarning,
        )
        return tables[at]
    text = wanted.lower() if isinstance(wanted, str) else "\0"
    found = (
        [table for i, table in enumerate(tables, 1) if str(i) == str(wanted)]
        or [table for table in tables if text in (table.title.lower(), table.sheet.name.lower())]
        or [table for table in tables if text in table.title.lower()]
    )
    if len(found) != 1:
        raise InputError(
            f"table is {wanted!r}, which fits {len(found)} of its tables. Choose one: {listing}."
        )
    return found[0]
