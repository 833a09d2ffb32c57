"""Flags that several commands share."""

from dataclasses import dataclass
from typing import Literal

from cyclopts import Parameter

Missing = Literal["keep", "cut"]


@Parameter(name="*", group="Reading the files")
@dataclass(frozen=True)
class Reading:
    """
    Parameters
    ----------
    table
        Among several tables or sheets, a number from 1 or part of a title.
    frequency
        Convert to this. Daily and weekly data become monthly for a model by default.
    rule
        Which value stands for a period.
    date_order
        How to read 01/02/2024, if the file does not show it.
    decimal
        The decimal mark, if the file does not show it.
    encoding
        Of a text file that is not Unicode, such as cp1251.
    gaps
        What to do about a skipped month or quarter.
    calendar
        That of the years, if they are far from ours.
    """

    table: str | None = None
    frequency: Literal["weekly", "monthly", "quarterly", "annual"] | None = None
    rule: Literal["last", "mean", "first"] = "last"
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: str | None = None
    encoding: str | None = None
    gaps: Literal["error", "fill"] = "error"
    calendar: Literal["gregorian", "buddhist"] | None = None


@Parameter(name="*", group="The yield curve")
@dataclass(frozen=True)
class Curve:
    """
    Parameters
    ----------
    maturities
        Those to keep, such as 3,12,5Y,10Y.
    months
        Each column's maturity if its name does not give it: 3,120 or bill=3,bond=120.
    quotes
        What the numbers are. Par yields, instantaneous forward rates and prices become zero yields.
    units
        Those of the file.
    maturity_unit
        That of maturities that are bare numbers.
    """

    maturities: str | None = None
    months: str | None = None
    quotes: Literal["zero", "par", "forward", "price"] | None = None
    units: Literal["percent", "decimal", "bp"] = "percent"
    maturity_unit: Literal["days", "weeks", "months", "years"] | None = None


CURVE, READING = Curve(), Reading()
