"""Yield-curve models built on the Joslin-Singleton-Zhu canonical form."""

from termzoo.models.no_arbitrage._affine import AffineModel
from termzoo.models.no_arbitrage._curve import PRICING, SHOCKS
from termzoo.models.no_arbitrage._dynamics import SampledFactors, with_others
from termzoo.models.no_arbitrage._var import NoArbitrageVAR

__all__ = ["PRICING", "SHOCKS", "AffineModel", "NoArbitrageVAR", "SampledFactors", "with_others"]
