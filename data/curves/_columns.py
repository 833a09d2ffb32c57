"""What each column of a table is, from its name and from whatever its file says of it."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.curves._codes import code_in
from termzoo.data.curves._kinds import RATE_WORD, YIELD_KINDS, kind_in_name, kinds_in_title
from termzoo.data.curves._origin import Notes, Origin, origins
from termzoo.data.curves._terms import (
    MATURITY_WORD,
    Term,
    bare_number,
    in_months,
    is_french,
    lone_unit,
    stated_unit,
    term_in,
)

# How surely a name is that of a yield: "10Y" is, "10Y bond" probably is, and "DE 10Y" may be.
SURE, LIKELY, POSSIBLE = 2, 1, 0
_FILLER = re.compile(r"\b(x|r|and|und|et|y|e|en|in|percent|pct|p a|pa)\b|[\W_物]")
_OTHER_INSTRUMENT = re.compile(r"swap|ibor|\bois\b|mortgage|corporate|deposit|\bcds?\b|\bcp\b|loan")


@dataclass
class Column:
    label: Any
    term: Term | None = None
    number: float | None = None  # a maturity that still lacks its unit
    evidence: str = ""
    certainty: int = SURE
    kind: str = ""
    kind_evidence: str = ""
    provider: str = ""
    months: int | None = None
    reason: str = ""  # why it is not part of the curve


def from_text(text: Any, french: bool = False) -> Column:
    """Read a name or a description."""
    if (number := bare_number(text)) is not None:
        return Column(text, number=number)
    if code := code_in(text):
        said = f"a code of {code.provider}"
        return Column(text, code.term, None, said, SURE, code.kind, said, code.provider)
    column = Column(text, term_in(text, french), evidence="its name", kind=kind_in_name(text))
    column.kind_evidence = "the columns' names" * bool(column.kind)
    if column.term and _FILLER.sub("", rest := column.term.rest.replace("_", " ")):
        spelt_out = re.search(r"\d[ -](month|year)\b", str(text).lower())
        if spelt_out and re.search("yield|rate", rest):
            return column
        is_rate = (column.kind or RATE_WORD.search(rest)) and not _OTHER_INSTRUMENT.search(rest)
        column.certainty = LIKELY if is_rate else POSSIBLE
    return column


def _quoted(label: str, text: str) -> str:
    return repr(f"{label.rstrip(': ')}: {text}" if label else text)[:120]


def _noted_term(column: Column, label: str, text: str, shared: bool) -> Term | None:
    """Give the maturity that one note gives. A ``shared`` one, which all columns have, gives none."""
    if column.number is not None and (unit := lone_unit(text)) and "freq" not in label.lower():
        return (
            in_months(column.number, unit)
            if not shared or len(text) > 1 or "unit" in label.lower()
            else None
        )
    noted = from_text(text)
    if noted.number is not None:
        unit = stated_unit(label)
        return in_months(noted.number, unit) if unit and not shared else None
    return None if shared or re.fullmatch(r"P\d+[DWMY]", text) else noted.term


def _add_notes(column: Column, notes: Notes, shared: set[tuple[str, str]]) -> None:
    terms = {}
    for label, text in notes:
        if not column.kind and (noted := from_text(text)).kind:
            by_title = (label, text) in shared and not noted.provider
            if not by_title or kinds_in_title(text) == {noted.kind}:
                column.kind, column.kind_evidence = noted.kind, _quoted(label, text)
        if term := _noted_term(column, label, text, (label, text) in shared):
            terms[round(term.months, 1)] = term, _quoted(label, text)
    if column.term:
        return
    if len(terms) == 1:
        ((term, column.evidence),) = terms.values()
        column.term, column.number, column.certainty = term._replace(rest=""), None, SURE
    elif terms:
        column.number, column.reason = None, "described with different maturities"
    elif column.number is None:
        named = (bare_number(t) for label, t in notes if re.search(MATURITY_WORD, label.lower()))
        column.number = next((number for number in named if number is not None), None)


def _add_stated_unit(columns: list[Column], origin: Origin) -> None:
    bare = [column for column in columns if column.number is not None]
    largest = max((column.number or 0.0 for column in bare), default=0.0)
    for texts in ([origin.corner], origin.titles, [origin.sheet]):
        found = {unit: text for text in texts if bare and (unit := stated_unit(text, largest))}
        if len(found) > 1 or ("years" in found and largest > 150):
            return
        for unit, text in found.items():
            for column in bare:
                column.term, column.number = in_months(column.number or 0.0, unit), None
                column.evidence = f"{text[:80]!r} gives {unit}"
            return


def table_kinds(origin: Origin) -> dict[str, str]:
    """Give the kinds that a table's sheet name and titles speak of, with the words that do."""
    titles = {
        kind: text for text in [*origin.titles, origin.corner] for kind in kinds_in_title(text)
    }
    sheet = dict.fromkeys(kinds_in_title(origin.sheet), origin.sheet)
    return sheet if len(sheet) == 1 and sheet.keys() <= titles.keys() else titles | sheet


def _add_table_kind(columns: list[Column], origin: Origin, frame: pd.DataFrame) -> None:
    found, unnamed = table_kinds(origin), [c for c in columns if not c.kind]
    for column in columns:  # a title may speak of columns that say what they are
        if column.kind not in YIELD_KINDS:
            found.pop(column.kind, None)
    if "price" in found and unnamed:  # titles also mention the prices behind the yields
        values = frame[[c.label for c in unnamed]].select_dtypes("number").stack().dropna()
        if not (values.min() > 0 and (np.median(values) > 20 or values.max() < 1.5)):
            del found["price"]
    if found.keys() > {"real"} or found.keys() > {"other"}:
        found = (
            {kind: text for kind, text in found.items() if kind in ("real", "other")}
            if "" not in found
            else {}
        )
    odd = [kind for kind in found if kind not in YIELD_KINDS]
    kind = next(iter(found)) if len(found) == 1 else "unclear" if odd else ""
    for column in unnamed if kind else ():
        column.kind, column.kind_evidence = kind, repr(found[odd[0] if odd else kind][:80])


def columns_of(frame: pd.DataFrame) -> list[Column]:
    """Say what is known of each column, before any is chosen."""
    labels = frame.columns.tolist()
    french = is_french(labels)
    columns, found = [from_text(label, french) for label in labels], origins(frame)
    known = {name for origin in found for name in origin.columns}
    # Numbers that the file never had show that the user has renamed the columns since.
    renamed = any(c.number is not None and str(c.label) not in known for c in columns)
    for origin in found:
        own = [c for c in columns if str(c.label) in origin.columns and not renamed]
        counts = Counter(tuple(note) for notes in origin.columns.values() for note in notes)
        shared: Any = {
            note for note, count in counts.items() if count >= max(len(origin.columns), 2)
        }
        for column in own:
            _add_notes(column, origin.columns[str(column.label)], shared)
        _add_stated_unit(own, origin)
        _add_table_kind(columns if len(found) == 1 else own, origin, frame)
    return columns
