"""Maturities from column names."""

import re
from collections.abc import Iterable
from typing import Any

from termzoo.data.core import InputError

_NUMBER = r"(\d+(?:\.\d+)?)"
_DESCRIPTION = "(?!.*(?:real|inflation|forward|spread|minus))(?=.*(?:yield|rate))"
_UNITS = {"m(?:o|os|th|onths?)?": 1, "y(?:r|rs|ears?)?": 12}
_MONTHS_IN = {
    _NUMBER: 1,
    **{rf"(?:dgs|gs)?{_NUMBER}[ _-]?{unit}": months for unit, months in _UNITS.items()},
    rf"(?:dgs|gs|sveny|svenpy){_NUMBER}": 12,
    rf"(?:dtb|tb){_NUMBER}(?:ms)?": 1,
    rf"(?:h15/h15/)?riflgf[cs]m{_NUMBER}_n\.\w+": 1,
    rf"(?:h15/h15/)?riflgf[cs]y{_NUMBER}_n\.\w+": 12,
    # A provider's description, unless it is of something other than a nominal yield.
    **{
        rf"{_DESCRIPTION}\D*{_NUMBER}[ -]{unit}\b.*": months
        for unit, months in (("month", 1), ("year", 12))
    },
}


def _months(label: Any) -> int:
    for pattern, unit in _MONTHS_IN.items():
        if match := re.fullmatch(pattern, str(label).strip().lower()):
            months = unit * float(match[1])
            if 1 <= months <= 1200 and months == int(months):
                return int(months)
    raise InputError(
        f"Column {label!r} is not a maturity of whole months, up to 100 years. Name it in months "
        "(120) or with a unit ('10Y', '3 Mo', 'DGS10'), or drop it."
    )


def maturities(columns: Iterable[Any]) -> list[int]:
    """Give the maturity in months of each column name, such as 120, "10Y", "3 Mo" or "DGS10"."""
    seen: dict[int, Any] = {}
    for label in columns:
        months = _months(label)
        if months in seen:
            raise InputError(
                f"Columns {seen[months]!r} and {label!r} are both the {months}-month yield. Drop one."
            )
        seen[months] = label
    return list(seen)
