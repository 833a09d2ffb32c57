"""PyMC step methods with compiled inner loops, for ``pm.sample(step=...)`` in any model."""

from termzoo.samplers._breaks import (
    BreakLawStep,
    BreakStep,
    RegressionVarianceStep,
    VarianceBreakStep,
)
from termzoo.samplers._conjugate import (
    ConjugateVARStep,
    CovarianceStep,
    HyperparameterStep,
    ScaleRidgeStep,
)
from termzoo.samplers._drift import DriftStep, MissingValueStep
from termzoo.samplers._graph import StepMismatchError
from termzoo.samplers._hamiltonian import HamiltonianStep
from termzoo.samplers._normal import NormalCoefficientStep
from termzoo.samplers._regimes import RegimePathStep
from termzoo.samplers._volatility import VolatilityLawStep, VolatilityPathStep

__all__ = [
    "BreakLawStep",
    "BreakStep",
    "ConjugateVARStep",
    "CovarianceStep",
    "DriftStep",
    "HamiltonianStep",
    "HyperparameterStep",
    "MissingValueStep",
    "NormalCoefficientStep",
    "RegimePathStep",
    "RegressionVarianceStep",
    "ScaleRidgeStep",
    "StepMismatchError",
    "VarianceBreakStep",
    "VolatilityLawStep",
    "VolatilityPathStep",
]
