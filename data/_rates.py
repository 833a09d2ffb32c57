"""Conversions between ways of quoting a rate. All rates are in percent a year."""

from typing import Any

import numpy as np

from termzoo.data._errors import InputError, check_count


def discount_to_yield(rate: Any, days: int = 91) -> Any:
    """Turn a bill's bank-discount rate (360-day year) into its simple yield (365-day year)."""
    price = 1.0 - rate * check_count("days", days) / 36000.0
    if np.any(price <= 0):
        raise InputError("A discount rate this high implies no positive price. Give it in percent.")
    return rate * (365.0 / 360.0) / price


def yield_to_discount(rate: Any, days: int = 91) -> Any:
    """Undo ``discount_to_yield``."""
    return rate * (360.0 / 365.0) / (1.0 + rate * check_count("days", days) / 36500.0)
