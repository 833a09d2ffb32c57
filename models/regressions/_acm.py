"""Adrian, Crump and Moench's (2013) term premia: the checks, the monthly grid, and the result."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.calendars import date_names, periods_per_year, to_frequency
from termzoo.data.checks import aligned, check_rows, checked_panel, checked_yields
from termzoo.data.core import DataWarning, InputError, as_html, check_count, warn
from termzoo.data.parametric import fit_curve
from termzoo.models.core import ModelWarning, check_percent, check_zeros
from termzoo.models.regressions._steps import FIRST_COMPONENT, three_steps
from termzoo.ops.compiler import Array

_POOR_FIT, _FAILED = 0.1, 2.0  # root mean squared errors, in percent
_STEADY = 0.005  # the fit in percent that a filling curve may give up, to stay near the last date's


@dataclass(frozen=True, repr=False, eq=False)
class ACMResult:
    """What ``acm`` gives. Tables are in percent a year, by date and month of maturity.

    Attributes
    ----------
    fitted : the model's yields.
    expected : the yields that would hold with no prices of risk. They are the average expected
        one-month rate, less a little for convexity.
    term_premium : ``fitted`` less ``expected``. It is a point estimate, with no band.
    yields : the data on the monthly grid, with any values that were filled.
    factors : the principal components, each with a variance of one.
    transition : the matrix of their monthly VAR.
    """

    fitted: pd.DataFrame
    expected: pd.DataFrame
    term_premium: pd.DataFrame
    yields: pd.DataFrame
    factors: pd.DataFrame
    transition: pd.DataFrame

    def __repr__(self) -> str:
        dates, longest = date_names(self.fitted.index), self.fitted.columns[-1]
        return (
            f"<ACMResult: {dates[0]} to {dates[-1]}, {self.factors.shape[1]} factors; the last "
            f"{longest}-month premium is {self.term_premium.iloc[-1, -1]:.2f}%>"
        )

    def _repr_html_(self) -> str:
        dates, months = date_names(self.fitted.index), self.fitted.columns
        names = "yields", "fitted", "expected", "term_premium"
        table = pd.DataFrame({name: getattr(self, name).iloc[-1] for name in names})
        shown = months.isin([12, 24, 60, 84, 120, 240, months[-1]])
        return as_html(
            "Term premia by Adrian, Crump and Moench's regressions",
            f"The sample runs from {dates[0]} to {dates[-1]}, with {self.factors.shape[1]} factors. "
            f"This is the curve of {dates[-1]}, in percent a year.",
            table.loc[months[shown]].rename_axis("months"),
            "Each fitted yield is the average short rate that is expected over its life, plus a "
            "term premium. These are point estimates, with no band.",
            decimals=2,
        )


def _through(given: Array, curve: Array) -> Array:
    """Shift a fitted curve so that it meets the given yields, and continue it beyond them.

    The formula itself can be wild there, so the short end follows a line and the long end is flat.
    """
    seen, months = np.flatnonzero(~np.isnan(given)), np.arange(len(given))
    filled = curve + np.interp(months, seen, (given - curve)[seen])
    first, second = seen[0], seen[max(np.searchsorted(seen, 2 * seen[0]) % len(seen), 1)]
    slope = (given[second] - given[first]) / (second - first)
    filled[:first] = given[first] - slope * (first - months[:first])
    filled[seen[-1] :] = given[seen[-1]]
    return filled


def _monthly_grid(frame: pd.DataFrame) -> pd.DataFrame:
    """Give every month of maturity up to the longest, from a curve through the yields.

    Svensson's second hump would follow the noise in a few quotes, and become a factor of its own.
    """
    months = pd.RangeIndex(1, frame.columns[-1] + 1, name="maturity")
    grid = frame.reindex(columns=months)
    if not (holes := grid.isna().any(axis=1)).any():
        return grid
    if (counts := frame.count(axis=1)).min() < 4:
        raise InputError(
            f"{counts.idxmin():%Y-%m-%d} has {counts.min()} yields, but filling the monthly grid needs "
            "4. Add maturities, shorten the sample, or use AffineModel, which takes any gaps."
        )
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # said below, in one
        curves = fit_curve(frame[holes], "nelson_siegel", quotes="zero", tolerance=_STEADY).yields(
            months
        )
    absent = grid[holes].isna()
    warn(
        f"acm needs a yield for every month from 1 to {months[-1]}, so {absent.mean(axis=None):.0%} of "
        f"them on {holes.sum()} dates come from fit_curve's Nelson-Siegel curves."
        + " Below the shortest yield they follow a straight line: pass short_rate= if you have a "
        "one-month rate."
        * bool(absent[1].any())
        + f" On {absent[months[-1]].sum()} dates the longest yields are missing, and the curve is "
        "taken to be flat there." * bool(absent[months[-1]].any()),
        DataWarning,
    )
    values = grid.to_numpy(copy=True)
    values[holes] = list(map(_through, values[holes], curves.to_numpy()))
    return pd.DataFrame(values, grid.index, months)


def _short_rate(short_rate: Any, frame: pd.DataFrame) -> pd.Series:
    given = checked_panel(short_rate, missing_ok=True)
    if given.shape[1] != 1:
        raise InputError(f"short_rate has {given.shape[1]} columns. Pass one, as in frame[column].")
    rate = aligned(given, frame, "short_rate").iloc[:, 0]
    if (gap := (rate - frame.iloc[:, 0]).abs().median()) > max(
        0.5 * frame.iloc[:, 0].abs().median(), 0.5
    ):
        warn(
            f"short_rate is typically {gap:.3g} away from the shortest yield. Give it in percent a year.",
            DataWarning,
        )
    return rate


def _check_fit(grid: pd.DataFrame, fitted: np.ndarray, transition: np.ndarray) -> None:
    errors = np.sqrt(((grid - fitted) ** 2).mean(skipna=False)).loc[12:].fillna(np.inf)
    if errors.max() > _FAILED:
        raise InputError(
            f"With {len(transition)} factors the regressions give bond prices that run off with "
            "maturity, as they do when the last factors are mostly noise. Use fewer factors."
        )
    if errors.max() > _POOR_FIT:
        warn(
            f"The model misses the {errors.idxmax()}-month yield by {100 * errors.max():.0f} basis "
            "points (root mean square), and its premia are no better. Try another number of factors.",
            ModelWarning,
        )
    if (root := np.abs(np.linalg.eigvals(transition)).max()) >= 1.0:
        warn(
            f"The factors' VAR has a root of {root:.4f}, so expected rates run off without limit. Use a "
            'longer sample, or AffineModel(dynamics="estimated").',
            ModelWarning,
        )


def acm(yields: pd.DataFrame, factors: int = 5, short_rate: Any = None) -> ACMResult:
    """Estimate term premia by the regressions of Adrian, Crump and Moench, as the New York Fed does.

    The factors are principal components of the yields from three months on. Their prices of risk
    come from the monthly returns on bonds of 6, 12, 24, 36 and more months.

    Parameters
    ----------
    yields : zero-coupon yields in percent. Months of maturity that are absent are filled by
        ``fit_curve``, with a ``DataWarning``. Daily or weekly yields give estimates from the month
        ends, and results at every date.
    factors : the number of principal components.
    short_rate : a dated one-month rate, in percent, to use in place of the one-month yield.
    """
    frame, factors = checked_yields(yields, True, priced=False), check_count("factors", factors)
    check_zeros(yields)
    check_percent(frame)
    if (per_year := periods_per_year(frame.index) or 0) < 12 or frame.columns.dtype.kind != "i":
        raise InputError(
            "acm needs monthly or more frequent yields, with maturities of whole months. For others, "
            'use AffineModel(dynamics="estimated").'
        )
    most = min((frame.columns >= FIRST_COMPONENT).sum(), 1 + frame.columns[-1] // 12)
    if factors > most or frame.columns[-1] < 12:
        raise InputError(
            f"{factors} factors need as many maturities, one of them of {max(12 * factors - 12, 12)} "
            "months or more. Use fewer factors, or add maturities."
        )
    frame.attrs = {}
    if short_rate is not None:
        frame = pd.concat([_short_rate(short_rate, frame).rename(1), frame.loc[:, 2:]], axis=1)
    grid = _monthly_grid(frame)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        ends = (
            grid if per_year == 12 else to_frequency(grid)
        )  # an unfinished month still gets results
    if ends.isna().any(axis=None):
        raise InputError(
            f"No yields lie near {ends.iloc[:, 0].isna().idxmax():%Y-%m-%d}. Add them, or cut the sample."
        )
    check_rows(ends, 6 * factors + 6, "Use more months, or fewer factors.")
    with np.errstate(all="ignore"):  # loadings may explode, which is reported next
        fitted, expected, paths, transition = three_steps(ends.to_numpy(), grid.to_numpy(), factors)
        _check_fit(grid, fitted, transition)
    names = pd.RangeIndex(1, factors + 1, name="factor")
    tables = [pd.DataFrame(x, grid.index, grid.columns) for x in (fitted, expected)]
    return ACMResult(
        tables[0],
        tables[1],
        tables[0] - tables[1],
        grid,
        pd.DataFrame(paths, grid.index, names),
        pd.DataFrame(transition, names, names.rename("lagged_factor")),
    )
