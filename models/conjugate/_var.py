"""The part that models with a conjugate VAR share: its graph, its steps and its forecasts."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.distribution import support_point

from termzoo import ops, samplers
from termzoo.data.checks import check_not_collinear, check_rows
from termzoo.data.core import InputError, check_choice, check_count, check_limit
from termzoo.models.analysis import FittedVAR, VARModel, labelled_paths, lasting
from termzoo.models.core import StepPlan, stacked
from termzoo.models.priors import Priors
from termzoo.models.sampling import with_axes
from termzoo.ops.compiler import Tensor, as_array, evaluate
from termzoo.ops.var import (
    WeightedMoments,
    draw_vars,
    forecast_var,
    log_marginal_likelihood,
    weighted_moments,
)
from termzoo.ops.volatility import continue_volatility
from termzoo.samplers.volatility import law_prior

LAW = ("volatility_intercept", "volatility_persistence", "volatility_variance")


def lagged_rows(values: np.ndarray, lags: int) -> np.ndarray:
    """Give the rows (1, y(t-1), ..., y(t-lags), y(t)) of a (dates, series) array."""
    blocks = [values[lags - lag : len(values) - lag] for lag in (*range(1, lags + 1), 0)]
    return np.column_stack([np.ones(len(values) - lags), *blocks])


def regressor_names(series: Any, lags: int) -> list[str]:
    return ["constant", *(f"{name} lag {lag + 1}" for lag in range(lags) for name in series)]


def own_covariance(
    priors: Priors, dims: tuple[str, str], name: str = "covariance"
) -> Tensor | None:
    """Add the user's prior or value for a covariance matrix, if there is one."""
    covariance = priors.replacement(name, dims)
    if covariance is not None:
        example = evaluate(support_point(covariance) if covariance.owner else covariance)
        if not np.allclose(example, example.T) or np.linalg.eigvalsh(example).min() <= 0:
            raise InputError(
                f"The prior for {name} does not give positive definite matrices. Use one "
                "that does, such as pm.Wishart.dist(nu=10, V=...)."
            )
    return covariance


class ConjugateVAR(VARModel):
    """A VAR with constant or common volatility, whose subclass supplies the conjugate prior."""

    reusable_steps = True
    _known_coefficients: np.ndarray | None = None  # set by a subclass that does not estimate them

    def __init__(
        self,
        data: Mapping[str, pd.DataFrame],
        settings: Mapping[str, Any],
        priors: Mapping[str, Any] | None,
        hyperparameters: Sequence[str],
    ) -> None:
        ((name, self._frame),) = data.items()
        self._name = "yields" if name == "yields" else "observed"
        self._dim = self._frame.columns.name or "series"
        self._lags = check_count("lags", settings.get("lags", 1))
        self._common = (
            check_choice("volatility", settings["volatility"], ("common", "constant")) == "common"
        )
        self._hyperparameters = tuple(hyperparameters)
        count = self._frame.shape[1]
        self._regressors = 1 + count * self._lags
        check_limit("regressors", self._regressors, 1000, "Use fewer lags or fewer columns.")
        least = self._lags + self._regressors + count + 1
        check_rows(self._frame, least, "Use a longer sample, fewer lags or fewer columns.")
        check_not_collinear(
            lagged_rows(self._frame.to_numpy(), self._lags),
            ["constant", *self._frame.columns.tolist() * (self._lags + 1)],
        )
        names = [*hyperparameters, "covariance"]
        names += ["coefficients"] if self._known_coefficients is None else []
        if self._common:
            replaced = isinstance(priors, Mapping) and "log_volatility" in priors
            names += ["log_volatility"] if replaced else [*LAW, "log_volatility"]
        plain = {key: self._lags if key == "lags" else value for key, value in settings.items()}
        super().__init__(data, plain, priors, names)

    def _prior(self) -> tuple[Tensor, Tensor]:
        """Add the hyperparameters, and give the prior's moment matrix and degrees of freedom."""
        raise NotImplementedError

    def _coords(self) -> dict[str, Any]:
        frame, lags, dim = self._frame, self._lags, self._dim
        return {
            "date": frame.index[lags:],
            dim: frame.columns,
            f"other_{dim}": frame.columns,
            "regressor": regressor_names(frame.columns, lags),
        }

    def _exact_fit(
        self, moments: np.ndarray, dof: float, constants: dict[str, Any], options: dict[str, Any]
    ) -> xr.DataTree:
        """Give what ``pm.sample`` would under a fixed prior and constant volatility, with no graph."""
        began, dim, lags, values = time.perf_counter(), self._dim, self._lags, as_array(self._frame)
        rows, shape = lagged_rows(values, lags), (options["chains"], options["draws"])
        moments = moments + weighted_moments(as_array(rows), np.zeros(len(rows)))
        rng = np.random.default_rng(options["random_seed"])
        draws = draw_vars(rng, moments, dof + len(rows), values.shape[1], math.prod(shape))
        coefficients, covariance = (x.reshape(shape + x.shape[1:]) for x in draws)
        known = self._coords() | {"presample_date": self._frame.index[:lags]}
        axes = {
            "initial": ("presample_date", dim),
            self._name: ("date", dim),
            "covariance": ("chain", "draw", dim, f"other_{dim}"),
            "coefficients": ("chain", "draw", "regressor", dim),
        }
        groups = {
            "posterior": {"covariance": covariance, "coefficients": coefficients},
            "observed_data": {self._name: values[lags:]},
            "constant_data": constants,
        }
        idata = xr.DataTree.from_dict({k: with_axes(v, axes, known) for k, v in groups.items()})
        idata["sample_stats"] = xr.DataTree()
        idata["posterior"].attrs.update(sampling_time=time.perf_counter() - began, tuning_steps=0)
        return idata

    def build_graph(self) -> None:
        frame, lags, dim = self._frame, self._lags, self._dim
        self.pymc.add_coords(self._coords())
        moments, dof = self._prior()
        count = frame.shape[1]
        covariance = own_covariance(self.priors, (dim, f"other_{dim}"))
        if covariance is None:
            covariance = ops.ConjugateCovariance(
                "covariance", moments=moments, dof=dof, series=count, dims=(dim, f"other_{dim}")
            )
        coefficients = self._known_coefficients
        if coefficients is None:
            coefficients = self.priors.replacement("coefficients", ("regressor", dim))
        if coefficients is None:
            coefficients = ops.ConjugateCoefficients(
                "coefficients", moments=moments, covariance=covariance, dims=("regressor", dim)
            )
        values = as_array(frame)
        ops.CommonVolatilityVAR(
            self._name,
            coefficients=coefficients,
            covariance=covariance,
            log_volatility=self._log_volatility() if self._common else None,
            initial=pm.Data(
                "initial",
                values[:lags],
                dims=("presample_date", dim),
                coords={"presample_date": frame.index[:lags]},
            ),
            observed=pytensor.shared(as_array(values[lags:])),
            dims=("date", dim),
        )

    def _log_volatility(self) -> Tensor:
        """Add the path, which is zero at the first date and so is a variable from the second."""
        self.pymc.add_coord("volatility_date", self._frame.index[self._lags + 1 :])
        path = self.priors.replacement("log_volatility", ("volatility_date",))
        if path is None:
            add = self.priors.add
            path = ops.LogVolatility(
                "log_volatility",
                intercept=add(LAW[0], pm.Normal.dist(0.0, 0.025), 0.0),
                persistence=add(LAW[1], pm.Normal.dist(0.96, 0.025), 0.96, lower=-1.0, upper=1.0),
                variance=add(LAW[2], pm.InverseGamma.dist(1.5, 0.075), 0.05, lower=0.0),
                dims="volatility_date",
            )
        return pt.concatenate([pt.zeros(1), path])

    def plan_steps(self, plan: StepPlan) -> None:
        path, block = plan.free(["log_volatility"]), plan.free(["coefficients", "covariance"])
        hyperparameters = plan.continuous(self._hyperparameters)
        law, method = (
            plan.fitting(law_prior, plan.free(LAW)),
            self.settings.get("volatility_step", "block"),
        )
        if not plan.attempt(samplers.VolatilityPathStep, path + law, method=method):
            plan.attempt(samplers.VolatilityLawStep, law)
        together = hyperparameters + block
        if not (
            (path and plan.attempt(samplers.ScaleRidgeStep, together, log_volatility=path[0]))
            or plan.attempt(samplers.HyperparameterStep, together)
            or plan.attempt(samplers.ConjugateVARStep, block)
        ) and not plan.free(["coefficients"]):
            plan.attempt(samplers.CovarianceStep, block)

    def _future_volatility(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> np.ndarray:
        if not self._common:
            return np.zeros((posterior.sizes["chain"] * posterior.sizes["draw"], horizon))
        if LAW[0] not in posterior:
            raise InputError(
                "A prior on the whole of log_volatility does not say how the path continues. To "
                f"forecast, replace the priors of {', '.join(LAW)} instead."
            )
        intercept, persistence, variance = (stacked(posterior, name) for name in LAW)
        last = stacked(posterior.isel(volatility_date=-1), "log_volatility")
        return continue_volatility(rng, intercept, persistence, variance, last, horizon)

    def _draws_of(self, posterior: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
        covariance = stacked(posterior, "covariance")
        if self._known_coefficients is None:
            coefficients = stacked(posterior, "coefficients")
        else:
            coefficients = np.tile(self._known_coefficients, (len(covariance), 1, 1))
        if coefficients.shape[1:] != (self._regressors, self._frame.shape[1]):
            raise InputError("These draws come from another model. Use the model that was fitted.")
        return coefficients, covariance

    def fitted_var(self, posterior: xr.Dataset) -> FittedVAR:
        coefficients, covariance = self._draws_of(posterior)
        root, path = np.linalg.cholesky(covariance), np.zeros((1, len(self._frame) - self._lags))
        if self._common:
            path = np.pad(stacked(posterior, "log_volatility"), ((0, 0), (1, 0)))
        return FittedVAR(
            self._frame,
            self._lags,
            lambda t: (coefficients, root * np.exp(0.5 * path[:, t, None, None])),
            lambda horizon, rng: lasting(
                (coefficients, root), self._future_volatility(posterior, horizon, rng)
            ),
        )

    def log_evidence(self) -> float | None:
        graph, given = self.pymc, self.priors.given.keys() & {"coefficients", "covariance"}
        unknown = {rv.name for rv in graph.free_RVs} - {"coefficients", "covariance"}
        if unknown or given or self._common or self._alterations():
            return None
        moments, dof, _ = graph["covariance"].owner.op.dist_params(graph["covariance"].owner)
        rows, count = lagged_rows(self._frame.to_numpy(), self._lags), self._frame.shape[1]
        if self._known_coefficients is not None:
            rows = rows[:, -count:] - rows[:, :-count] @ self._known_coefficients
        calm = pt.zeros(len(rows))
        return float(
            evaluate(
                log_marginal_likelihood(moments, dof, WeightedMoments()(rows, calm), calm, count)
            )
        )

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        coefficients, covariance = self._draws_of(posterior)
        log_volatility = self._future_volatility(posterior, horizon, rng)
        initial = as_array(self._frame.iloc[-self._lags :])
        simulated = forecast_var(rng, coefficients, covariance, log_volatility, initial)
        return labelled_paths(
            posterior, self._dim, simulated, coefficients, log_volatility=log_volatility
        )
