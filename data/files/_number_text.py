"""Columns of numbers, with either decimal mark and the providers' marks for a missing value."""

import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np

from termzoo.data.core import InputError

_MISSING = frozenset(
    {
        "",
        ".",
        "..",
        "...",
        ":",
        "-",
        "--",
        "---",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "#n/a",
        "#na",
        "#n/an/a",
    }
    | {"#nv", "<na>", "nan", "nd", "n.d.", "n/d", "n/e", "s/d", "nc", "null", "none", "\\n"}
)
CODES = (-99.99, -999.0, -999.99, -9999.0)  # numbers that stand for a missing value
_SIMPLE = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:,\d\d)*(?:[{group} ']\d{{3}})+|\d+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_NEGATIVE = re.compile(r"^\((.+)\)$|^([\d.,' ]*\d) ?-$|^(?:- |[▲△] ?)(?=[\d.,])(.+)")


def _bare(text: str) -> str:
    """Take off what a spreadsheet puts round a number."""
    text = (
        unicodedata.normalize("NFKC", text.replace("\u2019", "'"))
        if not re.search("[²³¹⁰-⁹]", text)
        else text
    )
    text = re.sub(
        r"^'|^=\"|\"$|\s*[%$€£¥]\s*", "", re.sub("[\u2010-\u2015\u2212]", "-", text)
    ).lower()
    return _NEGATIVE.sub(r"-\1\2\3", text.strip())


def is_missing(text: str) -> bool:
    return _bare(text).replace(" ", "") in _MISSING


def _marks(text: str) -> str:
    """Give the decimal marks under which this is a number."""
    return "".join(mark for mark, form in _FORMS.items() if form.fullmatch(_bare(text)))


def is_number(text: str) -> bool:
    return bool(_SIMPLE.fullmatch(text) or _marks(text))


def decimal_mark(texts: Iterable[str], separator: str, place: Callable[[str], str]) -> str:
    """Tell it from the numbers themselves. ``place`` says where a text stands, for errors."""
    votes, doubtful = {".": 0, ",": 0}, []
    for text in texts:
        if _SIMPLE.fullmatch(text) and text[-4:-3] != ".":
            votes["."] += "." in text
        elif (marks := _marks(text)) in votes:
            votes[marks] += 1
        elif marks and re.search("[.,]", text):
            doubtful.append(text)
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if text := next((x for x in doubtful if "," in x or separator == ";"), ""):
        raise InputError(
            f"{place(text)} holds {text!r}, where the mark could be for decimals or for thousands. "
            "Set decimal (--decimal) to '.' or ','."
        )
    return "."


def number(text: str, mark: str) -> float | None:
    """Give None for what is neither a finite number nor a mark of a missing one."""
    if not (mark == "." and _SIMPLE.fullmatch(text)):
        if is_missing(text):
            return np.nan
        if not _FORMS[mark].fullmatch(text := _bare(text)):
            return None
        text = re.sub(rf"[^-+\de{mark}]", "", text).replace(",", ".")
    return value if abs(value := float(text)) < np.inf else None
