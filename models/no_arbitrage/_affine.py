"""The Joslin-Singleton-Zhu affine model, imposed exactly."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import scipy
import xarray as xr

from termzoo import ops
from termzoo.data.core import InputError, check_choice, check_count, warn
from termzoo.models.core import (
    MLEResult,
    ModelWarning,
    StepPlan,
    check_seed,
    generator,
    labelled,
    maximise,
    some_draws,
    zero_yields,
)
from termzoo.models.no_arbitrage._curve import Curve
from termzoo.models.no_arbitrage._dynamics import SampledFactors, with_others
from termzoo.models.no_arbitrage._estimated import affine_system, exact_portfolios_terms
from termzoo.models.no_arbitrage._factors import DYNAMICS
from termzoo.models.state_space import FilteredCurve, System
from termzoo.ops.compiler import Array, Tensor, as_array
from termzoo.ops.state_space import draw_states
from termzoo.samplers.general import HamiltonianStep


class AffineModel(FilteredCurve):
    """A Gaussian affine term-structure model in which every yield is measured with error.

    The factors are filtered. By default their mean and transition matrix are held at the
    least-squares values for the principal components, as in Carriero, Clark and Marcellino (2014).

    Parameters
    ----------
    yields : zero-coupon yields in percent a year, whose maturities are whole periods of the data.
        NaN marks a missing value.
    factors : the number of factors.
    dynamics : "estimated" samples the factors' dynamics with the rest, as a band for a term premium
        needs. The other choices hold them fixed, as in ``NoArbitrageVAR``. The next three options
        need "estimated".
    surveys : forecasts of average rates, which are read as the model's expectations plus an error
        (Kim and Orphanides 2012). The table has a row for each, with the columns ``published``,
        ``start``, ``end``, ``maturity`` and ``value``; see ``termzoo.data.spf_surveys``. Those
        published outside the dates of the yields play no part.
    macro : series that help to forecast the factors but price no bond (Joslin, Priebsch and
        Singleton 2014). They may have gaps.
    weights : a row for each portfolio of yields that serves as a factor, with the level first. By
        default they are the principal components.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    """

    reusable_steps = True
    _sampled: SampledFactors | None = None

    def __init__(
        self,
        yields: pd.DataFrame,
        factors: int = 3,
        *,
        dynamics: str = "least_squares",
        surveys: pd.DataFrame | None = None,
        macro: pd.DataFrame | pd.Series | None = None,
        weights: Any = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        self._frame = zero_yields(yields, missing_ok=True)
        factors = check_count("factors", factors)
        check_choice("dynamics", dynamics, (*DYNAMICS, "estimated"))
        settings: dict[str, Any] = {"factors": factors, "dynamics": dynamics}
        if dynamics == "estimated":
            data = with_others(self._frame, macro, surveys)
            self._sampled = sampled = SampledFactors(data, factors, weights)
            settings |= {} if weights is None else {"weights": sampled.weights.tolist()}
            super().__init__(data, settings, priors, sampled.names)
            return
        for name, given in (("surveys", surveys), ("macro", macro), ("weights", weights)):
            if given is not None:
                raise InputError(f'{name}= needs sampled dynamics. Add dynamics="estimated".')
        self._curve = Curve(self._factor_sample(), factors, True, dynamics)
        super().__init__({"yields": self._frame}, settings, priors, self._curve.names)

    def _factor_sample(self) -> pd.DataFrame:
        """The yields behind the factors' weights and dynamics."""
        return self._frame

    def _panel(self, more: int = 0) -> Array:
        return as_array(self._sampled.panel if self._sampled else self._frame)

    def _system(self, parameters: Mapping[str, Tensor], **options: Any) -> System:
        if self._sampled:
            return affine_system(self._sampled, parameters)
        curve = self._curve.system(parameters)
        zeros = pt.zeros_like(curve.transition[0])
        measurement = curve.mean, curve.loadings, curve.noise_variance
        motion = zeros, curve.transition, curve.shock_covariance
        return System(*measurement, *motion, zeros, curve.factor_covariance)

    def build_graph(self) -> None:
        if self._sampled:
            dims = self._sampled.add_panel_coords(self._frame)
            parameters = self._sampled.add_parameters(self.priors, self._sampled.count)
        else:
            self.pymc.add_coords({"date": self._frame.index, "maturity": self._frame.columns})
            dims, parameters = ("date", "maturity"), self._curve.add_parameters(self.priors)
        system = self._system(parameters)._asdict()
        ops.StateSpace("yields", **system, observed=self._panel(), dims=dims)

    def plan_steps(self, plan: StepPlan) -> None:
        plan.attempt(HamiltonianStep, plan.continuous(self.prior_names), retry=bool(self._sampled))

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        forecast, count = super().simulate_forecast(posterior, horizon, rng), self._frame.shape[1]
        if self._sampled and (names := self._sampled.macro):
            paths = forecast["predicted"].isel(maturity=slice(count, count + len(names)))
            forecast["macro"] = paths.rename(maturity="series").assign_coords(series=names)
        return forecast.isel(maturity=slice(count))

    def term_premium(
        self, idata: xr.DataTree | MLEResult, *, draws: int = 500, random_seed: Any = None
    ) -> xr.Dataset:
        """Split each ``actual`` yield into the ``expected`` return from rolling over the shortest one
        and a ``term_premium``, with about ``draws`` draws.

        With sampled dynamics, each draw has its own path of the factors given all the data. With
        surveys, the band takes forecasters to be right on average, unless ``survey_bias`` has a prior.
        Otherwise the factors are filtered, and a ``ModelWarning`` says what the band leaves out.
        """
        check_seed(random_seed)
        if self._sampled:
            posterior = some_draws(self.posterior_draws(idata), draws)
            return self._premium(posterior, partial(draw_states, generator(posterior, random_seed)))
        warn(
            "The factors' dynamics are held at one estimate, so the band leaves out the doubt about "
            'them, which is nearly all the doubt about a term premium. Use dynamics="estimated".',
            ModelWarning,
        )
        return super().term_premium(idata, draws=draws)

    def loadings(self, idata: Any, *, draws: int = 500) -> xr.Dataset:
        """Give draws of each yield's ``intercept`` and its ``loadings`` on the portfolios."""
        posterior, count = some_draws(self.posterior_draws(idata), draws), self._frame.shape[1]
        d, Z = map(np.concatenate, zip(*(x[:2] for x in self._systems(posterior)), strict=True))
        d, Z = d[:, :count], Z[:, :count, : self.settings["factors"]]
        if not self._sampled:  # the factors are then measured from their mean
            d = d - Z @ self._graph["factor_mean"].get_value()
        found = labelled(posterior, ("maturity", "portfolio"), intercept=d, loadings=Z)
        return found.assign_coords(maturity=self._frame.columns, portfolio=range(1, Z.shape[2] + 1))

    def loglike(self, values: Mapping[str, Any], *, exact_portfolios: bool = False) -> float:
        """Give the log likelihood at a value for each of ``prior_names`` that is not fixed.

        ``exact_portfolios`` gives Joslin, Priebsch and Singleton's instead, to compare with published
        estimates: the factors are observed without error, and the first date is given.
        """
        if not exact_portfolios:
            return super().loglike(values)
        if not self._sampled or self._frame.isna().any(axis=None):
            raise InputError('exact_portfolios needs dynamics="estimated" and yields with no gaps.')
        (system,) = self._systems(self.posterior_draws(dict(values)))
        return float(exact_portfolios_terms(self._sampled, self._panel(), system).sum())

    def mle(self, starts: int = 10) -> MLEResult:
        """Maximise the likelihood from a fixed design of starts. Fixed parameters stay fixed.

        The starts differ in which yields are priced most closely, as the local maxima do. With
        sampled dynamics all yields share one error, and the starts differ in the risk-neutral roots.
        """
        count = check_count("starts", starts) - 1
        if self._sampled:
            roots = self._sampled.count
            speeds = np.geomspace(0.1, 0.3, count)[:, None] * np.geomspace(0.02, 1.0, roots)
            others = np.expm1(-speeds * 12 / self._sampled.per_year)
            return maximise(self, [{"lambda_q": x} for x in others])
        design = scipy.stats.qmc.Halton(self._frame.shape[1], scramble=False).random(20 + count)[
            20:
        ]
        noise = np.maximum(self._curve.estimates.residual_sd, 0.01) * np.exp(3.0 * design - 2.0)
        return maximise(self, [{"measurement_sd": sds} for sds in noise])
