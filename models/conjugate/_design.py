"""The regressors of a VAR: their rows, their names, and the checks that they can be estimated."""

from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.checks import check_not_collinear, check_rows
from termzoo.data.core import InputError, check_limit, warn
from termzoo.data.curves import standard_maturities
from termzoo.models.core import ModelWarning
from termzoo.models.gaps import check_enough, rough_fill
from termzoo.models.priors import from_data
from termzoo.ops.compiler import Tensor

_SUGGEST, _WIDE = 10, 24  # maturities above which an error suggests fewer, and a model warns
_VAGUE = 0.01  # a regressor's whole range moves a series by 1 / _VAGUE shocks, a priori


def lagged_rows(values: np.ndarray, lags: int, exogenous: Any = None) -> np.ndarray:
    """Give the rows (1, y(t-1), ..., y(t-lags), exogenous(t), y(t)) of a (dates, series) array."""
    blocks = [values[lags - lag : len(values) - lag] for lag in range(1, lags + 1)]
    blocks += [] if exogenous is None else [np.asarray(exogenous)]
    return np.column_stack([np.ones(len(values) - lags), *blocks, values[lags:]])


def own_residuals(series: np.ndarray, lags: int, exogenous: Any = None) -> np.ndarray:
    """Give the residuals of a series' own autoregression: NaN beside gaps, or all if those are many."""
    rows = lagged_rows(series[:, None], lags, exogenous)
    z = rows[~np.isnan(rows).any(axis=1)]
    if len(z) < min(len(rows), 4 * (rows.shape[1] - 1)):
        return np.full(len(rows), np.nan)
    return rows[:, -1] - rows[:, :-1] @ np.linalg.lstsq(z[:, :-1], z[:, -1])[0]


def regressor_names(series: Any, lags: int) -> list[str]:
    return ["constant", *(f"{name} lag {lag + 1}" for lag in range(lags) for name in series)]


def _check_collinearity(frame: pd.DataFrame, lags: int, exogenous: pd.DataFrame | None) -> None:
    names = frame.columns.tolist()
    for order in (lags, 0):  # with many gaps, few rows have all their lags
        rows = lagged_rows(frame.to_numpy(), order)
        labels = np.array(["constant", *names * (order + 1)], dtype=object)
        seen = rows[~np.isnan(rows).any(axis=1)]
        if len(seen) == len(rows):
            check_not_collinear(rows, labels.tolist())
            break
        if len(seen) >= 2 * rows.shape[1]:
            moving = np.r_[True, np.ptp(seen[:, 1:], axis=0) > 0]
            check_not_collinear(seen[:, moving], labels[moving].tolist())
            break
    if exogenous is not None:
        rows = np.column_stack([lagged_rows(rough_fill(frame).to_numpy(), lags), exogenous])
        check_not_collinear(rows, ["constant", *names * (lags + 1), *exogenous.columns.tolist()])


def _fewer_maturities(yields: pd.DataFrame) -> str:
    chosen = ", ".join(map(str, standard_maturities(yields)))
    return (
        f"A VAR needs few of a curve's {yields.shape[1]} maturities: "
        f"yields[termzoo.data.standard_maturities(yields)] keeps those of {chosen} months."
    )


def check_design(frame: pd.DataFrame, lags: int, exogenous: pd.DataFrame | None) -> None:
    """Refuse a VAR that the data cannot estimate. For a wide curve, suggest fewer maturities."""
    count = frame.shape[1]
    maturities = count if frame.columns.name == "maturity" else 0
    regressors = 1 + count * lags + (0 if exogenous is None else exogenous.shape[1])
    least = lags + regressors + count + 1
    try:
        check_limit("regressors", regressors, 1000, "Use fewer lags or fewer columns.")
        check_rows(frame, least, "Use a longer sample, fewer lags or fewer columns.")
        check_enough(frame, least)
        _check_collinearity(frame, lags, exogenous)
    except InputError as error:
        if maturities <= _SUGGEST:
            raise
        raise InputError(f"{error} {_fewer_maturities(frame)}") from None
    if maturities > _WIDE:
        warn(f"The fit will be slow. {_fewer_maturities(frame)}", ModelWarning)


def with_regressors(moments: Tensor, exogenous: pd.DataFrame, own: int, count: int) -> Tensor:
    """Extend a prior's moments in (``own`` regressors, ``count`` series) to outside regressors.

    The prior that was given holds when they are at their means, and their effects get a vague one.
    """
    outside = exogenous.shape[1]
    embedding = np.insert(np.eye(own + count), [own] * outside, 0.0, axis=0)
    embedding[own : own + outside, 0] = exogenous.mean()
    vague = np.r_[np.zeros(own), _VAGUE * np.ptp(exogenous.to_numpy(), axis=0), np.zeros(count)]
    spread = from_data("exogenous_centring", embedding)
    return spread @ moments @ spread.T + from_data("exogenous_moments", np.diag(vague**2))
