"""The Markov chain of regimes: its priors and its transition matrices."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from termzoo.models.priors import Priors, from_data
from termzoo.ops.compiler import Tensor
from termzoo.ops.restrictions import Simplex


class Chain:
    """Regimes whose odds of lasting may follow covariates. ``names`` are its parameters."""

    def __init__(
        self, regimes: int, free_start: bool = False, covariates: pd.DataFrame | None = None
    ) -> None:
        self.regimes, self._covariates = regimes, covariates
        optional = {
            "stay_probability": regimes > 1,
            "destination": regimes > 2,
            "covariate_slopes": covariates is not None,
            "initial_probability": free_start,
        }
        self.names = tuple(name for name, used in optional.items() if used)

    def add_parameters(self, priors: Priors) -> dict[str, Tensor]:
        count, model, parameters = self.regimes, pm.modelcontext(None), {}
        unit: dict[str, Any] = {"lower": 0.0, "upper": 1.0}
        if "stay_probability" in self.names:
            stay = priors.add(
                "stay_probability", pm.Beta.dist(9.0, 1.0), 0.9, dims=("regime",), **unit
            )
            parameters["stay_probability"] = stay
            pm.Deterministic("expected_duration", 1.0 / (1.0 - stay), dims="regime")
        for name, dims, size in (
            ("destination", ("regime", "other_regime"), count - 1),
            ("initial_probability", ("regime",), count),
        ):
            if name in self.names:
                model.add_coord(dims[-1], list(range(size)))
                default = pm.Dirichlet.dist(np.ones(size))
                parameters[name] = priors.add(
                    name, default, 1.0 / size, dims=dims, transform=Simplex(), **unit
                )
        if (frame := self._covariates) is not None:
            model.add_coords(
                {"covariate": list(map(str, frame.columns)), "covariate_date": frame.index}
            )
            self._centred = pm.Data(
                "covariates",
                np.ascontiguousarray(frame - frame.mean()),
                dims=("covariate_date", "covariate"),
            )
            default = pm.Normal.dist(
                0.0, from_data("covariate_prior_sd", 1.0 / frame.std(), "covariate")
            )
            parameters["covariate_slopes"] = priors.add(
                "covariate_slopes", default, 0.0, dims=("regime", "covariate")
            )
        return parameters

    def transitions(self, parameters: Mapping[str, Tensor]) -> Tensor:
        """Give (1, from, to), or with covariates one matrix for each date of the data and the next.

        The move into a date depends on the covariates of the date before.
        """
        count = self.regimes
        if count == 1:
            return pt.ones((1, 1, 1))
        stay = parameters["stay_probability"][None]
        if self._covariates is not None:
            shifts = self._centred @ parameters["covariate_slopes"].T
            stay = pt.sigmoid(
                pt.log(stay) - pt.log1p(-stay) + pt.concatenate([pt.zeros((1, count)), shifts])
            )
        leaving: Tensor = 1.0 - np.eye(count)
        if count > 2:
            leaving = pt.zeros((count, count))[np.nonzero(leaving)].set(
                parameters["destination"].ravel()
            )
        return stay[:, :, None] * np.eye(count) + (1.0 - stay[:, :, None]) * leaving

    def arguments(
        self, parameters: Mapping[str, Tensor], first: int, steps: int
    ) -> dict[str, Tensor | None]:
        """Give the law of a chain that begins at row ``first`` of the data.

        Without lags that row is -1: the filter needs a step before the first date.
        """
        transition, start = self.transitions(parameters), parameters.get("initial_probability")
        if self._covariates is not None:  # the start is ergodic at average covariates
            transition = pt.concatenate([transition[:1], transition[first + 1 : -1]])
        if first < 0 and start is not None:  # which is then the first date's, whatever came before
            transition = (pt.ones((steps, 1, 1)) * transition)[1].set(start)
        return {"transition": transition, "initial_probabilities": start}
