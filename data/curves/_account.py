"""How a table was understood as a curve, in words."""

from typing import NamedTuple

import pandas as pd

from termzoo.data.curves._choice import Choice, left_out
from termzoo.data.curves._curve import curve_of, stated_units
from termzoo.data.curves._kinds import KINDS, apparent_units, face_value
from termzoo.data.curves._origin import origins


class Account(NamedTuple):
    kind: str
    units: str
    maturities: list[tuple[str, int, str]]  # a column's name, its months, and the evidence
    left_out: str


def sources(frame: pd.DataFrame) -> list[str]:
    """Name each file and sheet behind a table, and the columns that were not read."""
    said = []
    for origin in origins(frame):
        sheet = f", sheet {origin.sheet!r}" * bool(origin.sheet)
        title = f", under the title {origin.titles[0][:80]!r}" if origin.titles else ""
        said.append(f"The table comes from {origin.file}{sheet}{title}.")
        if origin.left_out:
            said.append(
                f"These columns are not series, and were left out: {', '.join(origin.left_out)}."
            )
    return said


def account(frame: pd.DataFrame, choice: Choice, quotes: str | None) -> Account:
    curve = curve_of(frame, choice, quotes)
    stated = {c.kind: c.kind_evidence for c in reversed(choice.kept) if c.kind in KINDS and c.kind}
    kind = " and ".join(f"{KINDS[name]} (by {evidence})" for name, evidence in stated.items())
    if quotes:
        kind = f"{KINDS[quotes]} (as given)"
    elif not kind and face_value(curve):
        kind = "not stated, but the numbers look like prices"
    units, evidence = stated_units(frame, choice)
    if units:
        units = f"{units} (by {evidence})"
    elif "prices" in kind:
        units = (
            f"for each {1 if curve.max(axis=None) < 2 else 100} repaid, by the look of the numbers"
        )
    else:
        units = f"{apparent_units(curve.to_numpy(float))}, by the look of the numbers"
    return Account(
        kind or "not stated, so taken to be zero-coupon yields",
        units,
        [(str(c.label), c.months or 0, c.evidence) for c in choice.kept],
        left_out(choice.columns),
    )
