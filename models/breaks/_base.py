"""The mixture-innovation regression that both essays of Tortora (2010) use."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from termzoo import ops, samplers
from termzoo.data.core import InputError, check_choice, check_limit
from termzoo.models.core import Model, StepPlan, stacked
from termzoo.models.priors import as_dict, from_data, is_distribution
from termzoo.ops.compiler import Array, Tensor
from termzoo.samplers.breaks import break_law_prior

INTERCEPT = "intercept"
_LAW = ("breaks", "break_probability", "break_variance")
_VARIANCE = "variance_"  # the prefix of the log variance's law


def with_intercept(predictors: pd.DataFrame) -> pd.DataFrame:
    names = [INTERCEPT, *map(str, predictors.columns)]
    if len(set(names)) < len(names):
        raise InputError(f"Two columns share a name, or one is {INTERCEPT!r}. Rename or drop it.")
    check_limit("predictors", predictors.shape[1], 200, "Use fewer.")
    values = np.column_stack([np.ones(len(predictors)), predictors.to_numpy()])
    return pd.DataFrame(values, predictors.index, names)


def scaled_defaults(y: Array, x: Array, always: bool) -> dict[str, Any]:
    """Give the default priors' numbers for one series, from the rows where it is observed."""
    x, y = x[~np.isnan(y)], y[~np.isnan(y)]
    spread = np.r_[1.0, x[:, 1:].var(axis=0)]
    noise = np.sum((y - x @ np.linalg.lstsq(x, y)[0]) ** 2) / (len(y) - x.shape[1])
    if not noise > 1e-12 * y.var() or not spread.all():
        raise InputError(
            "A series is an exact combination of the predictors, or one of them is constant over "
            "its dates. Drop that series or predictor."
        )
    initial = y.var() / spread
    initial[0] = initial @ x.mean(axis=0) ** 2
    return {
        "initial_mean": np.eye(len(spread))[0] * y.mean(),
        "initial_variance": initial,
        "break_probability": (1.0, 99.0),
        "break_variance": (2.0, (0.0025 if always else 0.25) * noise / spread),
        "variance": (1.0, 0.1 * noise),
        "variance_initial_mean": np.log(noise),
        "variance_initial_variance": 4.0,
        "variance_break_probability": (1.0, 49.0),
        "variance_break_variance": (2.0, 1.0),
        "inclusion_probability": 0.5,
    }


class BreakModel(Model):
    """Subclasses set ``_x``, the predictors with an intercept, and ``_y``, with dates last."""

    default_draws, default_tune, default_thin = 1000, 100, 6
    reusable_steps = True
    _batch: tuple[str, ...] = ()
    _x: pd.DataFrame
    _y: Array

    def __init__(
        self, data: Mapping[str, pd.DataFrame], settings: dict[str, Any], priors: Any
    ) -> None:
        breaks = check_choice("breaks", settings["breaks"], ("mixture", "none", "always"))
        check_choice("variance", settings["variance"], ("constant", "breaks"))
        law = {"mixture": _LAW[1:], "always": _LAW[2:], "none": ()}[breaks]
        given = as_dict(priors)
        names = ["coefficients"]
        names += [] if "coefficients" in given else ["initial_mean", "initial_variance", *law]
        if settings["variance"] == "constant":
            names.append("variance")
        else:
            parts = ("initial_mean", "initial_variance", *_LAW[1:])
            names += ["log_variance"]
            names += [] if "log_variance" in given else [_VARIANCE + part for part in parts]
        if settings.get("selection"):
            names += ["included"] if "included" in given else ["included", "inclusion_probability"]
        super().__init__(data, settings, priors, names)

    def _defaults(self) -> dict[str, Any]:
        raise NotImplementedError

    def _numbers(self, name: str, values: Any, dims: tuple[str, ...]) -> Tensor:
        shape = tuple(len(self._graph.coords[dim]) for dim in dims)
        return from_data(name, np.broadcast_to(values, shape), dims)

    def _positive(self, name: str, family: Any, numbers: Any, dims: tuple[str, ...]) -> Tensor:
        """Add a beta or inverse gamma variable, which starts near the middle of that prior."""
        first, second = (
            self._numbers(f"{name}_{k}", v, dims) for k, v in zip("ab", numbers, strict=True)
        )
        beta = family is pm.Beta
        start = numbers[0] / (numbers[0] + numbers[1]) if beta else numbers[1] / numbers[0]
        bounds: dict[str, Any] = {"lower": 0.0, "upper": 1.0 if beta else np.inf}
        prior = family.dist(first, second)
        return self.priors.add(name, prior, start, dims=dims, from_sample=["start"], **bounds)

    def _path(
        self, name: str, prefix: str, kind: str, dims: tuple[str, ...], numbers: Any
    ) -> Tensor:
        own = dims if kind == "none" else (*dims, "date")
        if (given := self.priors.replacement(name, own)) is not None:
            return given if kind != "none" else given[..., None] + pt.zeros(self._dates)
        mean = self.priors.held(prefix + "initial_mean", numbers[prefix + "initial_mean"], dims)
        initial = prefix + "initial_variance"
        initial = self.priors.held(initial, numbers[initial], dims, lower=0.0)
        breaks, probability, size = (prefix + part for part in _LAW)
        variance = (
            0.0 if kind == "none" else self._positive(size, pm.InverseGamma, numbers[size], dims)
        )
        if kind == "mixture":
            chance = self._positive(probability, pm.Beta, numbers[probability], dims)
            indicators = pm.Bernoulli(breaks, chance[..., None], dims=own)
        else:
            indicators = pt.full((self._dates,), float(kind == "always"))
        return ops.BreakPath(
            name,
            breaks=indicators,
            variance=variance,
            initial_mean=mean,
            initial_variance=initial,
            dims=(*dims, "date"),
        )

    def build_graph(self) -> None:
        names, numbers, batch = self._x.columns, self._defaults(), self._batch
        self.pymc.add_coords({"date": self._x.index, "coefficient": names})
        self._dates = self._graph.dim_lengths["date"]
        options: dict[str, Any] = {
            "coefficients": self._path(
                "coefficients", "", self.settings["breaks"], (*batch, "coefficient"), numbers
            )
        }
        if self.settings["variance"] == "breaks":
            options["log_variance"] = self._path(
                "log_variance", _VARIANCE, "mixture", batch, numbers
            )
        else:
            options["variance"] = self._positive(
                "variance", pm.InverseGamma, numbers["variance"], batch
            )
        if self.settings.get("selection"):
            self.pymc.add_coord("predictor", names[1:])
            options["included"] = self._included(numbers["inclusion_probability"])
        x = pm.Data("predictors", np.array(self._x, order="C"), dims=("date", "coefficient"))
        ops.PathRegression(
            "observed", predictors=x, observed=self._y, dims=(*batch, "date"), **options
        )

    def _included(self, default: float) -> Tensor:
        dims = ("predictor",)
        if (given := self.priors.replacement("included", dims)) is not None:
            return given
        prior: Any = self.priors.given.get("inclusion_probability")
        shared = is_distribution(prior) and prior.ndim == 0
        chance = self.priors.held(
            "inclusion_probability", default, () if shared else dims, lower=0.0, upper=1.0
        )
        return pm.Bernoulli("included", chance, dims=dims)

    def plan_steps(self, plan: StepPlan) -> None:
        def attempt(step: Any, name: str, prefix: str, extra: list[Tensor]) -> None:
            path, breaks = plan.free([name]), plan.free([prefix + _LAW[0]])
            law = plan.fitting(break_law_prior, plan.free(prefix + part for part in _LAW[1:]))
            for others in (breaks + law + extra, breaks + law):
                if path and plan.attempt(step, path + others):
                    return
            still = prefix or self.settings["breaks"] != "always"
            if path and still and name not in self.priors.given:
                raise InputError(
                    f"Only {step.__name__} can sample {name} with its breaks, and it does not fit "
                    f"the graph: {plan.reason(path[0])}. Undo "
                    f"that change, or replace the prior of {name}."
                )

        attempt(samplers.BreakStep, "coefficients", "", plan.free(["included"]))
        attempt(samplers.VarianceBreakStep, "log_variance", _VARIANCE, [])
        plan.attempt(samplers.RegressionVarianceStep, plan.free(["variance"]))

    def _continued(
        self, posterior: xr.Dataset, name: str, prefix: str, horizon: int, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """Give a path's last value (draws, ..., 1), and its later changes and their variances."""
        kind = "mixture" if prefix else self.settings["breaks"]
        if kind != "none" and prefix + _LAW[2] not in posterior:
            raise InputError(
                f"A prior on the whole of {name} does not say how it continues. To forecast, "
                "replace the priors of its breaks instead."
            )
        path = posterior[[name]]
        last = stacked(path.isel(date=-1, missing_dims="ignore"), name)[..., None]
        variances = np.zeros((*last.shape[:-1], horizon))
        if kind != "none":
            variances += stacked(posterior, prefix + _LAW[2])[..., None]
        if kind == "mixture":
            variances *= (
                rng.random(variances.shape) < stacked(posterior, prefix + _LAW[1])[..., None]
            )
        changes = np.sqrt(variances) * rng.standard_normal(variances.shape)
        return last, changes.cumsum(axis=-1), variances.cumsum(axis=-1)

    def _future_variance(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> Array:
        if self.settings["variance"] == "constant":
            return np.repeat(stacked(posterior, "variance")[..., None], horizon, axis=-1)
        last, changes, _ = self._continued(posterior, "log_variance", _VARIANCE, horizon, rng)
        return np.exp(last + changes)

    def coefficient_paths(self, idata: xr.DataTree) -> xr.DataArray:
        """Give the draws of each coefficient by date. It is zero while its predictor is left out."""
        posterior = self.posterior_draws(idata)
        paths = posterior["coefficients"]
        if "date" not in paths.dims:
            paths = paths.expand_dims(date=self._x.index, axis=-1)
        return paths * self._switches(posterior) if "included" in self._graph else paths

    def _switches(self, posterior: xr.Dataset) -> xr.DataArray:
        if "included" not in posterior:
            raise InputError("The posterior lacks included. Pass the whole result of fit.")
        included = posterior["included"].drop_vars("predictor", errors="ignore")
        return included.rename(predictor="coefficient").pad(coefficient=(1, 0), constant_values=1)

    def residual_sd(self, idata: xr.DataTree) -> xr.DataArray:
        """Give the draws of the shocks' standard deviation by date."""
        posterior = self.posterior_draws(idata)
        if "variance" in posterior:
            return (posterior["variance"] ** 0.5).expand_dims(date=self._x.index, axis=-1)
        return np.exp(0.5 * posterior["log_variance"])

    def break_probabilities(self, idata: xr.DataTree) -> xr.DataArray:
        """Give the probability of a break at each date in each included coefficient, and under the
        label "variance" in the variance.
        """
        posterior, parts = self.posterior_draws(idata), []
        if "breaks" in posterior:
            breaks = posterior["breaks"]
            parts.append(
                breaks * self._switches(posterior) if "included" in self._graph else breaks
            )
        if "variance_breaks" in posterior:
            parts.append(
                posterior["variance_breaks"].expand_dims(coefficient=["variance"], axis=-2)
            )
        if not parts:
            raise InputError("This model has no dated breaks. Build it with breaks='mixture'.")
        return xr.concat([part.mean(("chain", "draw")) for part in parts], "coefficient")
