"""PyTensor Ops and PyMC distributions over Numba kernels, for use in any ``pm.Model``."""

from termzoo.ops._breaks import BreakPath, PathRegression
from termzoo.ops._conjugate_prior import (
    ConjugateCoefficients,
    ConjugateCovariance,
    MarginalVAR,
    prior_moments,
)
from termzoo.ops._jsz import jsz_loadings
from termzoo.ops._moments import population_moments, stationary_covariance
from termzoo.ops._state_space import StateSpace, simulation_smoother
from termzoo.ops._switching import MarkovChain, MarkovSwitchingAR, SwitchingAR, hamilton_filter
from termzoo.ops._tvp import DriftingVAR, DriftPath, always_stable
from termzoo.ops._var import CommonVolatilityVAR
from termzoo.ops._volatility import LogVolatility

__all__ = [
    "BreakPath",
    "CommonVolatilityVAR",
    "ConjugateCoefficients",
    "ConjugateCovariance",
    "DriftPath",
    "DriftingVAR",
    "LogVolatility",
    "MarginalVAR",
    "MarkovChain",
    "MarkovSwitchingAR",
    "PathRegression",
    "StateSpace",
    "SwitchingAR",
    "always_stable",
    "hamilton_filter",
    "jsz_loadings",
    "population_moments",
    "prior_moments",
    "simulation_smoother",
    "stationary_covariance",
]
