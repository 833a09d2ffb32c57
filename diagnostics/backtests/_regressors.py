"""What a forecaster knew of the regressors at each origin."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from termzoo.data.calendars import date_names, following_dates, rows_for
from termzoo.data.checks import dated_numbers
from termzoo.data.core import DataWarning, InputError, check_choice, warn
from termzoo.models import Model


class Regressors(NamedTuple):
    table: pd.DataFrame  # on the data's dates, and those of the longest horizon after them
    known: list[Any]  # the columns whose values were known in advance

    def as_of(self, origin: Any) -> "Regressors":
        """Erase whatever was not known at the origin."""
        later = (self.table.index > origin)[:, None] & ~self.table.columns.isin(self.known)
        return self._replace(table=self.table.mask(later))

    def for_fit(self, filled: bool) -> pd.DataFrame | None:
        """Give the columns that have varied. ``filled`` carries them on past what was known."""
        table = self.table.ffill() if filled else self.table.copy()
        for name in table.columns[table.nunique() < 2].tolist():
            warn(
                f"{name!r} in exogenous does not vary up to the origin, so its effect is unknown "
                "and it is left out.",
                DataWarning,
            )
            table = table.drop(columns=name)
        return None if table.columns.empty else table


class Future(NamedTuple):
    values: dict[Any, Any]  # for ``forecast``
    held: list[Any]
    known: list[Any]
    reach: int  # how many periods the known values cover


def _known_columns(known: Any, columns: list[Any]) -> list[Any]:
    if isinstance(known, bool | np.bool_):
        return columns if known else []
    listed = known if isinstance(known, Iterable) and not isinstance(known, str) else [known]
    return [check_choice("A column in known_exogenous", name, columns) for name in listed]


def checked_regressors(
    exogenous: Any, known: Any, dates: pd.Index, origins: pd.Index, horizon: int
) -> Regressors | None:
    """Put the regressors on the data's calendar, and see that known ones reach every outcome."""
    if exogenous is None:
        if known is not False:
            raise InputError(
                "known_exogenous needs the future values. Pass their table to backtest itself, as "
                "exogenous=."
            )
        return None
    if isinstance(exogenous, pd.Series) and exogenous.name is None:
        exogenous = exogenous.rename("exogenous")
    given, wanted = dated_numbers(exogenous), dates.append(following_dates(dates, horizon))
    rows = rows_for(wanted, given.index, dates, "exogenous")
    table = given.reset_index(drop=True).reindex(rows).set_axis(wanted)
    names = _known_columns(known, table.columns.tolist())
    first, last = dates.get_indexer(origins[[0, -1]])
    scored = table[names].iloc[first : min(last + horizon + 1, len(dates))]
    for row, column in np.argwhere(scored.isna().to_numpy())[:1]:
        raise InputError(
            f"{names[column]!r} in exogenous is said to be known, but has no value for "
            f"{date_names(dates)[first + row]}. Add it, or set an earlier end."
        )
    return Regressors(table, names)


def takes_regressors(factory: Callable[..., Any]) -> bool:
    """Tell whether a function has a parameter ``exogenous`` that its user has not yet set."""
    if isinstance(factory, functools.partial) and "exogenous" in factory.keywords:
        return False
    try:
        return "exogenous" in inspect.signature(factory).parameters
    except (TypeError, ValueError):
        return False


def future_of(model: Any, regressors: Regressors | None, origin: Any, horizon: int) -> Future:
    """Continue a model's regressors: as they were known, or else at their value at the origin."""
    asks = isinstance(model, Model) and type(model)._with_future is not Model._with_future
    if not asks or (own := model._data.get("exogenous")) is None:
        return Future({}, [], [], horizon)
    values, reach = {name: own[name].iloc[-1] for name in own.columns.tolist()}, horizon
    known = [name for name in values if regressors is not None and name in regressors.known]
    if regressors is not None and known:
        table, end = regressors.table[known], regressors.table.index.get_loc(origin) + 1
        if not np.array_equal(table.iloc[:end].tail(len(own)), own[known]):
            raise InputError(
                "The model's function changes regressors that are said to be known, so their "
                "future values would not match. Transform them before the backtest."
            )
        ahead = table.iloc[end - 1 : end + horizon]
        reach = int(ahead.notna().all(axis=1).cummin().sum()) - 1
        values |= ahead.ffill().iloc[1:].to_dict("list")
    return Future(values, [name for name in values if name not in known], known, reach)
