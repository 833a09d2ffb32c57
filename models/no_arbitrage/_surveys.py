"""Survey forecasts as further series of a curve's panel.

Each series holds the forecasts of one rate over one window, counted in periods from the row at which
they became known. So its loadings on the factors are the same at every date.
"""

import re
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from termzoo.data.calendars import date_names, periods_per_year
from termzoo.data.checks import as_numbers
from termzoo.data.core import DataWarning, InputError, warn
from termzoo.models.priors import Priors
from termzoo.ops.compiler import Array, Tensor

_COLUMNS = ("published", "start", "end", "maturity", "value")
_SERIES = re.compile(r"(\d+)-month rate, (\d+) to (\d+) periods ahead")
_REACHES = {9: "within 9 months", 24: "within 2 years", np.inf: "further ahead"}
_LONGEST, _BIAS_BUILDS = 480, 24  # months


def _dates(column: pd.Series, side: str) -> pd.DatetimeIndex:
    """Read a year, a quarter or a month as its first or its last day."""
    try:
        periods = [x if isinstance(x, pd.Period) else pd.Period(str(x)) for x in column]
        return pd.DatetimeIndex([x.to_timestamp(how=side) for x in periods]).normalize()
    except (ValueError, AttributeError):
        raise InputError(
            f"The surveys' column {column.name} has a cell that is no date. Write dates as 2020-02-14."
        ) from None


def _checked(surveys: Any) -> pd.DataFrame:
    if isinstance(surveys, pd.DataFrame) and surveys.index.name == "published":
        surveys = surveys.reset_index()
    if not isinstance(surveys, pd.DataFrame) or not set(_COLUMNS) <= set(surveys.columns):
        raise InputError(
            f"surveys must be a table with the columns {', '.join(_COLUMNS)}. For the Survey of "
            "Professional Forecasters, termzoo.data.spf_surveys makes one."
        )
    surveys = surveys.reset_index(drop=True)
    table = pd.DataFrame({name: as_numbers(surveys[name]) for name in _COLUMNS[3:]})
    for name, side in zip(_COLUMNS, ("end", "start", "end"), strict=False):
        table[name] = _dates(surveys[name], side)
    for row, column in np.argwhere(table.isna().to_numpy())[:1]:
        raise InputError(f"Row {row} of surveys has no {table.columns[column]}. Fill or drop it.")
    return table


def _refuse(table: pd.DataFrame, wrong: Any, fault: str) -> None:
    if wrong.any():
        raise InputError(
            f"The forecast published on {table['published'][wrong].iloc[0]:%Y-%m-%d} {fault}"
        )


def _check_units(values: pd.Series, yields: pd.DataFrame) -> None:
    ours, theirs = yields.abs().mean(axis=None), values.abs().mean()
    if theirs < ours / 30 or theirs > 30 * max(ours, 0.3):
        warn(
            f"The surveys average {theirs:.3g} and the yields {ours:.3g}. Give both in percent a year.",
            DataWarning,
        )


def survey_panel(surveys: Any, yields: pd.DataFrame) -> pd.DataFrame:
    """Put each forecast on the first date of the yields that is not before its publication."""
    dates, per_year = yields.index, periods_per_year(yields.index)
    if per_year not in (4, 12):
        raise InputError("Surveys need monthly or quarterly yields. See termzoo.data.to_frequency.")
    names = list(map(str, getattr(surveys, "columns", [])))
    if names and all(map(_SERIES.fullmatch, names)) and surveys.index.equals(dates):
        return surveys.astype(float)  # as a model keeps and saves them
    table, step = _checked(surveys), 12 // per_year
    _refuse(
        table, table["end"] < table["start"], "has a window that ends before it starts. Mend it."
    )
    _refuse(
        table,
        (table["maturity"] % step != 0) | ~table["maturity"].between(1, _LONGEST),
        "is of a maturity that is no whole number of the yields' periods. Give it in months.",
    )
    table = table[
        table["published"].between(dates[0] - pd.DateOffset(months=step, days=-1), dates[-1])
    ]
    if table.empty:
        first, last = date_names(dates)[0], date_names(dates)[-1]
        raise InputError(f"No survey was published from {first} to {last}. Leave out surveys.")
    rows, code = dates.searchsorted(table["published"]), "M" if step == 1 else "Q"
    first, last, published = (
        pd.DatetimeIndex(table[name]).to_period(code).asi8 - dates.to_period(code).asi8[rows]
        for name in ("start", "end", "published")
    )
    _refuse(
        table,
        (first < published) | (last < 1),
        "covers dates that had passed by then, or no later period. Keep only forecasts of the future.",
    )
    _refuse(table, last * step > _LONGEST, f"reaches beyond {_LONGEST} months. Drop it.")
    _check_units(table["value"], yields)
    keys = [rows, last, np.maximum(first - 1, 0), table["maturity"].to_numpy(int)]
    values = pd.Series(table["value"].to_numpy(), pd.MultiIndex.from_arrays(keys))
    _refuse(
        table,
        values.index.duplicated(),
        "has the same rate and window as another of that period. Keep one, or their mean.",
    )
    panel = values.unstack([1, 2, 3]).sort_index(axis=1).reindex(range(len(dates)))
    names = [f"{m}-month rate, {a} to {b} periods ahead" for b, a, m in panel.columns.tolist()]
    return pd.DataFrame(panel.to_numpy(), dates, names)


class Surveys:
    """The maturities and windows of a ``survey_panel``, in periods of ``step`` months."""

    def __init__(self, panel: pd.DataFrame, step: int) -> None:
        found = np.array([_SERIES.findall(name)[0] for name in panel.columns], int)
        self.periods, self.windows, self._step = found[:, 0] // step, found[:, 1:], step
        kinds = [
            f"{months}-month rate, {next(x for most, x in _REACHES.items() if end * step <= most)}"
            for months, _, end in found
        ]
        self._kinds, self._names = pd.factorize(pd.Index(kinds))

    def weights(self) -> Array:
        """Give (series, horizons) weights that turn the ends of periods into a window's average."""
        horizons, (first, last) = np.arange(self.windows.max() + 1), self.windows.T[..., None]
        later, earlier = (
            (horizons > first) & (horizons <= last),
            (horizons >= first) & (horizons < last),
        )
        return (0.5 * later + 0.5 * earlier) / (last - first)

    def add_errors(self, priors: Priors) -> dict[str, Tensor]:
        pm.modelcontext(None).add_coord("survey", self._names)
        sd = priors.add("survey_sd", pm.InverseGamma.dist(3, 1), 0.4, dims=("survey",), lower=0.0)
        return {"survey_sd": sd, "survey_bias": priors.held("survey_bias", 0.0)}

    def bias_shares(self) -> Array:
        """Give the part of the bias that a forecast has at each horizon. Today's rate is known."""
        return -np.expm1(-np.arange(self.windows.max() + 1) * self._step / _BIAS_BUILDS)

    def variances(self, sd: Tensor) -> Tensor:
        return sd[self._kinds] ** 2
