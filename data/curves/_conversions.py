"""Zero-coupon yields from par yields, prices and forward rates."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from termzoo.data.core import DataWarning, InputError, check_count, check_positive, warn
from termzoo.data.curves._curve import yield_curve
from termzoo.data.curves._rates import discount_to_yield


def _day(date: object) -> str:
    return f"{date:%Y-%m-%d}" if isinstance(date, pd.Timestamp) else str(date)


def _by_date(
    curve: pd.DataFrame, convert: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> pd.DataFrame:
    """Convert each date's numbers, given the years to maturity of those that it has."""
    years, values = curve.columns.to_numpy() / 12, curve.to_numpy(float, copy=True)
    for date, row in zip(curve.index, values, strict=True):
        if (seen := ~np.isnan(row)).any():
            try:
                row[seen] = convert(years[seen], row[seen])
            except InputError as error:
                raise InputError(f"On {_day(date)}, {error}") from None
    zeros = pd.DataFrame(values, curve.index, curve.columns)
    zeros.attrs = {"averages": curve.attrs["averages"], "kind": ""}
    return zeros


def _no_discount_factor(years: np.ndarray, par: np.ndarray, failing: float) -> InputError:
    at = min(int(np.searchsorted(years, failing - 1e-9)), len(years) - 1)
    unit = " If the yields are in basis points, divide by 100." * bool(np.median(par) > 0.5)
    return InputError(
        f"the {12 * years[at]:.0f}-month ({years[at]:g}-year) par yield of {100 * par[at]:g} is too far "
        f"above the shorter ones: its coupons alone would be worth more than the bond, so there is no "
        f"positive discount factor at {failing:g} years. Check that yield, or leave it out.{unit}"
    )


def _bootstrap(years: np.ndarray, par: np.ndarray, coupons: int) -> np.ndarray:
    grid = np.arange(1, np.ceil(years[-1] * coupons) + 1) / coupons
    prices, annuity = np.empty(len(grid)), 0.0
    for i, coupon in enumerate(np.interp(grid, years, par) / coupons):
        prices[i] = (1.0 - coupon * annuity) / (1.0 + coupon)
        annuity += prices[i]
    if prices.min() <= 0:
        raise _no_discount_factor(years, par, grid[np.argmax(prices <= 0)])
    bonds = np.interp(years, grid, -np.log(prices) / grid)
    return np.where(years < grid[0], np.log1p(par * years) / years, bonds)


def par_curve(curve: pd.DataFrame) -> pd.DataFrame:
    """Turn the bill discount rates of a ``yield_curve`` into yields, like its other columns."""
    curve = curve.copy()
    for months in set(curve.attrs["discount"]) & set(curve.columns):
        curve[months] = discount_to_yield(curve[months], round(months * 364 / 12))
    return curve


def bootstrapped(curve: pd.DataFrame, coupons: int) -> pd.DataFrame:
    return _by_date(curve, lambda years, row: 100 * _bootstrap(years, row / 100, coupons))


def par_to_zero(par: pd.DataFrame, coupons: int = 2) -> pd.DataFrame:
    """Give continuously compounded zero yields from par yields, both in percent a year.

    Bonds pay ``coupons`` times a year, and their par yields are interpolated linearly between
    maturities, flat below the first. Shorter maturities earn simple interest. Columns named as
    bill discount rates are converted first.
    """
    curve = yield_curve(par, quotes="par")
    return bootstrapped(par_curve(curve), check_count("coupons", coupons))


def prices_to_zero(prices: pd.DataFrame, face: float | None = None) -> pd.DataFrame:
    """Give continuously compounded yields, in percent a year, from prices of zero-coupon bonds.

    ``face`` is what a bond repays. By default it is 1 if every price is under 2, and else 100.
    """
    curve = yield_curve(prices, quotes="price")
    highest = curve.max(axis=None)
    repaid = (1.0 if highest < 2 else 100.0) if face is None else check_positive("face", face)
    if face is None and not 0.2 * repaid < highest < 2 * repaid:
        raise InputError(
            f"The highest price is {highest:g}, so bonds repay neither 1 nor 100. Set face."
        )

    def convert(years: np.ndarray, row: np.ndarray) -> np.ndarray:
        if row.min() <= 0:
            raise InputError(
                f"the {12 * years[row.argmin()]:.0f}-month price is {row.min():g}. Correct it."
            )
        return -100 * np.log(row / repaid) / years

    return _by_date(curve, convert)


def forwards_to_zero(forwards: pd.DataFrame, instantaneous: bool = True) -> pd.DataFrame:
    """Give zero yields from forward rates, both continuously compounded and in percent a year.

    Instantaneous forward rates are interpolated linearly, and their first segment is continued to
    maturity zero. Otherwise each rate runs from the maturity before it, or from zero, to its own.
    """
    curve = yield_curve(forwards, quotes="forward")
    shortest = curve.notna().idxmax(axis=1).max()
    if instantaneous and shortest > 3:
        warn(
            f"The shortest forward rate is at {shortest} months on some or all dates, so the yields "
            "rest on a straight line drawn back from there.",
            DataWarning,
        )

    def convert(years: np.ndarray, row: np.ndarray) -> np.ndarray:
        if instantaneous:
            slope = (row[1] - row[0]) / (years[1] - years[0]) if len(row) > 1 else 0.0
            row = (row + np.r_[row[0] - slope * years[0], row[:-1]]) / 2
        return np.cumsum(row * np.diff(years, prepend=0.0)) / years

    if not instantaneous:  # a missing span leaves all later yields unknown
        curve = curve.where(curve.notna().cummin(axis=1))
    return _by_date(curve, convert)
