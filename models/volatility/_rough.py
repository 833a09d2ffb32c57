"""Rough estimates of each series' shocks, which set priors' scales and show outliers before a fit.

Arrays are (dates, series), with NaN where gaps hide a shock.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from termzoo.data.calendars import date_names
from termzoo.data.core import DataWarning, InputError, warn
from termzoo.ops.compiler import Array

_WILD, _NEIGHBOURS = 10.0, 24  # robust sds, and dates on each side
_CLIP = 3.0  # times the size that a tenth of the shocks exceed: five sds, if they are normal
_LONGEST_REST = 24


class Scales(NamedTuple):
    """The sd of each series' shocks, the variance of their own parts, and the loadings."""

    sds: Array
    variances: Array
    loadings: Array


def robust_scales(shocks: Array, fallback: Array) -> Scales:
    """Estimate from shocks that are clipped. A series that has none takes its ``fallback`` sd."""
    sizes = pd.DataFrame(shocks).abs()
    limit = _CLIP * sizes.where(sizes > 0).quantile(0.9).to_numpy()
    clipped, seen = np.nan_to_num(np.clip(shocks, -limit, limit)), ~np.isnan(shocks)
    sds = np.sqrt((clipped**2).sum(axis=0) / seen.sum(axis=0).clip(1))
    sds = np.where(sds > 0, sds, fallback)
    variances, loadings = sds**2, []
    for i in range(len(sds)):
        whole = seen[:, : i + 1].all(axis=1)
        rows = clipped[whole if whole.sum() > 4 * (i + 1) else seen[:, i]]
        x, y = rows[:, :i] / sds[:i], rows[:, i]
        slopes = np.linalg.solve(x.T @ x + 1e-4 * np.eye(i), x.T @ y)
        if y.any():
            variances[i] *= max(np.sum((y - x @ slopes) ** 2) / np.sum(y**2), 1e-8)
        loadings.append(slopes / sds[:i])
    return Scales(sds, variances, np.concatenate(loadings))


def warn_of_outliers(shocks: pd.DataFrame) -> None:
    """Warn of shocks that are vast beside those of the whole sample and those of their own time."""
    sizes = shocks.abs().where(shocks != 0)
    nearby = sizes.rolling(2 * _NEIGHBOURS + 1, center=True, min_periods=8).median()
    scores = (sizes / (1.4826 * nearby.clip(lower=sizes.median(), axis=1))).fillna(0.0).to_numpy()
    if count := int((scores > _WILD).sum()):
        t, i = np.unravel_index(scores.argmax(), scores.shape)
        others = f", and {count - 1} more are above {_WILD:.0f}" if count > 1 else ""
        warn(
            f"The shock to {shocks.columns.tolist()[i]!r} in {date_names(shocks.index)[t]} is "
            f"{scores[t, i]:.0f} times the usual size{others}. Such outliers distort the estimates "
            'and the bands of every series. Use volatility="separate", outliers=True.',
            DataWarning,
        )


def check_moving(frame: pd.DataFrame) -> None:
    """Refuse a series that stands still so much that its own volatility would fall to zero."""
    changes = frame.diff()
    for name in frame.columns.tolist():
        still = changes[name] == 0
        rests = still.groupby((~still).cumsum()).cumsum().to_numpy()
        if rests.max() >= _LONGEST_REST:
            last = date_names(frame.index)[rests.argmax()]
            fault = f"for the {rests.max()} periods to {last}"
        elif still.sum() > 0.5 * changes[name].count():
            fault = f"in {still.sum()} of {changes[name].count()} periods"
        else:
            continue
        raise InputError(
            f"Column {name!r} does not change {fault}, so a volatility of its own would fall to "
            'zero. Drop it or those dates, or use volatility="common".'
        )
