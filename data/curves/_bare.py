"""The unit of maturities that are bare numbers, where the numbers themselves show it."""

from collections.abc import Collection

from termzoo.data.core import InputError
from termzoo.data.curves._terms import in_months

ANSWER = "Set maturity_unit in yield_curve (--maturity-unit)"
_ONLY_MONTHS = {6, 9, 12, 18, 24, 36, 48, 60, 72, 84, 96}


def _like_days(numbers: Collection[float]) -> bool:
    def fits(days: float) -> bool:
        months = in_months(days, "days").months
        return days in (1, 2, 7, 14, 15, 21) or (days > 27 and abs(months - round(months)) < 0.2)

    odd_as_months = [n for n in numbers if n > 27 and n % 12 and n not in (42, 54)]
    return bool(odd_as_months) and all(map(fits, numbers))


def _candidates(numbers: set[float]) -> tuple[str, ...]:
    """Give the one unit that fits; or two, of which the first is the likelier."""
    longest = max(numbers)
    if fractions := [n for n in numbers if abs(n - round(n)) > 0.005]:
        if longest > 100:
            return ("months",)
        like_months = len(numbers & {12, 24, 36, 48, 60}) > (min(fractions) < 1) and all(
            n % 3 == 0 for n in numbers if n > 6
        )
        return ("years", "months") if like_months else ("years",)
    numbers = {round(n) for n in numbers}
    if _like_days(numbers) and longest > 31:
        return ("days",) if longest > 1200 else ("days", "months")
    quarters = all(n <= 2 or n % 3 == 0 for n in numbers) and bool(numbers & _ONLY_MONTHS)
    if quarters or longest > 100:
        return ("months",)
    benchmarks = 10 in numbers and 11 not in numbers and bool(numbers & {2, 5, 7})
    if benchmarks or not (longest <= 4 or longest in _ONLY_MONTHS):
        return ("years", "months")
    return ("months",) if 36 <= longest != len(numbers) else ("months", "years")


def bare_unit(numbers: Collection[float], sure: bool = False) -> tuple[str, str]:
    """Give the unit, and a warning if another is as likely. With ``sure``, ask instead of warning."""
    unit, *others = _candidates(set(numbers))
    if not others:
        return unit, ""
    shown = ", ".join(f"{n:g}" for n in sorted(numbers)[:12]) + ", ..." * (len(numbers) > 12)
    doubt = f"The maturities {shown} have no unit, and could be {unit} or {others[0]}."
    if unit != "months" or sure:
        raise InputError(f"{doubt} {ANSWER} to {unit} or {others[0]}.")
    return unit, f"{doubt} They were taken as months. {ANSWER} to settle it."
