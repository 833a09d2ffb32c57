"""PyTensor Ops and PyMC distributions over Numba kernels, for use in any ``pm.Model``."""

from termzoo.ops.bonds import (
    ShadowCurve,
    expected_ahead,
    jsz_loadings,
    nelson_siegel_adjustment,
    nelson_siegel_covariance,
    nelson_siegel_loadings,
)
from termzoo.ops.breaks import BreakPath, PathRegression
from termzoo.ops.drift import DriftingVAR, DriftPath, always_stable
from termzoo.ops.regimes import (
    MarkovChain,
    MarkovSwitchingAR,
    MarkovSwitchingVAR,
    SwitchingAR,
    hamilton_filter,
)
from termzoo.ops.state_space import (
    StateSpace,
    population_moments,
    simulation_smoother,
    stationary_covariance,
    stationary_states,
)
from termzoo.ops.triangular import LogVariances, TriangularVAR, triangular_covariance
from termzoo.ops.var import (
    CommonVolatilityVAR,
    ConjugateCoefficients,
    ConjugateCovariance,
    MarginalVAR,
    prior_moments,
)
from termzoo.ops.volatility import AdaptiveShocks, LogVolatility

__all__ = [
    "AdaptiveShocks",
    "BreakPath",
    "CommonVolatilityVAR",
    "ConjugateCoefficients",
    "ConjugateCovariance",
    "DriftPath",
    "DriftingVAR",
    "LogVariances",
    "LogVolatility",
    "MarginalVAR",
    "MarkovChain",
    "MarkovSwitchingAR",
    "MarkovSwitchingVAR",
    "PathRegression",
    "ShadowCurve",
    "StateSpace",
    "SwitchingAR",
    "TriangularVAR",
    "always_stable",
    "expected_ahead",
    "hamilton_filter",
    "jsz_loadings",
    "nelson_siegel_adjustment",
    "nelson_siegel_covariance",
    "nelson_siegel_loadings",
    "population_moments",
    "prior_moments",
    "simulation_smoother",
    "stationary_covariance",
    "stationary_states",
    "triangular_covariance",
]
