"""What follows from a fit of the dynamic Nelson-Siegel model: factors, forecasts and responses."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.core import InputError, check_choice, warn
from termzoo.data.parametric import checked_months
from termzoo.models.analysis import FittedVAR, VARModel, lasting, read_scenario, scenario_dataset
from termzoo.models.core import (
    ModelWarning,
    check_horizon,
    check_seed,
    dated,
    filled_draws,
    generator,
    labelled,
    some_draws,
)
from termzoo.models.state_space import FilteredCurve, System, state_space_solutions
from termzoo.ops.compiler import Array
from termzoo.ops.state_space import draw_states, smoothed_mean


class FactorAnalysis(FilteredCurve, VARModel):
    """The structural methods are those of ``VARModel``, for the VAR in the factors.

    So ``order``, ``signs`` and ``shocks`` name factors. Every method takes the result of ``fit`` or
    of ``mle``, or a dict of values.
    """

    _factors: list[str]
    _series: pd.DataFrame  # the yields, and then any macro series

    def _some(self, idata: Any, draws: int) -> xr.Dataset:
        return some_draws(self.posterior_draws(idata, draws), draws)

    def _paths(self, posterior: xr.Dataset, rng: np.random.Generator) -> Array:
        y = self._panel()
        return np.array([draw_states(rng, y, *system) for system in self._systems(posterior)])

    def _stacked_systems(self, posterior: xr.Dataset) -> System:
        return System(*map(np.concatenate, zip(*self._systems(posterior), strict=True)))

    def factors(self, idata: Any, *, draws: int = 500, random_seed: Any = None) -> xr.DataArray:
        """Give about ``draws`` paths of the factors, given all the data, by ``date`` and ``factor``."""
        check_seed(random_seed)
        posterior = self._some(idata, draws)
        paths = self._paths(posterior, generator(posterior, random_seed))
        result = labelled(posterior, ("date", "factor"), factors=paths)["factors"]
        return result.assign_coords(date=self.history["date"], factor=self._factors)

    def smoothed_factors(self, idata: Any, *, draws: int = 500) -> pd.DataFrame:
        """Give the factors' means given all the data, averaged over about ``draws`` draws."""
        y, posterior = self._panel(), some_draws(self.posterior_draws(idata), draws)
        means = np.mean([smoothed_mean(y, *system) for system in self._systems(posterior)], axis=0)
        return pd.DataFrame(means, self._frame.index, pd.Index(self._factors, name="factor"))

    def filled(self, idata: Any, *, draws: int = 500) -> xr.DataArray:
        """Give about ``draws`` draws of the yields, with the gaps filled by the model."""
        posterior, (dates, series) = self._some(idata, draws), np.nonzero(self._frame.isna())
        rng, (d, Z, h, *_) = generator(posterior, None), self._stacked_systems(posterior)
        fitted = d[:, series] + (Z[:, series] * self._paths(posterior, rng)[:, dates]).sum(axis=2)
        missing = labelled(posterior, ("cell",), missing=rng.normal(fitted, np.sqrt(h[:, series])))
        return filled_draws(missing, self.history, draws)

    def _without_macro(self, forecast: xr.Dataset, months: pd.Index) -> xr.Dataset:
        """Keep some maturities of a forecast of all series, and set the macro series aside."""
        count, known = self._frame.shape[1], self._series.columns.tolist()
        names = known + [m for m in months if m not in known]
        if macro := known[count:]:
            paths = forecast["predicted"].isel(maturity=slice(count, len(known)))
            forecast["macro"] = paths.rename(maturity="series").assign_coords(series=macro)
        return forecast.isel(maturity=[names.index(m) for m in months])

    def _forecast_at(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator, months: pd.Index
    ) -> xr.Dataset:
        more = np.array([m for m in months if m not in self._frame.columns], float)
        systems = self._systems(posterior, more=more)
        forecast = self._simulated(posterior, self._panel(len(more)), systems, horizon, rng)
        return self._without_macro(forecast, months)

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        return self._forecast_at(posterior, horizon, rng, self._frame.columns)

    def forecast(
        self,
        idata: Any,
        horizon: int = 12,
        *,
        maturities: Any = None,
        random_seed: Any = None,
        exogenous: Any = None,
    ) -> xr.Dataset:
        """Forecast as every model does. Paths of any macro series are in ``macro``.

        ``maturities`` may name any, in months. One that is not in the data has an empty ``history``,
        and a measurement error between those of its neighbours.
        """
        if maturities is None:
            return super().forecast(idata, horizon, random_seed=random_seed, exogenous=exogenous)
        check_horizon(horizon)
        check_seed(random_seed)
        months, known = checked_months(maturities).unique(), self._frame.columns
        if months.min() == 0:
            raise InputError("A maturity is zero. Use one month or more.")
        if len(outside := months[(months < known[0]) | (months > known[-1])]):
            warn(
                f"The data run from {known[0]} to {known[-1]} months, so the yield at {outside[0]:g} is "
                "extrapolated. Its band leaves out any doubt about the curve's shape there.",
                ModelWarning,
            )
        posterior = self._with_future(self.posterior_draws(idata, 4000), horizon, exogenous)
        forecast = self._forecast_at(posterior, horizon, generator(posterior, random_seed), months)
        return dated(forecast, self.history.reindex(maturity=months))

    def fitted_var(self, posterior: xr.Dataset) -> FittedVAR:
        system = self._stacked_systems(posterior)
        parameters = (
            np.concatenate([system.state_intercept[:, None], system.transition.mT], axis=1),
            np.linalg.cholesky(system.state_covariance),
        )
        return FittedVAR(
            pd.DataFrame(np.nan, self._frame.index, pd.Index(self._factors, name="factor")),
            1,
            lambda t: parameters,
            lambda horizon, rng: lasting(parameters, np.zeros((len(parameters[1]), horizon))),
            lambda: self._paths(posterior, generator(posterior, None)),
        )

    def _in_yields(self, posterior: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
        """Turn parts of the factors into parts of the fitted yields."""
        d, Z = (x[:, : self._frame.shape[1]] for x in self._stacked_systems(posterior)[:2])
        curve = labelled(posterior, ("maturity", "factor"), intercept=d, loadings=Z)
        result = xr.dot(values, curve["loadings"], dim="factor")
        result = result.transpose(*("maturity" if x == "factor" else x for x in values.dims))
        if values.name == "contribution":
            result[..., -1] += curve["intercept"]
        return result.assign_coords(maturity=self._frame.columns).rename(values.name)

    def impulse_responses(
        self, idata: Any, horizon: int = 24, *, of: str = "yields", **options: Any
    ) -> xr.DataArray:
        """Give the responses ``of`` the "yields", or of the "factors" and any macro series."""
        if np.ndim(options.get("date", "")):
            raise InputError("This model's responses are the same at every date. Leave out date.")
        in_yields = check_choice("of", of, ("yields", "factors")) == "yields"
        responses = super().impulse_responses(idata, horizon, **options)
        return self._in_yields(self.posterior_draws(idata), responses) if in_yields else responses

    def historical_decomposition(
        self, idata: Any, *, draws: int = 500, of: str = "yields", **options: Any
    ) -> xr.DataArray:
        """Give the shocks' parts ``of`` the "factors", or of the "yields" without their errors."""
        in_yields = check_choice("of", of, ("yields", "factors")) == "yields"
        parts = super().historical_decomposition(idata, draws=draws, **options)
        posterior = some_draws(self.posterior_draws(idata), draws)
        return self._in_yields(posterior, parts) if in_yields else parts

    def conditional_forecast(
        self,
        idata: Any,
        conditions: Any,
        horizon: int | None = None,
        *,
        shocks: Any = None,
        exogenous: Any = None,
        random_seed: Any = None,
        **options: Any,
    ) -> xr.Dataset:
        """Forecast given a scenario for yields or macro series, as ``VARModel`` does.

        ``shocks`` names the factors whose recursive shocks adjust, in the ``order`` given. By
        default all adjust, and so do the yields' errors.
        """
        check_seed(random_seed)
        if refused := [name for name in options if shocks is None or name != "order"]:
            raise InputError(
                f"conditional_forecast takes no {refused[0]} here, but only the order of the shocks "
                "named in shocks=. Leave it out."
            )
        frame = self._series.rename_axis(columns="series" if "macro" in self.data else "maturity")
        scenario = read_scenario(frame, conditions, horizon)
        posterior = self._with_future(
            self.posterior_draws(idata, 4000), scenario.horizon, exogenous
        )
        rng = generator(posterior, random_seed)
        var, t, identified = self._identified(posterior, **options)
        chosen = None if shocks is None else identified.among(var, shocks)
        impacts, systems = identified.impact(var.at(t)[1]), self._systems(posterior)
        parts = state_space_solutions(scenario, self._panel(), systems, impacts, chosen, rng)
        forecast = scenario_dataset(posterior, scenario, parts, rng, named=shocks is not None)
        forecast = forecast.rename({frame.columns.name: "maturity"})
        return dated(self._without_macro(forecast, self._frame.columns), self.history)
