"""Scenarios as they are typed: ``--given WHAT[@WHEN]=VALUE,VALUE,...`` and ``--shocks``."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from termzoo.data.calendars import as_period
from termzoo.data.core import InputError, check_choice
from termzoo.data.curves import maturities
from termzoo.data.files import number
from termzoo.models import Condition

_FORMS = (
    "Write a path as 3=4,3.75, a range as 3=3..4, a mean with its sd as 3=4+-0.25, a date or a "
    "year's average as 3@2027-06=4 or 3@2027=4, and a spread as 10Y-3M=0.5."
)
_YEAR = 1000  # larger numbers are years, and smaller ones are periods ahead


def _maturity(flag: str, name: str, columns: pd.Index) -> int:
    return check_choice(f"The maturity in {flag}", maturities([name.strip()])[0], columns.tolist())


def _series(what: str, columns: pd.Index) -> tuple[int, int | None]:
    """Read a maturity, or two with a dash between. A name such as 3-month has a dash of its own."""
    for dash in re.finditer("-", what):
        pair = what[: dash.start()], what[dash.end() :]
        with contextlib.suppress(InputError):
            for name in pair:
                maturities([name.strip()])
            break
    else:
        return _maturity("--given", what, columns), None
    return _maturity("--given", pair[0], columns), _maturity("--given", pair[1], columns)


def _number(text: str) -> float:
    if (value := number(text.strip(), ".")) is None or not math.isfinite(value):
        raise InputError(f"{text!r} is not a number. {_FORMS}")
    return value


def _statement(text: str) -> dict[str, float]:
    """Give the options of a ``Condition`` for one value, and none if it leaves its period free."""
    if (plain := number(text, ".")) is not None:
        return {} if math.isnan(plain) else {"value": plain}
    if len(parts := re.split(r"\+/?-|±", text)) == 2:
        return {"value": _number(parts[0]), "sd": _number(parts[1])}
    if len(parts := text.split("..")) == 2 and "..." not in text:
        ends = zip(("lower", "upper"), parts, strict=True)
        return {name: _number(end) for name, end in ends if end.strip()}
    return {"value": _number(text)}


def _moment(text: str) -> int | pd.Period:
    if (text := text.strip()).isdecimal() and int(text) < _YEAR:
        return int(text)
    return as_period("the date", text, "D")


def _timings(when: str, count: int) -> Iterator[dict[str, Any]]:
    """Give the period or the span of each value: the one named, and then those that follow it."""
    if ".." in when:
        if count > 1:
            raise InputError(
                "A span takes one value, its average. Repeat --given for another span."
            )
        first, _, last = when.partition("..")
        yield {"over": (_moment(first), _moment(last))}
        return
    start = _moment(when)
    if count > 1 and isinstance(start, pd.Period) and start.freqstr == "D":
        raise InputError("A day takes one value. Start a path at a month, or some periods ahead.")
    for step in range(count):
        yield {"at" if isinstance(start, int) else "over": start + step}


def _conditions(text: str, columns: pd.Index) -> list[Condition]:
    left, _, right = text.partition("=")
    what, dated, when = left.partition("@")
    if not any(statements := [_statement(value) for value in right.split(",")]):
        raise InputError(f"It gives no value. {_FORMS}")
    series, minus = _series(what, columns)
    timings = _timings(when if dated else "1", len(statements))
    return [
        Condition(series, minus=minus, **timing, **statement)
        for timing, statement in zip(timings, statements, strict=True)
        if statement
    ]


def conditions(given: Sequence[str], columns: pd.Index) -> list[Condition]:
    found = []
    for text in given:
        try:
            found += _conditions(text, columns)
        except InputError as error:
            raise InputError(f"--given is {text!r}: {error}") from None
    return found


def shocks(text: str | None, columns: pd.Index) -> list[int] | None:
    if text is None:
        return None
    return [_maturity("--shocks", name, columns) for name in text.split(",")]
