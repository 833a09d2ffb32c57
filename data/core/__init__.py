"""Errors, warnings, checks of options, and atomic writing."""

from termzoo.data.core._atomic import replacing, write_whole
from termzoo.data.core._errors import (
    DataWarning,
    InputError,
    check_choice,
    check_count,
    check_limit,
    check_positive,
    warn,
)

__all__ = [
    "DataWarning",
    "InputError",
    "check_choice",
    "check_count",
    "check_limit",
    "check_positive",
    "replacing",
    "warn",
    "write_whole",
]
