"""The models, saving and loading their fits, and the parts for a model of your own."""

import sys

from termzoo.data.checks import checked_panel, checked_series, checked_yields
from termzoo.models import core, priors
from termzoo.models.analysis import Condition, FittedVAR, VARModel
from termzoo.models.breaks import BreakRegression, FactorPricing, RiskPremia
from termzoo.models.core import (
    ChiSquaredTest,
    ConvergenceWarning,
    MLEResult,
    Model,
    ModelWarning,
    SamplerWarning,
    StepPlan,
    labelled,
    stacked,
)
from termzoo.models.expectations import EHPriorVAR, LittermanVAR
from termzoo.models.forward_rates import ForwardRateVAR
from termzoo.models.nelson_siegel import DynamicNelsonSiegel
from termzoo.models.no_arbitrage import AffineModel, NoArbitrageVAR
from termzoo.models.priors import Priors, from_data
from termzoo.models.regime_switching import RegimeSwitchingAR, RegimeSwitchingEH, RegimeSwitchingVAR
from termzoo.models.regressions import ACMResult, acm
from termzoo.models.rivals import MinnesotaVAR, RandomWalk, WhiteNoise
from termzoo.models.shadow_rate import ShadowRateModel
from termzoo.models.storage import load, save
from termzoo.models.tvp import TVPVAR

__all__ = [
    "TVPVAR",
    "ACMResult",
    "AffineModel",
    "BreakRegression",
    "ChiSquaredTest",
    "Condition",
    "ConvergenceWarning",
    "DynamicNelsonSiegel",
    "EHPriorVAR",
    "FactorPricing",
    "FittedVAR",
    "ForwardRateVAR",
    "LittermanVAR",
    "MLEResult",
    "MinnesotaVAR",
    "Model",
    "ModelWarning",
    "NoArbitrageVAR",
    "Priors",
    "RandomWalk",
    "RegimeSwitchingAR",
    "RegimeSwitchingEH",
    "RegimeSwitchingVAR",
    "RiskPremia",
    "SamplerWarning",
    "ShadowRateModel",
    "StepPlan",
    "VARModel",
    "WhiteNoise",
    "acm",
    "checked_panel",
    "checked_series",
    "checked_yields",
    "from_data",
    "labelled",
    "load",
    "save",
    "stacked",
]

# Where subclasses written for the first release find these helpers.
sys.modules.update(
    {f"{__name__}._base": core, f"{__name__}._plan": core, f"{__name__}._priors": priors}
)
