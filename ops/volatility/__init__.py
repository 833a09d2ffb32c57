"""Volatility: stochastic paths, and shocks whose variances adapt."""

from termzoo.ops.volatility._adaptive import (
    SHOCK_AXES,
    SHOCK_NAMES,
    AdaptiveDensity,
    AdaptiveShocks,
)
from termzoo.ops.volatility._adaptive_kernels import (
    LAST,
    VARIANCE,
    filter_shocks,
    first_state,
    next_shocks,
    student_noise,
    unit_impact,
)
from termzoo.ops.volatility._log_square import approximate, mixture_weight
from termzoo.ops.volatility._volatility import LogVolatility, LogVolatilityRV, continue_volatility

__all__ = [
    "LAST",
    "SHOCK_AXES",
    "SHOCK_NAMES",
    "VARIANCE",
    "AdaptiveDensity",
    "AdaptiveShocks",
    "LogVolatility",
    "LogVolatilityRV",
    "approximate",
    "continue_volatility",
    "filter_shocks",
    "first_state",
    "mixture_weight",
    "next_shocks",
    "student_noise",
    "unit_impact",
]
