"""Maturities in whole months."""

from collections.abc import Iterable
from typing import Any

from termzoo.data.core import DataWarning, InputError, warn
from termzoo.data.curves._columns import POSSIBLE, from_text
from termzoo.data.curves._kinds import KINDS, YIELD_KINDS
from termzoo.data.curves._terms import Term

LONGEST = 1200


def whole_months(term: Term) -> int | None:
    """Round a term to months, unless it is too far from any."""
    if not 0.5 < term.months <= LONGEST:
        return None
    months = round(term.months)
    return months if abs(term.months - months) <= max(0.25, 0.005 * months) else None


def is_rounded(term: Term) -> bool:
    return not term.exact or abs(term.months - round(term.months)) > 0.005


def rounding(pairs: Iterable[tuple[Any, int | None]]) -> str:
    listed = ", ".join(f"{label!r} to {months}" for label, months in pairs)
    return f"These maturities were rounded to whole months: {listed}." if listed else ""


def _months(label: Any) -> int:
    column = from_text(label)
    if column.term and column.kind not in YIELD_KINDS:
        raise InputError(
            f"Column {label!r} holds {KINDS[column.kind]}, and is not a maturity of a yield curve. "
            "Drop it, or pick the curve out with termzoo.data.yield_curve."
        )
    if column.number is not None and column.number % 1 == 0 and 1 <= column.number <= LONGEST:
        return int(column.number)
    if column.term and column.certainty > POSSIBLE and (months := whole_months(column.term)):
        if is_rounded(column.term):
            warn(rounding([(label, months)]), DataWarning)
        return months
    raise InputError(
        f"Column {label!r} is not a maturity of whole months, up to 100 years. Name it in months "
        "(120) or with a unit ('10Y', '3 Mo', 'DGS10'), or drop it."
    )


def twice(first: Any, second: Any, months: int | None) -> InputError:
    return InputError(
        f"Columns {first!r} and {second!r} are both the {months}-month yield. Drop one, or name those "
        "to keep with months (--months)."
    )


def maturities(columns: Iterable[Any]) -> list[int]:
    """Give the maturity in months of each column name, such as 120, "10Y", "3 Mo" or "DGS10"."""
    seen: dict[int, Any] = {}
    for label in columns:
        if (months := _months(label)) in seen:
            raise twice(seen[months], label, months)
        seen[months] = label
    return list(seen)
