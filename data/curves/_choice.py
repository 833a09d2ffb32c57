"""Choosing the columns of a table that make one curve."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from termzoo.data.core import InputError, check_choice
from termzoo.data.curves._bare import bare_unit
from termzoo.data.curves._columns import POSSIBLE, Column, columns_of
from termzoo.data.curves._kinds import KINDS, YIELD_KINDS
from termzoo.data.curves._maturities import (
    LONGEST,
    is_rounded,
    maturities,
    rounding,
    twice,
    whole_months,
)
from termzoo.data.curves._terms import UNITS, bare_number, in_months, plain

QUOTES = ("zero", "par", "forward", "price")
EMPTY = "empty"
_PREFIXED = re.compile(r"([xyrmz]|yields?|yld|rate|zero|zc|spot|mat|maturity|tenor)[ _.]?([\d.,]+)")
_REMEDIES = {
    "forward": "Convert them with termzoo.data.forwards_to_zero (--quotes forward)",
    "price": "Convert them with termzoo.data.prices_to_zero (--quotes price)",
}


class Choice(NamedTuple):
    columns: list[Column]
    doubts: list[str]

    @property
    def kept(self) -> list[Column]:
        return sorted(_open(self.columns), key=lambda column: column.months or 0)


def _open(columns: list[Column]) -> list[Column]:
    return [column for column in columns if not column.reason]


def _leave(columns: list[Column], reason: str) -> None:
    for column in columns:
        column.reason = column.reason or reason


def _given(columns: list[Column], months: Mapping[Any, Any] | Sequence[Any]) -> None:
    labels = [column.label for column in columns]
    if not isinstance(months, Mapping):
        if len(months) != len(labels):
            raise InputError(
                f"There are {len(labels)} columns. Give one maturity in months for each."
            )
        months = dict(zip(labels, months, strict=True))
    if absent := [name for name in months if name not in labels]:
        raise InputError(f"There is no column {absent[0]!r}. Choose among those of the table.")
    _leave([column for column in columns if column.label not in months], "not among those given")
    kept = [column for column in columns if column.label in months and column.reason != EMPTY]
    for column, value in zip(kept, maturities(months[c.label] for c in kept), strict=True):
        column.months, column.evidence, column.reason = value, "given", ""


def _prefixed(columns: list[Column]) -> bool:
    """Take names such as X3, y10 or m6 for maturities, if there are no better ones."""
    if any(column.term or column.number for column in columns):
        return False
    found = [
        (c, m[1], bare_number(m[2])) for c in columns if (m := _PREFIXED.fullmatch(plain(c.label)))
    ]
    prefixes = {prefix for _, prefix, _ in found}
    money = prefixes == {"m"} and max(number or 0 for *_, number in found) <= 4  # M1, M2, M3
    if len(found) < 2 or money or (len(prefixes) > 1 and prefixes != {"m", "y"}):
        return False
    for column, prefix, number in found:
        if "m" in prefixes and number:
            column.term = in_months(number, "months" if prefix == "m" else "years")
        else:
            column.number = number
    return True


def _count(columns: list[Column], unit: str | None, settled: bool) -> list[str]:
    """Give the bare numbers their unit."""
    prefixed, doubt = _prefixed(columns), ""
    for column in columns:  # the option overrules the file
        if unit and (number := bare_number(column.label)) is not None:
            column.number = number
    bare = [column for column in columns if column.number]
    numbers = [column.number or 0.0 for column in bare]
    if (
        len(bare) > 2
        and sum(number > LONGEST for number in numbers) == 1
        and max(numbers) % 365 > 5
    ):
        numbers.remove(max(numbers))  # a year or a code, beside the maturities
    evidence = "given"
    if unit is None and settled:
        unit, evidence = "months", "its name"
    elif unit is None and bare:
        unit, doubt = bare_unit(numbers, prefixed)
        evidence = f"bare numbers, {'taken as' if doubt else 'which fit only'} {unit}"
    for column in bare:
        column.term, column.evidence = in_months(column.number or 0.0, str(unit)), evidence
    return [doubt]


def _not_yields(columns: list[Column]) -> InputError:
    kind, evidence = columns[0].kind, columns[0].kind_evidence
    if kind == "unclear":
        return InputError(
            f"It is not clear whether these are spot rates: the file says {evidence}. Set quotes "
            f"(--quotes) to {', '.join(QUOTES[:-1])} or {QUOTES[-1]}."
        )
    remedy = _REMEDIES.get(kind, "Use a file of yields")
    return InputError(
        f"These are {KINDS[kind]}, not spot rates, by {evidence}. {remedy}, or choose another table "
        "(--table). If they are spot rates, set quotes (--quotes) to zero."
    )


def _months_of(columns: list[Column], kind: str) -> set[int | None]:
    return {column.months for column in columns if column.kind == kind}


def _one_kind(columns: list[Column], quotes: str | None) -> list[str]:
    """Keep the kind of rate that is asked for, or else the yields."""
    present = Counter(column.kind for column in columns)
    doubt, wanted = "", set(YIELD_KINDS)
    if quotes in ("forward", "price") and quotes in present:
        wanted = {quotes}
    elif not wanted & present.keys():
        wanted = {kind := "real" if "real" in present else present.most_common(1)[0][0]}
        if quotes is None and kind != "real":
            raise _not_yields([column for column in columns if column.kind == kind])
        doubt = "These are real yields, not nominal ones." * (kind == "real")
    elif _months_of(columns, "zero") & _months_of(columns, "par"):  # two whole curves
        wanted.remove("zero" if quotes == "par" else "par")
    elif {"zero", "par"} <= present.keys():
        doubt = "The curve mixes zero-coupon yields with par yields. Keep one kind, with months (--months)."
    for column in columns:
        if column.kind not in wanted:
            column.reason = KINDS.get(column.kind, "of an unclear kind")
    return [doubt]


def _one_family(columns: list[Column], alone: bool) -> list[str]:
    """Trust a name such as "DE 10Y" only if there is nothing better, and others are like it."""
    weak = [column for column in columns if column.certainty == POSSIBLE]
    families = Counter(column.term.rest for column in weak if column.term)
    several = [family for family, count in families.items() if count > 1 or alone]
    if len(weak) == len(columns) and len(several) > 1:
        examples = (next(c.label for c in weak if c.term and c.term.rest == f) for f in several[:5])
        raise InputError(
            f"There are several curves, with columns such as {', '.join(map(repr, examples))}. Keep "
            "one, or name its columns with months (--months)."
        )
    chosen = several[0] if several and len(weak) == len(columns) else None
    _leave([c for c in weak if c.term and c.term.rest != chosen], "not known to be a yield")
    example = next((column.label for column in weak if not column.reason), None)
    return [
        f"Columns such as {example!r} were taken to be yields, which their names do not say."
    ] * bool(example)


def _one_each(columns: list[Column], quotes: str | None) -> None:
    def rank(column: Column) -> tuple[Any, ...]:
        exact = column.term is not None and not is_rounded(column.term)
        return column.kind == (quotes or "zero"), column.certainty, exact, column.kind != "discount"

    best: dict[int | None, Column] = {}
    for column in sorted(columns, key=rank, reverse=True):
        if (other := best.setdefault(column.months, column)) is not column:
            if rank(other) == rank(column):
                raise twice(other.label, column.label, column.months)
            column.reason = "a second series for its maturity"


def _found(columns: list[Column], unit: str | None, quotes: str | None, settled: bool) -> list[str]:
    doubts = _count(columns, unit, settled)
    for column in _open(columns):
        if column.term is None:
            column.reason = "not named by a maturity"
        elif (months := whole_months(column.term)) is None:
            short, long = column.term.months < 1, column.term.months > LONGEST
            column.reason = (
                "under a month"
                if short
                else "over 100 years"
                if long
                else "not a whole number of months"
            )
        else:
            column.months = months
    named = [column for column in _open(columns) if column.kind not in ("other", "premium")]
    doubts += _one_family(named, len(columns) == 1)
    if _open(columns):
        doubts += _one_kind(_open(columns), quotes)
        _one_each(_open(columns), quotes)
    doubts.append(
        rounding((c.label, c.months) for c in _open(columns) if c.term and is_rounded(c.term))
    )
    if left := left_out([column for column in columns if column.reason != EMPTY]):
        doubts.append(f"These columns were left out of the curve: {left}.")
    return doubts


def left_out(columns: list[Column]) -> str:
    groups: dict[str, list[str]] = {}
    for column in columns:
        groups.setdefault(column.reason, []).append(str(column.label))
    return "; ".join(f"{', '.join(names)} ({reason})" for reason, names in groups.items() if reason)


def choose(
    frame: pd.DataFrame,
    months: Mapping[Any, Any] | Sequence[Any] | None = None,
    maturity_unit: str | None = None,
    quotes: str | None = None,
) -> Choice:
    """Decide what ``yield_curve`` keeps, with the reasons and whatever it should warn of."""
    check_choice("maturity_unit", maturity_unit, (None, *UNITS))
    check_choice("quotes", quotes, (None, *QUOTES))
    if not isinstance(frame, pd.DataFrame):
        raise InputError("A curve comes from a table. Pass a DataFrame, such as read gives.")
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()].tolist()[0]
        raise InputError(f"There are two columns named {name!r}. Drop or rename one.")
    columns, doubts = columns_of(frame), []
    for column, empty in zip(columns, frame.isna().all(), strict=True):
        column.reason = EMPTY if empty else column.reason
    if months is None:
        doubts = _found(columns, maturity_unit, quotes, "kind" in frame.attrs)
    else:
        _given(columns, months)
    if not _open(columns):
        near = [column for column in columns if column.term]
        found = left_out(near[:12]) or f"the first is {next(iter(frame.columns.tolist()), None)!r}"
        raise InputError(
            f"No column is named by a maturity, such as 120, '10Y' or 'DGS10'; {found}. Set months "
            "(--months) to give the maturities."
        )
    for column in _open(columns):
        agrees = column.kind in ("", "real", "unclear", quotes) or (column.kind, quotes) == (
            "discount",
            "par",
        )
        if not agrees and (column.kind not in YIELD_KINDS or quotes not in (None, "zero")):
            taken = KINDS[quotes or ""]
            doubts.append(
                f"These were taken as {taken}, but are {KINDS[column.kind]} by {column.kind_evidence}."
            )
            break
    return Choice(columns, list(filter(None, doubts)))
