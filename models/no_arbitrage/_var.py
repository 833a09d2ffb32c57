"""The VAR with a no-arbitrage prior of Carriero, Clark and Marcellino (2014)."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import pymc as pm

from termzoo import ops
from termzoo.data.core import check_choice, check_count
from termzoo.models.conjugate import ConjugateVAR
from termzoo.models.core import zero_yields
from termzoo.models.no_arbitrage._curve import PRICING, SHOCKS, Curve
from termzoo.models.no_arbitrage._factors import DYNAMICS
from termzoo.models.priors import from_data, with_fixed
from termzoo.ops.compiler import Tensor


class NoArbitrageVAR(ConjugateVAR):
    """A VAR in yields, shrunk towards the Joslin-Singleton-Zhu affine model.

    The prior is worth ``tightness`` artificial observations from the affine model for each real
    one. The affine model's own parameters are estimated along with the VAR.

    Parameters
    ----------
    yields : zero-coupon yields in percent a year, one column for each maturity, which must be a
        whole number of the data's periods. Empty cells are unknowns.
    lags : the order of the VAR.
    volatility : "common" lets one stochastic factor scale all shocks; "constant" does not.
    factors : how many principal components drive the affine model.
    tightness : a number fixes it. By default it is estimated.
    restrictions : "no_arbitrage", or "factor" for the factor structure with free loadings.
    dynamics : of the factors. "least_squares" is the paper's VAR. "random_walk_level" makes the
        first factor a random walk, apart from the others. "shifting_endpoint" has it revert to
        its recent average rather than to that of the whole sample.
    volatility_step : "block", or "single" for the paper's slower one-date move.
    exogenous : dummies, trends or outside series, by date. ``forecast`` needs their future values.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    """

    def __init__(
        self,
        yields: pd.DataFrame,
        lags: int = 3,
        volatility: str = "common",
        *,
        factors: int = 3,
        tightness: float | None = None,
        restrictions: str = "no_arbitrage",
        dynamics: str = "least_squares",
        volatility_step: str = "block",
        exogenous: pd.DataFrame | pd.Series | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        settings = {
            "lags": lags,
            "volatility": volatility,
            "factors": check_count("factors", factors),
            "restrictions": check_choice("restrictions", restrictions, ("no_arbitrage", "factor")),
            "dynamics": check_choice("dynamics", dynamics, DYNAMICS),
            "volatility_step": check_choice(
                "volatility_step", volatility_step, ("block", "single")
            ),
        }
        priors = with_fixed(priors, "tightness", tightness)
        names = (*(PRICING if restrictions == "no_arbitrage" else ()), *SHOCKS, "tightness")
        frame = zero_yields(yields, missing_ok=True)
        super().__init__({"yields": frame}, settings, priors, names, exogenous)

    def _factor_sample(self) -> pd.DataFrame:
        """The yields behind the factors' weights and dynamics."""
        return self._frame

    def _prior(self) -> tuple[Tensor, Tensor]:
        settings = self.settings
        curve = Curve(
            self._factor_sample(),
            settings["factors"],
            settings["restrictions"] == "no_arbitrage",
            settings["dynamics"],
        )
        system = curve.system(curve.add_parameters(self.priors))
        dates = len(self._frame) - self._lags
        least = (self._regressors + self._frame.shape[1]) / dates  # below it, the prior is improper
        tightness = self.priors.add(
            "tightness",
            pm.Normal.dist(1.0, 0.25),
            max(1.0, 1.5 * least),
            lower=least,
            from_sample=["start", "lower"],
        )
        moments = ops.population_moments(
            system.mean,
            system.loadings,
            system.noise_variance,
            system.transition,
            system.factor_covariance,
            self._lags,
        )
        artificial = tightness * from_data("sample_size", dates)
        return artificial * moments, artificial - self._regressors
