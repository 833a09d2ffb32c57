"""Stochastic volatility."""

from termzoo.ops.volatility._log_square import approximate, mixture_weight
from termzoo.ops.volatility._volatility import LogVolatility, LogVolatilityRV, continue_volatility

__all__ = [
    "LogVolatility",
    "LogVolatilityRV",
    "approximate",
    "continue_volatility",
    "mixture_weight",
]
