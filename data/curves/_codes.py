"""The maturity and the kind of rate behind the providers' series codes."""

import re
from typing import Any, NamedTuple

from termzoo.data.curves._terms import Term, in_months, plain

_FED, _FRED, _KW = "the Federal Reserve", "FRED", "Kim and Wright"
_ACM, _RBA, _BOE = "the New York Fed", "the Reserve Bank of Australia", "the Bank of England"
_ECB_TERM = r"(?=\d)(?:(?P<years>\d+)y)?(?:(?P<months>\d+)m)?\)?$"
_BUNDESBANK_TERM = r"\.\S*\.r(?P<tenths>\d\d[\dx])x\.\S*(?<!flags)$"
_H15 = r"^(?:h15/h15/)?riflgf%s(?:w(?P<weeks>\d+)|m(?P<months>\d+)|y(?P<years>\d+))%s_n\.\w+$"
_KW_TERM = r"(?:(?P<hundredths>\d{4})|(?P<years>\d\d?))(?:\.\w)?$"
DECIMAL_PROVIDER = "the Bank of Canada"

# Each pattern, with the kind of rate and the provider. A group's name is the unit of its number.
_CODES = [
    (re.compile(pattern), kind, provider)
    for pattern, kind, provider in (
        (r"^[dw]?gs(?:(?P<months>\d+)mo?|(?P<years>\d+)(?:yr?)?)$", "par", _FRED),
        (
            r"^[dw]?tb(?:(?P<weeks>\d+)wk|(?P<years>\d+)yr|(?P<months>\d+)(?:ms)?)$",
            "discount",
            _FRED,
        ),
        (r"^[dw]?fii(?P<years>\d+)$", "real", _FRED),
        (r"^(?:t\d+y(?:\d+[ym]|ie|ff|ifr)|(?:aaa|baa)\d+y)m?$", "other", _FRED),
        (_H15 % ("c", ""), "par", _FED),
        (_H15 % ("s", ""), "discount", _FED),
        (_H15 % ("c", "_xii"), "real", _FED),
        (r"^sveny(?P<years>\d+)$", "zero", _FED),
        (r"^svenpy(?P<years>\d+)$", "par", _FED),
        (r"^svenf(?P<years>\d+)$", "forward", _FED),
        (r"^tipsy(?P<years>\d+)$", "real", _FED),
        (r"^(?:sven1f|tips(?:py|f|1f|5f)|bkeven(?:f|1f|5f)?)\d+$", "other", _FED),
        (rf"^threefy{_KW_TERM}", "zero", _KW),
        (rf"^threeff{_KW_TERM}", "forward", _KW),
        (rf"^threef[yf]tp{_KW_TERM}", "premium", _KW),
        (r"^acmy(?P<years>\d+)$", "zero", _ACM),
        (r"^acmtp(?P<years>\d+)$", "premium", _ACM),
        (rf"(?:^|\.)sr_{_ECB_TERM}", "zero", "the ECB"),
        (rf"(?:^|\.)py_{_ECB_TERM}", "par", "the ECB"),
        (rf"(?:^|\.)if_{_ECB_TERM}", "forward", "the ECB"),
        (r"(?:^|\.)(?:sr|py|if)s_\d", "other", "the ECB"),
        (rf"^bb\S*\.zst{_BUNDESBANK_TERM}", "zero", "the Bundesbank"),
        (rf"^bb\S*\.zar{_BUNDESBANK_TERM}", "par", "the Bundesbank"),
        (r"^zc(?P<hundredths>\d{3,4})yr$", "zero", DECIMAL_PROVIDER),
        (r"^fzcy(?P<hundredths>\d+)d$", "zero", _RBA),
        (r"^fzcf(?P<hundredths>\d+)d$", "forward", _RBA),
        (r"^fzcd(?P<hundredths>\d+)d$", "price", _RBA),
        (r"^iu[dm](?P<length>[sml])nzc$", "zero", _BOE),
        (r"^iu[dm](?P<length>[sml])npy$", "par", _BOE),
        (r"^iu[dm](?P<length>[sml])nif$", "forward", _BOE),
        (r"^bc_(?:(?P<months>\d+)month|(?P<years>\d+)year)$", "par", "the US Treasury"),
        (r"^tc_(?P<years>\d+)year$", "real", "the US Treasury"),
    )
]


class Code(NamedTuple):
    term: Term | None
    kind: str
    provider: str


def _term(unit: str, text: str) -> Term:
    if unit == "length":
        return in_months({"s": 5, "m": 10, "l": 20}[text], "years")
    if unit in ("tenths", "hundredths"):
        return in_months(int(text.replace("x", "0")) / (10 if unit == "tenths" else 100), "years")
    return in_months(int(text), unit)


def code_in(text: Any) -> Code | None:
    text = plain(text)
    for pattern, kind, provider in _CODES:
        if match := pattern.search(text):
            parts = [_term(unit, part) for unit, part in match.groupdict().items() if part]
            term = Term(sum(p.months for p in parts), parts[0].exact) if parts else None
            return Code(term, kind, provider)
    return None
