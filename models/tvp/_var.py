"""The VAR with drifting parameters and stochastic volatility of Primiceri (2005)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from termzoo import ops, samplers
from termzoo.data.calendars import date_names
from termzoo.data.checks import check_rows, checked_panel
from termzoo.data.core import InputError, check_choice, check_count, check_limit, check_positive
from termzoo.models.analysis import FittedVAR, VARModel, labelled_paths
from termzoo.models.conjugate import own_covariance, regressor_names
from termzoo.models.core import StepPlan, check_horizon, labelled, stacked
from termzoo.models.gaps import add_gaps, filled_values
from termzoo.models.priors import as_dict, from_data
from termzoo.models.tvp._training import PRESETS, PathPrior, training_priors
from termzoo.ops.compiler import Array, Tensor, as_array
from termzoo.ops.drift import ResidualSD, drift_on, predictability, run_forward
from termzoo.samplers.drift import drift_covariance

# For each path, the prefix of its priors' names and the name of its axis.
_PATHS = {
    "coefficients": ("coefficient", "term"),
    "relations": ("relation", "pair"),
    "log_variance": ("volatility", "series"),
}
_MOST_COEFFICIENTS = 400


class TVPVAR(VARModel):
    """A VAR whose coefficients, shock correlations and volatilities all follow random walks.

    Parameters
    ----------
    data : one or more series. Values may be missing, except in the ``lags``
        rows that end the training sample.
    lags : the order of the VAR.
    training : how many dates, after the first ``lags``, set the priors. The rest are modelled.
    preset : the priors of "primiceri" or of the "thesis".
    stable : whether to truncate the joint prior to paths that are stable at every date.
    estimate_scales : whether the three prior scales get log-normal priors rather than being fixed.
    drift_dof : the degrees of freedom of the prior on ``coefficient_drift``, if not the preset's.
    offset : None gives exact draws. A number, such as bvarsv's 0.001, is added to squared shocks
        in an uncorrected mixture approximation, for comparison with other packages.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    """

    default_draws, default_tune, default_thin = 1500, 160, 5
    reusable_steps = True

    def __init__(
        self,
        data: pd.DataFrame | pd.Series,
        lags: int = 2,
        training: int = 40,
        *,
        preset: str = "primiceri",
        stable: bool = False,
        estimate_scales: bool = False,
        drift_dof: int | None = None,
        offset: float | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        frame = checked_panel(data, missing_ok=True)
        settings: dict[str, Any] = {
            "lags": check_count("lags", lags),
            "training": check_count("training", training),
            "preset": check_choice("preset", preset, PRESETS),
            "stable": check_choice("stable", stable, (True, False)),
            "estimate_scales": check_choice("estimate_scales", estimate_scales, (True, False)),
            "offset": offset if offset is None else check_positive("offset", offset),
        }
        self._count = frame.shape[1]
        terms = self._count * (1 + self._count * lags)
        check_limit("coefficients", terms, _MOST_COEFFICIENTS, "Use fewer series or lags.")
        settings["drift_dof"] = (
            drift_dof if drift_dof is None else check_count("drift_dof", drift_dof, terms)
        )
        check_rows(frame, lags + training + max(lags, 4), "Use a longer sample or less training.")
        self._frame, self._initial = (
            frame.iloc[lags + training :],
            frame.iloc[training : lags + training],
        )
        if self._initial.isna().any(axis=None):
            names = date_names(frame.index)[training : lags + training]
            date, name = self._initial.set_axis(names).isna().stack().idxmax()
            raise InputError(
                f"{name!r} is missing on {date}, which is a lag of the first date after "
                "training. Fill it, or change training."
            )
        self._trained = training_priors(
            frame.iloc[: lags + training], lags, preset, stable, drift_dof
        )
        if self._count == 1:
            del self._trained["relations"]
        given, names = as_dict(priors), []
        for path in self._trained:
            drifts, prefix = self._drifts(path), _PATHS[path][0]
            names += [f"{prefix}_initial_mean", *drifts]
            names += [] if set(drifts) <= set(given) else [f"{prefix}_scale"]
        super().__init__({"data": frame}, settings, priors, names)

    def _drifts(self, path: str) -> list[str]:
        """Name the blocks of a path's covariance. Each equation's relations have their own."""
        if path == "relations":
            return [f"relation_drift_{i + 1}" for i in range(1, self._count)]
        return [f"{_PATHS[path][0]}_drift"]

    def _path(self, name: str, prior: PathPrior) -> Tensor:
        (prefix, axis), graph = _PATHS[name], self._graph
        scale: Any = f"{prefix}_scale"
        if self.settings["estimate_scales"] and scale in self.prior_names:
            scale = self.priors.add(
                scale, pm.LogNormal.dist(np.log(prior.scale), 1.0), prior.scale, lower=0.0
            )
        else:
            scale = self.priors.held(scale, prior.scale, lower=0.0)
        blocks, first = [], 0
        for drift, (matrix, dof) in zip(self._drifts(name), prior.blocks, strict=True):
            own = axis if len(prior.blocks) == 1 else f"{axis}_{len(matrix) + 1}"
            dims, labels = (own, f"other_{own}"), graph.coords[axis][first : first + len(matrix)]
            graph.add_coords({dim: labels for dim in dims if dim not in graph.coords})
            block = own_covariance(self.priors, dims, drift)
            if block is None:
                moments = scale**2 * from_data(f"{drift}_shape", dof * matrix, dims)
                block = ops.ConjugateCovariance(
                    drift, moments=moments, dof=dof, series=len(matrix), dims=dims
                )
            blocks.append(block)
            first += len(matrix)
        return ops.DriftPath(
            name,
            covariance=blocks[0] if len(blocks) == 1 else pt.linalg.block_diag(*blocks),
            initial_mean=self.priors.held(f"{prefix}_initial_mean", prior.mean, (axis,)),
            initial_covariance=from_data(f"{prefix}_initial_covariance", prior.covariance),
            start=from_data(f"{prefix}_start", prior.start, axis),
            dims=("date", axis),
        )

    def _missing(self) -> Tensor | None:
        whole = self.data["data"]  # saved fits hold these guesses, so they must stay as they are
        return add_gaps(whole, first=len(whole) - len(self._frame), guess=whole.interpolate())

    def build_graph(self) -> None:
        names = self._frame.columns
        self._regressors = regressor_names(names, self.settings["lags"])
        self.pymc.add_coords(
            {
                "date": self._frame.index,
                "series": names,
                "term": [
                    f"{name}: {regressor}" for name in names for regressor in self._regressors
                ],
            }
        )
        if self._count > 1:
            pairs = zip(*np.tril_indices(self._count, -1), strict=True)
            self.pymc.add_coord("pair", [f"{names[i]}: {names[j]}" for i, j in pairs])
        paths = {name: self._path(name, prior) for name, prior in self._trained.items()}
        if self.settings["stable"]:
            pm.Bernoulli(
                "stable", ops.always_stable(paths["coefficients"], self._count), observed=1
            )
        panel = ops.DriftingVAR(
            "observed",
            initial=from_data("initial", self._initial),
            missing=self._missing(),
            observed=self._frame.to_numpy(),
            dims=("date", "series"),
            **paths,
        )
        sds = ResidualSD()(*panel.owner.op.dist_params(panel.owner)[1:3])
        pm.Deterministic("residual_sd", sds, dims=("date", "series"))

    def plan_steps(self, plan: StepPlan) -> None:
        plan.attempt(samplers.MissingValueStep, plan.free(["missing"]))
        self._plan_path(plan, "coefficients", [])
        exact = self._plan_path(plan, "log_variance", []) and not self.settings["offset"]
        if self._count > 1:
            self._plan_path(plan, "relations", plan.free(["log_variance"] * exact))

    def _plan_path(self, plan: StepPlan, name: str, levels: list[Tensor]) -> bool:
        path, scale = plan.free([name]), plan.free([f"{_PATHS[name][0]}_scale"])
        drifts = plan.fitting(drift_covariance, plan.free(self._drifts(name)))
        offset = self.settings["offset"] or 0.0
        return any(
            plan.attempt(samplers.DriftStep, path + others + levels, offset=offset)
            for others in (drifts + scale, drifts)
        )

    @property
    def history(self) -> xr.DataArray:
        return xr.DataArray(self.data["data"], dims=("date", "series"))

    def _stacked_paths(self, posterior: xr.Dataset) -> list[Array]:
        """Give the three paths as (draws, dates, states)."""
        empty = np.zeros((*stacked(posterior, "log_variance").shape[:2], 0))
        return [stacked(posterior, name) if name in self._trained else empty for name in _PATHS]

    def _future_paths(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> list[Array]:
        lasts = self._stacked_paths(posterior.isel(date=[-1]))
        draws, futures = len(lasts[0]), []
        for name, last in zip(_PATHS, lasts, strict=True):
            covariance, first = np.zeros((draws, last.shape[2], last.shape[2])), 0
            for block in (stacked(posterior, drift) for drift in self._drifts(name)):
                part = slice(first, first := first + block.shape[1])
                covariance[:, part, part] = block
            stable = self._count * (name == "coefficients" and self.settings["stable"])
            futures.append(
                [
                    drift_on(rng, x[0], c, horizon, stable)
                    for x, c in zip(last, covariance, strict=True)
                ]
            )
        return [np.array(paths) for paths in futures]

    def _parameters(
        self, coefficients: Array, relations: Array, log_variance: Array
    ) -> tuple[Array, Array]:
        """Give the usual coefficient matrices and Cholesky factors, under any leading axes."""
        leading, count = log_variance.shape[:-1], self._count
        triangle = np.tile(np.eye(count), (*leading, 1, 1))
        triangle[..., *np.tril_indices(count, -1)] = relations
        roots = np.linalg.inv(triangle) * np.exp(0.5 * log_variance)[..., None, :]
        return coefficients.reshape(*leading, count, -1).mT, roots

    def fitted_var(self, posterior: xr.Dataset) -> FittedVAR:
        frame, paths, filled = (
            pd.concat([self._initial, self._frame]),
            self._stacked_paths(posterior),
            None,
        )
        if frame.isna().any(axis=None):
            filled = filled_values(frame, stacked(posterior, "missing"))
        return FittedVAR(
            frame,
            len(self._initial),
            lambda t: self._parameters(*(path[:, t] for path in paths)),
            lambda horizon, rng: self._parameters(*self._future_paths(posterior, horizon, rng)),
            filled,
        )

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        var, futures = self.fitted_var(posterior), self._future_paths(posterior, horizon, rng)
        recent = as_array(var.values[:, -var.lags :])
        runs = [run_forward(rng, *given) for given in zip(*futures, recent, strict=True)]
        return labelled_paths(posterior, "series", np.moveaxis(np.array(runs), 1, 0), var.at(-1)[0])

    def coefficient_paths(self, idata: xr.DataTree) -> xr.DataArray:
        """Give the draws of the coefficients by ``date``, ``equation`` and ``regressor``."""
        flat = self.posterior_draws(idata)["coefficients"].transpose(
            "chain", "draw", "date", "term"
        )
        labels = {"equation": self._frame.columns, "regressor": self._regressors}
        return xr.DataArray(
            flat.data.reshape(*flat.shape[:3], self._count, -1),
            {dim: flat[dim] for dim in flat.dims[:3]} | labels,
            (*flat.dims[:3], *labels),
            "coefficients",
        )

    def predictability(
        self, idata: xr.DataTree, horizon: int = 4, *, without: Any = None
    ) -> xr.DataArray:
        """Give draws of each series' R² at a horizon, by date (Cogley, Primiceri and Sargent 2010).

        It is the share of the variance that could be forecast if that date's parameters lasted for
        ever, and NaN where they are unstable. ``without`` names a series that the forecaster is not
        shown.
        """
        check_horizon(horizon)
        posterior, names = self.posterior_draws(idata), self._frame.columns.tolist()
        hidden = None if without is None else check_choice("without", without, names)
        seen = np.array([float(name != hidden) for name in names])
        paths = zip(*self._stacked_paths(posterior), strict=True)
        values = np.array([predictability(b, a, h, horizon, seen) for b, a, h in paths])
        result = labelled(posterior, ("date", "series"), r_squared=values)["r_squared"]
        return result.assign_coords(date=self._frame.index, series=names)

    def marginal_predictability(
        self,
        idata: xr.DataTree,
        variable: Any,
        horizon: int = 4,
        *,
        smaller: tuple["TVPVAR", xr.DataTree] | None = None,
    ) -> xr.DataArray:
        """Give what ``variable`` adds to each other series' ``predictability``.

        By default it is hidden from a forecaster who knows this model, so the gain is never
        negative. The thesis instead subtracts the R² of a ``smaller`` (model, fit) without it.
        """
        others = self._frame.columns.drop(
            check_choice("variable", variable, self._frame.columns.tolist())
        )
        whole = self.predictability(idata, horizon).sel(series=others)
        if smaller is None:
            return whole - self.predictability(idata, horizon, without=variable)
        rest = smaller[0].predictability(smaller[1], horizon)
        if (
            set(rest.indexes["series"]) != set(others)
            or rest.shape != whole.shape
            or not rest.indexes["date"].equals(whole.indexes["date"])
        ):
            raise InputError(
                f"The smaller fit must have every series but {variable!r}, and the same dates, chains "
                "and draws. Fit it so."
            )
        return whole - rest.assign_coords(chain=whole.chain, draw=whole.draw)
