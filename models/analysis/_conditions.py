"""Reading the conditions of a forecast."""

from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.calendars import as_dates, following_dates, periods_of
from termzoo.data.core import InputError, check_choice, check_limit
from termzoo.data.curves import maturities
from termzoo.models.core import LONGEST_HORIZON, check_horizon
from termzoo.ops.compiler import Array


def position(frame: pd.DataFrame, name: Any) -> int:
    names = frame.columns.tolist()
    if frame.columns.name == "maturity" and isinstance(name, str):
        (name,) = maturities([name])
    return names.index(check_choice("A series", np.asarray(name).item(), names))


def _in_turn(path: Any, dates: pd.DatetimeIndex) -> Array:
    """Give a path's values for the next periods in turn. A dated one is placed by its dates."""
    if not isinstance(path, pd.Series) or pd.api.types.is_integer_dtype(path.index):
        return np.atleast_1d(np.array(path, dtype=float))
    future = periods_of(following_dates(dates, LONGEST_HORIZON))
    index = path.index if isinstance(path.index, pd.PeriodIndex) else pd.to_datetime(path.index)
    steps = future.get_indexer(as_dates(index).to_period(future.freq))
    if steps.min() < 0 or len(set(steps)) < len(steps):
        raise InputError("Give each condition once, for a period after the end of the data.")
    return path.set_axis(steps).reindex(range(steps.max() + 1)).to_numpy(float)


def wanted_values(frame: pd.DataFrame, conditions: Any, horizon: int | None) -> Array:
    """Give the (horizon, series) values that a forecast must meet, with NaN for the free ones."""
    try:
        paths = {name: _in_turn(path, frame.index) for name, path in conditions.items()}
        (longest,) = max(path.shape for path in paths.values())
    except InputError:
        raise
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "conditions must map series to their future values, as in {3: [4.0, 4.25]}."
        ) from None
    check_horizon(horizon := max(longest, 12) if horizon is None else horizon)
    if longest > horizon or any(np.isinf(path).any() for path in paths.values()):
        raise InputError("A condition is infinite or lies beyond the horizon. Shorten or mend it.")
    wanted = np.full((horizon, frame.shape[1]), np.nan)
    check_limit("values to forecast", wanted.size, 2500, "Use a shorter horizon.")
    for name, path in paths.items():
        wanted[: len(path), position(frame, name)] = path
    return wanted
