"""The error for a user's mistake, and checks of simple options."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """Data or options that cannot be used. The message gives the cause and the remedy."""


def check_choice[T](name: str, value: T, choices: Collection[T]) -> T:
    if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        raise InputError(f"{name} is {value!r}; use one of {', '.join(map(repr, choices))}.")
    return value


def check_count(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; use a whole number of at least {least}.")
    return int(value)


def check_positive(name: str, value: Any) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not 0 < float(value) < float("inf")
    ):
        raise InputError(f"{name} is {value!r}; use a positive number.")
    return float(value)
