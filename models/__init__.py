"""The models, and saving and loading their fits."""

from termzoo.models._base import Model
from termzoo.models._estimates import ChiSquaredTest, MLEResult
from termzoo.models._storage import load, save
from termzoo.models._warnings import ConvergenceWarning, ModelWarning, SamplerWarning
from termzoo.models.analysis._var import VARModel
from termzoo.models.breaks._premia import RiskPremia
from termzoo.models.breaks._pricing import FactorPricing
from termzoo.models.breaks._regression import BreakRegression
from termzoo.models.expectations._litterman import LittermanVAR
from termzoo.models.expectations._prior import EHPriorVAR
from termzoo.models.no_arbitrage._affine import AffineModel
from termzoo.models.no_arbitrage._var import NoArbitrageVAR
from termzoo.models.regime_switching._ar import RegimeSwitchingAR
from termzoo.models.regime_switching._eh import RegimeSwitchingEH
from termzoo.models.rivals._minnesota import MinnesotaVAR
from termzoo.models.rivals._random_walk import RandomWalk, WhiteNoise
from termzoo.models.tvp._var import TVPVAR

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
