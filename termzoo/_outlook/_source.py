"""The curve behind an outlook, with an account of how it was understood."""

import contextlib
import dataclasses
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from termzoo import _inputs
from termzoo import _words as words
from termzoo._options import Curve, Reading
from termzoo.data.calendars import as_dates, months_per_period
from termzoo.data.checks import checked_yields
from termzoo.data.core import InputError
from termzoo.data.curves import Account, account, sources, stated_units

_BUNDLED = (
    "The data are termzoo's bundled US Treasury bill and constant-maturity rates, from the Federal "
    "Reserve Board through FRED-MD. For an up-to-date curve, give a file of your own."
)
_PERIODS = {1: "months", 3: "quarters", 6: "half-years", 12: "years"}
_UNITS = {"percent": "percent a year", "decimal": "decimals", "bp": "basis points"}


class Source(NamedTuple):
    yields: pd.DataFrame
    name: str
    facts: list[str]
    doubts: list[str]  # whatever was left out or guessed
    averages: bool
    maturities: list[tuple[str, int, str]]  # a column, its months, and the evidence


@contextlib.contextmanager
def collected(said: list[str]) -> Iterator[None]:
    """Keep termzoo's warnings for the page, and give them as usual too."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield
    finally:
        for one in {str(one.message): one for one in caught}.values():
            said += [str(one.message)] if one.category.__module__.startswith("termzoo.") else []
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)


def _smoothed(yields: pd.DataFrame) -> list[str]:
    """Notice the autocorrelation, of about a quarter, that averaging gives a long yield's changes."""
    changes = yields.iloc[:, -1].diff().dropna().rank()
    if yields.columns[-1] < 60 or changes.nunique() < 20:
        return []
    if changes.autocorr() < max(0.2, 3.0 / np.sqrt(len(changes))):
        return []
    return [
        "Each change in the longest yield tends to resemble the last, as it does in averages over "
        "a month. If these are averages, they flatter any model against no change. Yields on the "
        "last day of each period are better."
    ]


def _settled(frame: pd.DataFrame, options: Curve) -> tuple[Curve, Account, list[str]]:
    """Add the conversions that the file itself calls for, and say how it was understood."""
    choice = _inputs.chosen_columns(frame, options)
    found, kinds = account(frame, choice, options.quotes), {c.kind for c in choice.kept}
    flag = {"decimals": "decimal", "basis points": "bp"}.get(stated_units(frame, choice)[0])
    units = found.units if options.units == "percent" else f"{_UNITS[options.units]} (as given)"
    if flag and options.units == "percent":
        options = dataclasses.replace(options, units=flag)  # type: ignore[arg-type]
    is_par = kinds & {"par", "discount"} or frame.attrs.get("par") or frame.attrs.get("discount")
    if options.quotes is None and is_par and "zero" not in kinds:
        options = dataclasses.replace(options, quotes="par")
    converted = (
        "They were converted to zero-coupon yields, so the figures here differ from those quoted."
    )
    said = [
        f"Kind of rate: {found.kind}. {converted * (options.quotes not in (None, 'zero'))}",
        f"Units: {units}.",
    ]
    return options, found, said


def read_source(
    given: Sequence[Path] | pd.DataFrame,
    reading: Reading,
    options: Curve,
    start: str | None,
    end: str | None,
    missing: str,
) -> Source:
    if reading.frequency == "weekly":
        raise InputError(
            "The outlook's page and record are made for periods of a month or more. Leave out "
            "--frequency, or use termzoo forecast --model forward-rate for weekly data."
        )
    facts: list[str] = []
    doubts: list[str] = []
    with collected(doubts):
        if isinstance(given, pd.DataFrame):
            frame, name = given.set_axis(as_dates(given.index)), ""
            facts += sources(frame)
        elif given:
            frame, name = _inputs.table(given, reading), words.listed(p.name for p in given)
            facts += sources(frame)
        else:
            frame, name = _inputs.table((), reading, "us_rates"), "US Treasury yields"
            facts.append(_BUNDLED)
        frame = _inputs.periodic(frame, reading, start, end, facts.append)
        options, found, said = _settled(frame, options)
        curve = _inputs.curve_from(frame, options, missing, doubts.append)
        yields = checked_yields(curve, missing_ok=True)
    yields.attrs = {}  # the page says what they would warn of
    step = months_per_period(yields.index)
    first, last = (words.period(yields.index[i], step) for i in (0, -1))
    facts += [
        f"There are {len(yields)} {_PERIODS[step]}, from {first} to {last}, "
        f"of yields at {words.listed(map(words.span, yields.columns))}.",
        *said,
    ]
    if len(yields) * step < 60:
        doubts.append(
            "With under five years of data, the forecast rests more on the model's assumptions than "
            "on this curve's history."
        )
    averages = bool(curve.attrs["averages"])
    doubts += [] if averages else _smoothed(yields)
    kept = [row for row in found.maturities if row[1] in yields.columns]
    return Source(yields, name, facts, doubts, averages, kept)
