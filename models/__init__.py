"""The models, and saving and loading their fits."""

from termzoo.models.analysis import VARModel
from termzoo.models.breaks import BreakRegression, FactorPricing, RiskPremia
from termzoo.models.core import (
    ChiSquaredTest,
    ConvergenceWarning,
    MLEResult,
    Model,
    ModelWarning,
    SamplerWarning,
)
from termzoo.models.expectations import EHPriorVAR, LittermanVAR
from termzoo.models.no_arbitrage import AffineModel, NoArbitrageVAR
from termzoo.models.regime_switching import RegimeSwitchingAR, RegimeSwitchingEH
from termzoo.models.rivals import MinnesotaVAR, RandomWalk, WhiteNoise
from termzoo.models.storage import load, save
from termzoo.models.tvp import TVPVAR

__all__ = [
    "TVPVAR",
    "AffineModel",
    "BreakRegression",
    "ChiSquaredTest",
    "ConvergenceWarning",
    "EHPriorVAR",
    "FactorPricing",
    "LittermanVAR",
    "MLEResult",
    "MinnesotaVAR",
    "Model",
    "ModelWarning",
    "NoArbitrageVAR",
    "RandomWalk",
    "RegimeSwitchingAR",
    "RegimeSwitchingEH",
    "RiskPremia",
    "SamplerWarning",
    "VARModel",
    "WhiteNoise",
    "load",
    "save",
]
