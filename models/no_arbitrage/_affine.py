"""The Joslin-Singleton-Zhu affine model, imposed exactly."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import scipy
import xarray as xr

from termzoo import ops
from termzoo.data.core import check_choice, check_count
from termzoo.models.analysis import in_periods, premium_dataset, rolled_over
from termzoo.models.core import (
    MLEResult,
    Model,
    StepPlan,
    each_draw,
    labelled,
    maximise,
    some_draws,
    zero_yields,
)
from termzoo.models.no_arbitrage._curve import Curve, System
from termzoo.models.no_arbitrage._factors import DYNAMICS
from termzoo.ops.compiler import Array, as_array
from termzoo.ops.state_space import forecast_system, kalman_filter
from termzoo.samplers.general import HamiltonianStep


def _state_space(system: System) -> dict[str, Any]:
    """Give the arguments of ``StateSpace``, in the order of its kernels."""
    zeros = pt.zeros_like(system.transition[0])
    return {
        "intercept": system.mean[None],
        "loadings": system.loadings[None],
        "noise_variance": system.noise_variance[None],
        "state_intercept": zeros[None],
        "transition": system.transition[None],
        "state_covariance": system.shock_covariance[None],
        "initial_mean": zeros,
        "initial_covariance": system.factor_covariance,
    }


class AffineModel(Model):
    """A Gaussian affine term-structure model in which every yield is measured with error.

    The factors are filtered. Their mean and transition matrix are held at the least-squares values
    for the principal components, as in Carriero, Clark and Marcellino (2014).

    Parameters
    ----------
    yields : zero-coupon yields in percent a year, whose maturities are whole periods of the data.
        NaN marks a missing value.
    factors : the number of factors.
    dynamics : as in ``NoArbitrageVAR``.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    """

    reusable_steps = True

    def __init__(
        self,
        yields: pd.DataFrame,
        factors: int = 3,
        *,
        dynamics: str = "least_squares",
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        self._frame = zero_yields(yields, missing_ok=True)
        factors = check_count("factors", factors)
        settings = {"factors": factors, "dynamics": check_choice("dynamics", dynamics, DYNAMICS)}
        self._curve = Curve(self._factor_sample(), factors, True, dynamics)
        super().__init__({"yields": self._frame}, settings, priors, self._curve.names)

    def _factor_sample(self) -> pd.DataFrame:
        """The yields behind the factors' weights and dynamics."""
        return self._frame

    def build_graph(self) -> None:
        self.pymc.add_coords({"date": self._frame.index, "maturity": self._frame.columns})
        system = self._curve.system(self._curve.add_parameters(self.priors))
        ops.StateSpace(
            "yields",
            **_state_space(system),
            observed=self._frame.to_numpy(),
            dims=("date", "maturity"),
        )

    def plan_steps(self, plan: StepPlan) -> None:
        plan.attempt(HamiltonianStep, plan.continuous(self.prior_names))

    def mle(self, starts: int = 10) -> MLEResult:
        """Maximise the likelihood from a fixed design of starts. Fixed parameters stay fixed.

        The starts differ in which yields are priced most closely, as the local maxima do.
        """
        count = check_count("starts", starts) - 1
        design = scipy.stats.qmc.Halton(self._frame.shape[1], scramble=False).random(20 + count)[
            20:
        ]
        noise = np.maximum(self._curve.estimates.residual_sd, 0.01) * np.exp(3.0 * design - 2.0)
        return maximise(self, [{"measurement_sd": sds} for sds in noise])

    def _systems(self, posterior: xr.Dataset) -> Iterator[tuple[Array, ...]]:
        def build(parameters: dict[str, Any]) -> list[Any]:
            return list(_state_space(self._curve.system(parameters)).values())

        return each_draw(posterior, self.prior_names, build)

    def term_premium(self, idata: xr.DataTree | MLEResult, *, draws: int = 500) -> xr.Dataset:
        """Split each ``actual`` yield into the ``expected`` return from rolling over the shortest one,
        given the filtered factors, and a ``term_premium``. Gives about ``draws`` draws.
        """
        posterior, y = some_draws(self.posterior_draws(idata), draws), as_array(self._frame)
        periods, expected = in_periods(self._frame.columns, self._frame.index), []
        for d, Z, h, c, A, Q, a1, P1 in self._systems(posterior):
            motion, short = np.vstack([c, A[0].T]), np.r_[d[0, 0], Z[0, 0]]
            (loadings,) = rolled_over(motion[None], short[None], periods)
            expected.append(
                loadings[0] + kalman_filter(y, d, Z, h, c, A, Q, a1, P1)[1] @ loadings[1:]
            )
        return premium_dataset(posterior, self._frame, np.array(expected))

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        y = as_array(np.vstack([self._frame, np.full((horizon, self._frame.shape[1]), np.nan)]))
        results = [
            forecast_system(rng, y, d, Z, h, c, A, Q, a1, P1, horizon)
            for d, Z, h, c, A, Q, a1, P1 in self._systems(posterior)
        ]
        paths, means, sds = np.stack(results, axis=1)
        forecast = labelled(
            posterior,
            ("date", "maturity"),
            predicted=paths,
            conditional_mean=means,
            conditional_sd=sds,
        )
        return forecast.assign_attrs(explosive_share=0.0)  # the factor VAR is stationary by design
