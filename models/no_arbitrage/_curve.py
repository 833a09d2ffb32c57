"""The graph of the JSZ model: a likelihood for one class, and a prior for another."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pymc as pm

from termzoo import ops
from termzoo.data.calendars import whole_periods
from termzoo.models.no_arbitrage._factors import Factors, estimate_factors
from termzoo.models.priors import Priors, from_data
from termzoo.models.state_space import unpacked
from termzoo.ops.compiler import Tensor
from termzoo.ops.restrictions import NegativeDescending, PackedCholesky

PRICING = ("lambda_q", "k_inf_q")
SHOCKS = ("factor_chol", "measurement_sd")


class System(NamedTuple):
    """yields = mean + loadings f + noise, where f is a VAR(1) around zero."""

    mean: Tensor
    loadings: Tensor
    noise_variance: Tensor
    transition: Tensor
    shock_covariance: Tensor
    factor_covariance: Tensor


def add_pricing(priors: Priors, count: int, per_year: int, dim: str) -> dict[str, Tensor]:
    """Add so many risk-neutral roots, and the risk-neutral drift."""
    monthly = np.geomspace(0.002, 0.2, max(count, 3))[:count]
    centre = (1.0 - monthly) ** (12 / per_year) - 1.0
    roots = priors.add(
        "lambda_q",
        pm.Normal.dist(centre, -centre / 2),
        centre,
        dims=(dim,),
        lower=-2.0,
        upper=0.0,
        rule="in falling order",
        transform=NegativeDescending(),
    )
    return {"lambda_q": roots, "k_inf_q": priors.add("k_inf_q", pm.Normal.dist(0.0, 1.0), 0.0)}


class Curve:
    """Adds the structural parameters to a model, and maps them to a ``System``."""

    def __init__(
        self, yields: pd.DataFrame, factors: int, no_arbitrage: bool, dynamics: str
    ) -> None:
        self.estimates: Factors = estimate_factors(yields, factors, dynamics)
        self.names = PRICING + SHOCKS if no_arbitrage else SHOCKS
        self._count, self._maturities = factors, whole_periods(yields.columns, yields.index)
        (self._per_year,) = whole_periods([12], yields.index)

    def add_parameters(self, priors: Priors) -> dict[str, Tensor]:
        n, fit = self._count, self.estimates
        rows, columns = np.tril_indices(n)
        pairs = [f"{i + 1},{j + 1}" for i, j in zip(rows, columns, strict=True)]
        factors = list(range(1, n + 1))
        pm.modelcontext(None).add_coords(
            {"factor": factors, "lagged_factor": factors, "factor_pair": pairs}
        )
        self._weights = pm.Data("factor_weights", fit.weights, dims=("factor", "maturity"))
        self._mean = pm.Data("factor_mean", fit.mean, dims="factor")
        self._transition = pm.Data(
            "factor_transition", fit.transition, dims=("factor", "lagged_factor")
        )
        parameters = {}
        if "lambda_q" in self.names:
            self._periods = from_data("periods", self._maturities, "maturity")
            parameters = add_pricing(priors, n, self._per_year, "factor")
        else:
            self._intercepts = from_data("regression_intercepts", fit.intercepts, "maturity")
        root = fit.shock_root[rows, columns]
        width = np.maximum(np.abs(root), 0.01 * np.diag(fit.shock_root)[rows]) / 2
        parameters["factor_chol"] = priors.add(
            "factor_chol",
            pm.Normal.dist(
                from_data("factor_chol_prior_mean", root, "factor_pair"),
                from_data("factor_chol_prior_sd", width, "factor_pair"),
            ),
            root,
            dims=("factor_pair",),
            lower=np.where(rows == columns, 0.0, -np.inf),
            transform=PackedCholesky(n),
            from_sample=["start"],
        )
        parameters["measurement_sd"] = priors.add(
            "measurement_sd",
            pm.HalfNormal.dist(1.0),
            np.maximum(fit.residual_sd, 0.01),
            dims=("maturity",),
            lower=0.0,
            from_sample=["start"],
        )
        return parameters

    def system(self, parameters: Mapping[str, Tensor]) -> System:
        root = unpacked(parameters["factor_chol"], self._count)
        shocks = root @ root.T
        if "lambda_q" in self.names:
            intercepts, loadings = ops.jsz_loadings(
                parameters["lambda_q"],
                parameters["k_inf_q"],
                shocks,
                self._weights,
                self._periods,
                self._per_year,
            )
        else:
            intercepts, loadings = self._intercepts, self._weights.T
        return System(
            intercepts + loadings @ self._mean,
            loadings,
            parameters["measurement_sd"] ** 2,
            self._transition,
            shocks,
            ops.stationary_covariance(self._transition, shocks),
        )
