"""Steps for stochastic volatility."""

from termzoo.samplers.volatility._volatility import (
    VolatilityLawStep,
    VolatilityPathStep,
    law_prior,
    volatility_panel,
)

__all__ = ["VolatilityLawStep", "VolatilityPathStep", "law_prior", "volatility_panel"]
