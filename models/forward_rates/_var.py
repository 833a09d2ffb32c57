"""A yield-curve VAR whose drift comes from forward rates, with a lower bound."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from termzoo.data.calendars import frequency_name
from termzoo.data.core import InputError, warn
from termzoo.models.analysis import (
    Condition,
    Scenario,
    in_periods,
    premium_dataset,
    read_scenario,
    rolling_weights,
    scenario_dataset,
)
from termzoo.models.core import (
    Model,
    ModelWarning,
    StepPlan,
    check_seed,
    dated,
    generator,
    labelled,
    some_draws,
    stacked,
)
from termzoo.models.forward_rates import _paths, _scenarios
from termzoo.models.forward_rates._checks import (
    checked_bound,
    checked_curve,
    period_in_months,
    warn_of_weaknesses,
)
from termzoo.models.forward_rates._maturities import forward_matrix, neighbours
from termzoo.models.gaps import add_gaps, filled_values, rough_fill
from termzoo.models.priors import from_data
from termzoo.models.volatility import Shocks, add_shock_priors, packed_shocks, per_period
from termzoo.ops import bonds
from termzoo.ops.compiler import Array, Tensor, as_array
from termzoo.ops.volatility import VARIANCE
from termzoo.samplers.general import HamiltonianStep, LatentHamiltonianStep

_SHORT_END = 12.0  # in months: momentum is that of the yields up to about here

type Paths = Mapping[Any, Sequence[float]] | pd.DataFrame


def _first_guess(frame: pd.DataFrame, bound: float | None) -> pd.DataFrame:
    """Fill the gaps roughly, but with no new low, which would drag the learnt bound down."""
    least = frame.min(axis=None) if bound is None else max(frame.min(axis=None), bound + 0.01)
    return (
        frame.fillna(rough_fill(frame).clip(lower=least)) if frame.isna().any(axis=None) else frame
    )


class ForwardRateVAR(Model):
    """The zoo's model for forecasting a yield curve.

    Short yields drift as forward rates imply, less a slow premium, and as they have lately moved.
    Long yields are close to random walks. Each maturity's shock has heavy tails and a volatility of
    its own, and both drift and shocks fade near a lower bound.

    Parameters
    ----------
    yields : two or more zero-coupon yields in percent, named by maturity, from annual to daily.
        Empty cells are unknowns, whose draws ``filled`` gives.
    lower_bound : "auto" puts it an estimated distance below zero, or below the lowest yield so far
        if that is negative, so that it gives way when rates fall further. A number is a bound that
        no yield passes, and None removes it.
    priors : replacements for any of ``prior_names``.
    """

    default_tune = 300
    reusable_steps = True
    scoring_paths = 5

    def __init__(
        self,
        yields: pd.DataFrame,
        lower_bound: str | float | None = "auto",
        *,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        self._frame = frame = checked_curve(yields)
        self._months, self._step = frame.columns.to_numpy(float), period_in_months(frame)
        settings = {"lower_bound": checked_bound(lower_bound, frame)}
        super().__init__({"yields": frame}, settings, priors)

    def _before_fit(self) -> None:
        warn_of_weaknesses(self._frame, self.settings["lower_bound"])

    def _drift_priors(self) -> dict[str, Tensor]:
        add, held, bound = self.priors.add, self.priors.held, self.settings["lower_bound"]
        short = np.exp(-self._months / _SHORT_END)
        hard = isinstance(bound, float)
        variables = [
            add("forward_weight", pm.Normal.dist(1.0, 0.3), 1.0, lower=0.0, upper=2.0),
            add("momentum_weight", pm.Normal.dist(0.6, 0.15), 0.6, lower=0.0, upper=1.0),
            held("forward_decay", 24.0, lower=0.0),
            held("momentum_decay", 36.0, lower=0.0),
            held("premium_rate", 1 / 30, lower=0.0, upper=1.0),
            held("momentum_rate", 0.25, lower=0.0, upper=1.0),
            from_data("months", self._months, "maturity"),
            from_data("short_end", short / short.sum(), "maturity"),
            from_data("forward", forward_matrix(self._months, self._step)),
            from_data("first_lowest", bound if hard else 0.0),
            from_data("hard", hard),
        ]
        if bound is None:
            stand_ins = {"bound_gap": 1.0, "bound_width": 0.0, "drift_width": 0.0}
            variables += [from_data(name, value) for name, value in stand_ins.items()]
        else:
            variables += [
                add("bound_gap", pm.LogNormal.dist(math.log(0.1), 0.7), 0.1, lower=0.0),
                add("bound_width", pm.LogNormal.dist(math.log(0.4), 0.5), 0.4, lower=0.0),
                held("drift_width", 0.5, lower=0.0),
            ]
        return {variable.name: variable for variable in variables}

    def _packed(self, library: Any, values: Mapping[str, Any]) -> tuple[_paths.Drift, Shocks]:
        """Arrange the variables with ``pytensor.tensor``, or their draws with ``numpy``."""
        pulls = [
            values[f"{name}_weight"][..., None]
            * library.exp(-values["months"] / values[f"{name}_decay"][..., None])
            for name in ("forward", "momentum")
        ]
        rates = [per_period(values[f"{name}_rate"], self._step) for name in ("premium", "momentum")]
        others = ("bound_gap", "bound_width", "drift_width", "first_lowest", "hard")
        drift = _paths.Drift(
            library.stack([*pulls, values["short_end"]], axis=-2),
            library.stack([*rates, *(values[name] for name in others)], axis=-1),
            values["forward"],
        )
        return drift, packed_shocks(library, values, self._step)

    def build_graph(self) -> None:
        frame, bound = self._frame, self.settings["lower_bound"]
        self.pymc.add_coords({"date": frame.index[1:], "maturity": frame.columns})
        guess = _first_guess(frame, lower := bound if isinstance(bound, float) else None)
        links, centre, floor = neighbours(self._months, frame.isna().mean().to_numpy())
        size = math.sqrt(min(self._step, 1))  # of a period's shocks, beside a month's
        self._variables = self._drift_priors() | add_shock_priors(
            self.priors, guess.diff().iloc[1:], links, centre, size * floor, size * 0.1
        )
        drift, shocks = self._packed(pt, self._variables)
        if frame.iloc[0].hasnans:
            initial = pytensor.shared(as_array(frame.iloc[0]))  # pm.Data refuses NaN
        else:
            initial = from_data("initial", frame.iloc[0], "maturity")
        bonds.ForwardRatePanel(
            "yields",
            initial=initial,
            missing=add_gaps(frame, lags=1, guess=guess, lower=lower),
            drift=drift,
            shocks=shocks,
            observed=pytensor.shared(as_array(frame.iloc[1:])),
            dims=("date", "maturity"),
        )

    def plan_steps(self, plan: StepPlan) -> None:
        parameters = plan.continuous(self.prior_names)
        if missing := plan.free(["missing"]):
            shocks = bonds.own_shocks(plan.model["yields"])
            plan.attempt(LatentHamiltonianStep, parameters + missing, shocks=shocks)
        else:
            plan.attempt(HamiltonianStep, parameters, reach=1.6)

    def _missing(self, posterior: xr.Dataset) -> Array:
        """Give the (draws, gaps) filled values."""
        if "missing" in self.pymc:
            return stacked(posterior, "missing")
        return np.empty((posterior.sizes["chain"] * posterior.sizes["draw"], 0))

    def _arguments(self, posterior: xr.Dataset) -> tuple[_paths.Drift, Shocks]:
        draws, values = posterior.sizes["chain"] * posterior.sizes["draw"], {}
        for name, variable in self._variables.items():
            if variable in self.pymc.free_RVs:
                values[name] = stacked(posterior, name)
            else:
                fixed = variable.get_value()
                values[name] = np.broadcast_to(fixed, (draws, *fixed.shape))
        return self._packed(np, values)

    def _filtered(self, posterior: xr.Dataset) -> Iterator[_paths.Draw]:
        yields, missing = as_array(self._frame), self._missing(posterior)
        return _paths.filtered(yields, missing, *self._arguments(posterior))

    def _noise(self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator) -> Array:
        return _paths.mirrored_noise(rng, self._arguments(posterior)[1].law[:, 2], horizon)

    @staticmethod
    def _labelled(posterior: xr.Dataset, simulated: Sequence[Array] | Array) -> xr.Dataset:
        names = ("predicted", "conditional_mean", "conditional_sd")
        return labelled(posterior, ("date", "maturity"), **dict(zip(names, simulated, strict=True)))

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        runs = map(
            _paths.continued, self._filtered(posterior), self._noise(posterior, horizon, rng)
        )
        return self._labelled(posterior, np.stack([run[:3] for run in runs], axis=1))

    def conditional_forecast(
        self,
        idata: xr.DataTree,
        conditions: Condition | Paths | Sequence[Condition | Paths],
        horizon: int | None = None,
        *,
        shocks: Any = None,
        exogenous: Any = None,
        random_seed: Any = None,
        **options: Any,
    ) -> xr.Dataset:
        """Forecast as ``forecast`` does, given a scenario, with the report that a VAR's gives.

        Values, exact or uncertain, do not revise the parameters or the volatility. Ranges do, as if
        the paths outside them were thrown away, unless ``shocks`` is given.

        Parameters
        ----------
        conditions : a ``Condition``; a map from maturities to their next values, in which NaN leaves
            one free; or a list of either.
        horizon : by default 12 periods, or as far as the conditions reach.
        shocks : the maturities whose own shocks adjust, while the others keep their usual
            distribution. By default all adjust, so the result is what to expect if the scenario
            comes about, not its effect.
        """
        check_seed(random_seed)
        if options:
            raise InputError(
                f"conditional_forecast takes no {next(iter(options))} here: this model's shocks have "
                "one order, from coarse to fine. Leave it out, or use NoArbitrageVAR."
            )
        scenario = self._scenario(conditions, horizon)
        adjusting = _scenarios.adjusting_shocks(self._frame, shocks, scenario.horizon)
        posterior = self._with_future(
            self.posterior_draws(idata, 4000), scenario.horizon, exogenous
        )
        noise = self._noise(posterior, scenario.horizon, rng := generator(posterior, random_seed))
        past = filled_values(self._frame.tail(scenario.past_rows), self._missing(posterior))
        parts = _scenarios.solutions(
            scenario, self._filtered(posterior), noise, past, adjusting, rng
        )
        forecast = scenario_dataset(posterior, scenario, list(parts), rng, named=shocks is not None)
        if scenario.ranged.tolist() == [True]:  # the table has it from the free paths, exactly
            alone = forecast["plausibility"].sel(statistic="range_probability")
            forecast.attrs["range_probability"] = alone.item()
        return dated(forecast, self.history)

    def _scenario(self, conditions: Any, horizon: int | None) -> Scenario:
        scenario = read_scenario(self._frame, conditions, horizon)
        if isinstance(bound := self.settings["lower_bound"], float):
            _scenarios.check_above(scenario, bound)
        return scenario

    def _wanted(self, conditions: Any, horizon: int | None) -> Array:
        """Check a scenario before any sampling, and give the values that it fixes exactly."""
        return self._scenario(conditions, horizon).wanted

    def term_premium(self, idata: xr.DataTree, *, draws: int = 500) -> xr.Dataset:
        """Split each ``actual`` yield into the ``expected`` return from rolling over the shortest one,
        and a ``term_premium``. Gives about ``draws`` draws.

        The shortest yield is expected to follow the model's drift. A ``ModelWarning`` says what the
        band leaves out.
        """
        if self._step < 1:
            raise InputError(
                f"A term premium follows every date's drift for years, which is too slow with "
                f"{frequency_name(self._frame.index)} data. Fit termzoo.data.to_frequency(yields)."
            )
        posterior = some_draws(self.posterior_draws(idata), draws)
        weights = rolling_weights(in_periods(self._frame.columns, self._frame.index))
        expected = [
            bonds.drift_ahead(draw.curves, *draw.drift, len(weights)) @ weights
            for draw in self._filtered(posterior)
        ]
        warn(
            "This model is built for forecasts of a year or two, and takes the premium to be near "
            "its recent average. The band leaves out doubt about that, so it is too narrow for long "
            "yields. Compare it with that of NoArbitrageVAR.",
            ModelWarning,
        )
        split = premium_dataset(posterior, self._frame, np.array(expected))
        yields = filled_values(self._frame, self._missing(posterior)).reshape(split.expected.shape)
        return split.assign(term_premium=yields - split.expected)

    def volatility(self, idata: xr.DataTree, *, draws: int = 500) -> xr.DataArray:
        """Give about ``draws`` draws of the sd of each yield's shock, as seen a period before."""
        posterior = some_draws(self.posterior_draws(idata), draws)
        sds = [
            (draw.curves[bonds.ROOM] * np.sqrt(draw.impact**2 @ draw.variances[VARIANCE])).T[:-1]
            for draw in self._filtered(posterior)
        ]
        result = labelled(posterior, ("date", "maturity"), volatility=np.array(sds))["volatility"]
        return result.assign_coords(date=self._frame.index[1:].values, maturity=self._frame.columns)

    def lower_bound(self, idata: xr.DataTree) -> xr.DataArray:
        """Give draws of the bound at each date. With "auto", it is where shocks would die out."""
        posterior, bound = self.posterior_draws(idata), self.settings["lower_bound"]
        if bound is None:
            raise InputError("This model has no lower bound. Build it with lower_bound='auto'.")
        missing = self._missing(posterior)
        lowest = np.minimum(
            self._frame.min(axis=1).fillna(0.0).to_numpy(), np.zeros((len(missing), 1))
        )
        np.minimum.at(lowest.T, self._frame.isna().to_numpy().nonzero()[0], missing.T)
        so_far = labelled(posterior, ("date",), lowest=np.minimum.accumulate(lowest, axis=1)).lowest
        draws = so_far.assign_coords(date=self._frame.index) - posterior["bound_gap"]
        return (draws if bound == "auto" else xr.full_like(draws, bound)).rename("lower_bound")
