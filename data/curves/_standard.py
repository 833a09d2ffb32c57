"""A few maturities that stand for a wide curve."""

from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.calendars import periods_per_year
from termzoo.data.core import InputError
from termzoo.data.curves._maturities import maturities

_USUAL, _LONG = (3, 12, 24, 36, 60, 84, 120), (240, 360)
_NEAR = 1.25  # the most that a stand-in may differ from a usual maturity, as a ratio
_BEYOND = 1.5  # the least that an end of the curve must lie beyond the others to be added


def _well_filled(seen: pd.DataFrame) -> pd.Series:
    """Count the values of the maturities that are still quoted and at least half as full as any."""
    seen = seen[seen.any(axis=1)]
    counts = seen.sum()[seen.tail(max(12, len(seen) // 20)).any()]
    return counts[counts >= counts.max() / 2]


def _priced(seen: pd.DataFrame) -> pd.DataFrame:
    """Keep the maturities that are a whole number of periods, if the calendar leaves any."""
    try:
        per_year = periods_per_year(seen.index) or 12
    except InputError:  # such dates are yet to be converted
        return seen
    whole = (seen.columns * per_year % 12 == 0) & seen.any().to_numpy()
    return seen.loc[:, whole] if per_year <= 52 and whole.any() else seen


def _near(targets: tuple[int, ...], months: pd.Index) -> set[int]:
    distances = np.abs(np.log(months.to_numpy() / np.array(targets)[:, None]))
    return {int(months[row.argmin()]) for row in distances if row.min() <= np.log(_NEAR)}


def _spanning(counts: pd.Series) -> set[int]:
    chosen = _near(_USUAL, counts.index) or {int(counts.idxmax())}
    # A long bond is often a late addition, and is not worth a much shorter sample.
    full = counts.index[counts >= 0.9 * counts[list(chosen)].min()]
    chosen |= _near(_LONG, full)
    if full[-1] > _BEYOND * max(chosen):
        chosen.add(int(full[-1]))
    if min(chosen) > _BEYOND * max(counts.index[0], _USUAL[0]):
        chosen.add(int(counts.index[0]))
    return chosen


def standard_maturities(yields: pd.DataFrame) -> list[Any]:
    """Give the labels of at most ten columns that span a curve, in order of maturity.

    They are the yields at or near 3 months and 1, 2, 3, 5, 7 and 10 years. Those at 20 and 30 years,
    or at the end of the curve, join them if they are nearly as well filled. A maturity that is
    mostly empty or no longer quoted is passed over, and so is one that is not a whole number of the
    data's periods. If that leaves fewer than seven, others fill the widest spaces.

    Use it as in ``yields[standard_maturities(yields)]``.
    """
    if not isinstance(yields, pd.DataFrame) or not yields.notna().any(axis=None):
        raise InputError("There are no yields. Pass a table with a column for each maturity.")
    labels = dict(zip(maturities(yields.columns), yields.columns.tolist(), strict=True))
    seen = yields.notna().set_axis(list(labels), axis=1).sort_index(axis=1)
    counts = _well_filled(_priced(seen))
    chosen, roots = _spanning(counts), np.sqrt(counts.index.to_numpy())
    while len(chosen) < min(len(_USUAL), len(counts)):
        room = np.abs(roots[:, None] - np.sqrt(list(chosen))).min(axis=1)
        chosen.add(int(counts.index[room.argmax()]))
    return [labels[months] for months in sorted(chosen)]
