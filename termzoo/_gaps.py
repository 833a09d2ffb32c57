"""What a command does about a curve's missing values, and how it tells of them."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo import _words as words
from termzoo.data.core import DataWarning, InputError, warn

FILLED = "filled.csv"
_STALE = 12  # months without a value, beyond which a maturity counts as discontinued
_MOST_RUNS = 3  # that a sentence lists for one maturity
_RESTORE = "Name it in --maturities to keep it."


def _between(curve: pd.DataFrame, wanted: pd.Series) -> pd.DataFrame:
    return curve.loc[wanted.idxmax() : wanted[::-1].idxmax()]


def _dates(curve: pd.DataFrame) -> str:
    return f"{curve.index[0]:%Y-%m} to {curve.index[-1]:%Y-%m}"


def cut(curve: pd.DataFrame, may_keep: bool) -> pd.DataFrame:
    """Give the run of dates that have every maturity. A gap inside it is refused."""
    keep = "Add --missing keep to have the missing values estimated, or see" if may_keep else "See"
    if not (whole := curve.notna().all(axis=1)).any():
        raise InputError(f"No date has every maturity. {keep} --maturities.")
    part = _between(curve, whole)
    if len(broken := part.columns[part.isna().any()]):
        absent = part.index[part[broken[0]].isna()]
        raise InputError(
            f"The {broken[0]}-month yield lacks {len(absent)} of its values, the first in "
            f"{absent[0]:%Y-%m} and the last in {absent[-1]:%Y-%m}, and cutting them out would shift "
            f"the lags. {keep} --maturities, or use the dates on one side of the gap."
        )
    if len(part) < len(curve):
        said = f"Only {_dates(part)} has every maturity, so the rest was left out."
        warn(f"{said} {keep} --maturities.", DataWarning)
    return part


def _shortened(curve: pd.DataFrame, wanted: pd.Series, why: str) -> pd.DataFrame:
    if len(part := _between(curve, wanted)) < len(curve):
        warn(f"Only {_dates(part)} was used, as {why}.", DataWarning)
    return part


def _current(curve: pd.DataFrame) -> pd.DataFrame:
    """Leave out the maturities that ended long ago, or the last dates if no curve would remain."""
    ends = curve[::-1].notna().idxmax()
    age = 12 * (curve.index[-1].year - ends.dt.year) + curve.index[-1].month - ends.dt.month
    if (age <= _STALE).sum() < 2 <= len(ends):
        early = pd.Series(curve.index <= ends.nlargest(2).iloc[-1], curve.index)
        return _current(_shortened(curve, early, "the later dates have just one maturity"))
    for months, end in ends[age > _STALE].items():
        said = f"The {months}-month yield was left out, as it has no value after {end:%Y-%m}."
        warn(f"{said} {_RESTORE}", DataWarning)
    return curve.loc[:, age <= _STALE]


def _mostly_present(curve: pd.DataFrame) -> pd.DataFrame:
    """Leave out the maturities with under half the values of a typical one."""
    counts = curve.count()
    sparse = counts < counts.quantile(0.5, interpolation="lower") / 2
    for months, count in counts[sparse].items():
        said = (
            f"The {months}-month yield was left out, as only {count} of {len(curve)} dates have it."
        )
        warn(f"{said} {_RESTORE}", DataWarning)
    curve = curve.loc[:, ~sparse]
    begun = curve.notna().cummax().mean(axis=1) > 0.5
    if begun.mean() < 0.5:  # one long series would make most of the others' values estimates
        return _shortened(curve, begun, "at least half of the maturities are absent before it")
    return curve


def kept(curve: pd.DataFrame, named: bool) -> pd.DataFrame:
    """Give a curve with its gaps. Unless the user ``named`` them, hopeless maturities are left out."""
    for step in (None,) if named else (None, _current, _mostly_present):
        curve = curve if step is None else step(curve)
        curve = _shortened(curve, curve.notna().any(axis=1), "the other dates have no yield")
    return curve


def runs(column: pd.Series) -> list[pd.DatetimeIndex]:
    """Give the dates of each run of missing values."""
    edges = np.flatnonzero(np.diff(np.r_[0, column.isna(), 0]))
    return [column.index[first:end] for first, end in edges.reshape(-1, 2)]


def _when_missing(column: pd.Series, step: int) -> str:
    """Give "from March 2002 to January 2006 and in July 2026"."""
    found = runs(column)
    if len(found) > _MOST_RUNS:
        first, last = (words.period(date, step) for date in (found[0][0], found[-1][-1]))
        return f"on {column.isna().sum()} dates between {first} and {last}"
    return words.listed(words.during(run, step) for run in found)


def account(curve: pd.DataFrame) -> str:
    """Say which values are missing, if any are."""
    alike: dict[str, list[int]] = {}
    for months in curve.columns[curve.isna().any()]:
        alike.setdefault(_when_missing(curve[months], words.step(curve.index)), []).append(months)
    if not alike:
        return ""
    count = int(curve.isna().sum(axis=None))
    return (
        f"Of the {curve.size:,} values, {count:,} {'is' if count == 1 else 'are'} missing, and left "
        f"to the model to estimate: {'; '.join(f'{words.yields(m)} {when}' for when, m in alike.items())}."
    )


def filled_table(model: Any, idata: xr.DataTree) -> pd.DataFrame | None:
    """Give the mean, median and 90% range of each missing yield, by date and maturity."""
    yields = model.data["yields"]
    rows, columns = np.nonzero(yields.isna().to_numpy())
    if not len(rows):
        return None
    filled = model.filled(idata).transpose("chain", "draw", "date", ...).to_numpy()
    draws = filled[..., rows, columns].reshape(-1, len(rows))
    median, lower, upper = np.quantile(draws, [0.5, 0.05, 0.95], axis=0)
    index = pd.MultiIndex.from_arrays(
        [yields.index[rows], yields.columns[columns]], names=["date", "maturity"]
    )
    table = {"mean": draws.mean(axis=0), "median": median, "lower": lower, "upper": upper}
    return pd.DataFrame(table, index)
