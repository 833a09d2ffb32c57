"""Steps for the coefficients and covariance of a VAR."""

from termzoo.samplers.var._conjugate import (
    ConjugateVARStep,
    CovarianceStep,
    HyperparameterStep,
    ScaleRidgeStep,
)
from termzoo.samplers.var._normal import NormalCoefficientStep

__all__ = [
    "ConjugateVARStep",
    "CovarianceStep",
    "HyperparameterStep",
    "NormalCoefficientStep",
    "ScaleRidgeStep",
]
