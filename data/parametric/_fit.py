"""A Nelson-Siegel or Svensson curve for each date of a table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.checks import as_numbers
from termzoo.data.core import (
    DataWarning,
    InputError,
    check_choice,
    check_count,
    check_positive,
    warn,
)
from termzoo.data.curves import apparent_units, bootstrapped, par_curve, yield_curve
from termzoo.data.parametric._curve import FORMS, NAMES, ParametricCurve, some_dates
from termzoo.data.parametric._formulas import Bonds, rates, zero_loadings
from termzoo.data.parametric._search import Fits, Quotes, minima, refined, regressed

_NEAR = 0.25  # in log tau
_USUAL_TAUS = np.array([1.4, 8.0])  # they stand for the date before the first
_BLOCK = 1_000_000  # dates times the numbers that a fit of one date handles


def _as_par(quotes: Quotes, fits: Fits, par: np.ndarray, bonds: Bonds) -> tuple[Quotes, Fits]:
    """Fit the par yields themselves, which are all but linear in curves near the best so far."""
    for _ in range(3):
        best = fits.best()
        zeros = rates(zero_loadings(bonds.years, np.exp(best.theta)), best.betas)
        weights = bonds.slopes(zeros)
        values = par - bonds.par_yields(zeros) + np.einsum("dmn,nd->md", weights, zeros)
        quotes = quotes._replace(years=bonds.years, values=np.nan_to_num(values), weights=weights)
        fits = refined(quotes, fits.dates, fits.theta)
    return quotes, fits


def _in_turn(quotes: Quotes, fits: Fits, previous: np.ndarray, tie: float) -> Iterator[Fits]:
    """Give each date's best fit. Of those that tie, take the one nearest to the date before."""
    fits, counts = fits.ranked(), quotes.seen.sum(axis=0)
    edges = np.searchsorted(fits.dates, np.arange(len(counts) + 1))
    limits = (np.sqrt(fits.squares[edges[:-1]]) + tie * np.sqrt(counts)) ** 2
    for date, limit in enumerate(limits):
        first, end = edges[date : date + 2]
        tied = fits.at(slice(first, first + np.searchsorted(fits.squares[first:end], limit)))
        if len({round(x / _NEAR) for x in tied.theta[-1].tolist()}) > 2:  # a valley may be level
            kept = np.column_stack([tied.theta, previous])
            kept[1:] = previous[1:, None]
            others = regressed(quotes, np.full(kept.shape[1], date), kept)
            tied |= others.at(others.squares <= limit)
        nearest = ((tied.theta - previous[:, None]) ** 2).sum(axis=0).argmin()
        previous = tied.theta[:, nearest]
        yield tied.at(slice(nearest, nearest + 1))


def _parameters(
    zeros: pd.DataFrame, par: pd.DataFrame | None, coupons: int, humps: int, tie: float
) -> Iterator[np.ndarray]:
    """Give the betas and then the taus of each row."""
    years, previous = zeros.columns.to_numpy(float) / 12, np.log(_USUAL_TAUS[:humps])
    bonds = Bonds.of(years, coupons)
    size = max(_BLOCK // (len(years) * (200 if par is None else 200 + 4 * len(bonds.years))), 1)
    for first in range(0, len(zeros), size):
        quotes = Quotes.of_zeros(years, zeros.to_numpy()[first : first + size].T)
        fits = minima(quotes, humps)
        if par is not None:
            quotes, fits = _as_par(quotes, fits, par.to_numpy()[first : first + size].T, bonds)
        for fit in _in_turn(quotes, fits, previous, tie):
            previous = fit.theta[:, 0]
            yield np.concatenate([fit.betas[:, 0], np.exp(previous)])


def _checked_curve(yields: Any, quotes: str | None) -> pd.DataFrame:
    if isinstance(yields, pd.Series):
        yields = yields.to_frame().T
    if not isinstance(yields, pd.DataFrame) or yields.empty:
        raise InputError(
            "There are no yields. Pass a table with a row for each date and a column for each "
            "maturity, or one curve as a Series by maturity."
        )
    if isinstance(yields.index, pd.DatetimeIndex | pd.PeriodIndex):
        yields = yields.sort_index(kind="stable")
    curve = yield_curve(yields, quotes=quotes and check_choice("quotes", quotes, ("zero", "par")))
    numbers = curve
    if not ((curve.dtypes == np.float64).all() and not np.isinf(curve.to_numpy()).any()):
        numbers = pd.DataFrame({months: as_numbers(curve[months]) for months in curve.columns})
        numbers.attrs = curve.attrs
    if numbers.min(axis=None) <= -99:
        raise InputError(
            f"A yield is {numbers.min(axis=None):g}. If that marks a missing value, leave the cell "
            "empty; if it is in basis points, divide by 100."
        )
    if (unit := apparent_units(numbers.to_numpy())) != "percent" and numbers.any(axis=None):
        warn(f"The yields look like {unit}. If so, convert them to percent.", DataWarning)
    return numbers.rename_axis(columns="maturity")


def _humps(curve: pd.DataFrame, form: str) -> np.ndarray:
    """Give the number of humps that each date's maturities allow, and say where that is too few."""
    counts, wanted = curve.count(axis=1).to_numpy(), FORMS[check_choice("form", form, FORMS)]
    humps = np.clip((counts - 2) // 2, 0, wanted)
    if not humps.any():
        raise InputError(
            f"No date has more than {counts.max()} maturities, but a Nelson-Siegel curve needs 4, and "
            "a Svensson curve 6. Add maturities."
        )
    if (simpler := (humps > 0) & (humps < wanted)).any():
        warn(
            f"A Svensson curve needs 6 maturities, so Nelson-Siegel's is fitted on "
            f"{some_dates(curve.index, simpler)}. See the result's form.",
            DataWarning,
        )
    if (empty := humps == 0).any():
        warn(
            f"A curve needs 4 maturities, so the row is empty on {some_dates(curve.index, empty)}.",
            DataWarning,
        )
    return humps


def fit_curve(
    yields: pd.DataFrame | pd.Series,
    form: str = "svensson",
    *,
    quotes: str | None = None,
    coupons: int = 2,
    tolerance: float = 0.00005,
) -> ParametricCurve:
    """Fit a curve to each date's yields by least squares, at the global minimum.

    Each date uses the maturities that it has. With four or five a Svensson fit becomes Nelson and
    Siegel's, and with fewer the row is empty; a ``DataWarning`` says so. Among fits that are equally
    good, the one nearest to the previous date's is taken. No later date plays any part.

    Parameters
    ----------
    yields : percent a year, by date and maturity, or a table as ``read`` gives it. A Series by
        maturity is one curve.
    form : "svensson" or "nelson_siegel".
    quotes : "zero" or "par". By default they are par yields if their file or their names say so.
        Either way the result is a zero-coupon curve.
    coupons : how many times a year the bonds behind par yields pay.
    tolerance : fits are equally good if their root mean squared errors differ by less, in percent.
        The default is half the last digit of yields with four decimals. On noisy quotes, a value such
        as 0.01 gives steadier curves, at up to that cost in fit.
    """
    tie = check_positive("tolerance", tolerance)
    curve, coupons = _checked_curve(yields, quotes), check_count("coupons", coupons)
    humps, par = _humps(curve, form), curve.attrs["par"] or bool(curve.attrs["discount"])
    curve = par_curve(curve) if par else curve
    zeros = bootstrapped(curve, coupons) if par else curve
    values = np.full((len(curve), len(NAMES)), np.nan)
    values[humps == 1, 3] = 0.0
    for count, places in ((1, [0, 1, 2, 4]), (2, list(range(6)))):
        if (rows := humps == count).any():
            found = _parameters(zeros[rows], curve[rows] if par else None, coupons, count, tie)
            values[np.ix_(rows, places)] = list(found)
    parameters = pd.DataFrame(values, curve.index, NAMES)
    return ParametricCurve(parameters, curve, "par" if par else "zero", coupons)
