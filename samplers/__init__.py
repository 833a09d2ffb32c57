"""PyMC step methods with compiled inner loops, for ``pm.sample(step=...)`` in any model."""

from termzoo.samplers.breaks import (
    BreakLawStep,
    BreakStep,
    RegressionVarianceStep,
    VarianceBreakStep,
)
from termzoo.samplers.core import StepMismatchError
from termzoo.samplers.drift import DriftStep, MissingValueStep
from termzoo.samplers.general import HamiltonianStep
from termzoo.samplers.regimes import RegimePathStep
from termzoo.samplers.state_space import StateDynamicsStep
from termzoo.samplers.triangular import SeparateVolatilityStep, TriangularGapStep, TriangularVARStep
from termzoo.samplers.var import (
    ConjugateVARStep,
    CovarianceStep,
    GapStep,
    HyperparameterStep,
    NormalCoefficientStep,
    ScaleRidgeStep,
)
from termzoo.samplers.volatility import VolatilityLawStep, VolatilityPathStep

__all__ = [
    "BreakLawStep",
    "BreakStep",
    "ConjugateVARStep",
    "CovarianceStep",
    "DriftStep",
    "GapStep",
    "HamiltonianStep",
    "HyperparameterStep",
    "MissingValueStep",
    "NormalCoefficientStep",
    "RegimePathStep",
    "RegressionVarianceStep",
    "ScaleRidgeStep",
    "SeparateVolatilityStep",
    "StateDynamicsStep",
    "StepMismatchError",
    "TriangularGapStep",
    "TriangularVARStep",
    "VarianceBreakStep",
    "VolatilityLawStep",
    "VolatilityPathStep",
]
