"""Factors whose dynamics are sampled: their data, their priors, and their law of motion."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from termzoo.data.calendars import whole_periods
from termzoo.data.checks import aligned, check_not_collinear, check_rows, checked_panel
from termzoo.data.core import InputError
from termzoo.models.core import ModelWarning
from termzoo.models.gaps import rough_fill
from termzoo.models.no_arbitrage._curve import PRICING, SHOCKS, add_pricing
from termzoo.models.no_arbitrage._factors import estimate_factors
from termzoo.models.no_arbitrage._surveys import Surveys, survey_panel
from termzoo.models.priors import Priors, from_data
from termzoo.models.state_space import unpacked
from termzoo.ops.compiler import Array, Tensor
from termzoo.ops.restrictions import STABLE, InsideUnitCircle, PackedCholesky

_WORTH = 100  # months of data, that the prior on each coefficient is worth
_LEVEL_SD = 0.005  # of the level's own monthly root, around one
_MEMORY = 24  # months, in which the other factors are expected to fall to 1 / e
_WALL = 0.002  # how far below one a monthly root begins to be bent away from it
_MACRO_NOISE = 0.003  # of a series' own shock. Any less would rule out the fast filter.
_MOST_MACRO, _LEAST_VALUES = 4, 12


def with_others(yields: pd.DataFrame, macro: Any, surveys: Any) -> dict[str, pd.DataFrame]:
    """Check the macro series and the surveys, and put them on the dates of the yields."""
    data = {"yields": yields}
    if macro is not None:
        data["macro"] = macro = aligned(
            checked_panel(macro, True), yields, "macro", missing_ok=True
        )
        if macro.shape[1] > _MOST_MACRO:
            raise InputError(f"macro has {macro.shape[1]} series. Use at most {_MOST_MACRO}.")
        for name in macro.columns.tolist():
            if not isinstance(name, str) or name.isdigit():
                raise InputError(f"A macro series is named {name!r}. Give it a name of its own.")
            if macro[name].count() < _LEAST_VALUES:
                raise InputError(f"{name} has fewer than {_LEAST_VALUES} values. Drop it.")
    if surveys is not None:
        data["surveys"] = survey_panel(surveys, yields)
    return data


def _checked_weights(weights: Any, shape: tuple[int, int]) -> Array:
    try:
        found = np.array(weights, float)
        if found.shape == shape and np.linalg.matrix_rank(found) == shape[0]:
            return found
    except (TypeError, ValueError, np.linalg.LinAlgError):
        pass
    raise InputError(
        f"weights must be {shape[0]} independent rows of {shape[1]} numbers: a row for each factor, "
        "and a column for each maturity in rising order."
    )


class SampledFactors:
    """Portfolios of yields, and then any macro series, that follow a stable VAR(1).

    ``panel`` holds the yields, the macro series and the surveys, in that order.
    """

    def __init__(self, data: Mapping[str, pd.DataFrame], count: int, weights: Any = None) -> None:
        yields, self.count = data["yields"], count
        self.panel = pd.concat(data.values(), axis=1)
        self.periods = whole_periods(yields.columns, yields.index)
        (self.per_year,) = whole_periods([12], yields.index)
        with warnings.catch_warnings(action="ignore", category=ModelWarning):  # of its plug-in VAR
            components = estimate_factors(yields, count)
        shape = components.weights.shape
        self.weights = components.weights if weights is None else _checked_weights(weights, shape)
        self._residual_sd = max(float(np.sqrt(np.mean(components.residual_sd**2))), 0.01)
        self.macro: list[str] = data["macro"].columns.tolist() if "macro" in data else []
        self.size = count + len(self.macro)
        check_rows(yields, 8 * self.size, "Use a longer sample, or fewer factors.")
        self._labels = [*map(str, range(1, count + 1)), *self.macro]
        self._rough = rough_fill(yields).to_numpy() @ self.weights.T
        if self.macro:
            self._rough = np.column_stack([self._rough, rough_fill(data["macro"])])
        check_not_collinear(np.diff(self._rough, axis=0), self._labels)
        self.surveys = Surveys(data["surveys"], 12 // self.per_year) if "surveys" in data else None
        self.names: tuple[str, ...] = (*PRICING, "factor_drift", "factor_transition", *SHOCKS)
        self.names += ("survey_sd", "survey_bias") * (self.surveys is not None)

    def _transition_prior(self, shocks: Array, sds: Array) -> tuple[Array, Array, Array]:
        """Give the mean and sd of the transition matrix, and a stable start."""
        step = 12 / self.per_year
        mean = np.diag([1.0] + [math.exp(-step / _MEMORY)] * (self.size - 1))
        sd = math.sqrt(step / _WORTH) * shocks[:, None] / sds
        if not self.macro:  # otherwise the level may be drawn to a lasting macro series
            sd[0, 0] = min(sd[0, 0], _LEVEL_SD * step)
        x = self._rough - self._rough.mean(axis=0)
        errors = x[1:] - x[:-1] @ mean.T
        start = mean + [
            np.linalg.solve(x[:-1].T @ x[:-1] + np.diag((shock / row) ** 2), x[:-1].T @ error)
            for shock, row, error in zip(shocks, sd, errors.T, strict=True)
        ]
        limit = math.exp(-2 * _WALL * step)
        return mean, sd, start * min(limit / np.abs(np.linalg.eigvals(start)).max(), 1.0)

    def add_parameters(self, priors: Priors, roots: int) -> dict[str, Tensor]:
        """Add the priors, with so many risk-neutral ``roots``, and the numbers from the sample."""
        names, (rows, columns), step = self._labels, np.tril_indices(self.size), 12 / self.per_year
        pairs = [f"{names[i]},{names[j]}" for i, j in zip(rows, columns, strict=True)]
        coords = {"factor": names, "lagged_factor": names, "factor_pair": pairs}
        pm.modelcontext(None).add_coords(coords | {"root": range(1, roots + 1)})
        root = np.linalg.cholesky(np.atleast_2d(np.cov(np.diff(self._rough, axis=0).T)))
        shocks, sds = np.linalg.norm(root, axis=1), self._rough.std(axis=0)
        self.portfolios = from_data("factor_weights", self.weights)
        self._centre = from_data("factor_centre", self._rough.mean(axis=0), "factor")
        self._first = from_data("first_factor_covariance", np.diag(4 * sds**2))
        self._macro_sd = from_data("macro_sd", _MACRO_NOISE * np.diag(root)) if self.macro else None

        def add(name: str, mean: Any, sd: Array, start: Any, *dims: str, **region: Any) -> Tensor:
            prior = pm.Normal.dist(mean, from_data(f"{name}_prior_sd", sd))
            return priors.add(name, prior, start, dims=dims, from_sample=["start"], **region)

        found = add_pricing(priors, roots, self.per_year, "root")
        found["factor_drift"] = add(
            "factor_drift", 0.0, math.sqrt(step / _WORTH) * shocks, 0, "factor"
        )
        found["factor_transition"] = add(
            "factor_transition",
            *self._transition_prior(shocks, sds),
            "factor",
            "lagged_factor",
            rule=STABLE,
            transform=InsideUnitCircle(min(_WALL * step, 0.02)),
        )
        found["factor_chol"] = add(
            "factor_chol",
            0.0,
            2 * shocks[rows],
            root[rows, columns],
            "factor_pair",
            lower=np.where(rows == columns, 0.0, -np.inf),
            transform=PackedCholesky(self.size),
        )
        error = pm.InverseGamma.dist(2, 0.1)
        found["measurement_sd"] = priors.add(
            "measurement_sd", error, self._residual_sd, lower=0.0, from_sample=["start"]
        )
        return found | (self.surveys.add_errors(priors) if self.surveys else {})

    def motion(
        self, parameters: Mapping[str, Tensor]
    ) -> tuple[Tensor, Tensor, Tensor, Tensor, Tensor]:
        """Give the intercept, transition and shocks' covariance, and the first date's moments."""
        root, transition = (
            unpacked(parameters["factor_chol"], self.size),
            parameters["factor_transition"],
        )
        intercept = parameters["factor_drift"] + self._centre - transition @ self._centre
        return intercept, transition, root @ root.T, self._centre, self._first

    def noise_variance(self, parameters: Mapping[str, Tensor]) -> Tensor:
        parts = [parameters["measurement_sd"] ** 2 * np.ones(len(self.periods))]
        if self._macro_sd is not None:
            parts.append(self._macro_sd[self.count :] ** 2)
        if self.surveys:
            parts.append(self.surveys.variances(parameters["survey_sd"]))
        return pt.concatenate(parts)

    def add_panel_coords(self, yields: pd.DataFrame) -> tuple[str, str]:
        """Label the panel, and give its dimensions."""
        model = pm.modelcontext(None)
        model.add_coords({"date": yields.index, "maturity": yields.columns})
        if self.panel.shape == yields.shape:
            return "date", "maturity"
        model.add_coord("series", list(map(str, self.panel.columns)))
        return "date", "series"
