"""The shadow-rate model of Wu and Xia (2016)."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from termzoo import ops
from termzoo.data.calendars import following_dates, positions_of
from termzoo.data.checks import checked_yields
from termzoo.data.core import InputError, check_choice, check_count, warn
from termzoo.models.analysis import premium_dataset
from termzoo.models.core import (
    MLEResult,
    Model,
    ModelWarning,
    StepPlan,
    check_horizon,
    check_percent,
    check_seed,
    each_draw,
    generator,
    labelled,
    maximise,
    some_draws,
    zero_yields,
)
from termzoo.models.no_arbitrage import SampledFactors, with_others
from termzoo.models.priors import as_dict, from_data, is_distribution, with_fixed
from termzoo.models.shadow_rate._bound import check_bound, check_one_bound, dated_bound
from termzoo.models.shadow_rate._pricing import BoundedSystem, Pricing, distinct_roots
from termzoo.models.state_space import drawn_names
from termzoo.ops.bonds import bounded_mean, filtered_states, linearised_curve
from termzoo.ops.compiler import Array, Tensor, as_array
from termzoo.ops.state_space import draw_states
from termzoo.samplers.general import HamiltonianStep


def _smoothed(rng: np.random.Generator, y: Array, system: BoundedSystem) -> Array:
    return draw_states(rng, y, *linearised_curve(y, *system))


def _filtered(rng: np.random.Generator, y: Array, system: BoundedSystem, first: int = 0) -> Array:
    """Draw the factors of each date from ``first`` on, given the data up to it."""
    means, covariances = (x[first:] for x in filtered_states(y, *system))
    shocks = np.linalg.cholesky(covariances) @ rng.standard_normal((*means.shape, 1))
    return means + shocks[..., 0]


class ShadowRateModel(Model):
    """A Gaussian affine model of a shadow rate. The short rate is that or the bound, if it is higher.

    Bonds are priced by Wu and Xia's approximation, and the likelihood is that of the extended Kalman
    filter. The factors' dynamics are sampled as in ``AffineModel(dynamics="estimated")``.

    Parameters
    ----------
    yields : zero-coupon yields in percent a year, whose maturities are whole periods of the data.
        NaN marks a missing value.
    lower_bound : "estimated", a number in percent, or a dated series of which each value holds until
        the next. Markets are taken to expect the current bound to last. A prior for ``bound_shift``
        adds an estimated constant to a dated series.
    factors : the number of factors.
    surveys : as for ``AffineModel``.
    quotes : "forward" takes the columns as one-period forward rates that start so many months ahead,
        which is what Wu and Xia use. Forecasts and premia are then of those rates.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    """

    reusable_steps, scoring_paths = True, 10

    def __init__(
        self,
        yields: pd.DataFrame,
        lower_bound: str | float | pd.Series | pd.DataFrame = "estimated",
        *,
        factors: int = 3,
        surveys: pd.DataFrame | None = None,
        quotes: str = "zero",
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        if forwards := check_choice("quotes", quotes, ("zero", "forward")) == "forward":
            check_percent(frame := checked_yields(yields, missing_ok=True))
        self._frame = frame = frame if forwards else zero_yields(yields, missing_ok=True)
        data, priors = with_others(frame, None, surveys), as_dict(priors)
        self._factors = SampledFactors(data, check_count("factors", factors))
        self._pricing, names = Pricing(self._factors, forwards), self._factors.names
        if isinstance(lower_bound, pd.Series | pd.DataFrame):
            data = data | {"lower_bound": dated_bound(lower_bound, frame)}
        elif isinstance(lower_bound, int | float | np.number) and not isinstance(lower_bound, bool):
            priors = with_fixed(priors, "lower_bound", lower_bound)
        elif not (isinstance(lower_bound, str) and lower_bound == "estimated"):
            raise InputError(
                f'lower_bound is {lower_bound!r}; use "estimated", a number in percent or a dated series.'
            )
        names += ("bound_shift" if "lower_bound" in data else "lower_bound",)
        super().__init__(data, {"factors": int(factors), "quotes": quotes}, priors, names)
        given = self.priors.given.get(names[-1])
        if "lower_bound" in data and not is_distribution(given):
            check_bound(data["lower_bound"].iloc[:, 0] + (given or 0.0), frame, dated=True)
        elif given is not None and not is_distribution(given):
            check_bound(float(given), frame, dated=False)
        elif "lower_bound" not in data:
            check_one_bound(frame)

    def _system(self, parameters: Mapping[str, Tensor]) -> BoundedSystem:
        return self._pricing.system(
            parameters, self._dated + parameters.get(self.prior_names[-1], 0.0)
        )

    def build_graph(self) -> None:
        dims = self._factors.add_panel_coords(self._frame)
        parameters = self._factors.add_parameters(self.priors, distinct_roots(self._factors.count))
        dated = self.data.get("lower_bound", pd.DataFrame(0.0, self._frame.index, [0]))
        self._dated = pm.Data("dated_bound", as_array(dated.iloc[:, 0]), dims="date")
        if "lower_bound" in self.prior_names:
            lowest = min(self._frame.min(axis=None), 0.0)
            prior = pm.Normal.dist(from_data("lower_bound_prior_mean", lowest), 0.25)
            parameters["lower_bound"] = self.priors.add(
                "lower_bound", prior, lowest, from_sample=["start"]
            )
        else:
            parameters["bound_shift"] = self.priors.held("bound_shift", 0.0)
        system, panel = self._system(parameters)._asdict(), as_array(self._factors.panel)
        ops.ShadowCurve("yields", **system, observed=panel, dims=dims)

    def _starts(self) -> list[dict[str, Any]]:
        """Give points to climb from. The modes differ in the dates at which the bound holds."""
        speeds = (
            np.geomspace(0.05, 1.0, distinct_roots(self._factors.count))
            * 12
            / self._factors.per_year
        )
        pairs = (0.03, 0.1), (0.06, 0.2), (0.09, 0.3)
        return [{"lambda_q": np.expm1(-x * speeds), "lower_bound": bound} for x, bound in pairs]

    def plan_steps(self, plan: StepPlan) -> None:
        variables = plan.continuous(self.prior_names)
        plan.attempt(HamiltonianStep, variables, starts=self._starts(), retry=True)

    def mle(self) -> MLEResult:
        """Maximise the likelihood, as Wu and Xia do. Fixed parameters stay fixed."""
        return maximise(self, self._starts())

    def _some(self, idata: Any, draws: int, seed: Any) -> tuple[xr.Dataset, np.random.Generator]:
        check_seed(seed)
        posterior = some_draws(self.posterior_draws(idata, draws), draws)
        return posterior, generator(posterior, seed)

    def _paths(
        self,
        posterior: xr.Dataset,
        rng: np.random.Generator,
        draw: Callable[..., Array] = _smoothed,
        rows: int | None = None,
    ) -> Iterator[tuple[BoundedSystem, Array]]:
        """Give each draw's system, and a path of the factors given so many rows of the data."""
        y = as_array(self._factors.panel.iloc[:rows])
        for arrays in each_draw(posterior, drawn_names(self), lambda x: list(self._system(x))):
            system = BoundedSystem(arrays[0][:rows], *arrays[1:])
            yield system, draw(rng, y, system)

    def _ahead(
        self, posterior: xr.Dataset, rng: np.random.Generator, horizon: int, rows: int | None = None
    ) -> tuple[BoundedSystem, Array]:
        """Give the systems, stacked, and (draws, 1 + horizon, factors) paths from the last row on."""
        ends = [
            (x[-1], *s._replace(lower_bound=s[0][-1]))
            for s, x in self._paths(posterior, rng, partial(_filtered, first=-1), rows)
        ]
        state, *parts = map(np.array, zip(*ends, strict=True))
        systems, states = BoundedSystem(*parts), [state]
        roots = np.linalg.cholesky(systems.state_covariance)
        for _ in range(horizon):
            shocks = roots @ rng.standard_normal((*state.shape, 1))
            moved = systems.transition @ states[-1][..., None] + shocks
            states.append(systems.state_intercept + moved[..., 0])
        return systems, np.stack(states, axis=1)

    def shadow_rate(
        self, idata: Any, *, filtered: bool = False, draws: int = 500, random_seed: Any = None
    ) -> xr.DataArray:
        """Give about ``draws`` paths of the shadow rate by ``date``, given all the data.

        With ``filtered``, each date's draws use only the yields up to it, as Wu and Xia's series
        does. The parameters are still those of the whole sample.
        """
        posterior, rng = self._some(idata, draws, random_seed)
        paths = self._paths(posterior, rng, _filtered if filtered else _smoothed)
        rates = np.array([s.intercept[0] + x @ s.loadings[0] for s, x in paths])
        found = labelled(posterior, ("date",), shadow_rate=rates)["shadow_rate"]
        return found.assign_coords(date=self.history["date"])

    def term_premium(self, idata: Any, *, draws: int = 500, random_seed: Any = None) -> xr.Dataset:
        """Split each ``actual`` yield into the average ``expected`` short rate, which respects the
        bound, and a ``term_premium``. Gives about ``draws`` draws.
        """
        posterior, rng = self._some(idata, draws, random_seed)
        rates = each_draw(posterior, drawn_names(self), self._pricing.expected_short_rates)
        weights = as_array(self._pricing.curve_weights)
        expected = [
            bounded_mean(x, system.lower_bound, a, b, sd, weights)
            for (system, x), (a, b, sd) in zip(self._paths(posterior, rng), rates, strict=True)
        ]
        return premium_dataset(posterior, self._frame, np.array(expected))

    def lift_off(
        self,
        idata: Any,
        horizon: int = 120,
        *,
        date: Any = None,
        margin: float = 0.0,
        lasting: int = 1,
        draws: int = 4000,
        random_seed: Any = None,
    ) -> xr.Dataset:
        """Give the distribution of the first period in which the shadow rate is above the bound.

        It must be so by ``margin``, for ``lasting`` periods in a row. ``periods`` holds draws of the
        wait, which is infinite beyond the horizon. By date, ``probability`` is the chance of lift-off
        then, and ``cumulative`` the chance by then. The view is from the last date, or from ``date``
        with the factors as they could be known then but the parameters of the whole sample.
        """
        check_horizon(horizon)
        dates, lasting = self._frame.index, check_count("lasting", lasting)
        if np.ndim(date) or not isinstance(margin, int | float) or not np.isfinite(margin):
            raise InputError("date must be one date, and margin a number in percent, such as 0.25.")
        rows = len(dates) if date is None else positions_of("date", date, dates)[0] + 1
        posterior, rng = self._some(idata, draws, random_seed)
        s, x = self._ahead(posterior, rng, horizon + lasting - 1, rows)
        room = (x @ s.loadings[:, 0, :, None])[..., 0] + (s.intercept[:, 0] - s.lower_bound)[
            :, None
        ]
        if (free := (room[:, 0] > margin).mean()) > 0.5:
            warn(
                f"The shadow rate is already above the bound, with a probability of {free:.0%}, so there "
                "is no lift-off to wait for. Give a date at which the bound held, or a margin.",
                ModelWarning,
            )
        up = np.lib.stride_tricks.sliding_window_view(room[:, 1:] > margin, lasting, 1).all(axis=2)
        waits = np.where(up.any(axis=1), up.argmax(axis=1) + 1.0, np.inf)
        steps = np.arange(1, horizon + 1)
        chance = (waits[:, None] == steps).mean(axis=0)
        later = dates.append(following_dates(dates, horizon))[rows : rows + horizon]
        found = labelled(posterior, (), periods=waits)
        found = found.assign(probability=("date", chance), cumulative=("date", chance.cumsum()))
        return found.assign_coords(date=later.rename("date"), horizon=("date", steps))

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        (s, x), count = self._ahead(posterior, rng, horizon), self._frame.shape[1]
        nodes = zip(x[:, 1:], s.lower_bound, s.intercept, s.loadings, s.sd, s.weights, strict=True)
        means = np.array(
            [bounded_mean(as_array(z), np.full(horizon, r), *rest) for z, r, *rest in nodes]
        )[..., :count]
        sds = np.broadcast_to(np.sqrt(s.noise_variance[:, None, :count]), means.shape)
        found = {
            "predicted": rng.normal(means, sds),
            "conditional_mean": means,
            "conditional_sd": sds,
        }
        return labelled(posterior, ("date", "maturity"), **found).assign_attrs(explosive_share=0.0)
