"""The models, and saving and loading their fits."""

from termzoo.models._base import Model
from termzoo.models._mle import MLEResult
from termzoo.models._storage import load, save
from termzoo.models._warnings import ConvergenceWarning, ModelWarning, SamplerWarning
from termzoo.models.no_arbitrage._affine import AffineModel
from termzoo.models.no_arbitrage._var import NoArbitrageVAR

__all__ = [
    "AffineModel",
    "ConvergenceWarning",
    "MLEResult",
    "Model",
    "ModelWarning",
    "NoArbitrageVAR",
    "SamplerWarning",
    "load",
    "save",
]
