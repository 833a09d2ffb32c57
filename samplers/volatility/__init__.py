"""Steps for stochastic volatility."""

from termzoo.samplers.volatility._volatility import (
    VolatilityLawStep,
    VolatilityPathStep,
    law_prior,
    volatility_panel,
)
from termzoo.samplers.volatility._volatility_kernels import normal_update

__all__ = [
    "VolatilityLawStep",
    "VolatilityPathStep",
    "law_prior",
    "normal_update",
    "volatility_panel",
]
