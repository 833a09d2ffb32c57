"""Steps for a VAR in which each series has a volatility and outliers of its own."""

from termzoo.samplers.triangular._var import TriangularGapStep, TriangularVARStep
from termzoo.samplers.triangular._volatility import SeparateVolatilityStep, separate_prior

__all__ = ["SeparateVolatilityStep", "TriangularGapStep", "TriangularVARStep", "separate_prior"]
