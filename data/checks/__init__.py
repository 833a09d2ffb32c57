"""The checks that models make of their data."""

from termzoo.data.checks._checks import (
    aligned,
    as_numbers,
    check_not_collinear,
    check_rows,
    checked_panel,
    checked_series,
    checked_yields,
    dated_numbers,
)

__all__ = [
    "aligned",
    "as_numbers",
    "check_not_collinear",
    "check_rows",
    "checked_panel",
    "checked_series",
    "checked_yields",
    "dated_numbers",
]
