"""The VAR with a Minnesota prior."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from termzoo.data.checks import checked_panel
from termzoo.models.conjugate import SeparableVAR, own_residuals
from termzoo.models.gaps import mean_squared_change, rough_fill
from termzoo.models.priors import as_dict, from_data, with_fixed
from termzoo.models.sampling import is_plain
from termzoo.ops.compiler import Tensor

_DUMMIES = ("sum_of_coefficients", "initial_observation")
_WEIGHTS = ("tightness", *_DUMMIES)


def _shock_sd(series: np.ndarray, lags: int) -> float:
    """Give the residual sd of a series' own autoregression, or a random walk's if gaps prevent it."""
    if np.isnan(residuals := own_residuals(series, lags)).all():
        return math.sqrt(mean_squared_change(series))
    return float(np.nanstd(residuals))


class MinnesotaVAR(SeparableVAR):
    """A VAR shrunk towards independent random walks, through artificial observations.

    At a tightness of one, a series' own coefficient at lag l has prior sd 0.2 / l; the precision
    is proportional to the tightness. The sum-of-coefficients and initial-observation priors each
    have a weight, fixed at one unless ``priors`` gives it another number or a distribution.

    Parameters
    ----------
    data : one or more series, in levels. Empty cells are unknowns.
    lags : the order of the VAR.
    volatility : "common" lets one stochastic factor scale all shocks; "separate" gives each
        series its own; "constant" has none.
    outliers : with "separate", lets a series have rare shocks of 2 to 20 times the usual size,
        which neither raise its volatility nor move the estimates much. See ``outlier_probability``.
    tightness : a number fixes it. By default it is estimated.
    exogenous : dummies, trends or outside series, by date. ``forecast`` needs their future values.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    """

    def __init__(
        self,
        data: pd.DataFrame | pd.Series,
        lags: int = 3,
        volatility: str = "common",
        *,
        outliers: bool = False,
        tightness: float | None = None,
        exogenous: pd.DataFrame | pd.Series | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        priors = dict.fromkeys(_DUMMIES, 1.0) | with_fixed(as_dict(priors), "tightness", tightness)
        settings = {"lags": lags, "volatility": volatility}
        frame = checked_panel(data, missing_ok=True)
        super().__init__({"data": frame}, settings, priors, _WEIGHTS, exogenous, outliers)

    def _artificial_rows(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Give the rows (1, lags, y) that always apply, and those that each weight multiplies."""
        values, lags = self._frame.to_numpy(), self._lags
        count, k = values.shape[1], self._regressors
        if self._separate:
            sds = self._scales.sds
        else:
            sds = np.array([_shock_sd(column, lags) for column in values.T])
        level = rough_fill(self._frame).to_numpy()[:lags].mean(axis=0)
        shrinkage = np.zeros((k - 1, k + count))
        shrinkage[:, 1:k] = np.diag(np.outer(np.arange(1, lags + 1), sds).ravel())
        shrinkage[:count, k:] = np.diag(sds)
        always = np.diag(
            np.r_[0.01, np.zeros(k - 1), sds]
        )  # a wide constant, and the shocks' scale
        return always, {
            "tightness": shrinkage / 0.2,
            "sum_of_coefficients": np.hstack(
                [np.zeros((count, 1)), *[np.diag(level)] * (lags + 1)]
            ),
            "initial_observation": np.r_[1.0, np.tile(level, lags + 1)][None],
        }

    def _moments(self) -> dict[str, np.ndarray]:
        always, weighted = self._artificial_rows()
        return {f"{name}_moments": z.T @ z for name, z in ({"base": always} | weighted).items()}

    def _dof(self) -> float:
        return self._frame.shape[1] + 2.0

    def _prior(self) -> tuple[Tensor, Tensor]:
        parts = self._moments()
        moments = from_data("base_moments", parts["base_moments"])
        for name in _WEIGHTS:
            weight = self.priors.add(name, pm.LogNormal.dist(0.0, 2.0), 1.0, lower=0.0)
            moments += weight * from_data(f"{name}_moments", parts[f"{name}_moments"])
        return moments, pt.constant(self._dof(), dtype="float64")

    def _has_closed_form(self) -> bool:
        given = self.priors.given
        return (
            type(self) is MinnesotaVAR
            and not (self._common or self._separate or self._has_gaps)
            and self._exogenous is None
            and set(given) == set(_WEIGHTS)
            and all(isinstance(x, np.ndarray) and not x.ndim and x > 0 for x in given.values())
        )

    def _constants(self) -> dict[str, np.ndarray]:
        weights = {name: self.priors.given[name] for name in _WEIGHTS}
        return self._moments() | weights | {"initial": self._frame.to_numpy()[: self._lags]}

    def _is_as_given(self) -> bool:
        """Tell whether the graph, if there is one, still holds the very numbers of the arguments."""
        if (graph := self._made) is None:
            return True
        observed = graph.rvs_to_values[graph[self._name]].get_value()
        return (
            not self._additions()
            and np.array_equal(observed, self._frame.iloc[self._lags :])
            and all(np.array_equal(graph[k].get_value(), x) for k, x in self._constants().items())
        )

    def _draw_bytes(self, names: Sequence[str] | None = None) -> int:
        if names or not self._has_closed_form():
            return super()._draw_bytes(names)
        return 8 * self._frame.shape[1] * (self._regressors + self._frame.shape[1])

    def _draw(self, thin: int, options: dict[str, Any]) -> xr.DataTree:
        """With fixed weights and constant volatility, draw the exact posterior in one batch."""
        if not (self._has_closed_form() and is_plain(options) and self._is_as_given()):
            return super()._draw(thin, options)
        constants = self._constants()
        moments = constants["base_moments"] + sum(
            constants[name] * constants[f"{name}_moments"] for name in _WEIGHTS
        )
        return self._exact_fit(moments, self._dof(), constants, options)
