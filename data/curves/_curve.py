"""Picking a yield curve out of a table, and turning par yields into zero yields."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.core import InputError, check_count
from termzoo.data.curves._maturities import maturities
from termzoo.data.curves._rates import discount_to_yield

_PAR = re.compile(
    r"^(d?gs\d|riflgfc|svenpy|\d+ yr$)|constant maturity|benchmark|\bpar\b", re.IGNORECASE
)
_DISCOUNT = re.compile(r"^(d?tb\d|riflgfs)", re.IGNORECASE)
_AVERAGE = re.compile(r"^(gs\d|tb\d+ms$)|_n\.m$|average|\(fm\.m\.", re.IGNORECASE)


def quoting(frame: pd.DataFrame) -> dict[str, Any]:
    """Tell what the names, or an earlier conversion, reveal of how some yields are quoted."""
    names = list(map(str, frame.columns))
    found = {
        "par": any(map(_PAR.search, names)),
        "averages": any(map(_AVERAGE.search, names)),
        "discount": maturities(filter(_DISCOUNT.search, names)),
    }
    return {key: value or frame.attrs.get(key, value) for key, value in found.items()}


def yield_curve(
    frame: pd.DataFrame, months: Mapping[Any, Any] | Sequence[Any] | None = None
) -> pd.DataFrame:
    """Keep the columns that are yields and not empty, named by months and in their order.

    Maturities come from the names. Where they cannot, ``months`` gives one for each column, or maps
    the names of those to keep to theirs. Of a file with several curves, it takes the zero yields.
    """
    if months is not None and not isinstance(months, Mapping):
        if len(months) != frame.shape[1]:
            raise InputError(
                f"There are {frame.shape[1]} columns. Give one maturity in months for each."
            )
        months = dict(zip(frame.columns, months, strict=True))
    if months is None:
        months = {}
        for name in frame.columns:
            with contextlib.suppress(InputError):
                months[name] = maturities([name])[0]
        zeros = [name for name in months if not _PAR.search(str(name))]
        if len(set(months.values())) < len(months) and any(
            str(n).startswith("SVENY") for n in zeros
        ):
            months = {name: months[name] for name in zeros}
        if months:
            maturities(months)  # names any two columns with the same maturity
    if absent := [name for name in months if name not in frame.columns]:
        raise InputError(f"There is no column {absent[0]!r}. Choose among those of the table.")
    kept = frame[list(months)].dropna(axis=1, how="all")
    if kept.columns.empty:
        raise InputError(
            f"No column is named by a maturity, such as 120, '10Y' or 'DGS10'; the first is "
            f"{frame.columns[0]!r}. Set months (--months) to give the maturities."
        )
    curve = kept.set_axis(
        pd.Index(maturities(months[name] for name in kept), name="maturity"), axis=1
    )
    curve.attrs = quoting(kept)
    return curve.sort_index(axis=1)


def _bootstrap(years: np.ndarray, par: np.ndarray, coupons: int) -> np.ndarray:
    grid = np.arange(1, np.ceil(years[-1] * coupons) + 1) / coupons
    prices, annuity = np.empty(len(grid)), 0.0
    for i, coupon in enumerate(np.interp(grid, years, par) / coupons):
        prices[i] = (1.0 - coupon * annuity) / (1.0 + coupon)
        annuity += prices[i]
    if prices.min() <= 0:
        raise InputError("These par yields imply no positive bond price. Give them in percent.")
    bonds = np.interp(years, grid, -np.log(prices) / grid)
    return np.where(years < grid[0], np.log1p(par * years) / years, bonds)


def par_to_zero(par: pd.DataFrame, coupons: int = 2) -> pd.DataFrame:
    """Give continuously compounded zero yields from par yields, both in percent a year.

    Bonds pay ``coupons`` times a year, and their par yields are interpolated linearly between
    maturities, flat below the first. Shorter maturities earn simple interest. Columns named as
    bill discount rates are converted first.
    """
    curve = yield_curve(par)
    check_count("coupons", coupons)
    for months in set(curve.attrs["discount"]) & set(curve.columns):
        curve[months] = discount_to_yield(curve[months], round(months * 364 / 12))
    years, values = curve.columns.to_numpy() / 12, curve.to_numpy(copy=True) / 100
    for row in values:
        if (seen := ~np.isnan(row)).any():
            row[seen] = _bootstrap(years[seen], row[seen], coupons)
    zeros = pd.DataFrame(100 * values, curve.index, curve.columns)
    zeros.attrs = {"averages": curve.attrs["averages"]}
    return zeros
