"""Steps for the coefficients, covariance and gaps of a VAR."""

from termzoo.samplers.var._conjugate import (
    ConjugateVARStep,
    CovarianceStep,
    HyperparameterStep,
    ScaleRidgeStep,
)
from termzoo.samplers.var._gaps import GapStep
from termzoo.samplers.var._normal import NormalCoefficientStep

__all__ = [
    "ConjugateVARStep",
    "CovarianceStep",
    "GapStep",
    "HyperparameterStep",
    "NormalCoefficientStep",
    "ScaleRidgeStep",
]
