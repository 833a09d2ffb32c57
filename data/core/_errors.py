"""The error for a user's mistake, the way to warn, and checks of simple options."""

import warnings
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path
from typing import Any

_OURS = tuple(str(Path(__file__).parents[2] / name) for name in ("data", "models", "diagnostics"))


class InputError(ValueError):
    """Data or options that cannot be used. The message gives the cause and the remedy."""


class DataWarning(UserWarning):
    """Part of a file was left out, or its reading rests on a guess."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the user's own line."""
    warnings.warn(message, category, skip_file_prefixes=_OURS, stacklevel=2)


def check_limit(what: str, count: int, limit: int, remedy: str) -> None:
    if count > limit:
        raise InputError(
            f"There are {count:,} {what} or more, and the limit is {limit:,}. {remedy}"
        )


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
