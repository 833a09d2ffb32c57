"""Lengths of time in a name or a title, in the main European languages and in Japanese."""

import re
import unicodedata
from typing import Any, NamedTuple

_PLURALS = {
    "days": "days|tagen?|jours|dias|giorni|dagen|dagar|dager|dni",
    "weeks": "weeks|wochen|semaines|semanas|settimane|weken|veckor",
    "months": "months|mths|monaten?|meses|mesi|maanden|manader|maneder|miesiace|miesiecy",
    "years": "years|yrs|jahren?|ans|annees|anos|anni|jaren|lata?",
}
_SINGULARS = {
    "days": "day|tag|jour|dia|giorno|dag|日間?",
    "weeks": "week|wks?|woche|semaine|semana|settimana|vecka|週間?",
    "months": "month|mn?th|mos?|monat|mois|mese?|maand|mnd|mdr|manad|maned|miesiac"
    "|[ヶかカヵケ箇个個]?月|개월",
    "years": "year|yr|jahr(?:ig(?:e[nrs]?)?)?|an|annee|ano|anno|jaar|jr|ar|rok|年|년",
}
_LETTERS = {"days": "d", "weeks": "w", "months": "m", "years": "y|j|a"}
_SPELT = {unit: f"{_PLURALS[unit]}|{_SINGULARS[unit]}" for unit in _PLURALS}
UNITS = tuple(_PLURALS)
MATURITY_WORD = (
    r"maturit\w*|tenors?|\bterms?\b(?! structure| premi)|\bttm\b|laufzeit\w*|\brlz\b|falligkeit|echeance\w*"
    r"|\bduree|plazos?|prazos?|vencimi?entos?|scadenz\w|\bdurata|looptijd\w*|loptid|lobetid|残存\w*|年限|期間"
)

_COUNTS = "one two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905
_IN_WORDS = {word: n for n, word in enumerate(_COUNTS, 1)}
_IN_WORDS |= {"fifteen": 15, "eighteen": 18, "twenty": 20, "thirty": 30, "forty": 40, "fifty": 50}
_NUMBER = r"\d+ \d/\d\d?|\d\d?/\d\d?|\d+(?:[.,]\d+)?|(?<!\S)\.\d+"
_ANY_UNIT = "|".join([*_SPELT.values(), *_LETTERS.values()])
_LONG_UNIT = "|".join(_SPELT.values())
_TERM = re.compile(
    rf"(?<!\d)(?<!\d[.,/])({_NUMBER}|\b(?:{'|'.join(_IN_WORDS)})(?=[ -]))[ _.-]?({_ANY_UNIT})(?![a-z])"
)
_UNIT_FIRST = re.compile(
    rf"(\D*?)(?<![a-z])({_LONG_UNIT})[ _:]*({_NUMBER})(?:[ _]?({_SPELT['months']})[ _]?(\d+))?([ _)]\D*)?"
)
_RANGE = re.compile(
    r"((?<![a-z\d])\d+[_-]|\d (-|to|bis|a) ?|\b(over|above|under|uber|up to) |[<>] ?)$"
)
_OVERNIGHT = re.compile(r"o/?n|t/?n|s/n|overnight|tagesgeld|翌日物?")


class Term(NamedTuple):
    months: float
    exact: bool  # false if days or weeks were taken for the months that markets mean by them
    rest: str = ""  # the other words


def plain(text: Any) -> str:
    """Give text in lower case, without accents, and with ordinary digits, dashes and spaces."""
    text = unicodedata.normalize("NFKD", re.sub("[¼½¾⅓⅔]", r" \g<0>", str(text)[:500]))
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text)).lower()
    text = re.sub("[\u2010-\u2015\u2212]", "-", text.replace("\u2044", "/").replace("ø", "o"))
    return " ".join(text.split())


def bare_number(text: Any) -> float | None:
    """Read a name that is only a number, such as 120, "0,5" or "1 1/2"."""
    if (text := plain(text)) in _IN_WORDS or not re.fullmatch(_NUMBER, text):
        return None
    return _value(text)


def _value(text: str) -> float:
    if text in _IN_WORDS:
        return _IN_WORDS[text]
    if "/" not in text:
        return float(text.replace(",", "."))
    *whole, above, below = map(int, re.split("[ /]", text))
    return sum(whole) + (above / below if below else float("inf"))


def _unit(word: str, french: bool = False) -> str:
    if word == "j" and french:
        return "days"
    return next(u for u in UNITS if re.fullmatch(f"{_SPELT[u]}|{_LETTERS[u]}", word))


def in_months(number: float, unit: str) -> Term:
    if unit in ("months", "years"):
        return Term(number * (12 if unit == "years" else 1), True)
    days = number * (7 if unit == "weeks" else 1)
    year = next(
        (365 if n == 365 else 364 if n == 91 else 360 for n in (365, 91, 30) if days % n == 0),
        365.25,
    )
    return Term(12 * days / year, days % 365 == 0)


def term_in(text: Any, french: bool = False) -> Term | None:
    """Find the one length of time that a text names. In ``french``, J is a day and not a year."""
    if _OVERNIGHT.fullmatch(text := plain(text)):
        return in_months(1, "days")
    if first := _UNIT_FIRST.fullmatch(text):
        before, word, number, _, extra, after = first.groups("")
        if not re.match(rf"[ _](?:{_ANY_UNIT})\b", after):
            term = in_months(_value(number), _unit(word))
            return Term(term.months + int(extra or 0), term.exact, f"{before} {after}".strip())
    terms: list[Term] = []
    end, unit = 0, ""
    for match in _TERM.finditer(text):
        if _RANGE.search(text[: match.start()]):
            return None
        follows_years, unit = unit == "years", _unit(match[2], french)
        term = in_months(_value(match[1]), unit)
        joined = re.fullmatch(r"[ _]?|,? (and|und|et|y|e|en) ", text[end : match.start()])
        if follows_years and unit == "months" and joined and term.months < 12:
            term = Term(terms.pop().months + term.months, True)
        elif terms and match.start() == end:  # as in 5y5y
            return None
        terms.append(term)
        end = match.end()
    if len({round(term.months, 2) for term in terms}) != 1:
        return None
    return terms[0]._replace(rest=" ".join(_TERM.sub(" ", text).split()))


def is_french(names: list[Any]) -> bool:
    """Tell whether J stands for days among these names, as it does beside A for years."""
    found = [match for name in names for match in _TERM.findall(plain(name))]
    return any(u in ("a", "an", "ans", "mois") or (u == "j" and _value(n) > 50) for n, u in found)


def lone_unit(text: Any) -> str | None:
    """Give the unit that a cell names, if it holds nothing else."""
    word = re.sub(r"\(s\)|[^\w]", "", plain(text))
    return _unit(word) if re.fullmatch(f"{_LONG_UNIT}|[dwmy]", word) else None


def stated_unit(text: Any, largest: float | None = None) -> str | None:
    """Give the unit in which a label or a title says that maturities are counted.

    "Month" heads a column of dates and "per year" belongs to a rate, so neither counts.
    """
    text, found = plain(text).replace("_", " "), set()
    for unit in UNITS:
        plural, spelt = _PLURALS[unit], _SPELT[unit]
        ways = (
            rf"(^|[/\\|] ?)({plural})( ?[/\\|].*|\W*)$",
            rf"(\b(in|en|em) |[(\[])({plural})\b(?! of| ending)",
            rf"({MATURITY_WORD})\W*((in|en|em|i) )?({spelt}|[dwmy](?=$|\)))(?![a-z]|[ -]end| ?末)",
            rf"(?<![a-z\d])(?<!\d[ -])(?<!per )(?<!of )({spelt})"
            rf"[ -]?((to|till|until|of)[ -]?)?({MATURITY_WORD})",
        )
        if any(re.search(way, text) for way in ways):
            found.add(unit)
    if not found:  # as in "maturities of 1 to 30 years"
        found = {_unit(u) for n, u in _TERM.findall(text) if _value(n) == largest and len(u) > 1}
    return found.pop() if len(found) == 1 else None
