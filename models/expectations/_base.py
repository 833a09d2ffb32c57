"""The VAR in the change of the short rate and the spread, whose subclass supplies the prior."""

import copy
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import xarray as xr

from termzoo import ops, samplers
from termzoo.data.calendars import date_names, positions_of
from termzoo.data.core import InputError, check_choice, check_count, check_positive
from termzoo.models.analysis import FittedVAR, VARModel, labelled_paths, lasting
from termzoo.models.conjugate import lagged_rows, own_covariance
from termzoo.models.core import StepPlan, stacked
from termzoo.models.expectations._evidence import COVARIANCE_DOF, Sample
from termzoo.models.expectations._spread import (
    SERIES,
    change_and_spread,
    checked_rates,
    chosen_lags,
    longest_lag,
    slope_names,
)
from termzoo.models.priors import from_data
from termzoo.ops.compiler import Array, Tensor, as_array
from termzoo.ops.var import forecast_var
from termzoo.samplers.core import plain_normal_prior

_OUTLIER_VARIANCE = 1e6  # in units of the shocks' covariance
_TO_RATES = np.array([[1.0, 0.0], [1.0, 1.0]])  # from (short, spread) to (short, long)


def _in_levels(coefficients: Array) -> Array:
    """Rewrite (draws, regressors, 2) as a VAR in the short and the long rate, with one more lag."""
    draws = len(coefficients)
    out = np.concatenate([coefficients, np.zeros((draws, 2, 2))], axis=1)
    out[:, 3::2] -= coefficients[:, 1::2]
    out[:, 1, 0] += 1.0
    out[:, 1::2] -= out[:, 2::2]
    return as_array(out @ _TO_RATES.T)


class SpreadVAR(VARModel):
    default_draws, default_tune = 1000, 300
    reusable_steps = True
    _hyperparameters: tuple[str, ...]
    _slopes: tuple[str, ...]

    def __init__(
        self, short: Any, long: Any, settings: dict[str, Any], priors: Mapping[str, Any] | None
    ) -> None:
        rates = checked_rates(short, long)
        self._frame = change_and_spread(rates)
        values = as_array(self._frame)
        self.lags = longest_lag(self._frame, settings["lags"], None)
        if isinstance(settings["lags"], str):
            self.lags = chosen_lags(values, settings["lags"], self.lags, constant=True)
        self._dates = self._frame.index[self.lags :]
        self._sample = self._without_outliers(lagged_rows(values, self.lags), settings["outliers"])
        self.outliers = self._dates[self._sample.log_volatility > 0]
        self._diffuse = check_positive("diffuse_variance", settings["diffuse_variance"])
        check_choice("covariance", settings["covariance"], ("fixed", "estimated"))
        settings = settings | {
            "lags": self.lags,
            "outliers": np.array(date_names(self._dates))[self._sample.log_volatility > 0].tolist(),
            "diffuse_variance": self._diffuse,
        }
        names = (*self._hyperparameters, "constants", *self._slopes, "covariance")
        super().__init__(rates, settings, priors, names)

    def _without_outliers(self, rows: Array, outliers: int | Sequence[Any]) -> Sample:
        """A dummy with a wide prior, once integrated out, is a wide shock at its date."""
        if isinstance(outliers, Integral):
            fit = Sample(rows, np.zeros(len(rows)))
            shocks = rows[:, -2:] - rows[:, :-2] @ fit.coefficients
            sizes = (shocks * np.linalg.solve(fit.covariance, shocks.T).T).sum(axis=1)
            at = np.argsort(-sizes)[: check_count("outliers", outliers, 0)]
        else:
            at = positions_of("outliers", outliers, self._dates)
        if len(rows) - len(at) < rows.shape[1] + 3:
            raise InputError(f"{len(at)} outliers leave too few dates. Name fewer.")
        log_volatility = np.zeros(len(rows))
        log_volatility[at] = np.log(_OUTLIER_VARIANCE)
        return Sample(rows, log_volatility)

    @property
    def history(self) -> xr.DataArray:
        rates = {name: frame.iloc[1:, 0] for name, frame in self.data.items()}
        return xr.DataArray(pd.DataFrame(rates).join(self._frame), dims=("date", "series"))

    def _slope_matrix(self) -> Tensor:
        """Add the prior's variables, and give the (2 lags, 2) slopes."""
        raise NotImplementedError

    def _hyperparameter(self, name: str, chosen: float) -> Tensor:
        """Add the user's prior or number, or else hold the chosen value."""
        return self.priors.held(name, chosen, start=np.clip(chosen, 1e-3, 1e3), lower=0.0)

    def _normal(self, name: str, variance: Any, dims: tuple[str, ...]) -> Tensor:
        given = self.priors.replacement(name, dims)
        return pm.Normal(name, 0.0, variance**0.5, dims=dims) if given is None else given

    def build_graph(self) -> None:
        slopes, values = slope_names(self.lags), as_array(self._frame)
        self.pymc.add_coords(
            {
                "date": self._dates,
                "equation": SERIES,
                "other_equation": SERIES,
                "slope": slopes,
                "regressor": ["constant", *slopes],
            }
        )
        constants = self._normal("constants", self._diffuse, ("equation",))
        coefficients = pm.math.concatenate([constants[None], self._slope_matrix()])
        square = ("equation", "other_equation")
        covariance = own_covariance(self.priors, square)
        if covariance is None and self.settings["covariance"] == "fixed":
            covariance = from_data("fixed_covariance", self._sample.covariance, square)
        elif covariance is None:
            scale = from_data("covariance_scale", self._sample.prior_scale, square)
            covariance = ops.ConjugateCovariance(
                "covariance", moments=scale, dof=COVARIANCE_DOF, series=2, dims=square
            )
        ops.CommonVolatilityVAR(
            "observed",
            coefficients=pm.Deterministic(
                "coefficients", coefficients, dims=("regressor", "equation")
            ),
            covariance=covariance,
            log_volatility=pm.Data(
                "outlier_log_variance", self._sample.log_volatility, dims="date"
            ),
            initial=from_data("initial", values[: self.lags]),
            observed=pytensor.shared(values[self.lags :]),
            dims=("date", "equation"),
        )

    def plan_steps(self, plan: StepPlan) -> None:
        normal = plan.fitting(plain_normal_prior, plan.free(["constants", *self._slopes]))
        plan.attempt(samplers.NormalCoefficientStep, normal)
        plan.attempt(samplers.HamiltonianStep, plan.continuous(self._hyperparameters))
        plan.attempt(samplers.CovarianceStep, plan.free(["covariance"]))

    def _draws_of(self, posterior: xr.Dataset) -> tuple[Array, Array]:
        coefficients = stacked(posterior, "coefficients")
        if "covariance" in posterior:
            covariance = stacked(posterior, "covariance")
        else:
            covariance = np.tile(
                self._graph["fixed_covariance"].get_value(), (len(coefficients), 1, 1)
            )
        return coefficients, covariance

    def fitted_var(self, posterior: xr.Dataset) -> FittedVAR:
        """Give the same VAR in the levels of the two rates."""
        coefficients, covariance = self._draws_of(posterior)
        parameters = _in_levels(coefficients), _TO_RATES @ np.linalg.cholesky(covariance)
        return FittedVAR(
            pd.DataFrame({name: frame.iloc[:, 0] for name, frame in self.data.items()}),
            self.lags + 1,
            lambda t: parameters,
            lambda horizon, rng: lasting(parameters, np.zeros((len(covariance), horizon))),
        )

    def term_premium(self, idata: xr.DataTree, *, draws: int = 500) -> xr.Dataset:
        """Not for this model: see ``EHPriorVAR.theoretical_spread``."""
        raise InputError("This model has no yield curve. Use EHPriorVAR.theoretical_spread.")

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        coefficients, covariance = self._draws_of(posterior)
        calm, past = np.zeros((len(coefficients), horizon)), self.history.to_numpy()
        # The same normals give the same paths, because the map to rates is lower triangular.
        rates = forecast_var(
            copy.deepcopy(rng),
            _in_levels(coefficients),
            as_array(_TO_RATES @ covariance @ _TO_RATES.T),
            calm,
            as_array(past[-self.lags - 1 :, :2]),
        )
        own = forecast_var(rng, coefficients, covariance, calm, as_array(past[-self.lags :, 2:]))
        simulated = (np.concatenate(pair, axis=2) for pair in zip(rates, own, strict=True))
        return labelled_paths(posterior, "series", simulated, coefficients)
