"""Regressions whose coefficients and variance move at breaks."""

from termzoo.models.breaks._premia import RiskPremia
from termzoo.models.breaks._presets import PRESETS
from termzoo.models.breaks._pricing import FactorPricing
from termzoo.models.breaks._regression import BreakRegression

__all__ = ["PRESETS", "BreakRegression", "FactorPricing", "RiskPremia"]
