"""The VAR with a Minnesota prior."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from termzoo.data.checks import checked_panel
from termzoo.models.conjugate import ConjugateVAR, lagged_rows
from termzoo.models.priors import as_dict, from_data, with_fixed
from termzoo.ops.compiler import Tensor

_DUMMIES = ("sum_of_coefficients", "initial_observation")


class MinnesotaVAR(ConjugateVAR):
    """A VAR shrunk towards independent random walks, through artificial observations.

    At a tightness of one, a series' own coefficient at lag l has prior sd 0.2 / l; the precision
    is proportional to the tightness. The sum-of-coefficients and initial-observation priors each
    have a weight, fixed at one unless ``priors`` gives it another number or a distribution.

    Parameters
    ----------
    data : one or more monthly or quarterly series, in levels.
    lags : the order of the VAR.
    volatility : "common" lets one stochastic factor scale all shocks; "constant" does not.
    tightness : a number fixes it. By default it is estimated.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    """

    def __init__(
        self,
        data: pd.DataFrame | pd.Series,
        lags: int = 3,
        volatility: str = "common",
        *,
        tightness: float | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        priors = dict.fromkeys(_DUMMIES, 1.0) | with_fixed(as_dict(priors), "tightness", tightness)
        settings = {"lags": lags, "volatility": volatility}
        super().__init__({"data": checked_panel(data)}, settings, priors, ("tightness", *_DUMMIES))

    def _artificial_rows(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Give the rows (1, lags, y) that always apply, and those that each weight multiplies."""
        values, lags = self._frame.to_numpy(), self._lags
        count, k = values.shape[1], self._regressors
        own = [lagged_rows(column[:, None], lags) for column in values.T]
        sds = np.array(
            [np.std(z[:, -1] - z[:, :-1] @ np.linalg.lstsq(z[:, :-1], z[:, -1])[0]) for z in own]
        )
        level = values[:lags].mean(axis=0)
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

    def _prior(self) -> tuple[Tensor, Tensor]:
        always, weighted = self._artificial_rows()
        moments = from_data("base_moments", always.T @ always)
        for name, rows in weighted.items():
            weight = self.priors.add(name, pm.LogNormal.dist(0.0, 2.0), 1.0, lower=0.0)
            moments += weight * from_data(f"{name}_moments", rows.T @ rows)
        return moments, pt.constant(self._frame.shape[1] + 2.0, dtype="float64")
