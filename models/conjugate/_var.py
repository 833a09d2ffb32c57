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
from termzoo.data.core import InputError, check_choice, check_count
from termzoo.models.analysis import FittedVAR, VARModel, labelled_paths, lasting
from termzoo.models.conjugate._design import (
    check_design,
    lagged_rows,
    regressor_names,
    with_regressors,
)
from termzoo.models.conjugate._exogenous import checked_exogenous, future_exogenous
from termzoo.models.core import StepPlan, stacked
from termzoo.models.gaps import add_gaps, filled_values
from termzoo.models.priors import Priors, as_dict, from_data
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
    """A VAR with constant or common volatility, whose subclass supplies the conjugate prior.

    Empty cells of the data are unknowns. The subclass's prior covers the constant and the lags.
    """

    reusable_steps = True
    _volatilities: tuple[str, ...] = ("common", "constant")
    _known_coefficients: np.ndarray | None = None  # set by a subclass that does not estimate them

    def __init__(
        self,
        data: Mapping[str, pd.DataFrame],
        settings: Mapping[str, Any],
        priors: Mapping[str, Any] | None,
        hyperparameters: Sequence[str],
        exogenous: Any = None,
    ) -> None:
        ((name, self._frame),) = data.items()
        self._name = "yields" if name == "yields" else "observed"
        self._dim = self._frame.columns.name or "series"
        self._lags = check_count("lags", settings.get("lags", 1))
        self._common = (
            check_choice("volatility", settings["volatility"], self._volatilities) == "common"
        )
        self._hyperparameters = tuple(hyperparameters)
        self._regressors = 1 + self._frame.shape[1] * self._lags  # without the outside ones
        self._has_gaps = bool(self._frame.isna().any(axis=None))
        self._exogenous = checked_exogenous(exogenous, self._frame, self._lags)
        check_design(self._frame, self._lags, self._exogenous)
        names = self._prior_names(as_dict(priors))
        plain = {key: self._lags if key == "lags" else value for key, value in settings.items()}
        outside = {} if self._exogenous is None else {"exogenous": self._exogenous}
        super().__init__({**data, **outside}, plain, priors, names)

    def _prior_names(self, given: Mapping[str, Any]) -> list[str]:
        names = [*self._hyperparameters, "covariance"]
        names += ["coefficients"] if self._known_coefficients is None else []
        if self._common:
            names += ["log_volatility"] if "log_volatility" in given else [*LAW, "log_volatility"]
        return names

    def _prior(self) -> tuple[Tensor, Tensor]:
        """Add the hyperparameters, and give the prior's moment matrix and degrees of freedom."""
        raise NotImplementedError

    def _coords(self) -> dict[str, Any]:
        frame, lags, dim = self._frame, self._lags, self._dim
        outside = [] if self._exogenous is None else [str(name) for name in self._exogenous]
        return {
            "date": frame.index[lags:],
            dim: frame.columns,
            f"other_{dim}": frame.columns,
            "regressor": regressor_names(frame.columns, lags) + outside,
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

    def _whole_prior(self) -> tuple[Tensor, Tensor]:
        """Like ``_prior``, with the outside regressors."""
        (moments, dof), count = self._prior(), self._frame.shape[1]
        if self._exogenous is not None:
            moments = with_regressors(moments, self._exogenous, self._regressors, count)
        return moments, dof

    def _add_coefficients(self, moments: Tensor, covariance: Tensor) -> Tensor:
        dims = "regressor", self._dim
        if (given := self.priors.replacement("coefficients", dims)) is not None:
            return given
        return ops.ConjugateCoefficients(
            "coefficients", moments=moments, covariance=covariance, dims=dims
        )

    def build_graph(self) -> None:
        count, dim = self._frame.shape[1], self._dim
        self.pymc.add_coords(self._coords())
        moments, dof = self._whole_prior()
        covariance = own_covariance(self.priors, (dim, f"other_{dim}"))
        if covariance is None:
            covariance = ops.ConjugateCovariance(
                "covariance", moments=moments, dof=dof, series=count, dims=(dim, f"other_{dim}")
            )
        coefficients = self._known_coefficients
        if coefficients is None:
            coefficients = self._add_coefficients(moments, covariance)
        ops.CommonVolatilityVAR(
            self._name,
            coefficients=coefficients,
            covariance=covariance,
            log_volatility=self._log_volatility() if self._common else None,
            **self._sample(),
        )

    def _sample(self) -> dict[str, Any]:
        """Add the data and their gaps, and give the arguments of the panel's distribution."""
        frame, lags, values = self._frame, self._lags, as_array(self._frame)
        if np.isnan(values[:lags]).any():
            initial = pytensor.shared(as_array(values[:lags]))  # pm.Data refuses NaN
        else:
            coords = {"presample_date": frame.index[:lags]}
            initial = pm.Data("initial", values[:lags], dims=(*coords, self._dim), coords=coords)
        exogenous = self._exogenous
        if exogenous is not None:
            self.pymc.add_coord("outside", [str(name) for name in exogenous])
            exogenous = from_data("exogenous", exogenous, ("date", "outside"))
        return {
            "initial": initial,
            "missing": add_gaps(frame, lags),
            "exogenous": exogenous,
            "observed": pytensor.shared(as_array(values[lags:])),
            "dims": ("date", self._dim),
        }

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
        for partner in (*plan.free(["coefficients"]), None):
            if plan.attempt(samplers.GapStep, plan.free(["missing"]), coefficients=partner):
                break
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

    def _covariances(self, posterior: xr.Dataset) -> np.ndarray:
        """Give each draw's covariance at a log volatility of zero."""
        return stacked(posterior, "covariance")

    def _draws_of(self, posterior: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
        covariance = self._covariances(posterior)
        if self._known_coefficients is None:
            coefficients = stacked(posterior, "coefficients")
        else:
            coefficients = np.tile(self._known_coefficients, (len(covariance), 1, 1))
        if coefficients.shape[1:] != (len(self._coords()["regressor"]), self._frame.shape[1]):
            raise InputError("These draws come from another model. Use the model that was fitted.")
        if self._exogenous is None:
            return coefficients, covariance
        own = coefficients[:, : self._regressors].copy()
        own[:, 0] += np.median(self._exogenous, axis=0) @ coefficients[:, self._regressors :]
        return own, covariance

    def _last_rows(self, posterior: xr.Dataset, rows: int) -> np.ndarray:
        """Give the end of the data, for each draw if it has gaps."""
        last = self._frame.iloc[-rows:]
        if last.isna().any(axis=None):
            return filled_values(last, stacked(posterior, "missing"))
        return as_array(last)

    def _shifts(self, posterior: xr.Dataset, exogenous: Any) -> np.ndarray:
        """Give what (dates, columns) regressors add to the constant, which holds their medians."""
        unusual = np.asarray(exogenous) - np.median(np.asarray(self._exogenous), axis=0)
        return unusual @ stacked(posterior, "coefficients")[:, self._regressors :]

    def _with_future(self, posterior: xr.Dataset, horizon: int, exogenous: Any) -> xr.Dataset:
        if self._exogenous is None:
            return super()._with_future(posterior, horizon, exogenous)
        future = future_exogenous(exogenous, self._exogenous, horizon)
        return posterior.assign(future_exogenous=(("ahead", "outside"), future.to_numpy()))

    def _shifts_ahead(self, posterior: xr.Dataset, horizon: int) -> np.ndarray | None:
        if self._exogenous is None:
            return None
        if "future_exogenous" not in posterior:
            self._with_future(posterior, horizon, None)  # which says what is needed
        return self._shifts(posterior, posterior["future_exogenous"][:horizon])

    def _gaps_and_shifts(self, posterior: xr.Dataset) -> dict[str, Any]:
        """Give the optional fields of ``FittedVAR``."""
        fields: dict[str, Any] = {}
        if self._has_gaps:
            fields["panel"] = lambda: self._last_rows(posterior, len(self._frame))
        if self._exogenous is not None:
            fields["shifts"] = lambda: self._shifts(posterior, self._exogenous)
            fields["shifts_ahead"] = lambda horizon: self._shifts_ahead(posterior, horizon)
        return fields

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
            **self._gaps_and_shifts(posterior),
        )

    def log_evidence(self) -> float | None:
        graph, given = self.pymc, self.priors.given.keys() & {"coefficients", "covariance"}
        unknown = {rv.name for rv in graph.free_RVs} - {"coefficients", "covariance"}
        if unknown or given or self._common or self._alterations():
            return None
        moments, dof, _ = graph["covariance"].owner.op.dist_params(graph["covariance"].owner)
        rows = lagged_rows(self._frame.to_numpy(), self._lags, self._exogenous)
        count = self._frame.shape[1]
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
        given = self._last_rows(posterior, self._lags), self._shifts_ahead(posterior, horizon)
        simulated = forecast_var(rng, coefficients, covariance, log_volatility, *given)
        return labelled_paths(
            posterior, self._dim, simulated, coefficients, log_volatility=log_volatility
        )
