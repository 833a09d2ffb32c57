"""Conversions between ways of quoting a rate. All rates are in percent a year."""

from typing import Any

import numpy as np

from termzoo.data.core import InputError, check_count


def discount_to_yield(rate: Any, days: int = 91) -> Any:
    """Turn a bill's bank-discount rate (360-day year) into its simple yield (365-day year)."""
    price = 1.0 - rate * check_count("days", days) / 36000.0
    if np.any(price <= 0):
        raise InputError("A discount rate this high implies no positive price. Give it in percent.")
    return rate * (365.0 / 360.0) / price


def yield_to_discount(rate: Any, days: int = 91) -> Any:
    """Undo ``discount_to_yield``."""
    return rate * (360.0 / 365.0) / (1.0 + rate * check_count("days", days) / 36500.0)


def convert_compounding(rate: Any, source: int | str, target: int | str = "continuous") -> Any:
    """Convert between compounding so many times a year and "continuous" compounding."""
    if source != "continuous":
        times = 100.0 * check_count("source", source)
        rate = times * np.log1p(rate / times)
    if target != "continuous":
        times = 100.0 * check_count("target", target)
        rate = times * np.expm1(rate / times)
    return rate
