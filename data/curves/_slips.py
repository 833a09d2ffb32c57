"""Values that look like a slip of the hand, such as a misplaced decimal point."""

import warnings

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from termzoo.data.curves._kinds import apparent_units

_REPAIRS = np.array([0.001, 0.01, 0.1, 10.0, 100.0, -1.0])
_MOST_NAMED = 5


def _windows(values: np.ndarray, reach: int) -> np.ndarray:
    return sliding_window_view(np.pad(values, reach, constant_values=np.nan), 2 * reach + 1)


def _departures(values: np.ndarray) -> np.ndarray:
    """Give each value less the median of the three on either side of it, with gaps closed up."""
    out, seen = np.full(len(values), np.nan), ~np.isnan(values)
    if seen.sum() >= 6:
        around = np.sort(np.delete(_windows(values[seen], 3), 3, axis=1), axis=1)
        count, rows = (~np.isnan(around)).sum(axis=1), np.arange(len(around))
        out[seen] = values[seen] - (around[rows, (count - 1) // 2] + around[rows, count // 2]) / 2
    return out


def _usual_move(values: np.ndarray, t: int) -> float:
    before, after = (part[~np.isnan(part)] for part in (values[:t], values[t + 1 :]))
    return float(np.quantile(np.abs(np.diff(np.r_[before[-8:], after[:8]])), 0.7))


def _is_slip(value: float, departure: float, beside: np.ndarray, usual: float) -> bool:
    """A slip stands far out, and most often alone; and moving its point or its sign mends it."""
    size, beside = abs(departure), beside[~np.isnan(beside)]
    shared = (beside / departure).max(initial=0.0)
    alone = len(beside) > 0 and shared < 0.25
    slack = min(0.25 * size, 0.2 * abs(value - departure) + 3.0 * usual + 0.05)
    mends = np.abs(value * _REPAIRS - (value - departure)).min() < slack
    if alone:
        return size > 8.0 * usual + 0.4 if mends else size > 25.0 * usual + 4.0
    return mends and size > 12.0 * usual + 2.0


def slips(curve: pd.DataFrame) -> str:
    """Name the likely slips in a table of rates by date and maturity, if there are any."""
    values = curve.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    if not np.isfinite(values).any() or np.isinf(values).any():
        return ""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        units = apparent_units(np.nanquantile(np.abs(values), [0.5, 0.5, 0.98]))
    percent = values * {"percent": 1.0, "decimals": 100.0, "basis points": 0.01}[units]
    departures, found = np.column_stack([_departures(column) for column in percent.T]), []
    for t, i in np.argwhere(np.abs(departures) > 0.4):
        beside = departures[t, [j for j in (i - 1, i + 1) if 0 <= j < curve.shape[1]]]
        lonely = not (beside / departures[t, i] >= 0.25).any()
        if (lonely or abs(departures[t, i]) > 2.0) and _is_slip(
            percent[t, i], departures[t, i], beside, _usual_move(percent[:, i], t)
        ):
            date = curve.index[t]
            date = f"{date:%Y-%m-%d}" if isinstance(date, pd.Timestamp) else date
            near = values[t, i] * (1 - departures[t, i] / percent[t, i]) if values[t, i] else None
            usual = "" if near is None else f", where the dates around it have about {near:.3g}"
            found.append(
                f"column {curve.columns.tolist()[i]!r} holds {values[t, i]:g} on {date}{usual}"
            )
    if not found:
        return ""
    more = f"; and {len(found) - _MOST_NAMED} more" * (len(found) > _MOST_NAMED)
    return f"This looks like a slip: {'; '.join(found[:_MOST_NAMED])}{more}. Check it against the source."
