"""A column of dates, however it is spelt. A month, quarter or year is dated by its last day."""

import calendar
import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from termzoo.data.core import InputError

# In English, German, French, Spanish and Italian, without accents.
_MONTH_NAMES = (
    "january januar janvier enero gennaio",
    "february februar fevrier febrero febbraio",
    "march marz mrz mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 20)
    if name[:length] != "jui"
}
_YEAR, _ANY_YEAR = r"(?P<y>[12]\d{3})", r"(?P<y>[12]\d{3}|\d\d)"
_WORD, _DAY = r"(?P<name>[a-z]{3,10})\.?", r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?"
_EXTRAS = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|^'|^=\"|\"$"
    r"|[ t,]+\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt)?(?:[+-]\d\d(?::?\d\d)?)?$"
)
# The groups: y, m or its name, q, d; a and b are day and month in either order; p is m or q.
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[-/.年] ?(?P<m>\d\d?)[-/.月] ?(?P<d>\d\d?)[.日]?",
        rf"(?P<a>\d\d?)[-/.] ?(?P<b>\d\d?)[-/.] ?{_ANY_YEAR}",
        rf"{_YEAR}(?:[-/年]|[- :]?m)(?P<m>\d\d?)月?",
        rf"(?P<m>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}[- :./]?q(?P<q>[1-4])",
        rf"q(?P<q>[1-4])[- /]?{_ANY_YEAR}",
        rf"(?P<q>[1-4])q[- ]?{_ANY_YEAR}",
        rf"{_YEAR}:(?P<p>\d\d?)",
        rf"{_YEAR}[- /]?{_WORD}(?:[- /]{_DAY})?",
        rf"{_DAY}[- /]?{_WORD}[- /,]*{_ANY_YEAR}",
        rf"{_WORD}[- /]{_DAY}[- /,]+{_ANY_YEAR}",
        rf"{_WORD}[- /,']*{_ANY_YEAR}",
    )
]
_PLAIN = [  # these could also be numbers
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}(?P<m>0[1-9]|1[0-2])(?P<d>[0-3]\d)?(?:\.0)?",
        rf"{_YEAR}\.(?P<m>0[1-9]|1[0-2])",
        rf"(?P<m>0[1-9]|1[0-2])\.{_YEAR}",
        r"(?P<y>1[6-9]\d\d|2[01]\d\d)",
        r"(?P<serial>[1-7]\d{4})(?:[.,]\d+)?",
    )
]


def _fields(text: str, plain: bool) -> dict[str, int] | None:
    if not 4 <= len(text) <= 50:
        return None
    text = unicodedata.normalize("NFKD", text).lower()
    text = _EXTRAS.sub(
        "", re.sub("[\u0300-\u036f]", "", re.sub("[\u2010-\u2015\u2212]", "-", text))
    )
    for pattern in _SPELLINGS + _PLAIN * plain:
        if match := pattern.fullmatch(text):
            found = {key: value for key, value in match.groupdict().items() if value}
            if "name" not in found:
                return {key: int(value) for key, value in found.items()}
            if month := _MONTHS.get(found.pop("name")):
                return {key: int(value) for key, value in found.items()} | {"m": month}
    return None


def looks_like_date(text: str, plain: bool = True) -> bool:
    """``plain`` admits spellings that are also numbers, such as 198501."""
    return _fields(text, plain) is not None


class _Column(NamedTuple):
    texts: Sequence[str]
    places: Sequence[str]

    def error(self, at: int, problem: str) -> InputError:
        return InputError(f"{self.places[at]} holds {self.texts[at]!r}, {problem}")


def _centuries(years: np.ndarray) -> np.ndarray:
    """Take two digits as the latest such year up to the next, unless the rows run on through it."""
    latest = datetime.date.today().year + 1
    full = np.where(years < 100, latest - (latest - years) % 100, years)
    steps = (np.diff(years) + 50) % 100 - 50
    if (years < 100).all() and (np.abs(steps) <= 1).all():
        run = np.r_[0, steps.cumsum()]
        return full[run.argmax()] + run - run.max()
    return full


def _build(column: _Column, rows: list[dict[str, int]]) -> pd.DatetimeIndex:
    dates = []
    for at, (row, year) in enumerate(
        zip(rows, _centuries(np.array([r.get("y", 1900) for r in rows])), strict=True)
    ):
        try:
            month = row.get("m", 3 * row.get("q", 4))
            date = datetime.date(year, month, row.get("d", calendar.monthrange(year, month)[1]))
        except ValueError:
            raise column.error(at, "which is not a date. Correct it.") from None
        dates.append(
            datetime.date(1899, 12, 30) + datetime.timedelta(row["serial"])
            if "serial" in row
            else date
        )
    return pd.DatetimeIndex(dates, name="date").as_unit("us")


def _is_regular(dates: pd.DatetimeIndex) -> bool:
    dates = dates.unique().sort_values()
    steps = np.diff(dates.year * 12 + dates.month)
    return len(steps) > 0 and steps.min() > 0 and np.median(steps) in (1, 3)


def _ordered(column: _Column, rows: list[dict[str, int]], order: str | None) -> pd.DatetimeIndex:
    def read(order: str) -> pd.DatetimeIndex:
        names = dict(zip("ab", order, strict=False))
        return _build(column, [{names.get(k, k): v for k, v in row.items()} for row in rows])

    if order is not None:
        return read(order)
    days = {key: sum(row.get(key, 0) > 12 for row in rows) for key in "ab"}
    if any(days.values()):
        return read("dmy" if days["a"] > days["b"] else "mdy")
    first, second = read("dmy"), read("mdy")
    if first.equals(second):
        return first
    if _is_regular(first) != _is_regular(second) and np.ptp(first.year) > 0:
        return first if _is_regular(first) else second
    raise column.error(
        int(np.argmax(first != second)),
        "where day and month cannot be told apart. Set date_order (--date-order) to dmy or mdy.",
    )


def parse_dates(texts: Sequence[str], places: Sequence[str], order: str | None) -> pd.DatetimeIndex:
    """``places`` says where each text stands, for errors."""
    column, known, rows = (
        _Column(texts, places),
        {text: _fields(text, True) for text in set(texts)},
        [],
    )
    for at, text in enumerate(texts):
        if (fields := known[text]) is None:
            raise column.error(
                at, "which is not a date. Write it as 1985-01-31, 1985-01 or 1985Q1."
            )
        rows.append(fields)
    if all(re.fullmatch(r"(19|20)\d\d[1-4]", text) for text in known) and len(known) > 4:
        rows = [{"y": int(text[:4]), "q": int(text[4])} for text in texts]
    if periods := [row["p"] for row in rows if "p" in row]:
        unit = "q" if max(periods) <= 4 else "m"
        rows = [{unit if key == "p" else key: value for key, value in row.items()} for row in rows]
    kinds = ["day" if row.keys() & {"d", "a", "serial"} else "".join(sorted(row)) for row in rows]
    if len(set(kinds)) > 1:
        odd = kinds.index(min(set(kinds), key=lambda kind: (kinds.count(kind), kind)))
        raise column.error(odd, "unlike the other dates. Date every row in the same way.")
    return _ordered(column, rows, order)
