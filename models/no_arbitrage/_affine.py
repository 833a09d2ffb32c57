"""The Joslin-Singleton-Zhu affine model, imposed exactly."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import scipy

from termzoo import ops
from termzoo.data.core import check_choice, check_count
from termzoo.models.core import (
    MLEResult,
    StepPlan,
    maximise,
    zero_yields,
)
from termzoo.models.no_arbitrage._curve import Curve
from termzoo.models.no_arbitrage._factors import DYNAMICS
from termzoo.models.state_space import FilteredCurve, System
from termzoo.ops.compiler import Tensor
from termzoo.samplers.general import HamiltonianStep


class AffineModel(FilteredCurve):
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

    def _system(self, parameters: Mapping[str, Tensor], **options: Any) -> System:
        curve = self._curve.system(parameters)
        zeros = pt.zeros_like(curve.transition[0])
        measurement = curve.mean, curve.loadings, curve.noise_variance
        motion = zeros, curve.transition, curve.shock_covariance
        return System(*measurement, *motion, zeros, curve.factor_covariance)

    def build_graph(self) -> None:
        self.pymc.add_coords({"date": self._frame.index, "maturity": self._frame.columns})
        system = self._system(self._curve.add_parameters(self.priors))._asdict()
        ops.StateSpace("yields", **system, observed=self._panel(), dims=("date", "maturity"))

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
