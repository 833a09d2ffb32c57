"""A column of dates, however it is spelt. A month, quarter or year is dated by its last day."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from termzoo.data.core import DataWarning, InputError, warn

# In English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 20)
    if name[:length] != "jui"
}
# The year before the first of each Japanese era, by its letter and by its name.
_ERAS = {"m": 1867, "t": 1911, "s": 1925, "h": 1988, "r": 2018}
_ERAS |= dict(zip(("明治", "大正", "昭和", "平成", "令和"), _ERAS.values(), strict=True))
_BUDDHIST = 543
_YEAR, _ANY_YEAR = r"(?P<y>[12]\d{3})", r"(?P<y>[12]\d{3}|\d\d)"
_WORD, _DAY = r"(?P<name>[a-z]{3,10})\.?", r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?"
_EXTRAS = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|^'|^=\"|\"$"
    r"|[ t,]+\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|uhr)?(?:[+-]\d\d(?::?\d\d)?)?$"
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
        rf"(?P<era>{'|'.join(_ERAS)}) ?(?P<y>\d\d?|元)[-/.年] ?(?P<m>\d\d?)(?:[-/.月] ?(?P<d>\d\d?)日?|月)?",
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
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        text = re.sub("[\u2010-\u2015\u2212]", "-", text)
    text = _EXTRAS.sub("", text.lower())
    for pattern in _SPELLINGS + _PLAIN * plain:
        if match := pattern.fullmatch(text):
            found = {key: value for key, value in match.groupdict().items() if value}
            if era := found.pop("era", None):
                found["y"] = str(_ERAS[era] + int(found["y"].replace("元", "1")))
            if "name" not in found:
                return {key: int(value) for key, value in found.items()}
            if month := _MONTHS.get(found.pop("name")):
                return {key: int(value) for key, value in found.items()} | {"m": month}
    return None


def looks_like_date(text: str, plain: bool = True) -> bool:
    """``plain`` admits spellings that are also numbers, such as 198501."""
    return _fields(text, plain) is not None


class DateRules(NamedTuple):
    order: str | None = None
    calendar: str | None = None
    epoch: int = 1900  # of serial numbers


class _Column(NamedTuple):
    texts: Sequence[str]
    place: Callable[[int], str]
    rules: DateRules

    def error(self, at: int, problem: str) -> InputError:
        return InputError(f"{self.place(at)} holds {self.texts[at]!r}, {problem}")


_Fields = dict[str, np.ndarray]  # each field's values by row, and -1 where a row lacks it


def _centuries(years: np.ndarray) -> np.ndarray:
    """Take two digits as the latest such year up to the next, unless the rows run on through it."""
    latest = datetime.date.today().year + 1
    full = np.where(years < 100, latest - (latest - years) % 100, years)
    steps = (np.diff(years) + 50) % 100 - 50
    if (years < 100).all() and (np.abs(steps) <= 1).all():
        run = np.r_[0, steps.cumsum()]
        return full[run.argmax()] + run - run.max()
    return full


def _gregorian(column: _Column, years: np.ndarray) -> np.ndarray:
    """Convert Buddhist years, and refuse any others that cannot be ours."""
    now, calendar, written = datetime.date.today().year, column.rules.calendar, years[years >= 100]
    if calendar is None and len(written):
        if written.min() >= 1880 + _BUDDHIST and written.max() <= now + 1 + _BUDDHIST:
            calendar = "buddhist"
            warn(
                f"The years from {written.min()} were read as Buddhist, so from "
                f"{written.min() - _BUDDHIST}. If they are not, set calendar (--calendar) to gregorian.",
                DataWarning,
            )
        elif written.min() > now + 25 or written.max() < 1600:
            raise column.error(
                int(np.argmax(years >= 100)),
                "whose year seems to be of another calendar. Convert the dates, or set calendar "
                "(--calendar) to gregorian or buddhist.",
            )
    if calendar == "buddhist":
        return np.where(years < 0, years, np.where(years < 100, 2500 + years, years) - _BUDDHIST)
    return _centuries(np.where(years < 0, 1900, years))


def _build(column: _Column, fields: _Fields) -> pd.DatetimeIndex:
    year, month, quarter, day, serial = (fields[key] for key in ("y", "m", "q", "d", "serial"))
    month = np.where(month < 0, 3 * np.where(quarter < 0, 4, quarter), month)
    months = 12 * (year - 1970) + month - 1  # dates count from 1970
    first, last = ((months + k).astype("M8[M]").astype("M8[D]").astype(int) - k for k in (0, 1))
    dates = np.where(day < 0, last, first + (day - 1))
    if (wrong := (month < 1) | (month > 12) | (dates < first) | (dates > last)).any():
        raise column.error(int(wrong.argmax()), "which is not a date. Correct it.")
    zero = np.datetime64("1904-01-01" if column.rules.epoch == 1904 else "1899-12-30").astype(int)
    days = np.where(serial < 0, dates, zero + serial).astype("M8[D]")
    return pd.DatetimeIndex(days.astype("M8[us]"), name="date")


def _is_regular(dates: pd.DatetimeIndex) -> bool:
    dates = dates.unique().sort_values()
    steps = np.diff(dates.year * 12 + dates.month)
    return len(steps) > 0 and steps.min() > 0 and np.median(steps) in (1, 3)


def _ordered(column: _Column, fields: _Fields) -> pd.DatetimeIndex:
    def read(order: str) -> pd.DatetimeIndex:
        named = {
            key: np.maximum(fields[key], fields[x]) for key, x in zip(order, "ab", strict=False)
        }
        return _build(column, fields | named)

    if column.rules.order is not None:
        return read(column.rules.order)
    days = {key: (fields[key] > 12).sum() for key in "ab"}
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


def _aligned(pattern: re.Pattern[str], first: str, joined: str) -> _Fields | None:
    """Read the fields of dates that all have their digits in the same places as the first."""
    match, width = pattern.fullmatch(first), len(first) + 1
    if not match or not joined.isascii() or (len(joined) + 1) % width:
        return None
    codes = np.frombuffer(f"{joined}\n".encode(), np.uint8).reshape(-1, width)
    digits = (codes >= ord("0")) & (codes <= ord("9"))
    if not np.where(digits[0], digits, codes == codes[0]).all():
        return None
    spans = {
        key: codes[:, slice(*match.span(key))].astype(int) - ord("0") for key in pattern.groupindex
    }
    if spans["y"].shape[1] == 4 and not np.isin(spans["y"][:, 0], (1, 2)).all():
        return None
    return {key: part @ 10 ** np.arange(part.shape[1])[::-1] for key, part in spans.items()}


def _all_fields(column: _Column) -> _Fields:
    texts, keys = column.texts, ("y", "m", "q", "d", "a", "b", "p", "serial")
    absent, joined = dict.fromkeys(keys, np.full(len(texts), -1)), "\n".join(texts)
    for pattern in _SPELLINGS[:2]:  # the usual ones, for a whole column at once
        aligned = _aligned(pattern, texts[0], joined)
        if aligned and len(aligned["y"]) == len(texts):
            return absent | aligned
        found = (
            re.findall(f"(?m)^{pattern.pattern}$", joined) if pattern.fullmatch(texts[0]) else []
        )
        if len(found) == len(texts) == joined.count("\n") + 1:
            parts = (np.array(list(map(int, part))) for part in zip(*found, strict=True))
            return absent | dict(zip(pattern.groupindex, parts, strict=True))
    known = {text: _fields(text, True) for text in dict.fromkeys(texts)}
    if None in known.values():
        at = next(at for at, text in enumerate(texts) if known[text] is None)
        raise column.error(at, "which is not a date. Write it as 1985-01-31, 1985-01 or 1985Q1.")
    if len(known) > 4 and all(re.fullmatch(r"(19|20)\d\d[1-4]", text) for text in known):
        known = {text: {"y": int(text[:4]), "q": int(text[4])} for text in known}
    rows = [known[text] or {} for text in texts]
    return absent | {
        key: np.array([row.get(key, -1) for row in rows]) for key in set().union(*rows)
    }


def parse_dates(
    texts: Sequence[str], place: Callable[[int], str], rules: DateRules
) -> pd.DatetimeIndex:
    """``place`` says where a row's text stands, for errors."""
    column = _Column(texts, place, rules)
    fields = _all_fields(column)
    unit = "q" if fields["p"].max() <= 4 else "m"
    fields[unit] = np.maximum(fields[unit], fields["p"])
    daily = np.maximum.reduce([fields[key] for key in ("d", "a", "serial")]) >= 0
    kinds = np.select([daily, fields["m"] >= 0, fields["q"] >= 0], [0, 1, 2], 3)
    present, first, counts = np.unique(kinds, return_index=True, return_counts=True)
    if len(present) > 1:
        odd = int(first[counts.argmin()])
        raise column.error(odd, "unlike the other dates. Date every row in the same way.")
    years = _gregorian(column, fields["y"])
    return _ordered(column, fields | {"y": np.where(years < 0, 1900, years)})
