"""What kind of rate a name or a title speaks of, and in what units."""

import re
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.curves._terms import MATURITY_WORD, plain

KINDS = {
    "zero": "zero-coupon yields",
    "": "yields",
    "par": "par yields",
    "discount": "bill discount rates",
    "real": "real yields",
    "forward": "forward rates",
    "price": "prices",
    "premium": "term premia",
    "other": "something other than yields",
}
YIELD_KINDS = ("zero", "", "par", "discount")  # the nominal ones, in the order of preference

_LINKED = r"(inflation|index)[ -](linked|indexed|protected)|inflationsindex\w*|物価連動"
_DERIVED = r"\bspreads?\b|break-?even|implied inflation|inflation (spot|curve|swap|compensation)"
# The first that fits wins: a zero-coupon forward rate is a forward rate.
_IN_TITLES = {
    "premium": r"premi(um|a)\b|pramie|primes? de (terme|risque)|\bprimas?\b|\bpremio\b|プレミアム",
    "forward": r"forwards?(?![a-z]|[ -](look|fill|guid))|\bfwds?\b|termin(zins|satz|kurs)|a termine?\b"
    r"|フォワード|先渡",
    "other": rf"{_DERIVED}|risk[ -]neutral",
    "price": r"\bprices?\b|discount (factor|function)|\bpreise?\b|\bkurse?\b|diskontfaktor|\bprix\b"
    r"|facteurs? d.actualisation|\bprecios?\b|\bprezz[oi]\b|価格",
    "real": rf"\breal (yield|rate|spot|zero|curve|interest|par|term)|{_LINKED}|realzins|taux reels?",
    "discount": r"bank discount|discount basis",
    "zero": r"\bzeros?(?![a-z]| lower)|zero-?c|\bspot|nullkupon|kassa|cupon cero|スポット|ゼロクーポン",
    "par": r"constant maturity|benchmark|\bpar\b(?! (an|mois|jour|maturite|echeance))|\bau pair\b|\bcmt\b"
    r"|coupon equivalent|yields? to maturity|redemption yield|パー|国債金利情報",
}
_IN_NAMES = _IN_TITLES | {
    "premium": _IN_TITLES["premium"] + r"|(?<![a-z])tp(?![a-z])",
    "forward": _IN_TITLES["forward"] + r"|(?<![a-z])fwd",
    "other": _IN_TITLES["other"] + r"|inflation(?![ -](linked|indexed|protected))|\bminus\b|\bcpi\b"
    r"|\b(change|chg|diff|growth|returns?|vol|volatility|volume|moving|errors?|flags?|status)\b",
    "real": rf"\breal\b(?![ -]time)|\btips\b|{_LINKED}",
    "zero": _IN_TITLES["zero"] + r"|(?<![a-z])zc(?![a-z])",
    "par": _IN_TITLES["par"] + r"|^\d+ yr$",  # as the US Treasury heads its par curve
}
_ASIDE = re.compile(r"\b(from|based on|using|not|see|excluding|aus|a partir)\b[^,;:()/]*")
_LIST = re.compile(r" (?:and|&|und|et|y|or|vs\.?) ")
_NOTE = re.compile(r"\W*(notes?|sources?|copyright|disclaimer|quelle|bemerkung|hinweis)\b")
RATE_WORD = re.compile(
    r"yield|\brates?\b|\byld\b|\bbonds?\b|bills?\b|treasur|\bgilts?\b|\bbunds?\b|\bjgbs?\b|government|zins"
    rf"|rendi|rende?ment|\btaux\b|\btipos?\b|\btass[oi]\b|\btasas?\b|rente|ranta|金利|利回|債|{MATURITY_WORD}"
)
AVERAGES = re.compile(
    r"(month|quarter)(ly|'s)? averages?|period averages?|averages? of (daily|business|observations)"
    r"|(monats|quartals)(durchschnitt|mittel)|moyennes? mensuelles?|medias? mens|月中平均"
)
_UNIT_WORDS = {
    "basis points": r"basis ?points?|basispunkte?|points de base|\bbps?\b",
    "percent": r"per ?cent|prozent|pour ?cent|por ?ciento|\bpcpa\b|%",
    "decimals": r"\b(in|as) decimals?\b|\bdecimal (form|fraction)|^decimals?$",
}


def _first(patterns: dict[str, str], text: str) -> str:
    return next((kind for kind, pattern in patterns.items() if re.search(pattern, text)), "")


def kind_in_name(text: Any) -> str:
    return _first(_IN_NAMES, _ASIDE.sub("", plain(text).replace("_", " ")))


def kinds_in_title(text: str) -> set[str]:
    """Give each kind that a title lists, with "" for yields of no stated kind."""
    if len(text) > 200 or _NOTE.match(text := plain(text).replace("_", " ")):
        return set()
    if re.search(r"yield|\brates?\b|zins|rendite", text):  # then prices are only their source
        text = re.sub(r"\b(prices?|preise?|kurse?)\b", "", text)
    parts = _LIST.split(_ASIDE.sub("", text))
    found = {_first(_IN_TITLES, part) for part in parts} - {""}
    plain_yields = any("yield" in part and not _first(_IN_TITLES, part) for part in parts)
    return found | ({""} if plain_yields and found - set(YIELD_KINDS) else set())


def units_in(text: str) -> str:
    return _first(_UNIT_WORDS, plain(text))


def face_value(curve: pd.DataFrame) -> float | None:
    """Give 1 or 100 if a table by maturity looks like prices of bonds that repay so much."""
    values, years = curve.to_numpy(float), curve.columns.to_numpy(float) / 12
    if len(years) < 2 or not (values > 0).any() or (values <= 0).any():
        return None
    face = 1.0 if np.nanmax(values) < 1.5 else 100.0
    implied, steps = -100 * np.log(values / face) / years, np.diff(values, axis=1)
    falling = (steps < 0).sum() > (steps > 0).sum()
    at_par = np.nanmax(np.abs(values / face - 1)[:, 0], initial=0.0) < 0.03
    possible = np.nanmin(implied) > -3 and np.nanmax(implied) < 60
    return (
        face if possible and (at_par or (falling and np.nanmedian(values) > 0.3 * face)) else None
    )


def apparent_units(values: np.ndarray) -> str:
    sizes = np.abs(values)
    return (
        "decimals"
        if np.nanmax(sizes) < 0.2
        else "basis points"
        if np.nanmedian(sizes) > 50
        else "percent"
    )
