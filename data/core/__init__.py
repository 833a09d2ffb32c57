"""Errors, warnings, checks of options, atomic writing, and displays for notebooks."""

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
from termzoo.data.core._html import MOST_ROWS, as_html, number_text

__all__ = [
    "MOST_ROWS",
    "DataWarning",
    "InputError",
    "as_html",
    "check_choice",
    "check_count",
    "check_limit",
    "check_positive",
    "number_text",
    "replacing",
    "warn",
    "write_whole",
]
