"""The random walk without drift, in levels and in changes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from termzoo.data.checks import checked_panel
from termzoo.models.conjugate import SeparableVAR
from termzoo.models.gaps import mean_squared_change
from termzoo.models.priors import from_data
from termzoo.ops.compiler import Tensor


class RandomWalk(SeparableVAR):
    """Each series is expected to stay where it is. The covariance of the changes is estimated.

    Its prior is centred on the mean squared changes, and is worth about one observation.

    Parameters
    ----------
    data : one or more series. Empty cells are unknowns.
    volatility : "constant", or "common" or "separate" as in ``MinnesotaVAR``.
    outliers : as in ``MinnesotaVAR``.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    """

    default_draws, default_tune = 1000, 200
    _persistence = 1.0

    def __init__(
        self,
        data: pd.DataFrame | pd.Series,
        volatility: str = "constant",
        *,
        outliers: bool = False,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        frame = checked_panel(data, missing_ok=True)
        self._known_coefficients = self._persistence * np.eye(
            1 + frame.shape[1], frame.shape[1], k=-1
        )
        super().__init__({"data": frame}, {"volatility": volatility}, priors, (), None, outliers)

    def _prior(self) -> tuple[Tensor, Tensor]:
        if self._persistence:
            squares = [mean_squared_change(series) for series in self._frame.to_numpy().T]
        else:
            squares = (self._frame.iloc[1:] ** 2).mean()
        scale = pt.diag(from_data("mean_squared_change", squares, self._dim))
        return scale, pt.constant(len(squares) + 2.0, dtype="float64")


class WhiteNoise(RandomWalk):
    """Each series is expected to be zero, as a random walk's changes or returns are.

    The arguments are those of ``RandomWalk``.
    """

    _persistence = 0.0
