"""What a VAR hands over to be analysed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.core import InputError
from termzoo.models.analysis import _algebra as algebra
from termzoo.models.analysis._conditions import position
from termzoo.models.core import labelled
from termzoo.ops.compiler import Array


class FittedVAR(NamedTuple):
    """Posterior draws of a VAR in the series of ``frame``, whose first ``lags`` rows are given.

    Attributes
    ----------
    at : gives the (draws, 1 + lags * series, series) coefficients and the Cholesky factors of the
        covariance, by position among the later rows.
    ahead : draws the same for so many dates ahead, which make the arrays' second axis.
    panel : the (draws, rows, series) data with their gaps filled, or None if there are no gaps.
    shifts : what regressors add to the constant, as (draws, rows - lags, series).
    shifts_ahead : the same for the dates to come, as (draws, horizon, series).

    Each of the last three may be a function that gives the array, and is then called only when it
    is needed. That for ``shifts_ahead`` takes the horizon.
    """

    frame: pd.DataFrame
    lags: int
    at: Callable[[int], algebra.Parameters]
    ahead: Callable[[int, np.random.Generator], tuple[Array, "Array | ScaledRoots"]]
    panel: Array | Callable[[], Array] | None = None
    shifts: Array | Callable[[], Array] | None = None
    shifts_ahead: Array | Callable[[int], Array] | None = None

    @property
    def draws(self) -> int:
        return len(self.at(0)[1])

    @property
    def values(self) -> Array:
        """The (draws, rows, series) data, without gaps."""
        if self.panel is None:
            return np.broadcast_to(self.frame.to_numpy(), (self.draws, *self.frame.shape))
        return self.panel() if callable(self.panel) else self.panel

    def recent(self, rows: int) -> Array:
        """Give the last rows of ``values``, without filling earlier gaps if they have none."""
        last = self.frame.to_numpy()[len(self.frame) - rows :]
        if np.isnan(last).any():
            return self.values[:, -rows:].copy()
        return np.broadcast_to(last, (self.draws, *last.shape))

    def past_shifts(self) -> Array | None:
        return self.shifts() if callable(self.shifts) else self.shifts

    def future_shifts(self, horizon: int) -> Array:
        """Give what regressors add to the constant, as (draws, horizon, series)."""
        shifts = self.shifts_ahead(horizon) if callable(self.shifts_ahead) else self.shifts_ahead
        if shifts is None and self.shifts is not None:
            raise InputError("This model has regressors. Give their future values as exogenous=.")
        shape = self.draws, horizon, self.frame.shape[1]
        return np.broadcast_to(0.0 if shifts is None else shifts[:, :horizon], shape)

    @property
    def dim(self) -> str:
        return str(self.frame.columns.name or "series")

    def position(self, name: Any) -> int:
        return position(self.frame, name)


@dataclass(frozen=True)
class ScaledRoots:
    """Stands for (draws, dates, series, series) factors, and forms only the draws that are taken."""

    root: Array
    scales: Array  # (draws, dates, series or 1), for its columns

    def __getitem__(self, draws: Any) -> Array:
        return self.root[draws][..., None, :, :] * self.scales[draws][..., None, :]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return self[:]


def lasting(parameters: algebra.Parameters, log_volatility: Array) -> tuple[Array, ScaledRoots]:
    """Repeat constant parameters over the dates of a (draws, dates) common log volatility.

    With a last axis of series, it scales the variance behind each column of the Cholesky factor.
    """
    coefficients, root = parameters
    shape = log_volatility.shape[:2] + coefficients.shape[1:]
    scales = np.exp(0.5 * np.atleast_3d(log_volatility))
    return np.broadcast_to(coefficients[:, None], shape), ScaledRoots(root, scales)


def with_explosive(posterior: xr.Dataset, forecast: xr.Dataset, coefficients: Array) -> xr.Dataset:
    """Mark the draws whose coefficients are explosive, following any resampling."""
    explosive = algebra.explosive(coefficients)
    if "posterior_draw" in forecast:
        explosive = explosive[forecast["posterior_draw"].to_numpy().ravel()]
    marked = forecast.assign(labelled(posterior, (), explosive=explosive))
    return marked.assign_attrs(explosive_share=float(explosive.mean()))


def labelled_paths(
    posterior: xr.Dataset, dim: str, simulated: Any, coefficients: Array, **others: Array
) -> xr.Dataset:
    """Label a VAR's simulated (paths, means, sds), and mark the draws that are explosive."""
    named = dict(zip(("predicted", "conditional_mean", "conditional_sd"), simulated, strict=True))
    forecast = labelled(posterior, ("date", dim), **named, **others)
    return with_explosive(posterior, forecast, coefficients)
