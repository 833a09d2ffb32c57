"""Picking a yield curve out of a table."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.core import DataWarning, warn
from termzoo.data.curves._choice import Choice, choose
from termzoo.data.curves._codes import DECIMAL_PROVIDER
from termzoo.data.curves._columns import Column, columns_of
from termzoo.data.curves._kinds import AVERAGES, YIELD_KINDS, apparent_units, units_in
from termzoo.data.curves._maturities import whole_months
from termzoo.data.curves._origin import origins
from termzoo.data.curves._slips import slips
from termzoo.data.curves._terms import bare_number, plain

_AVERAGE = re.compile(r"^(gs\d|tb\d+ms$)|_n\.m$|average|\(fm\.m\.", re.IGNORECASE)


def _said(frame: pd.DataFrame, columns: list[Column]) -> list[str]:
    """Give all that the file says about some columns, the most particular first."""
    names = [str(column.label) for column in columns]
    found = [origin for origin in origins(frame) if not origin.columns.keys().isdisjoint(names)]
    notes = [text for o in found for name in names for _, text in o.columns.get(name, ())]
    return list(dict.fromkeys([*notes, *(text for o in found for text in (o.corner, *o.titles))]))


def _quoting(frame: pd.DataFrame, columns: list[Column]) -> dict[str, Any]:
    dated = [column for column in columns if column.term or column.number or column.months]
    found = {
        "par": any(column.kind == "par" for column in columns),
        "averages": any(_AVERAGE.search(str(column.label)) for column in columns)
        or any(AVERAGES.search(plain(text)) for text in _said(frame, columns)),
        "discount": [
            c.months or (c.term and whole_months(c.term)) for c in dated if c.kind == "discount"
        ],
        "kind": next((c.kind for c in dated if c.kind not in (*YIELD_KINDS, "unclear")), ""),
    }
    return {key: value or frame.attrs.get(key, value) for key, value in found.items()}


def quoting(frame: pd.DataFrame) -> dict[str, Any]:
    """Tell what the names, the file or an earlier conversion reveal of how some yields are quoted.

    "kind" names any that is not a nominal yield. "not_months" is the evidence, if there is any, that
    columns named by bare numbers are counted in another unit.
    """
    columns = columns_of(frame)
    other = (
        c.evidence
        for c in columns
        if c.term and (number := bare_number(c.label)) and abs(c.term.months - number) > 0.25
    )
    return _quoting(frame, columns) | {"not_months": next(other, "")}


def stated_units(frame: pd.DataFrame, choice: Choice) -> tuple[str, str]:
    """Give the units that the file states and the numbers bear out, if any, and the evidence."""
    kept = choice.kept
    sizes = np.abs(frame[[c.label for c in kept]].select_dtypes("number").to_numpy(float))
    if not np.isfinite(sizes).any():
        return "", ""
    stated = [(units_in(text), repr(text[:80])) for text in _said(frame, kept)]
    stated += [(units_in(str(c.label)), "the columns' names") for c in kept]
    stated += [("decimals", c.evidence) for c in kept if c.provider == DECIMAL_PROVIDER]
    borne_out = {
        "percent": apparent_units(sizes) == "percent",
        "decimals": np.nanmax(sizes) < 0.5,
        "basis points": np.nanmax(sizes) > 20,
    }
    return next((pair for pair in stated if borne_out.get(pair[0])), ("", ""))


def curve_of(frame: pd.DataFrame, choice: Choice, quotes: str | None) -> pd.DataFrame:
    """Give the chosen columns, named by months, with what is known of their quoting in ``attrs``."""
    kept = choice.kept
    curve = frame[[column.label for column in kept]]
    curve = curve.set_axis(pd.Index([column.months for column in kept], name="maturity"), axis=1)
    curve.attrs = _quoting(frame, kept)
    if quotes == "zero":
        curve.attrs |= {"par": False, "discount": [], "kind": ""}
    elif quotes is not None:
        curve.attrs |= {"par": quotes == "par", "kind": "" if quotes == "par" else quotes}
    return curve


def yield_curve(
    frame: pd.DataFrame,
    months: Mapping[Any, Any] | Sequence[Any] | None = None,
    *,
    maturity_unit: str | None = None,
    quotes: str | None = None,
) -> pd.DataFrame:
    """Keep the columns that are yields and not empty, named by months and in their order.

    Maturities and the kind of rate come from the names, and from what ``read`` found in the file. Of
    several curves, it takes the zero-coupon one. It refuses a table of forward rates, prices or premia.
    A ``DataWarning`` names each column that is left out, each rounded maturity, and any likely slip.

    Parameters
    ----------
    months : one maturity for each column, or a dict from the names of those to keep to theirs.
    maturity_unit : "days", "weeks", "months" or "years", for names that are bare numbers.
    quotes : "zero", "par", "forward" or "price": the kind to take, or what the numbers are. They are
        not converted.
    """
    choice = choose(frame, months, maturity_unit, quotes)
    curve, doubts = curve_of(frame, choice, quotes), list(choice.doubts)
    if curve.attrs["kind"] != "price":
        doubts.append(slips(frame[[column.label for column in choice.kept]]))
        units, evidence = stated_units(frame, choice)
        if units in ("decimals", "basis points"):
            remedy = (
                "Multiply by 100 (--units decimal)"
                if units == "decimals"
                else "Divide by 100 (--units bp)"
            )
            doubts.append(f"These are {units}, by {evidence}, but models need percent. {remedy}.")
    for doubt in filter(None, doubts):
        warn(doubt, DataWarning)
    return curve
